"""One-line messages for the user, on the `pastune` logger."""

import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache

logger = logging.getLogger("pastune")

# The command line sets this. Given a long step's title, it yields what to tell the share done.
progress_display: Callable[[str], AbstractContextManager[Callable[[float], None]]] | None = None


def notice(message: str) -> None:
    # A warning reaches standard error even where nobody has configured logging.
    logger.warning("%s", message)


@cache
def notice_once(message: str) -> None:
    """Like `notice`, but once in a process, however many of its child processes repeat it."""
    logger.warning("%s", message, extra={"once": True})


def progress_of(title: str) -> AbstractContextManager[Callable[[float], None] | None]:
    return progress_display(title) if progress_display else nullcontext()


def some(names: Sequence[str], most: int = 12) -> str:
    """A list that fits in a notice."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed


def counted(count: int, noun: str) -> str:
    """As in "1 bed" and "2 beds"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
