"""What pastune tells the user as it works, on the `pastune` logger."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

logger = logging.getLogger("pastune")

_seconds_compiling = 0.0


def notice(message: str) -> None:
    # A warning reaches standard error even where nobody has configured logging.
    logger.warning("%s", message)


@cache
def notice_once(message: str) -> None:
    """Like `notice`, but once in a process, however many of its child processes repeat it."""
    logger.warning("%s", message, extra={"once": True})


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
