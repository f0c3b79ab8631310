"""Using the results in a folder. None of this runs a plug-in's code."""

import os
from collections.abc import Iterable
from pathlib import Path

from pastune.api.arguments import listed
from pastune.problem.alpha import parse_alpha
from pastune.ward.chosen_run import ChosenRun, RunFilter, choose_run
from pastune.ward.picking import PickResult, pick_schedules
from pastune.ward.wishes import Pair, given_wishes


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


def pick(
    folder: str | os.PathLike[str],
    *,
    apart: Iterable[Pair] = (),
    avoid: Iterable[Pair] = (),
    put: Iterable[Pair] = (),
    alone: Iterable[str | int] = (),
    repair: bool = False,
    instance: str | None = None,
    alpha: float | str | None = None,
    operator: str | None = None,
    seed: int | None = None,
    population: int | None = None,
) -> PickResult:
    """Finds the distinct schedules of one run, and its start, that grant some wishes.

    Of the folder's runs that fit the last five arguments, it takes those of the latest state of
    the ward, and of those the most diverse at the lowest alpha.

    Args:
        folder: The folder of finals or of a single run.
        apart: Pairs of patients who must never share a room.
        avoid: Pairs of a patient and a room that they must stay out of.
        put: Pairs of a patient and the room for their whole stay.
        alone: Patients who must have a room to themselves.
        repair: If no schedule grants the wishes, changes one so that it does.
        instance: The instance's name. It is needed if the folder has several.
        alpha: The run's alpha, as 0.02 or "2%".
        operator: The name of the run's operator or variant.
        seed: The run's seed.
        population: The size of the run's population.

    Returns:
        The schedules, cheapest first, or else the wishes that block each other.

    Raises:
        InputError: If no run fits, or a wish names nobody or no room.

    Example:
        >>> import pastune
        >>> result = pastune.run("generated05", "fixed", proposals=5000, out="ward")
        >>> picked = pastune.pick("ward", apart=[(1, 2)])
        >>> picked.write("choice.csv")
    """
    chosen = chosen_run_in(folder, instance, alpha, operator, seed, population)
    wishes = given_wishes(chosen.problem.instance, apart, avoid, put, listed(alone))
    return pick_schedules(chosen, wishes, repair)


def view(
    folder: str | os.PathLike[str],
    *,
    instance: str | None = None,
    alpha: float | str | None = None,
    operator: str | None = None,
    seed: int | None = None,
    population: int | None = None,
) -> Path:
    """Writes schedules.html into the folder, for the run that `pick` takes.

    Args:
        folder: The folder of finals or of a single run.
        instance: The instance's name. It is needed if the folder has several.
        alpha: The run's alpha, as 0.02 or "2%".
        operator: The name of the run's operator or variant.
        seed: The run's seed.
        population: The size of the run's population.

    Returns:
        The path of the page.

    Raises:
        InputError: If no run fits, or the page may not be replaced.
    """
    from pastune.ward.viewer import write_viewer  # brings jinja2

    chosen = chosen_run_in(folder, instance, alpha, operator, seed, population)
    return write_viewer(chosen, Path(folder))


def chosen_run_in(
    folder: str | os.PathLike[str],
    instance: str | None,
    alpha: float | str | None,
    operator: str | None,
    seed: int | None,
    population: int | None,
) -> ChosenRun:
    """The run that `pick` and `view` take, given their arguments."""
    share = None if alpha is None else parse_alpha(alpha)
    return choose_run(Path(folder), RunFilter(instance, share, operator, seed, population))
