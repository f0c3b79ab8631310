"""Joins an operator to the EA loop and compiles the two as one function."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import numpy as np

from pastune.compiled.jit import entry_point
from pastune.compiled.struct import Struct
from pastune.errors import InputError, PluginError
from pastune.files import sha256
from pastune.operators.blame import compile_error, own_line_error
from pastune.operators.interface import Component, Operator
from pastune.operators.snapshot import Snapshot
from pastune.operators.space import Configuration
from pastune.search.loop import evolve
from pastune.search.state import Search

# Is entered around a user's code, with the search if that code is making proposals.
Watch = Callable[[Search | None], AbstractContextManager[Any]]


def prepare(
    operator: Operator, configuration: Configuration, search: Search, watch: Watch = nullcontext
) -> tuple[Callable[[int], None], Struct]:
    """Returns what advances the search by some batches of proposals, and the operator's memory."""
    params = Struct(
        **{
            name: parameter.for_kernel(configuration.get(name, parameter.default))
            for name, parameter in operator.space.parameters.items()
        }
    )
    with watch(None):
        fields = _memory(operator.accept, search, params) | _memory(operator, search, params)
    memory, search.streak = Struct(**fields), operator.streak
    identity = " ".join(each.fingerprint + each.salt for each in operator.components)
    snapshot = Snapshot(sha256(identity)[:12])
    try:
        advance = entry_point(
            evolve,
            (search, params, memory, 1),
            f"the operator {operator.name}",
            lambda: {
                "mutate": snapshot.kernel(operator.function, bool),
                "accept": snapshot.kernel(operator.accept.function, bool),
            },
            identity,
            keep=not any(each.doubts for each in operator.components),
        )
    except InputError:
        raise
    except Exception as error:  # numba has no one base class for all that it refuses
        raise compile_error(operator.name, error, snapshot.codes) from None
    return partial(advance, search, params, memory), memory


def _memory(component: Component, search: Search, params: Struct) -> dict[str, Any]:
    if component.memory is None:
        return {}
    try:
        fields = component.memory(search, params)
    except Exception as error:
        raise own_line_error(
            component.function.__code__.co_filename, error, component.files
        ) from None
    if not isinstance(fields, Mapping) or not all(
        isinstance(value, int | float | np.number | np.ndarray) for value in fields.values()
    ):
        raise PluginError(
            f"{component.place}: {component.name}'s memory must be a dict of numbers and arrays"
        )
    # A number in memory may take any value later, also if it starts as a worded parameter.
    return {name: int(value) if isinstance(value, int) else value for name, value in fields.items()}
