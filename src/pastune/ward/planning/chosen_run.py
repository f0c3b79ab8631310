"""The run of a folder whose population a ward is to choose from."""

from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pastune.errors import InputError
from pastune.problem.alpha import format_alpha
from pastune.problem.protocols import FULL, uncharged_warning
from pastune.problem.schedule import Population, Schedule
from pastune.results.axes import Axes, digest_without_rules
from pastune.results.folder import Results
from pastune.results.series import Series
from pastune.runs.problem import Problem
from pastune.support.notices import counted, notice, some
from pastune.ward.ward import Ward, as_ward


class RunFilter(NamedTuple):
    """What the run must have. None allows anything."""

    instance: str | None = None
    alpha: float | None = None
    operator: str | None = None
    seed: int | None = None
    population: int | None = None

    def seeds_in(self, series: Series) -> list[int]:
        """Those of the series' finished runs that fit."""
        fits = (
            self.instance in (None, series.instance, series.problem.instance.name)
            and self.alpha in (None, series.alpha)
            and self.operator in (None, series.operator)
            and self.population in (None, series.cell.population)
        )
        return [seed for seed in series.outcomes if fits and self.seed in (None, seed)]


class ChosenRun(NamedTuple):
    problem: Problem
    population: Population
    run: str  # in words
    options: list[str]  # with which `pastune pick` finds it
    limit: float
    warning: str  # why these schedules are not for a ward, if they are not

    @property
    def ward(self) -> Ward:
        return as_ward(self.problem.instance)

    @property
    def distinct(self) -> list[int]:
        """The first of each set of copies."""
        return sorted(np.unique(self.population, axis=0, return_index=True)[1].tolist())

    @property
    def candidates(self) -> dict[int, Schedule]:
        """The distinct schedules by their numbers from 1, and the start as 0 if it is not there.

        The start or its copy comes first, so that it wins a tie: it moves the fewest patients.
        """
        start, numbered = self.problem.start, {k + 1: self.population[k] for k in self.distinct}
        if not self.start_will_do:
            return numbered
        copy = next((k for k, each in numbered.items() if np.array_equal(each, start)), 0)
        return {copy: start} | numbered

    @property
    def start_will_do(self) -> bool:
        """The start of a continued run may be past its limit."""
        return self.problem.start_cost / 10 <= self.limit


def choose_run(folder: Path, wanted: RunFilter) -> ChosenRun:
    """Of the runs that fit: the latest state of the ward, its lowest alpha, and the most diverse.

    Raises:
        InputError: If no run fits, or runs of several instances do.
    """
    with Results(folder) as results:
        stored = [*results.finals.series("final"), *results.finals.series("run")]
        finished = [series for series in stored if series.outcomes]
        in_cell = _in_chosen_cell(folder, finished, wanted)
        runs = [(series, seed) for series in in_cell for seed in wanted.seeds_in(series)]
        series, seed = max(runs, key=lambda run: run[0].outcomes[run[1]].diversity)
        population = results.runs.population(series.keys[seed])
    instance, warning = series.problem.instance, ""
    if series.problem.protocol != FULL:
        cause = uncharged_warning(series.outcomes[seed].worst_full_cost / 10, series.limit)
        warning = f"Warning: {cause}. For a ward, run again with --protocol {FULL}."
        notice(warning)
    if waiting := instance.waiting_list:
        notice(f"In every schedule, {len(waiting)} wait for a bed: {some(waiting)}.")
    run = f"{series.operator} on {series.instance} at alpha {series.alpha:g}, seed {seed}"
    options = ["--instance", instance.name, "--alpha", format_alpha(series.alpha)]
    options += ["--operator", series.operator, "--seed", str(seed)]
    if any(other.cell.population != series.cell.population for other in finished):
        options += ["--population", str(series.cell.population)]
    return ChosenRun(series.problem, population, run, options, series.limit, warning)


def _in_chosen_cell(folder: Path, finished: list[Series], wanted: RunFilter) -> list[Series]:
    """The fitting series of one cell, since diversity compares only inside a cell."""
    fitting = [series for series in finished if wanted.seeds_in(series)]
    if not fitting:
        raise InputError(
            f"{folder} holds no such population; check --instance, --alpha, --operator, --seed "
            "and --population, or make one with `pastune run --out` or `pastune final`"
        )
    names = list(dict.fromkeys(series.problem.instance.name for series in fitting))
    if len(names) > 1:
        raise InputError(f"{folder} has {', '.join(names)}; choose one with --instance")
    state = _state_of(_latest(fitting))
    _announce_other_states(folder, state, [s for s in finished if s.problem.instance.name in names])
    in_state = [series for series in fitting if _state_of(series) == state]
    lowest = min(series.alpha for series in in_state)
    at_alpha = [series for series in in_state if series.alpha == lowest]
    latest = _latest(at_alpha)
    if cells := len({series.cell.key for series in at_alpha} - {latest.cell.key}):
        notice(
            f"{folder} has {counted(cells, 'other cell')} at this alpha, whose runs do not "
            f"compare. Taking the latest: {Axes(at_alpha).cell_text(latest)}."
        )
    return [series for series in at_alpha if series.cell.key == latest.cell.key]


def _latest(series: list[Series]) -> Series:
    return max(series, key=lambda each: each.updated)


def _state_of(series: Series) -> Hashable:
    """The ward's content, with the ids and the dates that a plan for it would have."""
    instance = series.problem.instance
    ids = tuple(instance.room_index), tuple(instance.patient_index)
    return digest_without_rules(instance), instance.first_night, ids, instance.waiting


def _announce_other_states(folder: Path, chosen: Hashable, of_ward: list[Series]) -> None:
    name, others = of_ward[0].problem.instance.name, set(map(_state_of, of_ward)) - {chosen}
    if _state_of(_latest(of_ward)) != chosen:
        notice(
            f"Warning: these schedules are for an older state of {name}, since no run of the "
            f"latest state in {folder} fits the options."
        )
    elif others:
        notice(
            f"{folder} also has runs of {counted(len(others), 'older state')} of {name}; these "
            "schedules are for the latest."
        )
