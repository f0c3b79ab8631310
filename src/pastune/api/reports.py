"""Using the results in a folder."""

import os
from collections.abc import Iterable
from pathlib import Path

from pastune.choice.wishes import Pair, PickResult, pick_schedules
from pastune.problem.costs import parse_alpha


def write_report(folder: str | os.PathLike[str]) -> Path:
    """Writes report.html, tables/ and figures/ into a folder of results. Returns the page."""
    from pastune.report import page  # brings matplotlib

    return page.write_report(Path(folder))


def pick(
    folder: str | os.PathLike[str],
    *,
    apart: Iterable[Pair] = (),
    avoid: Iterable[Pair] = (),
    instance: str | None = None,
    alpha: float | str | None = None,
    operator: str | None = None,
    seed: int | None = None,
) -> PickResult:
    """The schedules that keep (patient, patient) pairs apart and (patient, room) pairs too.

    Of the folder's runs that fit the other arguments, it takes the most diverse at the
    lowest alpha.
    """
    wanted_alpha = None if alpha is None else parse_alpha(alpha)
    return pick_schedules(Path(folder), apart, avoid, instance, wanted_alpha, operator, seed)
