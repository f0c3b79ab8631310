"""Tunes every scenario of a study."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from pastune.errors import InputError
from pastune.execution.runner import Tally, WorkerOptions
from pastune.experiment.experiment import Experiment
from pastune.experiment.export import export_if_possible
from pastune.experiment.remembered_study import remember_study
from pastune.operators.space import describe
from pastune.problem.alpha import format_alpha
from pastune.results.elites import Elites, elites_path
from pastune.results.folder import Results, elites_in
from pastune.results.tuning_records import TuningRecord, TuningSetting, latest_by_operator
from pastune.support.notices import notice, some
from pastune.tuning.backends.registry import choose_backend
from pastune.tuning.earlier_releases import after_earlier_release, earlier_warm_start
from pastune.tuning.race import tune_scenario
from pastune.tuning.scenario import RaceError, Scenario
from pastune.tuning.stages import TuningBudget
from pastune.tuning.validation import Validation

_SIMULTANEOUS_RACES = 4  # while one waits for the last run of a step, the others fill the cores


def run_tuning(
    experiment: Experiment, out: Path, worker_options: WorkerOptions, began: float
) -> tuple[list[TuningRecord], Tally]:
    """Races and validates each scenario, and keeps the elites in `out`.

    Args:
        experiment: From `resolve_tuning`.
        out: The folder of results. Runs that it has are not made again.
        worker_options: Where the runs are computed.
        began: When the command began, by `time.monotonic`, for a budget in minutes.

    Returns:
        The record of each scenario's tuning, and the count of the runs.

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
        results.require_protocol_and_measure(experiment.protocol_and_measure)
        with results.transaction():
            experiment.keep_starts(results)
            results.tunings.keep_cells([*experiment.cells, *experiment.held_out])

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
                results.require_protocol_and_measure(
                    experiment.protocol_and_measure
                )  # another command may have come between
                remember_study(results, experiment, [record.name for record in records])
                results.tunings.add(records, experiment.cells)
    for error in ended:
        if isinstance(error, RaceError):
            raise error
    return records, runner.tally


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
    key = replace(scenario, warm_candidates=()).setting(backend).key
    elites = earlier_warm_start(scenario, backend, results) or list(scenario.warm_candidates)
    first = results.tunings.first_warm_start(key, elites)
    if first != scenario.warm_candidates:
        notice(
            f"{scenario.name} keeps the warm start that it first took from {results.folder}. To "
            "start from the newer elites there, give another --out or --seed."
        )
    return replace(scenario, warm_candidates=first)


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
