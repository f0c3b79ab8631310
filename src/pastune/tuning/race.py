"""Tunes one scenario with either back end, and keeps a record of how it went."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pastune.execution.run import FINAL_EVALUATIONS, TUNING_EVALUATIONS, Budget
from pastune.execution.runner import Runner
from pastune.execution.store import Store, versions
from pastune.notices import notice
from pastune.operators.space import Configuration
from pastune.tuning.backends.irace.tuner import IraceTuner
from pastune.tuning.backends.registry import Backend
from pastune.tuning.checkpoint import Checkpoint
from pastune.tuning.record import TuningRecord
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import Cell, Iteration, RaceError, Scenario, Tuner
from pastune.tuning.stages import TuningBudget, counted_stages, measure_pace, timed_stages
from pastune.tuning.validation import (
    Block,
    edge_warnings,
    fading_warnings,
    validate,
    validation_blocks,
)

_FAILURES_LISTED = 5
_USUAL_RIVALS = 4  # in validation: the elites and the default


class Validation(NamedTuple):
    pairs: int
    held_out: Sequence[Cell]
    final_budget: Callable[[str], Budget]  # by operator


def tune_scenario(
    scenario: Scenario,
    backend: Backend,
    runner: Runner,
    home: Path,
    tuning_budget: TuningBudget,
    validation: Validation,
) -> TuningRecord:
    run_log, checkpoint = RunLog(scenario, runner), Checkpoint(scenario, backend.name, runner.store)
    _adopt_earlier_record(scenario, backend, checkpoint, runner.store)
    blocks = {
        label: validation_blocks(scenario, cells, validation.pairs)
        for label, cells in {"training": scenario.cells, "held-out": validation.held_out}.items()
    }
    pairs = sum(map(len, blocks.values()))
    long_blocks = _long_blocks(scenario, blocks["training"], validation.pairs)
    stages: Iterable[int]
    if tuning_budget.seconds:
        affordable = tuning_budget.seconds / measure_pace(
            scenario, checkpoint, tuning_budget, runner
        )
        long_runs = 2 * len(long_blocks) * _times_longer(scenario, validation)
        if long_runs > affordable / 3:
            notice(f"{scenario.name}: --minutes leaves no time to validate at the finals' budget.")
            long_blocks, long_runs = [], 0
        stages = timed_stages(checkpoint, tuning_budget, run_log, _USUAL_RIVALS * pairs + long_runs)
    else:
        stages = counted_stages(scenario, checkpoint, tuning_budget)
    runner.expect(guess := 2 * (_USUAL_RIVALS * pairs + len(long_blocks)))
    budget, iterations = _race(scenario, backend, run_log, checkpoint, stages, runner, home)
    numbered = [
        (_numbers(run_log, each.raced), _numbers(run_log, each.elites)) for each in iterations
    ]
    raced, best = numbered.pop()
    best = [number for number in best if not run_log.at_fault(number)] or best
    elites = [run_log.configurations[number] for number in best]

    final_budget = (
        validation.final_budget(scenario.split(elites[0])[0].name) if long_blocks else None
    )
    if final_budget == scenario.run_budget:
        long_blocks = []
    runner.expect(2 * (len(elites) * pairs + len(long_blocks)) - guess)
    short = [
        c for label in blocks for c in validate(scenario, elites, blocks[label], label, runner)
    ]
    long = validate(scenario, elites[:1], long_blocks, "training", runner, final_budget)
    warnings = edge_warnings(scenario.space, elites[0]) + run_log.warnings(best[0])
    return TuningRecord(
        **_setting(scenario, backend),
        versions=versions() | backend.versions,
        budget=budget,
        defaults={c.operator.name: c.operator.space.complete({}) for c in scenario.contenders},
        configurations=[(op.name, own) for op, own in map(scenario.split, run_log.configurations)],
        experiments=run_log.experiments,
        iterations=[*numbered, (raced, best)],
        comparisons=short,
        warnings=warnings + (fading_warnings(short[0], long[0], str(final_budget)) if long else []),
        protocol=scenario.protocol,
        measure=scenario.measure.name,
        entropies=run_log.entropies,
        kinds=[each.kind for each in iterations],
        final_budget=str(final_budget) if long else "",
        final_comparisons=long,
    )


def _setting(scenario: Scenario, backend: Backend) -> dict[str, Any]:
    return {
        "name": scenario.name,
        "backend": backend.name,
        "seed": scenario.seed,
        "run_budget": scenario.run_budget_text,
        "cells": [str(cell) for cell in scenario.cells],
        "ranges": {
            operator.name: {p.name: p.describe() for p in space.tuned}
            for operator, space in scenario.contenders
        },
    }


def _adopt_earlier_record(
    scenario: Scenario, backend: Backend, checkpoint: Checkpoint, store: Store
) -> None:
    """A race that was finished in format 1 left no checkpoint, but can go on all the same."""
    name = f"tuning/{scenario.name}"
    record = store.documents(name).get(name)
    if record and "kinds" not in record and not checkpoint.budgets and not scenario.entrants:
        same = all(record[key] == value for key, value in _setting(scenario, backend).items())
        checkpoint.budgets = [record["budget"]] * same


def _long_blocks(scenario: Scenario, blocks: list[Block], pairs: int) -> list[Block]:
    """A third as many for the finals' longer runs, spread over the instances and alphas."""
    cells = len(scenario.cells)
    order = [turn + cell for turn in range(0, len(blocks), cells) for cell in scenario.cell_order]
    return [blocks[index] for index in order[: max(2, math.ceil(pairs / 3))]]


def _times_longer(scenario: Scenario, validation: Validation) -> float:
    long = validation.final_budget(scenario.contenders[0].operator.name).amounts
    short = scenario.run_budget.amounts
    if long.keys() & short.keys():
        return min(long[unit] / short[unit] for unit in long.keys() & short.keys())
    return FINAL_EVALUATIONS / TUNING_EVALUATIONS


def _numbers(run_log: RunLog, configurations: list[Configuration]) -> list[int]:
    return list(dict.fromkeys(map(run_log.number, configurations)))  # irace may hold one twice


def _race(
    scenario: Scenario,
    backend: Backend,
    run_log: RunLog,
    checkpoint: Checkpoint,
    stages: Iterable[int],
    runner: Runner,
    home: Path,
) -> tuple[int, list[Iteration]]:
    """Returns the budget that it has reached, and all iterations."""
    tuner: Tuner
    if backend.name == "irace":
        tuner = IraceTuner(scenario, run_log, checkpoint, home)
    else:
        from pastune.tuning.backends.optuna.backend import OptunaTuner

        tuner = OptunaTuner(scenario, run_log.evaluate)
    budget, iterations = 0, list[Iteration]()
    try:
        for target in stages:
            checkpoint.begin_stage(target)
            runner.expect(target - budget)
            iterations += tuner.resume(target - budget)
            budget = target
        run_log.require_a_result()
    except RaceError as error:
        if not run_log.failures:
            raise
        listed = "".join(f"\n- {failure}" for failure in run_log.failures[:_FAILURES_LISTED])
        failed = f"{len(run_log.failures)} runs failed, among them:{listed}"
        raise RaceError(f"{error}. {failed}") from None
    runner.expect(len(run_log.experiments) - budget)
    return budget, iterations
