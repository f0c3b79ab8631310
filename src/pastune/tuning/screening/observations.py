"""A tuning's runs as the model takes them: points, groups, and leads on one scale."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.results.tuning_records import ScoredRun
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import Scenario
from pastune.tuning.screening.coordinates import Coordinates
from pastune.tuning.screening.model import Array

_MOST_RUNS_MODELLED = 500
_HIGH = 0.9  # the quantile of the leads that stands for a good configuration


class Observations(NamedTuple):
    """Each has a row for each run."""

    points: Array  # of its configuration
    is_long: NDArray[np.bool_]
    groups: NDArray[np.int64]  # its instance, its alpha and population, and its block
    leads: Array


def observations_of(run_log: RunLog, scenario: Scenario, coordinates: Coordinates) -> Observations:
    """A block on which every run has failed is left out, since it tells nothing of any."""
    cells, by_block = scenario.cells, defaultdict[tuple[int, int], list[ScoredRun]](list)
    for run in run_log.experiments:
        by_block[run.cell, run.seed].append(run)
    # Blocks of one cell differ little, so its first score at each length serves them all.
    scored = [run for run in reversed(run_log.experiments) if run.score is not None]
    firsts = {(run.cell, run.length): run.score for run in scored}
    runs = _thinned(
        [
            run
            for block in by_block.values()
            if not scored or any(run.score is not None for run in block)
            for run in block
        ]
    )
    problems = list(dict.fromkeys(cell.problem for cell in cells))
    settings = list(dict.fromkeys((cell.alpha, cell.population) for cell in cells))
    blocks = {block: number for number, block in enumerate(by_block)}
    groups = [
        (
            problems.index(cells[run.cell].problem),
            settings.index((cells[run.cell].alpha, cells[run.cell].population)),
            blocks[run.cell, run.seed],
        )
        for run in runs
    ]
    is_long = np.array([run.length > 1 for run in runs])
    leads = np.array([_lead(run.score, firsts.get((run.cell, run.length))) for run in runs])
    return Observations(
        coordinates.of([run_log.configurations[run.configuration] for run in runs]),
        is_long,
        np.array(groups, dtype=np.int64),
        _warped(_levelled(leads, is_long)),
    )


def _thinned(runs: list[ScoredRun]) -> list[ScoredRun]:
    """No more than the model can take. Long runs are the last to go."""
    if len(runs) <= _MOST_RUNS_MODELLED:
        return runs
    long = _evenly([run for run in runs if run.length > 1], _MOST_RUNS_MODELLED // 2)
    short = _evenly([run for run in runs if run.length == 1], _MOST_RUNS_MODELLED - len(long))
    return short + long


def _evenly(runs: list[ScoredRun], most: int) -> list[ScoredRun]:
    """Not the best or the latest, so that poor regions stay known."""
    count = min(len(runs), most)
    return [runs[k * len(runs) // count] for k in range(count)]


def _lead(score: float | None, first: float | None) -> float:
    """From -2 to 2, and about the share by which it is higher. A failure is worst."""
    if score is None or first is None:
        return np.nan
    return 2 * (score - first) / (abs(score) + abs(first)) if score != first else 0.0


def _levelled(leads: Array, is_long: NDArray[np.bool_]) -> Array:
    """Shifts the long runs' leads, so that the good ones are level with the good short ones.

    A lead of 40% can shrink to 7% in a long run. Unshifted, every region would then look worse
    for having been tried.
    """
    is_known = ~np.isnan(leads)
    long, short = leads[is_known & is_long], leads[is_known & ~is_long]
    if not len(long) or not len(short):
        return leads
    return leads + is_long * (np.quantile(short, _HIGH) - np.quantile(long, _HIGH))


def _warped(leads: Array) -> Array:
    """Draws in the very poor leads, which would drown the differences among the good ones."""
    known = leads[~np.isnan(leads)]
    if not len(known):
        return np.zeros_like(leads)
    middle, high = np.quantile(known, [0.4, _HIGH])
    width = 2 * (high - middle) or known.std() or 1.0
    warped = np.arcsinh((leads - high) / width)
    return np.nan_to_num(warped, nan=np.nanmin(warped) - 1)
