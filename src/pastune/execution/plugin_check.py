"""Tries a plug-in with bounds checks on, recomputing everything after each batch of proposals."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pastune.errors import InputError, PastuneError
from pastune.execution.compute import CHECK_ADVICE, RunError, culprit, warn_of_uncached
from pastune.execution.executor import Job, RunExecutor
from pastune.execution.metrics import metric_value
from pastune.execution.serialization import OtherRunError
from pastune.operators.algorithm import Algorithm, Metric
from pastune.operators.built_in.measures import entropy
from pastune.operators.built_in.mu_plus_one import mu_plus_one
from pastune.operators.cost_term import CostTerm
from pastune.operators.interface import Acceptance, Operator, Selection
from pastune.operators.measure import Measure
from pastune.operators.parameters import Categorical, Real
from pastune.operators.registry import Registry
from pastune.operators.space import Configuration, Space, describe
from pastune.problem.costs import Weights, costs_of
from pastune.problem.generator import generate
from pastune.problem.instance import Instance
from pastune.problem.schedule import Schedule, transfers
from pastune.runs.problem import Problem
from pastune.runs.run import Cell, Outcome, Run
from pastune.search.budget import Budget
from pastune.search.loop import BATCH
from pastune.solver.greedy import greedy_schedule

_BUDGET = Budget(proposals=8 * BATCH)


def check_plugin(path: Path) -> list[str]:
    """Returns a line for each part that passed; raises for the first that did not."""
    registry = Registry([path])
    operators = [each for each in registry.given if isinstance(each, Operator)]
    tried = [part.function for each in operators for part in each.components]
    trials = [(each, entropy) for each in operators]
    for each in registry.given:
        if isinstance(each, Measure):  # (mu + 1) asks it about other members than the parent
            trials.append((registry.operator("fixed").with_rule(mu_plus_one), each))
        elif isinstance(each, Acceptance | Selection) and each.function not in tried:
            trials.append((registry.operator("fixed").with_rule(each), entropy))
    with RunExecutor({"NUMBA_BOUNDSCHECK": "1"}) as executor:  # numba reads it when it is imported
        lines = [_check(operator, measure, executor) for operator, measure in trials]
    lines += [_check_term(each) for each in registry.given if isinstance(each, CostTerm)]
    return lines + [_check_metric(each) for each in registry.given if isinstance(each, Metric)]


def _check_metric(metric: Metric) -> str:
    cells = [Cell(problem, alpha=0.3, population=2) for problem in _problems()]
    for cell in cells:
        where = f"on a generated instance of {len(cell.problem.instance.patients)} patients"
        first, again = (
            metric_value(
                metric, cell, 1, _BUDGET, np.tile(cell.problem.start, (2, 1)), entropy, where
            )
            for _ in range(2)
        )
        if first != again:
            raise PastuneError(
                f"{where}, {metric.name} is not repeatable; take all chance from task.seed"
            )
    return f"{metric.name}: values for {len(cells)} populations, no fault"


def _check_term(term: CostTerm) -> str:
    instances = dict.fromkeys(problem.instance for problem in _problems())
    try:
        for instance in instances:
            if term.table_for(instance).digest != term.table_for(instance).digest:
                raise PastuneError(f"{term.name} is not repeatable: two of its tables differ")
    except InputError as error:
        raise PastuneError(
            f"on a generated instance, {error}. If it needs your own columns, try it with "
            f"`pastune solve INSTANCE --cost {term.name}`"
        ) from None
    return f"{term.name}: tables for {len(instances)} generated instances, no fault"


def _problems() -> Iterator[Problem]:
    """Generated: a tight ward over several blocks of nights, a roomy hospital, and one patient,
    each from a start without transfers and from one with many."""
    for patients, rooms, nights in ((90, 5, 40), (80, 70, 10), (1, 2, 3)):
        instance = generate(patients, rooms, nights, varied=True)
        costs = costs_of(instance, Weights())
        for start in (plain := greedy_schedule(costs), _with_transfers(instance, plain)):
            yield Problem(instance, costs.weights, start, costs.total(start))


def _with_transfers(instance: Instance, schedule: Schedule) -> Schedule:
    """Every few nights, rooms of one size trade all their occupants, which always fits."""
    moved, source = schedule.copy(), np.random.default_rng(1)
    for night in range(1, instance.horizon, 3):
        trade = np.arange(len(instance.rooms), dtype=np.uint16)
        for size in np.unique(instance.capacity):
            trade[instance.capacity == size] = source.permutation(trade[instance.capacity == size])
        moved[instance.night_of >= night] = trade[moved[instance.night_of >= night]]
    return moved


def _configurations(space: Space) -> list[Configuration]:
    """The default, and each parameter in turn at its ends or at each of its choices."""
    changes: list[Configuration] = [{}]
    for parameter in space.tuned:
        if isinstance(parameter, Real):
            changes += [{parameter.name: end} for end in (parameter.low, parameter.high)]
        elif isinstance(parameter, Categorical):
            changes += [{parameter.name: choice} for choice in parameter.choices]
    distinct = {describe(values): values for values in map(space.complete, changes)}
    return [values for values in distinct.values() if not space.forbidden_by(values)]


def _check(operator: Operator, measure: Measure, executor: RunExecutor) -> str:
    runs = [
        Cell(problem, alpha=0.3, population=6).run(operator, values, _BUDGET, seed, measure)
        for problem in _problems()
        for seed, values in enumerate(_configurations(operator.space))
    ]
    warn_of_uncached(runs[0].components)
    outcomes = [_check_run(run, executor) for run in runs]
    if isinstance(operator, Algorithm):
        return f"{operator.name}: {len(runs)} populations, no fault"
    proposals, offspring = np.sum([(each.proposals, each.evaluations) for each in outcomes], axis=0)
    if not offspring:
        raise PastuneError(f"{operator.name} never made an offspring; it must return True for one")
    name = operator.name if measure is entropy else measure.name
    return f"{name}: {proposals:,} proposals and {offspring:,} offspring, no fault"


def _check_run(run: Run, executor: RunExecutor) -> Outcome:
    instance = run.problem.instance
    where = f"on a generated instance of {len(instance.patients)} patients"
    if transfers(instance, run.problem.start).any():
        where += ", from a start with transfers"
    try:
        first, again = (executor.in_child(Job.of(run), {"audit": a}) for a in (True, False))
    except RunError as error:
        raise PastuneError(f"{where}, {str(error).removesuffix('; ' + CHECK_ADVICE)}") from None
    except OtherRunError as error:
        raise PastuneError(f"in a process of its own, {error}") from None
    if not all(
        np.array_equal(one, other)  # type: ignore[arg-type]
        for one, other in (
            (first.population, again.population),
            (first.trajectory["diversity"], again.trajectory["diversity"]),
        )
    ):
        chance = "task.seed" if run.is_of_algorithm else "random_int and random_float"
        raise PastuneError(
            f"{where}, {culprit(run)} is not repeatable: two runs of one seed differ; take all "
            f"chance from {chance}, and use no other random generator"
        )
    return first
