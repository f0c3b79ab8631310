"""Carries out the run of an algorithm, and trusts nothing that it returns."""

import math
import random
import types
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import numpy as np

from pastune.errors import InputError
from pastune.execution.compute import RunError
from pastune.execution.meter import Meter, Overrun, OverrunError, Supervisor
from pastune.execution.task import Task, short_seed
from pastune.formats.packing import pack_schedule
from pastune.operators.loading.error_messages import own_line_error
from pastune.problem.rules import faults
from pastune.problem.schedule import Population, entropy, transfers_in_any
from pastune.runs.problem import as_population
from pastune.runs.run import AlgorithmFacts, Outcome, Run
from pastune.search.trajectory import COLUMNS
from pastune.support.files import sha256

OVERRUN_ADVICE = "have it return when task.progress reaches 1, or raise the budget"


def run_algorithm(
    run: Run,
    keep_population: bool = True,
    supervisor: Supervisor | None = None,
    longest_step: float = math.inf,
) -> Outcome:
    """`supervisor` and `longest_step` are as for a `Meter`.

    Raises:
        RunError: If the algorithm raises, overruns its budget or returns a wrong population.
    """
    operator = run.operator
    defaults = {name: parameter.default for name, parameter in operator.space.parameters.items()}
    params = types.SimpleNamespace(**defaults | run.configuration)
    meter = Meter(run.capped_budget, supervisor, longest_step)
    task = Task(run.cell, run.seed, run.capped_budget, run.measure, meter)
    with seeded_globally(run.seed) as has_drawn:
        returned = _call(run, task, params, meter)
        used_seed = task._used_seed or has_drawn()
    seconds = meter.seconds
    if supervisor:
        supervisor(1.0, None)
    population = _checked(run, returned)
    problem, full_cost = run.problem, run.problem.full_costs.total
    true_entropy = entropy(population)
    # A task of its own, since the algorithm may have changed the one that it had.
    diversity = Task(run.cell, 0, run.budget, run.measure, Meter(run.budget)).diversity(population)
    allowed = transfers_in_any(problem.instance, problem.first_schedules)
    point = meter.evaluations, meter.proposals, true_entropy, diversity, seconds
    return Outcome(
        entropy=true_entropy,
        diversity=diversity,
        evaluations=meter.evaluations,
        proposals=meter.proposals,
        seconds=seconds,
        stopped_by="algorithm",
        worst_cost=max(map(problem.costs.total, population)),
        worst_full_cost=max(map(full_cost, population)),
        trajectory=dict(zip(COLUMNS, np.array(point, dtype=float)[:, None], strict=True)),
        population=population if keep_population else None,
        of_algorithm=AlgorithmFacts(
            used_seed=used_seed,
            adds_transfers=bool((transfers_in_any(problem.instance, population) > allowed).any()),
            digest=sha256(b"".join(sorted(map(pack_schedule, population))))[:16],
        ),
    )


@contextmanager
def seeded_globally(seed: int) -> Iterator[Callable[[], bool]]:
    """Seeds Python's and numpy's shared generators for a block, and can tell if it drew on them."""

    def states() -> tuple[Any, ...]:
        _, key, position, *_ = np.random.get_state()
        return random.getstate(), np.asarray(key).tobytes(), position

    of_python, of_numpy = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(short_seed(seed))
    seeded = states()
    try:
        yield lambda: states() != seeded
    finally:
        random.setstate(of_python)
        np.random.set_state(of_numpy)


def _call(run: Run, task: Task, params: Any, meter: Meter) -> Any:
    operator = run.operator
    try:
        returned = operator.function(task, params)
        meter.require_within_budget()
    except Overrun as overrun:
        raise OverrunError(
            f"{run.configured_operator} ({operator.place}) overran its budget: {overrun}; "
            f"{OVERRUN_ADVICE}"
        ) from None
    except CancelledError:  # the command has given up on the run
        raise
    except (Exception, SystemExit) as error:
        if run.debug:
            raise
        place = own_line_error(operator.function.__code__.co_filename, error, operator.files)
        raise RunError(f"{run.configured_operator} failed: {place}") from None
    return returned


def _checked(run: Run, returned: Any) -> Population:
    problem, limit = run.problem, run.cell.limit

    def fault(what: str) -> RunError:
        return RunError(
            f"{run.configured_operator} ({run.operator.place}) returned a wrong population: {what}"
        )

    try:
        population = as_population(problem.instance, returned)
    except InputError as error:
        raise fault(str(error)) from None
    if len(population) != run.population:
        raise fault(f"it has {len(population)} schedules, and task.population is {run.population}")
    for member, schedule in enumerate(population):
        if found := faults(problem.instance, schedule):
            raise fault(f"schedule {member} is not feasible, since {found[0]}")
        if (cost := problem.costs.total(schedule)) > limit:
            raise fault(f"schedule {member} costs {cost} tenths, above the limit of {limit}")
    return population
