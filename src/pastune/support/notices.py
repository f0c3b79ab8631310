"""What pastune tells the user as it works, on the `pastune` logger."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

logger = logging.getLogger("pastune")

_seconds_compiling = 0.0


class Notice(NamedTuple):
    """A notice as it is held back, or passed on from a child process."""

    message: str
    routine: str = ""
    is_urgent: bool = False
    is_once: bool = False

    @classmethod
    def of(cls, record: logging.LogRecord) -> "Notice":
        return getattr(record, "notice", None) or cls(record.getMessage())

    def give(self) -> None:
        (_log_once if self.is_once else _log)(self)


def _log(notice: Notice) -> None:
    # A warning reaches standard error even where nobody has configured logging.
    logger.warning("%s", notice.message, extra={"notice": notice})


_log_once = cache(_log)


def notice(message: str, routine: str = "") -> None:
    """Says what pastune ignores, drops, assumes or falls back on.

    Args:
        message: One line.
        routine: For what a ward meets day after day, and need not act on: a count in a few words,
            such as "3 gone". A briefing has that in place of the message.
    """
    Notice(message, routine).give()


def notice_once(message: str, routine: str = "", is_urgent: bool = False) -> None:
    """Like `notice`, but once in a process, however many of its child processes repeat it."""
    Notice(message, routine, is_urgent, is_once=True).give()


def notice_of_work(message: str) -> None:
    """Says what the user is about to wait for, which is never held back."""
    Notice(message, is_urgent=True).give()


def forget_notices() -> None:
    """Lets `notice_once` say everything again."""
    _log_once.cache_clear()


@contextmanager
def holding_notices() -> Iterator[list[Notice]]:
    """Gathers the block's notices, for the caller to show. If the block fails, they are given."""
    held: list[Notice] = []

    def passes(record: logging.LogRecord) -> bool:
        given = Notice.of(record)
        if not given.is_urgent:
            held.append(given)
        return given.is_urgent

    logger.addFilter(passes)
    try:
        try:
            yield held
        finally:
            logger.removeFilter(passes)
    except Exception:
        for each in held:
            _log(each)
        raise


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


def in_a_sentence(words: Sequence[str], last_link: str = "and") -> str:
    """As in "a, b and c"."""
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {last_link} {words[-1]}"


def counted(count: int, noun: str) -> str:
    """As in "1 bed" and "2 beds"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
