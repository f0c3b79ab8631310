"""What a race shows of each parameter's effect. Its runs were not designed for that."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.operators.parameters import Value
from pastune.results.tuning_records import Answer, ScoredRun, TuningRecord

_BINS = 4

ScoredRuns = Sequence[ScoredRun]


class Effect(NamedTuple):
    parameter: str
    values: list[Value]
    scores: list[float]  # of the configurations with those values
    operators: list[str]  # likewise
    importance: float


def _fit(experiments: ScoredRuns) -> tuple[NDArray, NDArray, NDArray]:
    """Which runs have a score, their configurations, and their log scores less their blocks' terms.

    The runs must all have one length. Configurations meet different instances and seeds, and the
    survivors meet more of them. So the log score is fitted as a term for the configuration plus
    one for the instance and seed.
    """
    usable = np.array([bool(run.score and run.score > 0) for run in experiments], dtype=bool)
    rows = list(itertools.compress(experiments, usable))
    numbers = np.array([run.configuration for run in rows], dtype=int)
    if not rows:
        return usable, numbers, np.zeros(0)
    configuration = np.unique(numbers, return_inverse=True)[1]
    block = np.unique([f"{run.cell} {run.seed}" for run in rows], return_inverse=True)[1]
    observed = np.log(np.array([run.score for run in rows], dtype=float))
    own = np.zeros(configuration.max() + 1)
    for _ in range(200):
        shared = _means(block, observed - own[configuration])
        own = _means(configuration, observed - shared[block])
    return usable, numbers, observed - shared[block] - own[0]


def configuration_scores(experiments: ScoredRuns) -> dict[int, float]:
    """Each configuration's score in percent, against the best one's."""
    _, numbers, adjusted = _fit(experiments)
    if not len(numbers):
        return {}
    names, configuration = np.unique(numbers, return_inverse=True)
    own = _means(configuration, adjusted)
    return dict(zip(names.tolist(), (100 * np.expm1(own - own.max())).tolist(), strict=True))


def run_leads(experiments: ScoredRuns) -> NDArray:
    """Each run's lead over the first configuration at its length, in percent: NaN if it failed."""
    leads = np.array([np.nan if run.score is None else -100.0 for run in experiments])
    lengths = np.array([run.length for run in experiments])
    for length in np.unique(lengths):
        places = np.flatnonzero(lengths == length)
        usable, _, adjusted = _fit([experiments[place] for place in places.tolist()])
        leads[places[usable]] = 100 * np.expm1(adjusted)
    return leads


def lead_at_the_time(experiments: ScoredRuns, answer: Answer) -> float:
    """The answer's mean lead in percent, by the longest runs that it had had, and by no later run.

    It is NaN if none of those had a score.
    """
    known = experiments[: answer.runs]
    own = [place for place, run in enumerate(known) if run.configuration == answer.configuration]
    longest = max((known[place].length for place in own), default=1)
    leads = run_leads(known)[[place for place in own if known[place].length == longest]]
    return float(np.nanmean(leads)) if np.isfinite(leads).any() else np.nan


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
    """By the back end's runs: those of a last race are too few."""
    scores = configuration_scores(record.runs_of_backend)
    racing = len(record.setting.ranges) > 1
    seen: dict[str, list[tuple[Value, float, str]]] = {}
    for index, score in scores.items():
        operator, values = record.configurations[index]
        if racing:
            seen.setdefault("operator", []).append((operator, score, operator))
        for name in record.setting.ranges[operator]:
            if name in values:
                label = f"{operator}: {name}" if racing else name
                seen.setdefault(label, []).append((values[name], score, operator))
    effects = []
    for name, points in seen.items():
        tried, own_scores, operators = map(list, zip(*points, strict=True))
        effects.append(Effect(name, tried, own_scores, operators, importance(tried, own_scores)))
    return sorted(effects, key=lambda effect: -effect.importance)
