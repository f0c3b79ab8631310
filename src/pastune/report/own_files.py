"""The files that make up a report, and how to know them from a user's own."""

import re
from pathlib import Path

from pastune.support.outputs import (
    FileKind,
    kind_that_mentions,
    kind_that_starts_with,
    require_replaceable,
)

PAGE_NAME = "report.html"
IOH_FILE = "trajectories-ioh.zip"
IOH_FOLDER = "pastune-ioh"  # inside that

_KIND_BY_SUFFIX = {
    ".html": kind_that_mentions("a report of pastune", b"<title>pastune report</title>"),
    ".csv": kind_that_starts_with(
        "a table of pastune's report", b"operator,", b"instance,", b"tuning,", b"iteration,"
    ),
    ".tex": kind_that_starts_with("a table of pastune's report", rb"% Needs \usepackage{booktabs"),
    ".png": kind_that_starts_with("a figure", b"\x89PNG"),
    ".zip": kind_that_mentions("pastune's trajectories", IOH_FOLDER.encode()),
    ".pdf": kind_that_starts_with("a figure", b"%PDF"),
}
_OWN_NAMES = re.compile(
    r"ranking|anytime|overview|pairwise|critical-difference"
    r"|(table[0-9]|figure[0-9]|tuning|ablation|pairwise|metric|diversity-by)-.*"
)


def kind_of(path: Path) -> FileKind:
    """The kind of one of a report's files."""
    return _KIND_BY_SUFFIX[path.suffix]


def require_may_write_report(folder: Path) -> None:
    """Raises InputError if a report would have to replace a file that is not a report's."""
    parts = [*folder.glob("tables/*"), *folder.glob("figures/*")]
    own = [p for p in parts if _OWN_NAMES.fullmatch(p.stem) and p.suffix in _KIND_BY_SUFFIX]
    for path in [folder / PAGE_NAME, folder / IOH_FILE, *own]:
        require_replaceable(path, kind_of(path))
