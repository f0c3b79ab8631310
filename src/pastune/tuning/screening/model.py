"""A Gaussian process for a configuration's mean lead, from single runs on differing cells.

A run's lead is the sum of a part that all cells share, smooth parts for its instance and for its
alpha, an offset for its block, and noise. Only the mean over the cells is predicted.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

Array = NDArray[np.float64]

# The priors of the logarithms of: a length scale; then the variances of the shared part, of the
# instance's, of the alpha's, of the offset and of the noise. Leads have a variance of 1.
_LENGTH_PRIOR = math.log(0.5)
_VARIANCE_PRIORS = np.log([1.5, 0.05, 0.05, 0.02, 0.02])
_PRIOR_SPREAD = 1.0
_FITTING_STEPS = 15


class Model:
    def __init__(
        self, points: Array, unordered: NDArray[np.bool_], groups: NDArray[np.int64], leads: Array
    ) -> None:
        """`groups` has each run's instance, alpha and block."""
        self._points, self._unordered = points, unordered
        self._leads = (leads - leads.mean()) / (leads.std() or 1)
        self._same = [column[:, None] == column for column in groups.T]
        self._kinds = [len(np.unique(column)) for column in groups.T[:2]]
        size = points.shape[1]
        self._prior = np.append(np.full(size, _LENGTH_PRIOR + math.log(size) / 2), _VARIANCE_PRIORS)
        self._gaps = self._squared_gaps(points, points)

    def _squared_gaps(self, these: Array, those: Array) -> Array:
        """[coordinate, one of these, one of those]"""
        gaps = (these.T[:, :, None] - those.T[:, None, :]) ** 2
        gaps[self._unordered] = np.where(gaps[self._unordered] > 0, 0.5, 0.0)
        return gaps

    def fit(self, start: Sequence[float] | None) -> list[float]:
        """Finds the likeliest settings, going on from those of an earlier model."""
        found = optimize.minimize(
            self._surprise,
            self._prior if start is None else np.array(start),
            jac=True,
            method="L-BFGS-B",
            bounds=[(mean - 5, mean + 4) for mean in self._prior],
            options={"maxfun": _FITTING_STEPS, "maxiter": _FITTING_STEPS},
        )
        self._settings = found.x
        self._factor = linalg.cho_factor(sum(self._parts(found.x)[0]), lower=True)
        self._weights = linalg.cho_solve(self._factor, self._leads)
        return found.x.tolist()

    def _parts(self, settings: Array) -> tuple[list[Array], Array]:
        """The covariance that each variance gives, and the slope of their sum in the distance."""
        likeness, slope = _matern(self._gaps, settings[:-5])
        shared, instance, alpha, offset, noise = np.exp(settings[-5:])
        scales = [shared, instance * self._same[0], alpha * self._same[1]]
        parts = [scale * likeness for scale in scales]
        return [*parts, offset * self._same[2], noise * np.eye(len(likeness))], slope * sum(scales)

    def _surprise(self, settings: Array) -> tuple[float, Array]:
        """Minus the log posterior of the settings, and its gradient."""
        parts, slope = self._parts(settings)
        factor = linalg.cho_factor(sum(parts), lower=True)
        inverse = linalg.cho_solve(factor, np.eye(len(self._leads)))
        weights, off_prior = inverse @ self._leads, (settings - self._prior) / _PRIOR_SPREAD
        value = (
            weights @ self._leads / 2 + np.log(np.diag(factor[0])).sum() + off_prior @ off_prior / 2
        )
        pull = (inverse - np.outer(weights, weights)) / 2
        by_length = np.tensordot(self._gaps, pull * slope) * np.exp(-2 * settings[:-5])
        by_variance = [(pull * part).sum() for part in parts]
        return value, np.append(by_length, by_variance) + off_prior / _PRIOR_SPREAD

    def _covariance(self, these: Array, those: Array) -> Array:
        """Between means over the cells; it holds for such a mean and one run, too."""
        shared, instance, alpha = np.exp(self._settings[-5:-2])
        variance = shared + instance / self._kinds[0] + alpha / self._kinds[1]
        return variance * _matern(self._squared_gaps(these, those), self._settings[:-5])[0]

    def mean(self, points: Array) -> Array:
        return self._covariance(points, self._points) @ self._weights

    def draws(self, points: Array, count: int, source: np.random.Generator) -> Array:
        """[draw, point]: ways in which the mean leads might truly be."""
        cross = self._covariance(points, self._points)
        known = linalg.solve_triangular(self._factor[0], cross.T, lower=True)
        spread = self._covariance(points, points) - known.T @ known + 1e-6 * np.eye(len(points))
        chance = source.standard_normal((count, len(points))) @ linalg.cholesky(spread)
        return cross @ self._weights + chance


def _matern(squared_gaps: Array, log_lengths: Array) -> tuple[Array, Array]:
    """Matern's 5/2 correlation, and its slope in a log length for each unit of scaled gap."""
    distance = np.sqrt(5 * np.tensordot(np.exp(-2 * log_lengths), squared_gaps, 1))
    decay = np.exp(-distance)
    return (1 + distance + distance**2 / 3) * decay, 5 / 3 * (1 + distance) * decay
