"""Tunes one scenario with any back end, validates its elites, and makes a record of it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pastune.execution.budget import FINAL_RUN_LENGTH, TUNING_RUN_LENGTH, Budget
from pastune.execution.run import Cell
from pastune.execution.runner import Runner
from pastune.notices import notice
from pastune.operators.space import Configuration
from pastune.results.folder import Results
from pastune.results.runs import software_versions
from pastune.results.terms import Terms
from pastune.results.tuning_records import Candidate, IterationRecord, TuningRecord
from pastune.tuning.backends.protocol import TuningContext
from pastune.tuning.backends.registry import ChosenBackend
from pastune.tuning.checkpoint import Checkpoint
from pastune.tuning.leads import Block
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import Iteration, RaceError, Scenario
from pastune.tuning.stages import TuningBudget, counted_stages, measure_pace, timed_stages
from pastune.tuning.validation import edge_warnings, fading_warnings, validate, validation_blocks

_FAILURES_LISTED = 5
_USUAL_RIVALS = 4  # in validation: the elites and the default


class Validation(NamedTuple):
    """How the elites are to be validated."""

    pairs: int
    held_out: Sequence[Cell]
    final_budgets: Mapping[str, Budget]  # by operator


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
    training = validation_blocks(scenario, scenario.cells, validation.pairs)
    held_out = validation_blocks(scenario, validation.held_out, validation.pairs)
    long_blocks = _long_blocks(scenario, training, validation.pairs)
    pairs = len(training) + len(held_out)
    stages: Iterable[int]
    if tuning_budget.seconds:
        pace = measure_pace(scenario, checkpoint, tuning_budget, runner)
        long_runs = 2 * len(long_blocks) * _times_longer(scenario, validation)
        if long_runs > tuning_budget.seconds / pace / 3:
            notice(f"{scenario.name}: --minutes leaves no time to validate at the finals' budget.")
            long_blocks, long_runs = [], 0
        reserve = _USUAL_RIVALS * pairs + long_runs
        stages = timed_stages(checkpoint, tuning_budget, run_log, reserve)
    else:
        stages = counted_stages(scenario, checkpoint, tuning_budget)
    guessed_validation_runs = 2 * (_USUAL_RIVALS * pairs + len(long_blocks))
    runner.expect(guessed_validation_runs)

    home = results.folder / backend.name / scenario.name
    context = TuningContext(scenario, run_log, checkpoint, home, export)
    budget, iterations = _race(backend, context, stages, runner)
    best = iterations[-1].elites
    elites = [run_log.configurations[number] for number in best]

    final_budget = validation.final_budgets.get(scenario.split(elites[0])[0].name)
    if final_budget == scenario.run_budget:
        long_blocks = []
    runner.expect(2 * (len(elites) * pairs + len(long_blocks)) - guessed_validation_runs)
    short = validate(scenario, elites, training, "training", runner)
    short += validate(scenario, elites, held_out, "held-out", runner)
    long = validate(scenario, elites[:1], long_blocks, "training", runner, final_budget)

    setting = scenario.setting(backend.name)
    warnings = edge_warnings(scenario.space, elites[0])
    warnings += run_log.warnings(best[0], setting.cell_texts)
    if long and final_budget:
        warnings += fading_warnings(short[0], long[0], final_budget)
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
        leads=[each.lead for each in short],
        final_budget=final_budget if long else None,
        final_leads=[each.lead for each in long],
        warnings=warnings,
    )


def _long_blocks(scenario: Scenario, blocks: list[Block], pairs: int) -> list[Block]:
    """A third as many for the finals' longer runs, spread over the instances and alphas."""
    cells = len(scenario.cells)
    order = [turn + cell for turn in range(0, len(blocks), cells) for cell in scenario.cell_order]
    return [blocks[index] for index in order[: max(2, math.ceil(pairs / 3))]]


def _times_longer(scenario: Scenario, validation: Validation) -> float:
    """How many of the tuning's runs one run of the finals is worth."""
    long = validation.final_budgets.get(scenario.contenders[0].operator.name, Budget()).amounts
    short = scenario.run_budget.amounts
    if long.keys() & short.keys():
        return min(long[unit] / short[unit] for unit in long.keys() & short.keys())
    return FINAL_RUN_LENGTH / TUNING_RUN_LENGTH


def _race(
    backend: ChosenBackend, context: TuningContext, stages: Iterable[int], runner: Runner
) -> tuple[int, list[IterationRecord]]:
    """Returns the budget that it has reached, and all iterations."""
    tuner, run_log = backend.module.new_tuner(context), context.run_log
    budget, iterations = 0, list[Iteration]()
    try:
        for target in stages:
            context.checkpoint.begin_stage(target)
            runner.expect(target - budget)
            iterations += tuner.resume(target - budget)
            budget = target
        run_log.require_a_result()
        if not iterations or not iterations[-1].elites:
            raise RaceError(f"{backend.name} named no elite for {context.scenario.name}")
    except RaceError as error:
        if not run_log.failures:
            raise
        listed = "".join(f"\n- {failure}" for failure in run_log.failures[:_FAILURES_LISTED])
        failed = f"{len(run_log.failures)} runs failed, among them:{listed}"
        raise RaceError(f"{error}. {failed}") from None
    runner.expect(len(run_log.experiments) - budget)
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
