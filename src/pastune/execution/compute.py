"""Carries out one run, and trusts its result only after recomputing it."""

import itertools
import math
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from pastune.compiled.struct import Struct
from pastune.errors import PastuneError
from pastune.operators.built_in import measures
from pastune.operators.component import Component
from pastune.operators.engine import parameters_of, prepare
from pastune.operators.plain_python import PlainPython, Watch
from pastune.problem.protocols import FULL
from pastune.problem.rules import faults
from pastune.problem.schedule import Population, Schedule, entropy
from pastune.runs.run import Outcome, Run
from pastune.search.loop import drive
from pastune.search.state import Search
from pastune.search.trajectory import Recorder
from pastune.solver import founders as founding
from pastune.support.notices import notice, notice_once

CHECK_ADVICE = "`pastune operators --check FILE` helps to find the cause"

PLAIN_PYTHON_TIMEOUTS = 6  # a step of plain Python may take as long as so many proposals may

_FOUNDING_SHARE = 0.9  # of a budget in seconds, at most
_LEAST_SEARCH_SHARE = 0.07  # of it, even if the founders took longer


class RunError(PastuneError):
    """The operator misused a primitive or raised an exception."""


class FatalRunError(RunError):
    """A plug-in crashed its process, or made no progress for `proposal_timeout` seconds."""

    def __init__(self, cause: str, proposal_timeout: float | None = None) -> None:
        super().__init__(cause)
        self.proposal_timeout = proposal_timeout


def set_up(
    run: Run, watch: Watch = nullcontext, pause: Callable[[float], None] | None = None
) -> tuple[Search, Callable[[int], None], Struct]:
    """The run's state, what advances it, and the operator's memory. It compiles if need be."""
    problem, operator = run.problem, run.operator
    plain_python = PlainPython(watch, run.debug)  # calls the parts of a plug-in that never compile
    limit = problem.limit(run.alpha)

    def new_search(cuts: np.ndarray | None = None, founders: Sequence[Schedule] = ()) -> Search:
        search = Search(
            problem.costs,
            problem.start,
            run.population,
            limit,
            run.seed,
            cuts,
            founders,
            problem.members,
        )
        run.capped_budget.set_clock_of(search)
        return search

    # An operator chooses its cuts and founders by looking at a search, but they shape the search's
    # arrays. So for an operator that has either, the search is made again.
    search, params = new_search(), parameters_of(operator, run.configuration)
    attempts, cuts = 0, None
    for each, own_params in operator.with_called(params):
        if each.founders:
            attempts += int(plain_python.number(each, each.founders, search, own_params))
        if each.cuts:
            own_cuts = plain_python.cuts(each, search, own_params)
            cuts = own_cuts if cuts is None else cuts | own_cuts
    if cuts is not None:
        search = new_search(cuts)
    if attempts and run.population > 1 and problem.members is None:
        founders, seconds = _founders(run, attempts, pause)
        search = new_search(cuts, founders)
        search.founding_seconds = seconds
    return search, *prepare(operator, run.configuration, search, run.measure, plain_python)


def _founders(
    run: Run, attempts: int, pause: Callable[[float], None] | None
) -> tuple[list[Schedule], float]:
    """Good schedules that are far from the start, and the seconds that finding them took."""
    problem = run.problem
    founding.compile_founders()
    seconds = _FOUNDING_SHARE * run.budget.seconds if run.budget.seconds else None
    clock = founding.Clock(seconds, lambda: pause(0.0) if pause else None)
    rounded = founding.founders(
        problem.costs, problem.start, run.cell.limit, attempts, run.seed, clock
    )
    found = list(itertools.islice(rounded, run.population - 1))
    if not found:
        notice_once(
            f"{run.operator.name} found no founder for {problem.instance.label} within the limit "
            "and the budget, so it spreads its schedules from the start alone. More time may find "
            "some, and founders=0 looks for none.",
            routine="1 search that found no founder",
        )
    return found, clock.used


