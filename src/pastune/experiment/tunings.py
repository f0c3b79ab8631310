"""Tunes every scenario of a study."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pastune.errors import InputError, unknown
from pastune.execution.runner import WorkerOptions
from pastune.experiment.experiment import Experiment
from pastune.experiment.export import export_if_possible
from pastune.experiment.remembered_study import remember_study
from pastune.notices import notice, some
from pastune.operators.space import Configuration, describe
from pastune.problem.alpha import format_alpha
from pastune.problem.protocols import FULL
from pastune.results.elites import Elites, elites_path
from pastune.results.folder import Results, elites_in
from pastune.results.tuning_records import TuningRecord, TuningSetting, latest_by_operator
from pastune.runs.objectives import FINAL
from pastune.runs.run import Failure
from pastune.summaries import summary_html
from pastune.tuning.backends.registry import choose_backend
from pastune.tuning.earlier_releases import after_earlier_release, earlier_warm_start
from pastune.tuning.race import tune_scenario
from pastune.tuning.scenario import RaceError, Scenario
from pastune.tuning.stages import TuningBudget
from pastune.tuning.validation import Validation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_SIMULTANEOUS_RACES = 4  # while one waits for the last run of a step, the others fill the cores


@dataclass(frozen=True, repr=False)
class TuningResult:
    """The elites that `tune` found, and how they compare with the defaults.

    Attributes:
        backend: The tuner that found them: "irace" or "optuna".
        elites: For each operator's name, its best configurations, the best first. A configuration
            is a dict of the parameters' values.
        runs_computed: How many runs this call made.
        runs_reused: How many it found in the folder.
        failures: The runs that failed. Each has its `cause`, and a `command` that repeats it.
        out: The folder of results.
        protocol: Which costs the runs were charged: "full" or "published".
        measure: The name of the measure that they maximised.
        objective: What a run was scored by: "final" or "anytime".
    """

    backend: str
    elites: dict[str, list[Configuration]]
    runs_computed: int
    runs_reused: int
    failures: list[Failure]
    out: Path
    _records: list[TuningRecord]
    protocol: str = FULL
    measure: str = "entropy"
    objective: str = FINAL

    def __repr__(self) -> str:
        operators = some(list(self.elites), 5)
        return f"<TuningResult by {self.backend}: elites of {operators} in {self.out}>"

    def _repr_html_(self) -> str:
        rows = []
        for record in self._records:
            for rank, elite in enumerate(record.elites, 1):
                leads = [each for each in record.leads if each.rank == rank]
                rows.append(
                    {"operator": elite.operator, "elite": rank, "values": record.describe(elite)}
                    | {f"lead on {each.instances} instances": str(each) for each in leads}
                )
        facts = {
            "folder": self.out,
            "objective": self.objective,
            "failed runs": len(self.failures) or None,
            "notes": "; ".join(self.warnings),
        }
        return summary_html(f"Elites by {self.backend}", facts, _frame(rows))

    def plot_race(self, operator: str | None = None) -> "Figure":
        """Draws how a tuning went, as the report does.

        Args:
            operator: Whose tuning. It is needed if several were tuned apart.

        Returns:
            The matplotlib figure.

        Raises:
            InputError: If that does not name one tuning.
        """
        from pastune.report.colours import operator_colours  # these bring matplotlib
        from pastune.report.race_figure import race_figure

        tuned = {name: record for record in self._records for name in record.setting.ranges}
        if operator is None and len(self._records) > 1:
            raise InputError(f"say whose race to draw: {some(list(tuned))}")
        if operator is not None and operator not in tuned:
            raise InputError(unknown("tuned operator", operator, tuned))
        record = self._records[0] if operator is None else tuned[operator]
        return race_figure(record, operator_colours(tuned))

    @property
    def warnings(self) -> list[str]:
        """Notes on the tuning, such as that an elite lies on the edge of its range."""
        return [f"{record.name}: {text}" for record in self._records for text in record.warnings]

    @property
    def validation(self) -> "pd.DataFrame":
        """Each elite's lead over the default configuration, in percent of the default.

        It is measured at the budget that was tuned for. If that is the finals', only the best
        elite has one.
        """
        return _frame([asdict(lead) for record in self._records for lead in record.leads])

    @property
    def final_validation(self) -> "pd.DataFrame":
        """The same as `validation` for the best elites, at the budget of the finals."""
        return _frame([asdict(lead) for record in self._records for lead in record.leads_at_finals])

    @property
    def experiments(self) -> "pd.DataFrame":
        """A row for each run that the back end asked for. A parameter that is named like one of
        the other columns has `parameter.` in front.

        `diversity` is the run's score under the objective. After small runs, `share_of_budget`
        is usually 0.1 for those, and 1 in the last race.
        """
        return _frame([row for record in self._records for row in _rows_of_runs(record)])


def _rows_of_runs(record: TuningRecord) -> Iterator[dict[str, Any]]:
    cell_texts = record.setting.cell_texts
    for run, entropy in zip(record.experiments, record.entropies, strict=True):
        operator, values = record.configurations[run.configuration]
        facts = {
            "operator": operator,
            "cell": cell_texts[run.cell],
            "seed": run.seed,
            "entropy": entropy,
            "diversity": run.score,
        }
        if record.setting.full_length > 1:
            facts["share_of_budget"] = record.setting.share_of_budget(run)
        parameters = {
            f"parameter.{name}" if name in facts else name: value for name, value in values.items()
        }
        yield parameters | facts


def _frame(rows: list[dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and the command has no need of it

    return pd.DataFrame(rows)


def run_tuning(
    experiment: Experiment, out: Path, worker_options: WorkerOptions, began: float
) -> TuningResult:
    """Races and validates each scenario, and keeps the elites in `out`.

    Args:
        experiment: From `resolve_tuning`.
        out: The folder of results. Runs that it has are not made again.
        worker_options: Where the runs are computed.
        began: When the command began, by `time.monotonic`, for a budget in minutes.

    Raises:
        PastuneError: If a race could not be finished. The others' elites are kept.
    """
    tuning, scenarios = experiment.study.tuning, experiment.scenarios
    budget = TuningBudget(tuning.budget, 60 * tuning.minutes if tuning.minutes else None, began)
    backend = choose_backend(tuning.backend)
    validation = Validation(tuning.validation_runs, experiment.held_out, experiment.final_budgets)
    # Under a budget in time, a race that had to wait would find its time gone.
    width = len(scenarios) if tuning.minutes else _SIMULTANEOUS_RACES
    if any(scenario.run_budget.seconds for scenario in scenarios):
        notice("Runs limited by time are not reproducible.")
    with (
        Results(out, writable=True) as results,
        ThreadPoolExecutor(width) as races,
        worker_options.start_runner(results.runs, "Tuning") as runner,
    ):
        results.require_terms(experiment.terms)
        experiment.keep_starts(results)

        def race(scenario: Scenario) -> TuningRecord | RaceError:
            try:
                scenario = _as_it_goes_on(scenario, experiment, results, backend.name)
                found = after_earlier_release(
                    scenario, backend.name, results, budget, validation, runner
                )
                if isinstance(found, TuningRecord):
                    _announce_replaced_elites(results, found.setting, found.budget)
                    return found
                setting = found.setting(backend.name)
                _announce_replaced_elites(results, setting, tuning.budget)
                _announce_other_version(results, setting, backend.versions[backend.name])
                export = partial(export_if_possible, experiment.study, found)
                return tune_scenario(found, backend, runner, results, budget, validation, export)
            except RaceError as error:  # the other operators' races are still worth finishing
                return error
            except BaseException as error:
                runner.abort(error)
                raise

        ended = list(races.map(race, scenarios))
        records = [record for record in ended if isinstance(record, TuningRecord)]
        if records:
            with results.transaction():
                results.require_terms(experiment.terms)  # another command may have come between
                remember_study(results, experiment, [record.name for record in records])
                results.tunings.add(records, experiment.cells)
    for error in ended:
        if isinstance(error, RaceError):
            raise error
    elites = {name: [experiment.contenders[name].default] for name in tuning.operators or ()}
    for record in records:
        elites |= {operator: record.elites_of(operator) for operator in record.setting.ranges}
    counts = len(runner.computed), len(runner.reused)
    return TuningResult(
        backend.name,
        elites,
        *counts,
        runner.failures,
        out,
        records,
        *experiment.terms,
        tuning.objective,
    )


def _as_it_goes_on(
    scenario: Scenario, experiment: Experiment, results: Results, backend: str
) -> Scenario:
    """The scenario with its name in this folder, and with the warm start that it first had.

    A warm start from the tuning's own folder would otherwise find its own elites when repeated.
    """
    operators = [each.operator.name for each in scenario.contenders]
    scenario = replace(scenario, race_name=results.tunings.name_of_race(operators))
    source = experiment.study.tuning.warm_start
    if not source or elites_path(Path(source)).parent.resolve() != results.folder.resolve():
        return scenario
    key = replace(scenario, warm_entrants=()).setting(backend).key
    elites = earlier_warm_start(scenario, backend, results) or list(scenario.warm_entrants)
    first = results.tunings.first_warm_start(key, elites)
    if first != scenario.warm_entrants:
        notice(
            f"{scenario.name} keeps the warm start that it first took from {results.folder}. To "
            "start from the newer elites there, give another --out or --seed."
        )
    return replace(scenario, warm_entrants=first)


def _announce_replaced_elites(results: Results, setting: TuningSetting, budget: int | None) -> None:
    """Repeating or extending a tuning takes nothing away. Any other tuning of an operator does."""
    latest = latest_by_operator(results.tunings.own())
    listed: dict[str, Elites] = {}
    with suppress(InputError):  # tuning again is how one mends a damaged file
        listed = elites_in(results.folder)
    for operator in setting.ranges:
        record = latest.get(operator)
        found = record.elites_of(operator) if record else []
        if operator in listed and listed[operator].configurations not in (found, []):
            notice(
                f"This replaces the elites of {operator} in {elites_path(results.folder)}, which "
                f"no tuning in this folder found. Their best is "
                f"{describe(listed[operator].configurations[0])}."
            )
        if record is None or not found:
            continue
        earlier = record.setting
        if earlier.is_continued_by(setting) and (budget is None or budget >= record.budget):
            continue
        alphas = ", ".join(map(format_alpha, earlier.alphas))
        way_back = "repeating that command on the same inputs restores them"
        if not record.stages:  # an earlier release may have read the same inputs otherwise
            way_back = "their runs stay in the folder"
        notice(
            f"This replaces the elites of {operator} in {results.folder}, which {earlier.backend} "
            f"tuned on {some(earlier.instances)} at alpha {alphas} in {record.runs_text}, "
            f"for the {earlier.objective} objective. Their best is {describe(found[0])}, and "
            f"{way_back}."
        )


def _announce_other_version(results: Results, setting: TuningSetting, version: str) -> None:
    for record in results.tunings.own():
        if record.setting.is_continued_by(setting) and record.versions[setting.backend] != version:
            notice(
                f"{setting.name} was tuned here by {setting.backend} "
                f"{record.versions[setting.backend]}. Version {version} may ask for other runs, "
                "and find other elites."
            )
