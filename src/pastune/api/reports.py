"""Writes the report of a folder, which runs no plug-in's code."""

import os
from pathlib import Path


def write_report(folder: str | os.PathLike[str]) -> Path:
    """Writes report.html, tables/ and figures/ from whatever has finished in a folder.

    Args:
        folder: The folder of a tuning, of finals or of a single run.

    Returns:
        The path of the page.

    Raises:
        InputError: If nothing has finished there, or a file may not be replaced.
    """
    from pastune.report import page  # brings matplotlib

    return page.write_report(Path(folder))
