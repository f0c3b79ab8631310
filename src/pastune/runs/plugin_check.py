"""Tries a plug-in with bounds checks on, recomputing everything after each batch of proposals.

numba reads the switch for bounds checks when it is imported, so this runs in a child process.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from pastune.errors import InputError, PastuneError
from pastune.operators.interface import Acceptance, Operator
from pastune.operators.parameters import Categorical, Real
from pastune.operators.registry import Registry, load_file
from pastune.operators.space import Configuration, Space, describe
from pastune.optimum.solver import greedy_schedule
from pastune.problem.costs import Weights, costs_of
from pastune.problem.generator import generate
from pastune.problem.schedule import overfull_rooms
from pastune.runs.compute import RunError, set_up, verify
from pastune.runs.inputs import Problem
from pastune.runs.run import Budget, Run
from pastune.search.loop import BATCH

_SECONDS = 300
_BATCHES = 8


def check_plugin(path: Path) -> list[str]:
    """Returns a line for each operator that passed; raises for the first that did not."""
    load_file(path)
    command = [sys.executable, "-P", "-m", __name__, str(path)]
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    try:
        child = subprocess.run(command, env=environment, stdout=subprocess.PIPE, timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        raise PastuneError(f"{path}: no end after {_SECONDS} s; look for an endless loop") from None
    if child.returncode:
        raise PastuneError(f"{path}: it crashed the process (status {child.returncode})")
    status, lines = json.loads(child.stdout.splitlines()[-1])
    if status:
        raise (InputError if status == InputError.exit_status else PastuneError)(lines[0])
    return lines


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


def _check_operator(operator: Operator) -> str:
    proposals = evaluations = 0
    for problem in _problems():
        for seed, values in enumerate(_configurations(operator.space)):
            run = Run(problem, 0.3, operator, values, 6, Budget(proposals=_BATCHES * BATCH), seed)
            search, advance = set_up(run)
            try:
                while search.progress < 1:
                    advance(1)
                    verify(run, search, search.schedules())
            except Exception as error:
                cause = str(error).split(";")[0] if isinstance(error, RunError) else error
                raise PastuneError(
                    f"{operator.name} failed on a generated instance of {search.patients} "
                    f"patients, with {describe(values) or 'no parameters'}: {cause}"
                ) from None
            proposals, evaluations = proposals + search.proposals, evaluations + search.evaluations
    if not evaluations:
        raise PastuneError(f"{operator.name} never made an offspring; it must return True for one")
    return f"{operator.name}: {proposals:,} proposals and {evaluations:,} offspring, no fault"


def _main(path: Path) -> None:
    try:
        registry = Registry([path])
        names = [f"fixed+{c.name}" if isinstance(c, Acceptance) else c.name for c in registry.given]
        report = 0, [_check_operator(registry.operator(name)) for name in names]
    except PastuneError as error:
        report = error.exit_status, [str(error)]
    print("\n" + json.dumps(report))


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
