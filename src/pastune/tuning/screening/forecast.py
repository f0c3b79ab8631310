"""What the model expects of configurations, in the longest runs that it has seen."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pastune.tuning.screening.model import Array, Model
from pastune.tuning.screening.observations import Observations


class Forecast:
    """Where a tuning has runs of two lengths, the length is one more coordinate of the model.

    So the model learns from the runs how far the short ones predict the long ones.

    Attributes:
        settings: Those of the fitted model, from which the next one can go on.
        known: The distinct points that have had a run.
    """

    def __init__(
        self,
        observations: Observations,
        unordered: NDArray[np.bool_],
        has_two_lengths: bool,
        earlier_settings: Sequence[float] | None,
    ) -> None:
        points, is_long, groups, leads = observations
        self.known = np.unique(points, axis=0)
        self._length: list[float] = []
        if has_two_lengths:
            self._length = [float(is_long.any())]
            points, unordered = np.column_stack([points, is_long]), np.append(unordered, False)
        self._model = Model(points, unordered, groups, leads)
        self.settings = self._model.fit(earlier_settings)

    def mean(self, points: Array) -> Array:
        return self._model.mean(self._at_length(points))

    def draws(self, points: Array, count: int, source: np.random.Generator) -> Array:
        """[draw, point]: ways in which the mean leads might truly be."""
        return self._model.draws(self._at_length(points), count, source)

    def _at_length(self, points: Array) -> Array:
        return np.column_stack([points, np.tile(self._length, (len(points), 1))])
