"""Compiles built-in operators in other processes, since one process compiles on one core."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from pastune.compiled.jit import NotCompiledError, only_cached
from pastune.execution.compute import set_up
from pastune.execution.executor import Job, RunExecutor
from pastune.operators.interface import Operator
from pastune.operators.measure import Measure
from pastune.problem.cost_terms import PairTable
from pastune.problem.costs import Weights, costs_of
from pastune.problem.generator import generate
from pastune.problem.rules import with_cost_terms
from pastune.runs.problem import Problem
from pastune.runs.run import Cell, Run
from pastune.solver.greedy import greedy_schedule
from pastune.support.machine import available_cores


@contextmanager
def compiling_in_background(
    operators: Iterable[Operator], measure: Measure, with_pair_costs: bool = False
) -> Iterator[None]:
    """By the end of the block, the cache has their machine code.

    It serves any instance that has costs for room-mates, or else any that has none.
    """
    instance = generate(2, 2, nights=1 if with_pair_costs else 2)
    if with_pair_costs:
        instance = with_cost_terms(instance, [PairTable("any", np.ones(1, dtype=np.int32))])
    costs = costs_of(instance, Weights())
    start = greedy_schedule(costs)
    problem = Problem(costs.instance, costs.weights, start, costs.total(start))
    has_other_cores = available_cores() > 1
    cell = Cell(problem, alpha=0, population=2)
    runs = [cell.trial_run(operator, measure) for operator in operators] if has_other_cores else []
    missing = [run for run in runs if run.built_in and not _is_compiled(run)]
    with RunExecutor() as executor:
        pool = ThreadPoolExecutor(max(available_cores() - 1, 1))
        try:
            # If one fails, the run itself compiles, and says what is wrong.
            waiting = [pool.submit(executor.in_child, Job.of(run), None) for run in missing]
            yield
            # This process now has time to take its share, from the other end of the queue.
            for run, future in reversed(list(zip(missing, waiting, strict=True))):
                if future.cancel():
                    set_up(run)
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            raise
        pool.shutdown()


def _is_compiled(run: Run) -> bool:
    token = only_cached.set(True)
    try:
        set_up(run)
    except NotCompiledError:
        return False
    finally:
        only_cached.reset(token)
    return True
