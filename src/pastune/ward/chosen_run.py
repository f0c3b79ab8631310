"""The population of a folder that a ward is to choose from."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from pastune.errors import InputError
from pastune.execution.problem import Problem
from pastune.execution.store import Store
from pastune.experiment.series import Series, load_series
from pastune.notices import notice, some
from pastune.problem.costs import format_alpha
from pastune.problem.protocols import FULL, uncharged_warning
from pastune.problem.schedule import Population


class ChosenRun(NamedTuple):
    problem: Problem
    population: Population
    run: str  # in words
    options: list[str]  # with which `pastune pick` finds it
    limit: float
    warning: str  # why these schedules are not for a ward, if they are not

    @property
    def distinct(self) -> list[int]:
        """The first of each set of copies."""
        return sorted(np.unique(self.population, axis=0, return_index=True)[1].tolist())


def choose_run(
    folder: Path, instance: str | None, alpha: float | None, operator: str | None, seed: int | None
) -> ChosenRun:
    with Store(folder) as store:
        series, seed = _most_diverse_run(store, instance, alpha, operator, seed)
        population = store.population(series.keys[seed])
    warning = ""
    if series.problem.protocol != FULL:
        cause = uncharged_warning(series.outcomes[seed].worst_full_cost / 10, series.limit)
        notice(warning := f"Warning: {cause}. For a ward, run again with --protocol {FULL}.")
    if waiting := series.problem.instance.waiting_list:
        notice(f"In every schedule, {len(waiting)} wait for a bed: {some(waiting)}.")
    run = f"{series.operator} on {series.instance} at alpha {series.alpha:g}, seed {seed}"
    options = ["--instance", series.problem.instance.name, "--alpha", format_alpha(series.alpha)]
    options += ["--operator", series.operator, "--seed", str(seed)]
    return ChosenRun(series.problem, population, run, options, series.limit, warning)


def _most_diverse_run(
    store: Store, instance: str | None, alpha: float | None, operator: str | None, seed: int | None
) -> tuple[Series, int]:
    """Of the runs that fit, the most diverse at the lowest alpha."""
    fitting = [
        (series, each)
        for series in [*load_series(store, "final"), *load_series(store, "run")]
        for each in series.outcomes
        if instance in (None, series.instance, series.problem.instance.name)
        and alpha in (None, series.alpha)
        and operator in (None, series.operator)
        and seed in (None, each)
    ]
    if not fitting:
        raise InputError(
            f"{store.folder} holds no such population; check --instance, --alpha, --operator and "
            "--seed, or make one with `pastune run --out` or `pastune final`"
        )
    names = list(dict.fromkeys(series.problem.instance.name for series, _ in fitting))
    if len(names) > 1:
        raise InputError(f"{store.folder} has {', '.join(names)}; choose one with --instance")
    return min(fitting, key=lambda run: (run[0].alpha, -run[0].outcomes[run[1]].diversity))
