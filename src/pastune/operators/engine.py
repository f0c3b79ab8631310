"""Joins an operator and a measure to the EA loop, and compiles them as one function."""

import types
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from pastune.compiled.jit import NotCompiledError, entry_point
from pastune.compiled.struct import Struct
from pastune.errors import InputError, PluginError, unknown
from pastune.operators.built_in.measures import entropy
from pastune.operators.calls import StepFunctions, memory_of
from pastune.operators.interface import Operator, improving, replace_parent
from pastune.operators.loading.error_messages import compile_error
from pastune.operators.loading.snapshot import Snapshot
from pastune.operators.measure import Measure
from pastune.operators.plain_python import PlainPython
from pastune.operators.space import Configuration
from pastune.search.loop import evolve
from pastune.search.proposal import keep, keep_as_parent
from pastune.search.state import Search
from pastune.support.files import sha256

# Of a run whose rule may accept losses. Such a rule cools, and gains come again as it does.
_HOT_SHARE = 0.8


def parameters_of(operator: Operator, configuration: Configuration) -> Struct:
    return Struct(
        **{
            name: parameter.for_kernel(configuration.get(name, parameter.default))
            for name, parameter in operator.space.parameters.items()
        }
    )


def prepare(
    operator: Operator,
    configuration: Configuration,
    search: Search,
    measure: Measure = entropy,
    python: PlainPython | None = None,
) -> tuple[Callable[[int], None], Struct]:
    """Returns what advances the search by some batches of proposals, and the operator's memory."""
    python, params = python or PlainPython(), parameters_of(operator, configuration)
    measure_codes = attach_measure(search, measure, python)
    fields = memory_of(operator, search, params, python)
    _require_recordable(operator, fields)
    memory, search.streak = Struct(**fields), operator.streak
    if any(each.accept is not improving for each, _ in operator.with_called(params)):
        search.hot_until = _HOT_SHARE
    identity = " ".join(each.fingerprint + each.salt for each in operator.components)
    if operator.calls:  # their code depends on which rule judges, and which parameters they get
        identity += str((operator.has_own_rule, [call.parameters for call in operator.calls]))
    functions = StepFunctions(identity, python.debug)

    def bindings() -> dict[str, Any]:
        keeping = keep_as_parent if operator.select is replace_parent else keep
        return functions.of(operator, fields) | {"keep": keeping}

    if python.debug:
        advance: Any = types.FunctionType(evolve.__code__, evolve.__globals__ | bindings())
        return partial(advance, search, params, memory), memory
    what = f"the operator {operator.name}"
    if measure is not entropy:
        what += f" for {measure.name}"
    cacheable = not any(each.reasons_not_to_cache for each in (*operator.components, measure))
    try:
        advance = entry_point(
            evolve, (search, params, memory, 1), what, bindings, identity, cacheable
        )
    except (InputError, NotCompiledError):
        raise
    except Exception as error:  # numba has no one base class for all that it refuses
        raise compile_error(operator.name, error, functions.codes + measure_codes) from None
    return partial(advance, search, params, memory), memory


def _require_recordable(operator: Operator, fields: Mapping[str, Any]) -> None:
    numbers = [name for name, value in fields.items() if not isinstance(value, np.ndarray)]
    for name in operator.record:
        if name not in numbers:
            called = [each for each in numbers if each.endswith(f"_{name}")]
            cause = unknown("number in its memory", name, called or numbers)
            raise PluginError(f"{operator.place}: {operator.name} cannot record an {cause}")


def attach_measure(search: Search, measure: Measure, python: PlainPython) -> list[types.CodeType]:
    """Returns the user's code that it has brought in."""
    # While debugging, kernels call only the hint; without one, an edit recompiles none of them.
    tag = "" if python.debug and not measure.hint else measure.fingerprint + measure.salt
    compiled, codes = _functions(measure if tag else entropy, debug=False)
    plain = _functions(measure, debug=True)[0] if python.debug else compiled
    memory = Struct(**python.memory(measure, search))
    search._attach(tag, compiled, plain, measure_memory=memory)
    search.measure_hints = bool(measure.hint)
    if measure.bits:
        search.bits_per_unit = python.number(measure, measure.bits, search)
    if measure is entropy:
        search.diversity = search.entropy
    else:
        search.diversity = python.number(measure, measure.recompute, search, search.schedules())
    return codes


@lru_cache(maxsize=32)
def _functions(measure: Measure, debug: bool) -> tuple[Mapping[str, Any], list[types.CodeType]]:
    snapshot = Snapshot(sha256(measure.fingerprint + measure.salt)[:12], debug)
    functions = {
        "measure_gain": snapshot.kernel(measure.function, float),
        "measure_keep": snapshot.kernel(measure.keep or _keep_nothing, None),
        "measure_hint": snapshot.kernel(measure.hint or _no_hint, float),
    }
    return functions, snapshot.codes


def _keep_nothing(search: Search, memory: Struct, member: int) -> None:
    pass


def _no_hint(search: Search, memory: Struct, piece: int, room: int) -> float:
    return 0.0
