"""The final experiments: operators x instances x alphas x seeds."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pastune.compiled.cores import available_cores
from pastune.errors import InputError
from pastune.execution.run import Failure, Run
from pastune.execution.runner import Progress, Runner
from pastune.execution.store import Store
from pastune.execution.warm_up import compiling_in_background
from pastune.execution.workers import open_workers
from pastune.experiment.entries import entries_of
from pastune.experiment.folders import Terms
from pastune.experiment.own_starts import keep_starts
from pastune.experiment.plan import Plan
from pastune.experiment.remembered_study import tuning_documents
from pastune.experiment.series import (
    COLUMNS,
    TRAJECTORY_COLUMNS,
    keep_bound,
    load_series,
    plan_series,
    require_room_for_runs_table,
    trajectory_rows,
    write_runs_table,
)
from pastune.notices import notice
from pastune.problem.protocols import FULL
from pastune.problem.schedule import Population
from pastune.tuning.backends.registry import BACKENDS


@dataclass(frozen=True, eq=False, repr=False)
class FinalResult:
    runs: pd.DataFrame  # what runs.csv holds
    runs_computed: int
    runs_reused: int
    failures: list[Failure]
    out: Path
    protocol: str = FULL
    measure: str = "entropy"

    def __repr__(self) -> str:
        return f"<FinalResult: {len(self.runs)} runs in {self.out}>"

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each instance, alpha and operator."""
        table = self.runs.groupby(["instance", "alpha", "operator"], sort=False).agg(
            runs=("entropy", "size"),
            entropy=("entropy", "mean"),
            sd=("entropy", "std"),
            max_entropy=("max_entropy", "first"),
            upper_bound=("upper_bound", "first"),
            seconds=("seconds", "mean"),
            cost_limit=("cost_limit", "first"),
            worst_full_cost=("worst_full_cost", "max"),
            diversity=("diversity", "mean"),
        )
        return table.reset_index()

    @property
    def trajectories(self) -> pd.DataFrame:
        """What trajectories.csv holds: about 100 points of each run."""
        with Store(self.out) as store:
            return pd.DataFrame(trajectory_rows(load_series(store)), columns=TRAJECTORY_COLUMNS)

    def population(self, instance: str, alpha: float, operator: str, seed: int) -> Population:
        with Store(self.out) as store:
            for series in load_series(store):
                named = instance in (series.instance, series.problem.instance.name)
                same = named and (series.alpha, series.operator) == (alpha, operator)
                if same and seed in series.outcomes:
                    return store.population(series.keys[seed])
        raise InputError(f"{self.out} has no such run; `runs` lists those that it has")


def run_finals(
    plan: Plan,
    configs: Path | str,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> FinalResult:
    study = plan.study
    plan.check_instances()
    require_room_for_runs_table(out)
    entries = entries_of(plan, configs)
    with compiling_in_background([entry.contender.operator for entry in entries], plan.measure):
        cells = plan.cells(plan.instance_names, study.alphas)
    plan.compile([entry.contender for entry in entries], cells[0])
    seeds = range(study.final.seed, study.final.seed + study.final.runs)
    all_series = [
        (
            entry,
            [
                Run(
                    *cell,
                    entry.contender.operator,
                    entry.values,
                    study.population,
                    plan.final_budget(entry.name),
                    seed,
                    plan.measure,
                )
                for seed in seeds
            ],
        )
        for cell in cells
        for entry in entries
    ]
    if any(runs[0].budget.seconds for _, runs in all_series):
        notice("Runs limited by time are not reproducible.")
    used = {entry.name for entry in entries if entry.configured_by in BACKENDS}
    records = {
        name: record
        for name, record in tuning_documents(configs).items()
        if Terms.of(record) == plan.terms
    }
    with (
        Store(out, create=True) as store,
        Runner(store, open_workers(jobs, scheduler), progress) as runner,
    ):
        with store.transaction():
            keep_starts(store, {cell.problem for cell in cells})
            for entry, runs in all_series:
                plan_series(store, runs, entry.configured_by, label=entry.name)
            for name, record in records.items():  # the report shows how the elites were found
                if used & set(record["ranges"]) and Path(configs).resolve() != out.resolve():
                    store.put_document(name, record)
        # Seed by seed, so that results cut short still cover every cell.
        ordered = [runs[index] for index in range(len(seeds)) for _, runs in all_series]
        runner.expect(len(ordered))
        runner.results(ordered, keep_populations=True)
        with ThreadPoolExecutor(jobs or available_cores()) as pool:
            bounded = {(run.problem, run.alpha, run.transfers): run for run in ordered}
            list(pool.map(lambda run: keep_bound(store, run), bounded.values()))
        table = pd.DataFrame(write_runs_table(store), columns=COLUMNS)
    if capped := (table["stopped_by"] == "proposal cap").sum():
        notice(f"The cap on proposals ended {capped} runs early; see stopped_by in runs.csv.")
    counts = len(runner.computed), len(runner.reused)
    return FinalResult(table, *counts, runner.failures, out, *plan.terms)
