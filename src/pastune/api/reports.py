"""Using the results in a folder."""

import os
from collections.abc import Iterable
from pathlib import Path

from pastune.problem.costs import parse_alpha
from pastune.ward.chosen_run import choose_run
from pastune.ward.picking import PickResult, pick_schedules
from pastune.ward.wishes import Pair, read_wishes


def write_report(folder: str | os.PathLike[str]) -> Path:
    """Writes report.html, tables/ and figures/ into a folder of results. Returns the page."""
    from pastune.report import page  # brings matplotlib

    return page.write_report(Path(folder))


def pick(
    folder: str | os.PathLike[str],
    *,
    apart: Iterable[Pair] = (),
    avoid: Iterable[Pair] = (),
    put: Iterable[Pair] = (),
    repair: bool = False,
    instance: str | None = None,
    alpha: float | str | None = None,
    operator: str | None = None,
    seed: int | None = None,
) -> PickResult:
    """The distinct schedules that keep (patient, patient) pairs `apart`, and `avoid` or `put`
    together (patient, room) pairs. If none does, `repair` looks for a nearby one.

    Of the folder's runs that fit the other arguments, it takes the most diverse at the
    lowest alpha.
    """
    chosen_run = choose_run(Path(folder), instance, _alpha(alpha), operator, seed)
    return pick_schedules(
        chosen_run, read_wishes(chosen_run.problem.instance, apart, avoid, put), repair
    )


def view(
    folder: str | os.PathLike[str],
    *,
    instance: str | None = None,
    alpha: float | str | None = None,
    operator: str | None = None,
    seed: int | None = None,
) -> Path:
    """Writes schedules.html into the folder, for the run that `pick` takes. Returns the page."""
    from pastune.ward.viewer import write_viewer  # brings jinja2

    chosen_run = choose_run(Path(folder), instance, _alpha(alpha), operator, seed)
    return write_viewer(chosen_run, Path(folder))


def _alpha(alpha: float | str | None) -> float | None:
    return None if alpha is None else parse_alpha(alpha)
