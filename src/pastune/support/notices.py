"""What pastune tells the user as it works, on the `pastune` logger."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

logger = logging.getLogger("pastune")

_seconds_compiling = 0.0


def notice(message: str, routine: str = "") -> None:
    """Says what pastune ignores, drops, assumes or falls back on.

    Args:
        message: One line.
        routine: For what a ward meets day after day, and need not act on: a count in a few words,
            such as "3 gone". A briefing has that in place of the message.
    """
    # A warning reaches standard error even where nobody has configured logging.
    logger.warning("%s", message, extra={"routine": routine})


def notice_of_work(message: str) -> None:
    """Says what the user is about to wait for, which is never held back."""
    logger.warning("%s", message, extra={"is_urgent": True})


class HeldNotice(NamedTuple):
    message: str
    routine: str


@contextmanager
def holding_notices() -> Iterator[list[HeldNotice]]:
    """Gathers the block's notices, for the caller to show. If the block fails, they are given."""
    held: list[HeldNotice] = []

    def passes(record: logging.LogRecord) -> bool:
        if getattr(record, "is_urgent", False):
            return True
        held.append(HeldNotice(record.getMessage(), getattr(record, "routine", "")))
        return False

    logger.addFilter(passes)
    try:
        try:
            yield held
        finally:
            logger.removeFilter(passes)
    except Exception:
        for each in held:
            notice(*each)
        raise


@cache
def notice_once(message: str, routine: str = "", is_urgent: bool = False) -> None:
    """Like `notice`, but once in a process, however many of its child processes repeat it."""
    logger.warning("%s", message, extra={"once": True, "routine": routine, "is_urgent": is_urgent})


@contextmanager
def compiling() -> Iterator[None]:
    """Marks time that `working_time` leaves out. Only one thread compiles at a time."""
    global _seconds_compiling
    began = time.monotonic()
    try:
        yield
    finally:
        _seconds_compiling += time.monotonic() - began


def working_time() -> float:
    """A clock in seconds for estimates of the time left, which compiling would distort."""
    return time.monotonic() - _seconds_compiling


def some(names: Sequence[str], most: int = 12) -> str:
    """A list that fits in a notice."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed


def counted(count: int, noun: str) -> str:
    """As in "1 bed" and "2 beds"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
