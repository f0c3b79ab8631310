"""One run of the EA, and the bound on what any run can reach."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pastune.errors import InputError
from pastune.execution.problem import (
    InstanceLike,
    ScheduleLike,
    Transfers,
    as_instance,
    load_problem,
)
from pastune.execution.run import FINAL_EVALUATIONS, Budget, Run, check_seed
from pastune.execution.store import Store
from pastune.execution.warm_up import compiling_in_background
from pastune.experiment.folders import Terms, require_terms, settled_budget
from pastune.experiment.single_run import RunResult, run_once
from pastune.formats.earlier_plan import read_earlier_plan
from pastune.formats.schedule_files import require_room_for_population
from pastune.notices import notice
from pastune.operators.interface import Operator
from pastune.operators.measure import Measure
from pastune.operators.registry import Plugin, Registry
from pastune.outputs import protecting_inputs
from pastune.problem.costs import Weights, costs_of, parse_alpha
from pastune.problem.instance import Instance
from pastune.problem.protocols import FULL, parse_protocol, uncharged_warning
from pastune.search.state import require_memory
from pastune.solver.starts import known_starts, solved_start
from pastune.ward.planning_day import planning_day


@protecting_inputs()
def run(
    instance: InstanceLike,
    operator: str | Operator | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    plugins: Iterable[Plugin] = (),
    alpha: float | str = 0.02,
    start: ScheduleLike | None = None,
    reference_cost: float | None = None,
    population: int = 50,
    evaluations: int | None = None,
    proposals: int | None = None,
    seconds: float | None = None,
    seed: int = 1,
    weights: Mapping[str, float] | None = None,
    protocol: str = FULL,
    measure: str | Measure = "entropy",
    hard: Iterable[str] = (),
    previous: str | os.PathLike[str] | None = None,
    allow_waiting: bool = False,
    debug: bool = False,
    out: str | os.PathLike[str] | None = None,
    csv: bool = False,
    progress: Callable[[float], None] | None = None,
) -> RunResult:
    """Runs the EA once: with `anneal` or the plug-in's operator, for 1,000,000 proposals (the
    paper's evaluations), unless told otherwise. `debug` runs the plug-in as plain Python."""
    alpha, seed = parse_alpha(alpha), check_seed(seed, most=2**62)
    given, protocol = Budget(evaluations, proposals, seconds), parse_protocol(protocol)
    registry = Registry(plugins)
    maximised = measure.renewed() if isinstance(measure, Measure) else registry.measure(measure)
    chosen = _operator(operator, registry).under(maximised)
    registry.warn_of_unused([*chosen.components, maximised])
    configuration = chosen.space.configure(parameters or {})
    costing, loaded = Weights.of(weights or {}), as_instance(instance, allow_waiting)
    require_memory(loaded, population)
    if out is not None:
        require_room_for_population(Path(out, "schedules"))
    if not previous and isinstance(start, str | os.PathLike) and _is_earlier_plan(loaded, start):
        notice(f"{start} begins before the first night, so it is taken as --previous.")
        previous, start = start, None
    day = planning_day(loaded, hard, previous, allow_waiting, placed_in=start)
    costs = costs_of(day.instance, costing)
    if start is None and (previous or next(known_starts(costs), None) is None):
        with compiling_in_background([] if debug else [chosen], maximised):
            start = solved_start(costs, day.plan)
    problem = load_problem(day.instance, costing, start, reference_cost, protocol=protocol)
    problem.limit(alpha)
    budget = settled_budget(given, FINAL_EVALUATIONS, None if out is None else Path(out))
    if out is not None:  # better to hear of a bad folder now than afterwards
        with Store(Path(out), create=True) as store:
            require_terms(store, Terms(protocol, maximised.name), replaces_run=True)
    result = run_once(
        Run(problem, alpha, chosen, configuration, population, budget, seed, maximised, debug),
        progress,
        day.moves(problem.start),
    )
    if result.stopped_by == "proposal cap":
        notice(
            f"The cap of {result.proposals:,} proposals ended the run after "
            f"{result.evaluations:,} evaluations; --proposals sets another."
        )
    if protocol != FULL:
        notice(f"Note: {uncharged_warning(max(result.full_costs), result.cost_limit)}.")
    if out is not None:
        result.write(Path(out), csv)
    return result


def _is_earlier_plan(instance: Instance, start: str | os.PathLike[str]) -> bool:
    with suppress(InputError):  # reading it as a start says what is wrong
        return bool(instance.admitted) and read_earlier_plan(instance, Path(start)).begins_earlier
    return False


def _operator(name: str | Operator | None, registry: Registry) -> Operator:
    if isinstance(name, Operator):
        return name.renewed()
    plugged = [each.name for each in registry.given if isinstance(each, Operator)]
    if name is None and len(plugged) > 1:
        raise InputError(f"choose one of {', '.join(plugged)} with --operator")
    return registry.operator(name or (plugged[0] if plugged else "anneal"))


def bound(
    instance: InstanceLike,
    *,
    alpha: float | str = 0.02,
    reference_cost: float | None = None,
    population: int = 50,
    start: ScheduleLike | None = None,
    transfers: Transfers = "start",
    weights: Mapping[str, float] | None = None,
    hard: Iterable[str] = (),
) -> float:
    """An upper bound on the entropy, in bits, of populations within the cost limit.

    `transfers` says which populations it covers: those with transfers only where the `start`
    has them, which is all that `run` returns unless its operator cuts stays; those with `none`; or
    those with `any`.
    """
    alpha, loaded = parse_alpha(alpha), planning_day(instance, hard).instance
    require_memory(loaded, population)
    problem = load_problem(loaded, Weights.of(weights or {}), start, reference_cost)
    return problem.entropy_bound(alpha, population, transfers)
