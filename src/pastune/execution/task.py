"""`Task`: what an algorithm is to do, and the tools that pastune lends it."""

import math
import random
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pastune.errors import InputError
from pastune.execution.compute import compute, set_up
from pastune.execution.meter import Meter
from pastune.operators.algorithm import Algorithm
from pastune.operators.built_in import measures
from pastune.operators.interface import Operator
from pastune.operators.measure import Measure
from pastune.operators.plain_python import PlainPython
from pastune.operators.registry import Registry
from pastune.problem.costs import Costs
from pastune.problem.instance import Instance
from pastune.problem.limits import BARRED
from pastune.problem.model import Model, model_of, read_only
from pastune.problem.rules import faults
from pastune.problem.schedule import Population, Schedule, entropy
from pastune.runs.problem import as_population, as_schedule
from pastune.runs.run import Cell
from pastune.search.budget import MAX_USER_SEED, Budget
from pastune.search.state import Search
from pastune.solver import start_solver


class Task:
    """One run as an algorithm or a metric sees it. Costs are whole tenths, so a transfer is 110.

    A schedule is an array with a room for each patient-night. Rooms are numbered from 0.

    Attributes:
        instance: The hospital with its patients.
        start: A feasible schedule within the limit. It is read-only, so change a copy.
        limit: The most that a schedule may cost.
        alpha: The share by which the limit lies above the reference cost.
        population: The number of schedules to return. A tuning's small runs ask for fewer.
        budget: It has `proposals`, `evaluations` and `seconds`. Those that are not given are None.
    """

    def __init__(
        self, cell: Cell, seed: int, budget: Budget, measure: Measure | None, meter: Meter
    ) -> None:
        """A metric gets a `meter` without a budget, and no `measure` if that is not imported."""
        self.instance: Instance = cell.problem.instance
        self.start: Schedule = read_only(cell.problem.start)
        self.limit, self.alpha, self.population = cell.limit, cell.alpha, cell.population
        self.budget = budget
        self._cell, self._costs, self._measure = cell, cell.problem.costs, measure
        self._meter, self._seed, self._used_seed = meter, seed, False
        self._own_seeds = random.Random(seed)  # for `search` and `solve`
        self._compiled: set[str] = set()

    def __repr__(self) -> str:
        return f"<Task: {self.population} schedules of {self.instance.label} within {self.limit}>"

    @property
    def seed(self) -> int:
        """The seed for all of your random choices, as in `np.random.default_rng(task.seed)`.

        It is below 2**31, which any library accepts.
        """
        self._used_seed = True
        return short_seed(self._seed)

    @cached_property
    def model(self) -> Model:
        """The costs and the constraints as arrays, for a MIP or for numpy."""
        return model_of(self._costs)

    @property
    def first_population(self) -> Population:
        """A new array with copies of the start, or with the population that the run continues."""
        members = self._cell.problem.members
        return np.tile(self.start, (self.population, 1)) if members is None else members.copy()

    @property
    def progress(self) -> float:
        """The share of the budget that is spent, from 0 to 1. Return when it reaches 1."""
        self._meter.require_within_budget()
        return self._meter.progress

    @property
    def seconds_left(self) -> float:
        """Of a budget in seconds, for a solver's time limit. It is infinity under any other."""
        return max(self._meter.left.get("seconds", math.inf), 0.0)

    def cost(self, schedule: ArrayLike) -> int:
        """Works out a schedule's cost, which counts as one proposal of the budget.

        Args:
            schedule: A room for each patient-night.

        Returns:
            The cost in tenths. It ignores overfull rooms, and is above any limit if the schedule
            breaks a hard rule.

        Raises:
            InputError: If the array is no schedule of this instance.
        """
        cost = self._costs.total(as_schedule(self.instance, np.asarray(schedule)))
        self._meter.spend(1, cost <= self.limit)
        return cost

    def is_feasible(self, schedule: ArrayLike) -> bool:
        """Tells whether a schedule overfills no room and keeps every hard rule, at any cost.

        Args:
            schedule: A room for each patient-night.

        Raises:
            InputError: If the array is no schedule of this instance.
        """
        return not faults(self.instance, as_schedule(self.instance, np.asarray(schedule)))

    def diversity(self, schedules: ArrayLike) -> float:
        """Works out what the run is judged by: the entropy in bits, or the study's other measure.

        Args:
            schedules: Any number of schedules.

        Raises:
            InputError: If they are no schedules of this instance.
        """
        population, measure = as_population(self.instance, schedules), self._require_measure()
        if measure is measures.entropy:
            return entropy(population)
        search = Search(self._costs, self.start, len(population), self.limit, 0, members=population)
        return PlainPython().number(measure, measure.recompute, search, population)

    def spend(self, proposals: int = 1) -> None:
        """Counts schedules that you have evaluated yourself, and not with `cost`.

        Args:
            proposals: How many there were.
        """
        self._meter.spend(max(int(proposals), 0), max(int(proposals), 0))

    def search(
        self,
        operator: str | Operator = "anneal",
        parameters: Mapping[str, Any] | None = None,
        *,
        start: ArrayLike | None = None,
        limit: float | None = None,
        population: int | None = None,
        share: float | None = None,
        proposals: int | None = None,
    ) -> Population:
        """Runs pastune's EA, on the task's budget. Each call has a new seed, drawn from the task's.

        Args:
            operator: The name of a built-in operator, or an operator of your own.
            parameters: Values for its parameters. The others keep their defaults.
            start: A feasible schedule to make copies of, or a population to go on from. By default
                it is `first_population`.
            limit: Another cost limit than the task's.
            population: How many copies of a single start to make; by default the task's number.
            share: The share of the whole budget to spend; by default all that is left.
            proposals: Spends at most so many proposals.

        Returns:
            The final population. It is the first one if the budget is spent.

        Raises:
            InputError: If the operator or a parameter is unknown, or the start is infeasible or
                above the limit.
        """
        measure = self._require_measure()
        operator = (_built_in(operator) if isinstance(operator, str) else operator).under(measure)
        if isinstance(operator, Algorithm):
            raise InputError(f"search takes an operator; call {operator.name}(task, params) itself")
        values = operator.space.configure(parameters or {})
        cell = self._cell_from(start, self.limit if limit is None else int(limit), population)
        self._compile(operator, cell, measure)
        budget, members = self._part(share, proposals), cell.problem.members
        if budget is None:
            return np.tile(cell.problem.start, (cell.population, 1)) if members is None else members
        run = cell.run(operator, values, budget, self._next_seed(), measure)
        outcome = compute(run, pause=lambda _: self._meter.report())
        self._meter.spend(outcome.proposals, outcome.evaluations)
        assert outcome.population is not None
        return outcome.population

    def solve(
        self,
        start: ArrayLike | None = None,
        *,
        extra_cost: ArrayLike | None = None,
        share: float | None = None,
        proposals: int | None = None,
    ) -> Schedule:
        """Looks for a cheap schedule with pastune's solver, on one core and on the task's budget.

        Args:
            start: A feasible schedule to improve. By default the solver begins with `greedy`.
            extra_cost: Tenths to add to `model.night_cost` during this search, 0 or more. Infinity
                forbids a room.
            share: The share of the whole budget to spend; by default all that is left.
            proposals: Spends at most so many proposals.

        Returns:
            A feasible schedule, which may lie above the limit.

        Raises:
            InputError: If the start is infeasible, or no schedule avoids what is forbidden.
        """
        costs = self._costs if extra_cost is None else self._with_extra(extra_cost)
        self._compile_solver()
        beginning = start_solver.feasible_beginning(costs)
        if start is not None:
            (given,) = self._feasible(np.asarray(start)[None])
            beginning = beginning._replace(
                schedule=start_solver.feasible_schedule(beginning.costs, given)
            )
        if (budget := self._part(share, proposals)) is None:
            return beginning.schedule
        counted = min(filter(None, (budget.proposals, budget.evaluations)), default=None)
        found = start_solver.solve(
            costs,
            self._next_seed(),
            seconds=budget.seconds,
            proposals=counted,
            cores=1,
            beginning=beginning,
            progress=lambda _: self._meter.report(),
        )
        self._meter.spend(counted or 0, counted or 0)
        return found

    def greedy(self) -> Schedule:
        """Makes a feasible schedule in one pass, without looking at the start or the limit."""
        if self.instance.has_rules:
            self._compile_solver()
        return start_solver.feasible_beginning(self._costs).schedule

    def _require_measure(self) -> Measure:
        if self._measure is None:
            raise InputError("this needs the measure of the runs; give its file with --plugin")
        return self._measure

    def _next_seed(self) -> int:
        self._used_seed = True
        return self._own_seeds.randrange(MAX_USER_SEED)

    def _feasible(self, schedules: ArrayLike) -> Population:
        population = as_population(self.instance, schedules)
        for schedule in population:
            if found := faults(self.instance, schedule):
                raise InputError(f"the start is not feasible: {found[0]}")
        return population

    def _cell_from(self, start: ArrayLike | None, limit: int, population: int | None) -> Cell:
        problem = replace(self._cell.problem, reference=limit)
        if start is not None:
            given = self._feasible(np.atleast_2d(start))
            problem = replace(
                problem, start=given[0], members=given if np.ndim(start) > 1 else None
            )
        size = population or self.population
        if problem.members is not None:
            size = len(problem.members)
            if population not in (None, size):
                raise InputError(f"the start has {size} schedules, so leave out `population`")
        if (cost := max(map(self._costs.total, problem.first_schedules))) > limit:
            raise InputError(f"the start of a search costs {cost}, above its limit of {limit}")
        return Cell(problem, alpha=0, population=size)

    def _part(self, share: float | None, proposals: int | None) -> Budget | None:
        """The budget of one search, or None if nothing is left for it."""
        if share is not None and not 0 <= share <= 1:
            raise InputError(f"share must be from 0 to 1, not {share}")
        amounts = self.budget.lengths | self._meter.left
        if share is not None:
            amounts = {
                unit: min(amounts[unit], share * n) for unit, n in self.budget.lengths.items()
            }
        if proposals is not None:
            amounts["proposals"] = min(proposals, amounts.get("proposals", proposals))
        whole = {unit: n if unit == "seconds" else math.ceil(n) for unit, n in amounts.items()}
        return Budget.of(whole) if min(whole.values()) > 0 else None

    def _with_extra(self, extra_cost: ArrayLike) -> Costs:
        costs, extra = self._costs, np.asarray(extra_cost, dtype=float)
        rows = costs.night_cost[costs.profile_of]
        if extra.shape not in (rows.shape, rows.shape[1:]) or not (extra >= 0).all():
            raise InputError(f"extra_cost must have the shape {rows.shape}, and nothing below 0")
        rows = np.minimum(rows + np.round(extra), BARRED).astype(np.int64)
        return costs.with_nights(np.arange(len(rows)), rows)

    def _compile(self, operator: Operator, cell: Cell, measure: Measure) -> None:
        if operator.name not in self._compiled:
            self._compiled.add(operator.name)
            with self._meter.paused():
                set_up(cell.trial_run(operator, measure))

    def _compile_solver(self) -> None:
        if "" not in self._compiled:
            self._compiled.add("")
            with self._meter.paused():
                start_solver.compile_solver(self._costs)


def short_seed(seed: int) -> int:
    """The seed of a final run stays as it is. Those of a tuning are too long for some libraries."""
    return seed if seed <= MAX_USER_SEED else random.Random(seed).randrange(MAX_USER_SEED)


@cache
def _built_in(name: str) -> Operator:
    return Registry().operator(name)
