"""One-line messages for the user, on the `pastune` logger."""

import logging
from collections.abc import Sequence

logger = logging.getLogger("pastune")


def notice(message: str) -> None:
    # A warning reaches standard error even where nobody has configured logging.
    logger.warning("%s", message)


def some(names: Sequence[str], most: int = 12) -> str:
    """A list that fits in a notice."""
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)
