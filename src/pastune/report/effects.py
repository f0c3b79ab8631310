"""What a race shows of each parameter's effect. Its runs were not designed for that."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.operators.parameters import Value
from pastune.tuning.record import TuningRecord

_BINS = 4


class Effect(NamedTuple):
    parameter: str
    values: list[Value]
    scores: list[float]  # of the configurations with those values
    importance: float


def configuration_scores(
    experiments: Sequence[tuple[int, int, int, float | None]],
) -> dict[int, float]:
    """Each configuration's score in percent, against the best one's.

    Configurations meet different instances and seeds, and the survivors meet more of them. So
    the log score is fitted as a term for the configuration plus one for the instance and seed.
    """
    usable = [
        (c, f"{cell} {seed}", entropy)
        for c, cell, seed, entropy in experiments
        if entropy and entropy > 0
    ]
    if not usable:
        return {}
    names, configuration = np.unique([row[0] for row in usable], return_inverse=True)
    _, block = np.unique([row[1] for row in usable], return_inverse=True)
    observed = np.log([row[2] for row in usable])
    own = np.zeros(len(names))
    for _ in range(200):
        shared = _means(block, observed - own[configuration])
        own = _means(configuration, observed - shared[block])
    return dict(zip(names.tolist(), (100 * np.expm1(own - own.max())).tolist(), strict=True))


def _means(groups: NDArray, values: NDArray) -> NDArray:
    return np.bincount(groups, values) / np.bincount(groups)


def importance(values: Sequence[Value], scores: Sequence[float]) -> float:
    """The share of the scores' variance that the value explains, less what chance would."""
    distinct, groups = np.unique(values, return_inverse=True)
    if len(distinct) > 2 * _BINS and not isinstance(values[0], str):
        edges = np.quantile(np.asarray(values, dtype=float), np.arange(1, _BINS) / _BINS)
        groups = np.unique(np.searchsorted(edges, values), return_inverse=True)[1]
    observed, freedom = np.asarray(scores), len(scores) - groups.max() - 1
    if freedom < 1 or observed.var() == 0:
        return 0.0
    unexplained = ((observed - _means(groups, observed)[groups]) ** 2).sum() / freedom
    return max(0.0, float(1 - unexplained / observed.var(ddof=1)))


def parameter_effects(record: TuningRecord) -> list[Effect]:
    scores = configuration_scores(record.experiments)
    racing = len(record.ranges) > 1
    seen: dict[str, list[tuple[Value, float]]] = {}
    for index, score in scores.items():
        operator, values = record.configurations[index]
        if racing:
            seen.setdefault("operator", []).append((operator, score))
        for name in record.ranges[operator]:
            if name in values:
                label = f"{operator}: {name}" if racing else name
                seen.setdefault(label, []).append((values[name], score))
    effects = [
        Effect(name, values, own_scores, importance(values, own_scores))
        for name, points in seen.items()
        for values, own_scores in [([v for v, _ in points], [s for _, s in points])]
    ]
    return sorted(effects, key=lambda effect: -effect.importance)
