"""pastune's solver of linear programs against HiGHS: `lp_solver.py [INSTANCE...]`.

Both raise the lower bound on the cost for the same time, with the same search for paths and cuts.
Only the step that solves the program differs. HiGHS is also given the paths of the shipped start,
so that its first program is feasible. Each solver runs in a new process, for its peak memory.
For the last column HiGHS gets the paths and cuts that pastune ended with, and solves only that.
"""

import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from problems import load_problem
from scipy import sparse
from scipy.optimize import linprog

from pastune.cli.display import print_table
from pastune.formats.catalogue import BENCHMARK, is_at_hand
from pastune.solver.cost_bound import compile_relaxation
from pastune.solver.relaxation import program as relaxation_module
from pastune.solver.relaxation.primal_dual import Program
from pastune.solver.relaxation.room_paths import Paths
from pastune.support.machine import available_cores

SECONDS = 20
CLOSE = 0.002  # a bound counts as reached within this share of the best of either solver
_ELASTIC_COST = 10_000  # tenths for breaking a row by one; it only limits the prices


class Course(NamedTuple):
    bounds: list[tuple[float, int]]  # the seconds and the bound of each round
    megabytes: float
    last_program: str = ""  # the seconds that HiGHS takes for the last program alone

    @property
    def best(self) -> int:
        return max(bound for _, bound in self.bounds)

    def seconds_to(self, goal: float) -> str:
        return next((f"{at:.1f}" for at, bound in self.bounds if bound >= goal), "never")


def solved_by_highs(program: Program, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """By the interior point method alone, which got further than with simplex or crossover."""
    rows, columns = program.rows.shape
    in_group = sparse.csr_array(
        (np.ones(columns), (program.group_of(), np.arange(columns))),
        shape=(len(program.groups) - 1, columns + rows),
    )
    with warnings.catch_warnings(action="ignore"):  # scipy hands `run_crossover` on, but warns
        result = linprog(
            np.r_[program.cost, np.full(rows, _ELASTIC_COST)],
            A_ub=sparse.hstack([program.rows, -sparse.eye_array(rows)]),
            b_ub=program.limit,
            A_eq=in_group,
            b_eq=np.ones(in_group.shape[0]),
            method="highs-ipm",
            options={"time_limit": max(seconds, 0.01), "run_crossover": "off", "presolve": False},
        )
    if result.x is None or not result.success:
        raise TimeoutError(result.message)
    share, price = result.x[:columns], -result.ineqlin.marginals
    return np.where(share > 1e-4, share, 0.0), np.where(price > 1e-3, price, 0.0)


def course(name: str, with_highs: bool) -> Course:
    problem = load_problem(name)
    compile_relaxation()
    began = time.perf_counter()
    relaxation, bounds = relaxation_module.Relaxation(problem.costs), []
    if with_highs:
        relaxation.add_paths(Paths.of_schedule(relaxation.hospital, problem.start))
        relaxation_module.improve = lambda program, *_: solved_by_highs(
            program, began + SECONDS - time.perf_counter()
        )
    try:
        for bound in relaxation.bounds():
            if (seconds := time.perf_counter() - began) > SECONDS:
                break
            bounds.append((seconds, bound))
    except TimeoutError as error:
        if time.perf_counter() - began < SECONDS:
            print(f"{name}: HiGHS stopped early: {error}")
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Course(bounds, megabytes, "" if with_highs else time_of_highs(relaxation.program()))


def time_of_highs(program: Program) -> str:
    began = time.perf_counter()
    try:
        solved_by_highs(program, SECONDS)
    except TimeoutError:
        return f"unsolved after {time.perf_counter() - began:.0f}"
    return f"{time.perf_counter() - began:.1f}"


def compare(names: list[str]) -> None:
    with ProcessPoolExecutor(available_cores(), max_tasks_per_child=1) as pool:
        futures = [[pool.submit(course, name, highs) for highs in (False, True)] for name in names]
        rows = []
        for name, pair in zip(names, futures, strict=True):
            both = [future.result() for future in pair]
            goal = (1 - CLOSE) * max(each.best for each in both)
            rows.append(
                [
                    name,
                    " / ".join(f"{each.best / 10:.1f}" for each in both),
                    " / ".join(each.seconds_to(goal) for each in both),
                    " / ".join(str(len(each.bounds)) for each in both),
                    " / ".join(f"{each.megabytes:.0f}" for each in both),
                    both[0].last_program,
                ]
            )
    columns = [f"bound in {SECONDS} s", f"seconds to within {CLOSE:.1%}", "rounds", "peak MB"]
    print_table(["pastune / HiGHS", *columns, "HiGHS on the last program, s"], rows)


if __name__ == "__main__":
    compare(sys.argv[1:] or list(filter(is_at_hand, BENCHMARK)))
