"""Configurations as points in the unit cube, where near points should behave alike."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pastune.operators.parameters import Categorical, Ordinal, Parameter, Real, Value
from pastune.operators.space import Configuration, Space


class Coordinates:
    """There is one for each tuned parameter. An inactive parameter lies at its default."""

    def __init__(self, space: Space) -> None:
        self._space, self._tuned = space, space.tuned
        # Words have no order, so any two are equally far apart.
        self.unordered = np.array([type(p) is Categorical and bool(p.words) for p in self._tuned])

    def of(self, configurations: Sequence[Configuration]) -> NDArray[np.float64]:
        points = [
            [
                _position(p, values[p.name] if p.name in values else p.nearest(p.default))
                for p in self._tuned
            ]
            for values in configurations
        ]
        return np.array(points).reshape(-1, len(self._tuned))

    def at(self, points: NDArray[np.float64]) -> list[Configuration]:
        """The nearest configurations, less those that are forbidden."""
        space, found = self._space, []
        for point in np.clip(points, 0, 1).tolist():
            drawn = {p.name: _value(p, x) for p, x in zip(self._tuned, point, strict=True)}
            values: Configuration = {}
            for name, parameter in space.parameters.items():
                if space.is_active(name, values):
                    values[name] = drawn.get(name, parameter.default)
            found.append(values)
        return [values for values in found if not space.forbidden_by(values)]


def _in_order(parameter: Categorical) -> list[Value]:
    as_declared = isinstance(parameter, Ordinal) or parameter.words
    return list(parameter.choices) if as_declared else sorted(parameter.choices)


def _position(parameter: Parameter, value: Value) -> float:
    if isinstance(parameter, Real):
        scale = math.log if parameter.log else float
        low, high = scale(parameter.low), scale(parameter.high)
        return (scale(float(value)) - low) / (high - low)
    assert isinstance(parameter, Categorical)
    return (_in_order(parameter).index(value) + 0.5) / len(parameter.choices)


def _value(parameter: Parameter, position: float) -> Value:
    if isinstance(parameter, Real):
        low, high = parameter.low, parameter.high
        return parameter.nearest(
            low * (high / low) ** position if parameter.log else low + (high - low) * position
        )
    assert isinstance(parameter, Categorical)
    choices = _in_order(parameter)
    return choices[min(int(position * len(choices)), len(choices) - 1)]
