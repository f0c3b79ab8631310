"""One-line messages for the user, on the `pastune` logger."""

import logging

logger = logging.getLogger("pastune")


def notice(message: str) -> None:
    # A warning reaches standard error even where nobody has configured logging.
    logger.warning("%s", message)
