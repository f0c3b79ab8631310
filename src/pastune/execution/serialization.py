"""A run as bytes for another process, which must show that it would compute the very same run."""

import pickle
import sys
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from pastune.errors import PastuneError
from pastune.formats.packing import pack_instance, unpack_instance
from pastune.operators.component import Component
from pastune.operators.interface import Operator
from pastune.operators.loading.sources import Source
from pastune.operators.registry import BUILT_IN, declared_in
from pastune.operators.space import Configuration
from pastune.problem.costs import Weights
from pastune.problem.schedule import Population, Schedule
from pastune.runs.problem import Problem
from pastune.runs.run import Cell, Run
from pastune.search.budget import Budget
from pastune.support.source_code import CODE_DIGEST

# A component's kind, its name, and its code.
SerializedComponent = tuple[str, str, Source | bytes | None]


class OtherRunError(PastuneError):
    """The run cannot travel, or its receiver would compute something else."""


class _SerializedRun(NamedTuple):
    """Plain data, so that a scheduler and a replacement worker need nothing sent before."""

    description: dict[str, Any]
    instance: bytes
    weights: Weights
    start: Schedule
    members: Population | None
    reference: int
    protocol: str
    alpha: float
    population: int
    operator: str
    has_own_rule: bool
    components: tuple[SerializedComponent, ...]
    configuration: Configuration
    budget: Budget
    seed: int


def serialize_run(run: Run) -> bytes:
    """The run as bytes. Raises OtherRunError if a plug-in's code cannot be sent."""
    problem = run.problem
    content = _SerializedRun(
        description=run.description,
        instance=pack_instance(problem.instance),
        weights=problem.weights,
        start=problem.start,
        members=problem.members,
        reference=problem.reference,
        protocol=problem.protocol,
        alpha=run.alpha,
        population=run.population,
        operator=run.operator.name,
        has_own_rule=run.operator.has_own_rule,
        components=tuple(map(_serialized_component, run.components)),
        configuration=run.configuration,
        budget=run.budget,
        seed=run.seed,
    )
    # The inner layer is unpickled only by the same code.
    return pickle.dumps((CODE_DIGEST, pickle.dumps(content)))


def deserialize_run(serialized_run: bytes) -> Run:
    """The run that was sent. Raises OtherRunError if this process would compute another."""
    code, inside = pickle.loads(serialized_run)
    if code != CODE_DIGEST:
        raise OtherRunError("its pastune has other code; install the same there, and restart it")
    sent: _SerializedRun = pickle.loads(inside)
    name, description = sent.operator, sent.description
    operator, measure = _loaded(name, sent.has_own_rule, sent.components)
    instance = unpack_instance(sent.instance)
    problem = Problem(
        instance, sent.weights, sent.start, sent.reference, sent.protocol, members=sent.members
    )
    cell = Cell(problem, sent.alpha, sent.population)
    run = cell.run(operator, sent.configuration, sent.budget, sent.seed, measure)
    if differing := [key for key in description if description[key] != run.description.get(key)]:
        raise OtherRunError(
            f"the {differing[0]} of {name} comes out differently there; check that "
            "everything a plug-in imports or reads is the same there, and that it draws nothing at "
            "random on import"
        )
    return run


@lru_cache(maxsize=64)
def _serialized_component(component: Component) -> SerializedComponent:
    kind, name = type(component).__name__, component.name.partition("+")[0]
    if component.built_in and any(each.function is component.function for each in BUILT_IN):
        return kind, name, None
    if component.source:
        return kind, name, component.source
    import cloudpickle  # it carries a notebook's functions by value

    if home := sys.modules.get(component.function.__module__):
        cloudpickle.register_pickle_by_value(home)
    try:
        return kind, name, cloudpickle.dumps(component)
    except Exception as error:
        raise OtherRunError(f"{name} cannot be sent ({error}); save it in a file") from None


@lru_cache(maxsize=64)
def _loaded(
    name: str, has_own_rule: bool, components: tuple[SerializedComponent, ...]
) -> tuple[Operator, Any]:
    try:
        own, accept, select, measure = map(_component, components)
    except Exception as error:
        raise OtherRunError(f"{name} cannot be loaded there: {error}") from None
    operator = replace(own, name=name, accept=accept, select=select, has_own_rule=has_own_rule)
    return operator, measure


def _component(serialized: SerializedComponent) -> Any:
    kind, name, code = serialized
    if isinstance(code, bytes):
        return pickle.loads(code).renewed()
    declared = declared_in(code) if code else BUILT_IN
    # An acceptance rule may be known only as the default of an operator.
    found = [part for each in declared for part in getattr(each, "components", [each])]
    return next(each for each in found if (type(each).__name__, each.name) == (kind, name))
