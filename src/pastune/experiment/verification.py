"""Checks a folder's stored runs: every population against its figures, and a sample by a rerun."""

import itertools
import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from pastune.errors import InputError, PluginError
from pastune.execution.compute import RunError
from pastune.execution.runner import WorkerOptions, open_workers
from pastune.experiment.schedule_files import population_files, read_schedule
from pastune.experiment.stored_runs import Description, NotRepeatableError, RunMaker
from pastune.problem.rules import faults
from pastune.problem.schedule import Population, entropy
from pastune.results.folder import Results
from pastune.results.runs_table import RUNS_FILE, SHOWN_KEY_LENGTH, listed_runs
from pastune.runs.problem import as_population
from pastune.runs.run import Cell, Outcome, Run
from pastune.search.budget import LENGTHS
from pastune.support.notices import notice
from pastune.support.progress import progress_of

_FIGURES = ("entropy", "diversity", "worst_cost", "worst_full_cost", "evaluations", "proposals")


@dataclass
class Verification:
    """What has been found so far. The attributes are those of `VerifyResult`."""

    runs_stored: int
    populations_checked: int = 0
    runs_recomputed: int = 0
    not_repeatable: Counter[str] = field(default_factory=Counter)
    disagreements: list[str] = field(default_factory=list)


class Verifier:
    """It only reads the folder."""

    def __init__(self, results: Results, maker: RunMaker) -> None:
        self._results, self._runs, self._maker = results, results.runs, maker
        self._descriptions = results.runs.descriptions()
        self.found = Verification(len(self._descriptions))

    def check_populations(self) -> None:
        """Works out the feasibility, the costs and the entropy of every stored population."""
        for key, description in self._descriptions.items():
            if self._runs.has_population(key):
                try:
                    cell = self._maker.cell_of(description)
                except NotRepeatableError:  # --replace has taken it out of the tables
                    continue
                self.found.populations_checked += 1
                self._note(key, self._faults_of_population(key, cell))

    def _faults_of_population(self, key: str, cell: Cell) -> Iterator[str]:
        problem, stored = cell.problem, self._runs.outcome(key)
        try:
            population = as_population(problem.instance, self._runs.population(key))
        except InputError:
            yield "its schedules are damaged, or are not those of its instance"
            return
        if len(population) != cell.population:
            yield f"it has {len(population)} schedules, and not {cell.population}"
        for number, schedule in enumerate(population, 1):
            if found := faults(problem.instance, schedule):
                yield f"schedule {number} is not feasible, since {found[0]}"
                return
        worst_cost = max(map(problem.costs.total, population))
        if worst_cost > cell.limit:
            yield f"a schedule costs {worst_cost / 10}, above the limit of {cell.limit / 10}"
        true = {"entropy": entropy(population), "worst_cost": worst_cost}
        if "measure" not in self._descriptions[key]:
            true["diversity"] = true["entropy"]
        for name, value in true.items():
            if not _agree(getattr(stored, name), value):
                yield _difference(name, getattr(stored, name), "its schedules give", value)

    def check_series(self) -> None:
        """Do the tables' series name runs of their own cell, configuration and seed?"""
        for series in self._results.finals.reported():
            for seed in series.outcomes:
                own = self._descriptions[series.keys[seed]]
                listed = series.problem.digest, series.cell.limit, series.configuration, seed
                if listed != (own["problem"], own["limit"], own["configuration"], own["seed"]):
                    where = f"{series.operator} on {series.instance} with seed {seed}"
                    self._note(series.keys[seed], [f"the tables list it as {where}"])

    def check_files(self) -> None:
        """Compares runs.csv and a single run's schedules with the store, where they exist."""
        folder, keys = self._results.folder, {k[:SHOWN_KEY_LENGTH]: k for k in self._descriptions}
        rows = listed_runs(folder)
        if rows is None and (folder / RUNS_FILE).exists():
            notice(f"{folder / RUNS_FILE} is not laid out as pastune wrote it, and is not checked.")
        for line, row in enumerate(rows or (), 2):
            place = f"{folder / RUNS_FILE}, line {line}"
            if not (stored := self._runs.outcome(keys.get(row["key"], ""))):
                self.found.disagreements.append(f"{place}: the store has no such run")
                continue
            for name in ("entropy", "diversity"):
                if name in row and not _agree(_number(row[name]), getattr(stored, name)):
                    self.found.disagreements.append(
                        f"{place}: its {name} is {row[name]}, but the store has "
                        f"{getattr(stored, name):.10g}"
                    )
        for series in self._results.finals.series("run"):
            for seed in series.outcomes:
                self._check_schedule_files(series.cell, series.keys[seed])

    def _check_schedule_files(self, cell: Cell, key: str) -> None:
        for path in population_files(self._results.folder / "schedules"):
            try:
                member = int(path.stem.rpartition("-")[2]) - 1
                stored = self._runs.population(key)[member : member + 1]
                schedule, _ = read_schedule(cell.problem.instance, path)
            except InputError as error:
                self.found.disagreements.append(str(error))
                continue
            if not np.array_equal(stored, schedule[None]):
                self.found.disagreements.append(f"{path}: it is not the stored schedule")

    def recompute(self, count: int | None, seed: int, worker_options: WorkerOptions) -> None:
        """Makes so many of the runs again, or all, and compares them with the stored ones."""
        chosen = dict(itertools.islice(self._repeatable_runs(seed), count))
        with (
            progress_of("Verifying", "runs", worker_options.progress) as update,
            closing(open_workers(worker_options.jobs, worker_options.scheduler)) as workers,
        ):
            futures = {
                key: workers.submit(run, self._runs.has_population(key))
                for key, run in chosen.items()
            }
            for key in chosen:
                try:
                    self._note(key, self._differences(key, futures.pop(key).result()))
                except (RunError, PluginError) as error:
                    self._note(key, [f"it fails here: {error}"])
                self.found.runs_recomputed += 1
                if update:
                    update(self.found.runs_recomputed, len(chosen))

    def _repeatable_runs(self, seed: int) -> Iterator[tuple[str, Run]]:
        """At random, but taking each operator's final runs and its tuning's runs in turn."""
        groups = defaultdict(list)
        for key, description in self._descriptions.items():
            if _is_timed(description):
                self.found.not_repeatable["they were limited by time"] += 1
            else:
                groups[not self._runs.has_population(key), description["operator_name"]].append(key)
        source = random.Random(seed)
        shuffled = [source.sample(keys, len(keys)) for _, keys in sorted(groups.items())]
        for key in filter(None, itertools.chain(*itertools.zip_longest(*shuffled))):
            try:
                yield key, self._maker.run_of(self._descriptions[key])
            except NotRepeatableError as error:
                self.found.not_repeatable[str(error)] += 1

    def _differences(self, key: str, again: Outcome) -> Iterator[str]:
        stored = self._runs.outcome(key)
        for name in _FIGURES:
            if not _agree(getattr(stored, name), getattr(again, name)):
                yield _difference(
                    name, getattr(stored, name), "a rerun gives", getattr(again, name)
                )
        if again.population is not None and not self._is_stored(key, again.population):
            yield "a rerun gives other schedules"

    def _is_stored(self, key: str, population: Population) -> bool:
        try:
            return np.array_equal(self._runs.population(key), population)
        except InputError:
            return False

    def _note(self, key: str, faults: Sequence[str] | Iterator[str]) -> None:
        """The first fault is enough, since others follow from it."""
        run = self._descriptions[key]
        for fault in itertools.islice(faults, 1):
            self.found.disagreements.append(
                f"{run['operator_name']} on {run['instance']} at alpha {run['alpha']:g}, seed "
                f"{run['seed']} (key {key[:SHOWN_KEY_LENGTH]}): {fault}"
            )


def _is_timed(description: Description) -> bool:
    return bool(description["budget"][LENGTHS.index("seconds")])


def _agree(one: float, other: float) -> bool:
    """Another machine's logarithms may differ in their last digits."""
    return isinstance(one, int | float) and math.isclose(one, other, rel_tol=1e-11, abs_tol=1e-9)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _difference(name: str, stored: float, source: str, found: float) -> str:
    if name.endswith("cost") and isinstance(stored, int | float):
        stored, found = stored / 10, found / 10
    return f"its stored {name.replace('_', ' ')} is {stored}, but {source} {found}"
