"""The final experiments: operators x instances x alphas x seeds."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pastune.errors import InputError
from pastune.notices import notice
from pastune.operators.registry import PAPER_OPERATORS
from pastune.operators.space import Configuration
from pastune.problem.protocols import FULL
from pastune.problem.schedule import Population
from pastune.runs.run import Failure, Run
from pastune.runs.runner import Progress, Runner
from pastune.runs.store import Store
from pastune.runs.workers import available_cores, open_workers
from pastune.study import elites as elites_file
from pastune.study.folders import Terms
from pastune.study.handover import PAPER, tuning_documents
from pastune.study.plan import Plan
from pastune.study.series import (
    COLUMNS,
    keep_bound,
    load_series,
    plan_series,
    write_runs_table,
)
from pastune.tuning.race import BACKENDS
from pastune.tuning.scenario import Contender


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
    contenders = [plan.contender(name) for name in plan.operator_names]
    plan.check_instances()
    chosen = [_configuration(plan, contender, configs) for contender in contenders]
    cells = plan.cells(plan.instance_names, study.alphas)
    plan.compile(contenders, cells[0])
    seeds = range(study.final.seed, study.final.seed + study.final.runs)
    all_series = [
        (
            [
                Run(*cell, operator, values, study.population, budget, seed, plan.measure)
                for seed in seeds
            ],
            by,
        )
        for cell in cells
        for (operator, _), (values, by) in zip(contenders, chosen, strict=True)
        for budget in [plan.final_budget(operator.name)]
    ]
    if any(runs[0].budget.seconds for runs, _ in all_series):
        notice("Runs limited by time are not reproducible.")
    used = {
        each.operator.name
        for each, (_, by) in zip(contenders, chosen, strict=True)
        if by in BACKENDS
    }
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
            for runs, by in all_series:
                untuned = PAPER if runs[0].operator.name in PAPER_OPERATORS else "default"
                plan_series(store, runs, by or untuned)
            for name, record in records.items():  # the report shows how the elites were found
                if used & set(record["ranges"]) and Path(configs).resolve() != out.resolve():
                    store.put_document(name, record)
        # Seed by seed, so that results cut short still cover every cell.
        ordered = [runs[index] for index in range(len(seeds)) for runs, _ in all_series]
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


def _configuration(
    plan: Plan, contender: Contender, configs: Path | str
) -> tuple[Configuration, str | None]:
    """An operator's values for the finals, and the back end that found them, if one did."""
    (operator, space), name = contender, contender.operator.name
    path = Path(configs) if Path(configs).is_file() else Path(configs, elites_file.FILE_NAME)
    found = elites_file.read_elites(path).get(name) if configs != PAPER and path.exists() else None
    if found and found.configurations:
        if differing := found.terms.difference(plan.terms):
            notice(f"The elite of {name} was tuned under another {differing[0]}, {differing[1]}.")
        # What the study fixes goes before what was tuned.
        fixed = {space[key].name for key in plan.changes.get(name, {}) if not space[key].tuned}
        elite = {key: value for key, value in found.configurations[0].items() if key not in fixed}
        try:
            return space.configure(elite), found.backend
        except InputError as error:
            raise InputError(f"{path}: the elite of {name} no longer fits: {error}") from None
    if found:
        notice(f"{name} had no elite at the end of its race, so it runs with its defaults.")
    elif configs != PAPER and space.tuned and name in plan.tuned_names:
        raise InputError(
            f"{configs} has no elites for {name}; run `pastune irace` first, or give --configs "
            "DIR, or --configs paper for the defaults"
        )
    values = space.configure({})
    return values, None if values == operator.space.complete({}) else "user"
