"""Joins an operator to the EA loop and compiles the two as one function."""

import dis
import re
import traceback
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from pastune.compiled.jit import entry_point, users_kernel
from pastune.compiled.struct import Struct
from pastune.errors import InputError
from pastune.operators.interface import Component, Operator
from pastune.operators.space import Configuration
from pastune.search.loop import evolve
from pastune.search.state import Search


def prepare(
    operator: Operator, configuration: Configuration, search: Search
) -> tuple[Callable[[int], None], Struct]:
    """Returns what advances the search by some batches of proposals, and the operator's memory."""
    params = Struct(
        **{
            name: parameter.for_kernel(configuration.get(name, parameter.default))
            for name, parameter in operator.space.parameters.items()
        }
    )
    memory = Struct(**_memory(operator.accept, search, params) | _memory(operator, search, params))
    search.streak = operator.streak
    try:
        advance = entry_point(
            evolve,
            (search, params, memory, 1),
            f"the operator {operator.name}",
            {"mutate": _compiled(operator.function), "accept": _compiled(operator.accept.function)},
            f"{operator.fingerprint} {operator.accept.fingerprint}",
        )
    except InputError:
        raise
    except Exception as error:  # numba has no one base class for all that it refuses
        raise _compile_error(operator, error) from None
    return partial(advance, search, params, memory), memory


@lru_cache(maxsize=64)
def _compiled(function: Callable[..., bool]) -> Callable[..., bool]:
    return users_kernel(function)


def _memory(component: Component, search: Search, params: Struct) -> dict[str, Any]:
    if component.memory is None:
        return {}
    try:
        fields = component.memory(search, params)
    except Exception as error:
        raise own_line_error(component.memory.__code__.co_filename, error) from None
    if not isinstance(fields, Mapping) or not all(
        isinstance(value, int | float | np.number | np.ndarray) for value in fields.values()
    ):
        raise InputError(f"the memory of {component.name} must be a dict of numbers and arrays")
    return dict(fields)


def own_line_error(file: str, error: BaseException) -> InputError:
    """Words an exception from a user's Python code, at the last line of theirs that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == file]
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError) and error.filename == file:
        lines, cause = [error.lineno], error.msg
    return InputError(f"{file}, line {lines[-1]}: {cause}" if lines else f"{file}: {cause}")


def _compile_error(operator: Operator, error: Exception) -> InputError:
    """Boils numba's pages down to the cause and the user's own line."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    codes = [component.function.__code__ for component in (operator, operator.accept)]
    places = [
        (match.start(), f"{code.co_filename}, line {match[1]}")
        for code in codes
        if not code.co_filename.endswith("interface.py")
        for name in [re.escape(re.split(r"[/\\]", code.co_filename)[-1])]
        if (match := re.search(rf'{name}(?:", line | \()([0-9]+)', text))
    ]
    if undefined := re.search(r"name '(\w+)' is not defined", text):  # numba gives no line for it
        places += [
            (-1, f"{code.co_filename}, line {step.positions.lineno}")
            for code in codes
            for step in dis.get_instructions(code)
            if step.argval == undefined[1] and step.positions
        ][:1]
    place = min(places)[1] if places else f"{codes[0].co_filename}, line {codes[0].co_firstlineno}"
    causes = [line.strip() for line in text.splitlines() if line.strip()]
    causes = [line for line in causes if not line.startswith("Failed in ")] or [repr(error)]
    # Where one of pastune's own checks refused, its words come after numba's list of candidates.
    causes = re.findall(r"specific error:\s+TypingError: (it must .*)", text) or causes
    cause = " ".join(causes[:2]) if causes[0].endswith(":") else causes[0]
    cause = re.sub(r"Function\(<(?:built-in )?function (\w+)[^)]*\)", r"\1", cause)
    cause = re.sub(r"Struct_[0-9a-f]+", "search, params or memory", cause)
    return InputError(f"{place}: numba cannot compile {operator.name}: {cause[:300]}")
