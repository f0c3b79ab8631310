"""A run as bytes for another process, which must show that it would compute the very same run."""

import pickle
import sys
from dataclasses import replace
from functools import lru_cache
from typing import Any

from pastune.errors import PastuneError
from pastune.execution.problem import Problem
from pastune.execution.run import Run
from pastune.formats.packing import pack_instance, unpack_instance
from pastune.operators.component import Component
from pastune.operators.interface import Operator
from pastune.operators.loading.sources import Source
from pastune.operators.registry import BUILT_IN, declared_in
from pastune.source_code import CODE_DIGEST

CODE = CODE_DIGEST  # clusters ask each other for it by this name

SerializedComponent = tuple[
    str, str, Source | bytes | None
]  # a component's kind, its name, and its code


class OtherRunError(PastuneError):
    """The run cannot travel, or its receiver would compute something else."""


def serialize_run(run: Run) -> bytes:
    """Plain data, so that a scheduler and a replacement worker need nothing sent before."""
    problem = run.problem
    setting = problem.weights, problem.start, problem.reference, problem.protocol
    components = tuple(map(_serialized_component, run.components))
    rest = {name: getattr(run, name) for name in ("configuration", "population", "budget", "seed")}
    content = (
        pack_instance(problem.instance),
        setting,
        run.alpha,
        run.operator.name,
        components,
        rest,
    )
    return pickle.dumps((CODE, pickle.dumps((run.description, content))))


def deserialize_run(serialized_run: bytes) -> Run:
    code, inside = pickle.loads(serialized_run)
    if code != CODE:
        raise OtherRunError("its pastune has other code; install the same there, and restart it")
    description, (instance, setting, alpha, name, components, rest) = pickle.loads(inside)
    operator, measure = _loaded(name, components)
    problem = Problem(unpack_instance(instance), *setting)
    run = Run(problem, alpha, operator, measure=measure, **rest)
    if differing := [key for key in description if description[key] != run.description.get(key)]:
        raise OtherRunError(
            f"the {differing[0]} of {name} comes out differently there; see that all which a "
            "plug-in imports or reads is the same, and that nothing is drawn at random on import"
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
def _loaded(name: str, components: tuple[SerializedComponent, ...]) -> tuple[Operator, Any]:
    try:
        own, accept, select, measure = map(_component, components)
    except Exception as error:
        raise OtherRunError(f"{name} cannot be loaded there: {error}") from None
    return replace(own, name=name, accept=accept, select=select), measure


def _component(serialized: SerializedComponent) -> Any:
    kind, name, code = serialized
    if isinstance(code, bytes):
        return pickle.loads(code).renewed()
    declared = declared_in(code) if code else BUILT_IN
    # An acceptance rule may be known only as the default of an operator.
    found = [part for each in declared for part in getattr(each, "components", [each])]
    return next(each for each in found if (type(each).__name__, each.name) == (kind, name))