def compute(
    run: Run,
    keep_population: bool = True,
    pause: Callable[[float], None] | None = None,
    watch: Watch = nullcontext,
    audit: bool = False,
) -> Outcome:
    """`pause` is told the share done now and then, and may end the run by raising.

    An `audit` recomputes everything after each batch of proposals, not only at the end.
    """
    search, advance, memory = set_up(run, watch, pause)
    recorder = Recorder(search, memory, run.operator.record)

    def guarded(batches: int) -> None:
        try:
            with watch(search):
                advance(1 if audit else batches)
        except Exception as error:
            if run.debug:
                raise
            raise RunError(f"{culprit(run)} failed: {str(error) or repr(error)}") from None
        recorder.read_clock()
        if audit:
            verify(run, search, search.schedules(), watch)

    def tell(done: float) -> None:
        if pause:
            pause(done)  # whatever the caller's function returns must not end the run

    budget, began = run.capped_budget, time.perf_counter()
    if budget.seconds:
        least = _LEAST_SEARCH_SHARE * budget.seconds
        budget = replace(budget, seconds=max(budget.seconds - search.founding_seconds, least))
    stopped_by = drive(guarded, search, budget, tell)
    assert stopped_by
    if stopped_by == "proposals" and not run.budget.proposals:
        stopped_by = "proposal cap"
    seconds = search.founding_seconds + time.perf_counter() - began
    population = search.schedules()
    worst_cost, true_entropy, diversity = verify(run, search, population, watch)
    full_cost = run.problem.full_costs.total
    return Outcome(
        true_entropy,
        diversity,
        search.evaluations,
        search.proposals,
        seconds,
        stopped_by,
        worst_cost,
        worst_cost if run.problem.protocol == FULL else max(map(full_cost, population)),
        recorder.trajectory(seconds),
        population if keep_population else None,
    )


def warn_of_uncached(components: Iterable[Component]) -> None:
    for each in dict.fromkeys(components):
        if each.reasons_not_to_cache:
            reason = each.reasons_not_to_cache[0]
            notice(f"{each.name} is not cached, and its runs are never reused: {reason}.")
        elif each.unseen:
            notice(
                f"The results of {each.name} are reused as long as its code is the same. "
                f"{each.unseen[0]}, whose changes pastune cannot see; after one, edit the code."
            )


def culprit(run: Run) -> str:
    places = dict.fromkeys(each.place for each in run.components if not each.built_in)
    return run.configured_operator + (f" ({'; '.join(places)})" if places else "")


def verify(
    run: Run, search: Search, population: Population, watch: Watch
) -> tuple[int, float, float]:
    """The worst cost, the entropy and the diversity, worked out afresh from the schedules alone."""
    problem = run.problem

    def fault(what: str) -> RunError:
        return RunError(f"{culprit(run)} left a wrong result: {what}; {CHECK_ADVICE}")

    if population.max() >= len(problem.instance.rooms):
        raise fault("a patient has no room")
    for schedule in population:
        if found := faults(problem.instance, schedule):
            raise fault(found[0])
    costs = [problem.costs.total(schedule) for schedule in population]
    if max(costs) > problem.limit(run.alpha):
        raise fault(f"a schedule costs {max(costs) / 10}, which is past the limit")
    true_entropy = entropy(population)
    if not _agree(true_entropy, search.entropy) or costs != search.schedule_cost.tolist():
        raise fault("the running cost or entropy differs from a recomputation")
    measure, diversity = run.measure, true_entropy
    if measure is not measures.entropy:
        python = PlainPython(watch, run.debug)
        diversity = python.number(measure, measure.recompute, search, population)
    if not _agree(diversity, search.diversity):
        doubt = "" if problem.members is None else " (does its memory assume copies of the start?)"
        raise fault(
            f"the gains of {measure.name} add up to {search.diversity:.10g}, but it is recomputed "
            f"as {diversity:.10g}{doubt}"
        )
    return max(costs), true_entropy, diversity


def _agree(true: float, running: float) -> bool:
    return math.isclose(true, running, rel_tol=1e-6, abs_tol=1e-4)
