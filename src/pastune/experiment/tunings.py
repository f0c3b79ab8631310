"""Tunes every scenario of a study."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pastune.execution.run import Failure
from pastune.execution.runner import Progress, Runner
from pastune.execution.store import Store
from pastune.execution.warm_up import compiling_in_background
from pastune.execution.workers import open_workers
from pastune.experiment.elites import ELITES_FILE, FILE_NAME, elites_by_operator, write_elites
from pastune.experiment.export import export_scenario, unexportable
from pastune.experiment.folders import require_terms
from pastune.experiment.own_starts import keep_starts
from pastune.experiment.plan import Plan
from pastune.experiment.remembered_study import remember_study
from pastune.notices import notice
from pastune.operators.space import Configuration
from pastune.outputs import require_replaceable
from pastune.problem.protocols import FULL
from pastune.tuning.backends.registry import choose_backend
from pastune.tuning.race import Validation, tune_scenario
from pastune.tuning.record import TuningRecord
from pastune.tuning.scenario import RaceError, Scenario
from pastune.tuning.stages import TuningBudget

if TYPE_CHECKING:
    import pandas as pd

_SIMULTANEOUS_RACES = 4  # while one waits for the last run of a step, the others fill the cores


@dataclass(frozen=True, repr=False)
class TuningResult:
    backend: str
    elites: dict[str, list[Configuration]]  # by operator, best first
    runs_computed: int
    runs_reused: int
    failures: list[Failure]
    out: Path
    _records: list[TuningRecord]
    protocol: str = FULL
    measure: str = "entropy"

    def __repr__(self) -> str:
        best = {operator: elites[0] for operator, elites in self.elites.items() if elites}
        return f"<TuningResult by {self.backend}: {best}>"

    @property
    def warnings(self) -> list[str]:
        return [f"{record.name}: {text}" for record in self._records for text in record.warnings]

    @property
    def validation(self) -> "pd.DataFrame":
        """Each elite's lead over the default configuration, in percent."""
        return _frame([asdict(each) for record in self._records for each in record.comparisons])

    @property
    def final_validation(self) -> "pd.DataFrame":
        """The same for the best elites, at the budget of the finals."""
        return _frame(
            [asdict(each) for record in self._records for each in record.final_comparisons]
        )

    @property
    def experiments(self) -> "pd.DataFrame":
        """A row for each run that the back end asked for. A parameter that is named like one of
        the other columns has `parameter.` in front."""
        return _frame(
            [
                {"parameter." * (name in own) + name: value for name, value in values.items()} | own
                for record in self._records
                for k, (index, cell, seed, score) in enumerate(record.experiments)
                for operator, values in [record.configurations[index]]
                for own in [
                    {
                        "operator": operator,
                        "cell": record.cells[cell],
                        "seed": seed,
                        "entropy": record.entropies[k] if record.entropies else score,
                        "diversity": score,
                    }
                ]
            ]
        )


def _frame(rows: list[dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and the command has no need of it

    return pd.DataFrame(rows)


def tune_study(
    plan: Plan, out: Path, jobs: int | None, scheduler: str | None, progress: Progress | None
) -> TuningResult:
    tuning = plan.study.tuning
    tuning_budget = TuningBudget(
        tuning.budget, tuning.minutes and 60 * tuning.minutes, time.monotonic()
    )
    plan.check_tuning()
    require_replaceable(out / FILE_NAME, ELITES_FILE)
    backend = choose_backend(tuning.backend)
    operators = [each.operator for scenario in plan.scenarios([]) for each in scenario.contenders]
    with compiling_in_background(operators, plan.measure):
        scenarios, held_out = plan.scenarios(plan.training_cells()), plan.held_out_cells()
    plan.compile([each for s in scenarios for each in s.contenders], scenarios[0].cells[0])
    validation = Validation(tuning.validation_runs, held_out, plan.final_budget)
    # Under a budget in time, a race that had to wait would find its time gone.
    width = len(scenarios) if tuning.minutes else _SIMULTANEOUS_RACES
    if tuning.seconds:
        notice("Runs limited by time are not reproducible.")
    with (
        Store(out, create=True) as store,
        ThreadPoolExecutor(width) as races,
        Runner(store, open_workers(jobs, scheduler), progress) as runner,
    ):
        require_terms(store, plan.terms)
        keep_starts(store, {cell.problem for cell in (*scenarios[0].cells, *held_out)})

        def race(scenario: Scenario) -> TuningRecord | RaceError:
            home = out / "irace" / scenario.name
            try:
                if backend.name == "irace" and not unexportable(scenario):
                    export_scenario(plan, scenario, home)
                return tune_scenario(scenario, backend, runner, home, tuning_budget, validation)
            except RaceError as error:  # the other operators' races are still worth finishing
                return error
            except BaseException as error:
                runner.abort(error)
                raise

        ended = list(races.map(race, scenarios))
        records = [record for record in ended if isinstance(record, TuningRecord)]
        if records:
            _keep(plan, records, store)
    for error in ended:
        if isinstance(error, RaceError):
            raise error
    untuned = {name: [plan.contender(name).space.complete({})] for name in plan.tuned_names}
    counts = len(runner.computed), len(runner.reused)
    elites = untuned | elites_by_operator(records)
    return TuningResult(backend.name, elites, *counts, runner.failures, out, records, *plan.terms)


def _keep(plan: Plan, records: list[TuningRecord], store: Store) -> None:
    with store.transaction():
        require_terms(store, plan.terms)  # another command may have come between
        remember_study(store, plan, [record.name for record in records])
        for record in records:
            store.put_document(f"tuning/{record.name}", record.to_document())
        write_elites(store)
