"""Calls the functions of a plug-in that are never compiled, and checks what they give."""

import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pastune.compiled.struct import Struct
from pastune.errors import InputError, PluginError
from pastune.operators.component import Component
from pastune.operators.interface import Operator
from pastune.operators.loading.error_messages import own_line_error
from pastune.search.state import Search

# Is entered around a user's code, with the search if that code is making proposals.
Watch = Callable[[Search | None], AbstractContextManager[Any]]


@dataclass(frozen=True)
class PlainPython:
    watch: Watch = nullcontext
    debug: bool = False  # all of the plug-in runs as Python, and its exceptions pass as they are

    def _call(self, component: Component, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            with self.watch(None):
                return function(*arguments)
        except Exception as error:
            if self.debug or component.built_in:
                raise
            file = component.function.__code__.co_filename
            raise own_line_error(file, error, component.files) from None

    def memory(self, component: Component, *arguments: Struct) -> dict[str, Any]:
        if component.memory is None:
            return {}
        fields = self._call(component, component.memory, *arguments)
        try:
            if isinstance(fields, Mapping):
                return {name: _field(value) for name, value in fields.items()}
        except ValueError:
            pass
        raise PluginError(
            f"{component.place}: {component.name}'s memory must be a dict of numbers, and of "
            "arrays or lists of numbers"
        )

    def number(self, component: Component, function: Callable[..., Any], *arguments: Any) -> float:
        value = self._call(component, function, *arguments)
        if not isinstance(value, int | float | np.number) or not math.isfinite(value):
            raise PluginError(
                f"{component.place}: {function.__name__} gave {value!r}, not a number"
            )
        return float(value)

    def cuts(self, operator: Operator, uncut: Search, params: Struct) -> NDArray[np.bool_]:
        """Marks the patient-nights at which the operator wants a new piece to begin."""
        marks = np.zeros(len(uncut.patient_of), dtype=bool)

        def mark() -> None:
            for patient, night in operator.cuts(uncut, params) if operator.cuts else ():
                known = 0 <= patient < uncut.patients
                day = night - int(uncut.admission[patient]) if known else -1
                if not known or not 0 <= day < uncut.length[uncut.first_stay + patient]:
                    raise InputError(
                        f"cannot cut patient {patient} at night {night}, outside a stay"
                    )
                marks[int(uncut.first_patient_night[patient]) + day] = day > 0

        self._call(operator, mark)
        return marks


def _field(value: Any) -> int | float | np.ndarray:
    if isinstance(value, int | np.bool_):
        return int(value)  # also of a worded parameter: in memory it may take any value later
    if isinstance(value, float | np.number | np.ndarray):
        return value  # type: ignore[return-value]
    if isinstance(value, list) and (array := np.array(value)).dtype.kind in "biuf":
        return array
    raise ValueError
