"""Tries a plug-in with bounds checks on, recomputing everything after each batch of proposals."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pastune.errors import PastuneError
from pastune.operators.interface import Acceptance, Operator
from pastune.operators.parameters import Categorical, Real
from pastune.operators.registry import Registry
from pastune.operators.space import Configuration, Space, describe
from pastune.optimum.solver import greedy_schedule
from pastune.problem.costs import Weights, costs_of
from pastune.problem.generator import generate
from pastune.problem.schedule import overfull_rooms
from pastune.runs.compute import CHECK_ADVICE, RunError, culprit, give_doubts
from pastune.runs.inputs import Problem
from pastune.runs.isolation import Computer, Job
from pastune.runs.parcel import OtherRunError
from pastune.runs.run import Budget, Outcome, Run
from pastune.search.loop import BATCH

_BATCHES = 8


def check_plugin(path: Path) -> list[str]:
    """Returns a line for each operator that passed; raises for the first that did not."""
    registry = Registry([path])
    names = [f"fixed+{c.name}" if isinstance(c, Acceptance) else c.name for c in registry.given]
    with Computer({"NUMBA_BOUNDSCHECK": "1"}) as computer:  # numba reads it when it is imported
        return [_check_operator(registry.operator(name), computer) for name in names]


def _problems() -> Iterator[Problem]:
    """Generated: a tight ward over several blocks of nights, a roomy hospital, and one patient."""
    for patients, rooms, nights in ((90, 5, 40), (80, 70, 10), (1, 2, 3)):
        instance = generate(patients, rooms, nights, varied=True)
        costs = costs_of(instance, Weights())
        start = greedy_schedule(costs)
        for last in instance.offsets[1::5] - 1:  # some transfers, where a bed is free
            moved = start.copy()
            moved[last] = (int(moved[last]) + 1) % rooms
            start = start if overfull_rooms(instance, moved) else moved
        yield Problem(instance, costs.weights, start, costs.total(start))


def _configurations(space: Space) -> list[Configuration]:
    """The default, and each parameter in turn at its ends or at each of its choices."""
    changes: list[Configuration] = [{}]
    for parameter in space.tuned:
        if isinstance(parameter, Real):
            changes += [{parameter.name: end} for end in (parameter.low, parameter.high)]
        elif isinstance(parameter, Categorical):
            changes += [{parameter.name: choice} for choice in parameter.choices]
    distinct = {describe(values): values for values in map(space.complete, changes)}
    return [values for values in distinct.values() if not space.broken_rule(values)]


def _check_operator(operator: Operator, computer: Computer) -> str:
    budget = Budget(proposals=_BATCHES * BATCH)
    runs = [
        Run(problem, 0.3, operator, values, 6, budget, seed)
        for problem in _problems()
        for seed, values in enumerate(_configurations(operator.space))
    ]
    give_doubts(runs[0])
    outcomes = [_check_run(run, computer) for run in runs]
    proposals, offspring = np.sum([(each.proposals, each.evaluations) for each in outcomes], axis=0)
    if not offspring:
        raise PastuneError(f"{operator.name} never made an offspring; it must return True for one")
    return f"{operator.name}: {proposals:,} proposals and {offspring:,} offspring, no fault"


def _check_run(run: Run, computer: Computer) -> Outcome:
    where = f"on a generated instance of {len(run.problem.instance.patients)} patients"
    try:
        first, again = (computer.in_child(Job.of(run), {"audit": a}) for a in (True, False))
    except RunError as error:
        raise PastuneError(f"{where}, {str(error).removesuffix('; ' + CHECK_ADVICE)}") from None
    except OtherRunError as error:
        raise PastuneError(f"in a process of its own, {error}") from None
    if not all(
        np.array_equal(getattr(first, n), getattr(again, n)) for n in ("population", "trajectory")
    ):
        raise PastuneError(
            f"{where}, {culprit(run)} is not repeatable: two runs of one seed differ; take all "
            "chance from random_int and random_float, and use no other random generator"
        )
    return first
