"""Tunes one scenario with any back end, validates its elites, and makes a record of it."""

from collections.abc import Callable, Iterable
from pathlib import Path

from pastune.execution.runner import Runner
from pastune.operators.space import Configuration, describe
from pastune.results.folder import Results
from pastune.results.runs import software_versions
from pastune.results.terms import Terms
from pastune.results.tuning_records import Candidate, IterationRecord, TuningRecord
from pastune.tuning.backends.protocol import TuningContext
from pastune.tuning.backends.registry import ChosenBackend
from pastune.tuning.checkpoint import Checkpoint
from pastune.tuning.rounds import LEAST_LATER_ROUND, Rounds, runs_bought_by
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import Iteration, RaceError, Scenario
from pastune.tuning.stages import (
    LEAST_STAGE,
    TuningBudget,
    counted_stages,
    measure_pace,
    timed_stages,
)
from pastune.tuning.validation import Validation, edge_warnings
from pastune.tuning.validation_plans import FullLengthPlan, OneLengthPlan

_FAILURES_LISTED = 5


def tune_scenario(
    scenario: Scenario,
    backend: ChosenBackend,
    runner: Runner,
    results: Results,
    tuning_budget: TuningBudget,
    validation: Validation,
    export: Callable[[Path], None],
) -> TuningRecord:
    """Races the scenario in stages, and then tries its elites against the default.

    Args:
        scenario: What is raced.
        backend: What races it.
        runner: Makes the runs, or finds them in the folder.
        results: The folder, which keeps the checkpoint and the back end's own files.
        tuning_budget: The runs or the time that the user allows.
        validation: The pairs, cells and budgets that the elites are tried on.
        export: Writes the scenario into a folder, for a back end that has outside tools.

    Raises:
        RaceError: If every run failed, or the back end did.
    """
    run_log = RunLog(scenario, runner)
    checkpoint = Checkpoint(scenario, backend.name, results.tunings)
    plan = (FullLengthPlan if scenario.has_rounds else OneLengthPlan)(scenario, validation)
    stages: Iterable[int]
    if tuning_budget.seconds:
        pace = measure_pace(scenario, checkpoint, tuning_budget, runner)
        reserve = plan.reserve(tuning_budget.seconds / pace)
        least = LEAST_LATER_ROUND if scenario.has_rounds else LEAST_STAGE
        stages = timed_stages(checkpoint, tuning_budget, run_log, reserve, least)
    else:
        stages = counted_stages(scenario, checkpoint, tuning_budget)
    runner.expect(plan.guessed_runs)

    home = results.folder / backend.name / scenario.name
    context = TuningContext(scenario, run_log, checkpoint, home, export)
    budget, iterations = _race(backend, context, stages, runner)
    best = iterations[-1].elites
    elites = [run_log.configurations[number] for number in best]
    run_log.note_answer(elites[0])
    findings = plan.run(elites, runner)

    setting = scenario.setting(backend.name)
    warnings = _elite_warnings(scenario, elites[0])
    warnings += run_log.warnings(best[0], setting.cell_texts)
    candidates = map(scenario.split, run_log.configurations)
    return TuningRecord(
        setting=setting,
        terms=Terms(scenario.protocol, scenario.measure.name),
        versions=software_versions() | backend.versions,
        budget=budget,
        defaults={each.operator.name: each.default for each in scenario.contenders},
        configurations=[Candidate(operator.name, values) for operator, values in candidates],
        experiments=run_log.experiments,
        entropies=run_log.entropies,
        iterations=iterations,
        leads=findings.leads,
        final_budget=findings.final_budget,
        final_leads=findings.final_leads,
        warnings=warnings + findings.warnings,
        proposals=run_log.proposals,
        answers=run_log.answers,
    )


def _elite_warnings(scenario: Scenario, elite: Configuration) -> list[str]:
    """Names the values at an edge, and says so if the last race could not have the default."""
    warnings = edge_warnings(scenario.space, elite)
    if not scenario.has_rounds:
        return warnings
    stand_in = scenario.default_for(elite)
    if stand_in is None:
        return [*warnings, "the default is forbidden, so the elite did not have to beat it"]
    own = scenario.split(stand_in)[1]
    if own != scenario.contender_of(elite).default:
        warnings.append(f"the default lies outside the space, so {describe(own)} raced for it")
    return warnings


def _race(
    backend: ChosenBackend, context: TuningContext, stages: Iterable[int], runner: Runner
) -> tuple[int, list[IterationRecord]]:
    """Returns the budget that it has reached, and all iterations."""
    scenario, run_log = context.scenario, context.run_log
    tuner = backend.module.new_tuner(context)
    resume = Rounds(context, tuner).resume if scenario.has_rounds else tuner.resume
    budget, expected, iterations = 0, 0, list[Iteration]()
    try:
        for target in stages:
            context.checkpoint.begin_stage(target)
            runs = runs_bought_by(target - budget) if scenario.has_rounds else target - budget
            runner.expect(runs)
            iterations += resume(target - budget)
            budget, expected = target, expected + runs
        run_log.require_a_result()
        if not iterations or not iterations[-1].elites:
            raise RaceError(f"{backend.name} named no elite for {scenario.name}")
    except RaceError as error:
        if not run_log.failures:
            raise
        listed = "".join(f"\n- {failure}" for failure in run_log.failures[:_FAILURES_LISTED])
        failed = f"{len(run_log.failures)} runs failed, among them:{listed}"
        raise RaceError(f"{error}. {failed}") from None
    runner.expect(len(run_log.experiments) - expected)
    return budget, _numbered(iterations, run_log)


def _numbered(iterations: list[Iteration], run_log: RunLog) -> list[IterationRecord]:
    """A last elite that has failed where another did not is left out, if any other remains."""

    def numbers(configurations: list[Configuration]) -> list[int]:
        return list(dict.fromkeys(map(run_log.number, configurations)))  # irace may hold one twice

    *earlier, last = [
        IterationRecord(numbers(each.raced), numbers(each.elites), each.kind) for each in iterations
    ]
    sound = [number for number in last.elites if not run_log.at_fault(number)]
    return [*earlier, last._replace(elites=sound or last.elites)]
