"""Rank tests between operators."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

LEVEL = 0.05
FEWEST_RUNS = 4  # with three a side, not even a clean sweep is significant at 5%

# Beyond these the exact test is slow, and the normal approximation good.
_MOST_EXACT_RUNS, _MOST_EXACT_SPREAD = 60, 20_000
_WEIGHT_STEPS = 4  # the weights of unequal cells are rounded, which leaves the test exact

OperatorPair = tuple[str, str]  # of operators


class RankTest(NamedTuple):
    statistic: float  # H
    p: float
    pairwise_p: dict[tuple[int, int], float]  # corrected, by the groups' indices
    mean_ranks: list[float]

    def sign(self, group: int, other: int) -> str:
        """+ if the group is significantly better, - if worse, and * if neither."""
        if self.p >= LEVEL or self.pairwise_p[min(group, other), max(group, other)] >= LEVEL:
            return "*"
        return "+" if self.mean_ranks[group] > self.mean_ranks[other] else "-"


def rank_test(groups: Sequence[Sequence[float]]) -> RankTest | None:
    """Kruskal-Wallis, then Dunn's pairwise tests with Bonferroni's correction.

    None if there are too few groups or runs to test.
    """
    sizes = [len(group) for group in groups]
    if len(groups) < 2 or min(sizes) < FEWEST_RUNS:
        return None
    ranks = stats.rankdata(np.concatenate(groups))
    means = [float(part.mean()) for part in np.split(ranks, np.cumsum(sizes)[:-1])]
    pairs = list(itertools.combinations(range(len(groups)), 2))
    variance = ranks.var(ddof=1)  # N (N + 1) / 12, less the correction for ties
    if variance == 0:
        return RankTest(0.0, 1.0, dict.fromkeys(pairs, 1.0), means)

    def corrected_p(one: int, other: int) -> float:
        z = (means[one] - means[other]) / math.sqrt(variance * (1 / sizes[one] + 1 / sizes[other]))
        return min(1.0, len(pairs) * math.erfc(abs(z) / math.sqrt(2)))

    statistic, p = stats.kruskal(*groups)
    return RankTest(float(statistic), float(p), {pair: corrected_p(*pair) for pair in pairs}, means)


Sample = Sequence[float]


class PairTest(NamedTuple):
    """Mann-Whitney's two-sided test of one operator against another, in one cell or in several.

    Attributes:
        a12: Vargha and Delaney's effect size: the chance that a run of the one is higher than a run
            of the other in its cell, with a tie as half.
        p: Before any correction.
        corrected_p: Among the pairs that were tested together.
        has_too_few_runs: Whether not even a clean sweep would be significant.
    """

    a12: float
    p: float
    corrected_p: float
    has_too_few_runs: bool

    @property
    def sign(self) -> str | None:
        """+ if the one is significantly higher, - if lower, * if neither; None for too few runs."""
        if self.corrected_p < LEVEL:
            return "+" if self.a12 > 0.5 else "-"
        return None if self.has_too_few_runs else "*"

    def reversed(self) -> "PairTest":
        return self._replace(a12=1 - self.a12)


def pair_tests(
    pairs: Mapping[OperatorPair, Sequence[tuple[Sample, Sample]]],
) -> dict[OperatorPair, PairTest]:
    """Tests each pair over its cells, with Holm's correction over the pairs."""
    alone = {pair: _stratified_test(cells) for pair, cells in pairs.items()}
    tests, corrected = {}, 0.0
    for place, pair in enumerate(sorted(alone, key=lambda pair: alone[pair].p)):
        a12, p, least_p = alone[pair]
        corrected = max(corrected, min(1.0, (len(alone) - place) * p))
        tests[pair] = PairTest(a12, p, corrected, (len(alone) - place) * least_p >= LEVEL)
    return {pair: tests[pair] for pair in pairs}


def mann_whitney(one: Sample, other: Sample, operators: int) -> str | None:
    """The sign that a pair is sure of in a cell of so many operators, whatever the others do."""
    a12, p, least_p = _stratified_test([(one, other)])
    pairs = math.comb(operators, 2)
    return PairTest(a12, p, pairs * p, pairs * least_p >= LEVEL).sign


def runs_for_a_cell(operators: int) -> int:
    """The runs of each with which a clean sweep in one cell is sure to be significant."""
    sizes = itertools.count(2)
    return next(n for n in sizes if mann_whitney(range(n, 2 * n), range(n), operators) == "+")


class _Uncorrected(NamedTuple):
    a12: float
    p: float
    least_p: float  # of a clean sweep without ties


def _stratified_test(cells: Sequence[tuple[Sample, Sample]]) -> _Uncorrected:
    """Van Elteren's: runs are ranked inside each cell, which weighs 1 / (its runs + 1).

    For one cell that is Mann-Whitney's test. The p-value is exact, with ties too, as the share of
    all ways to deal each cell's runs to the two. For many runs it is the normal approximation.
    """
    # Twice the ranks are whole numbers, also with ties. So are these weights.
    ranks = [np.rint(2 * stats.rankdata([*one, *other])).astype(int) for one, other in cells]
    sizes = [len(one) for one, _ in cells]
    weights = np.rint(
        _WEIGHT_STEPS * (max(map(len, ranks)) + 1) / (np.array([*map(len, ranks)]) + 1)
    )
    weights = weights.astype(int) // math.gcd(*weights.astype(int).tolist())
    observed = expected = variance = most_excess = 0.0
    for own, size, weight in zip(ranks, sizes, weights.tolist(), strict=True):
        observed += weight * int(own[:size].sum())
        expected += weight * size * (len(own) + 1)
        variance += weight**2 * size * (len(own) - size) / len(own) * own.var(ddof=1)
        most_excess += weight * size * (len(own) - size)
    a12 = 0.5 + 0.5 * (observed - expected) / most_excess
    ways = math.prod(math.comb(len(own), size) for own, size in zip(ranks, sizes, strict=True))
    if variance == 0:
        p = 1.0
    elif max(map(len, ranks)) <= _MOST_EXACT_RUNS and most_excess <= _MOST_EXACT_SPREAD:
        p = _exact_p(ranks, sizes, weights.tolist(), int(observed))
    else:
        p = math.erfc(abs(observed - expected) / math.sqrt(2 * variance))
    return _Uncorrected(a12, p, min(1.0, 2 / ways))


def _exact_p(ranks: list[NDArray], sizes: list[int], weights: list[int], observed: int) -> float:
    """Twice the smaller tail of the weighted sum of the cells' rank sums."""
    chances, lowest = np.ones(1), 0
    for own, size, weight in zip(ranks, sizes, weights, strict=True):
        of_cell, own_lowest = _rank_sum_chances(tuple(sorted(own.tolist())), size)
        stretched = np.zeros(weight * (len(of_cell) - 1) + 1)
        stretched[::weight] = of_cell
        chances, lowest = np.convolve(chances, stretched), lowest + weight * own_lowest
    place = observed - lowest
    return min(1.0, 2 * float(min(chances[: place + 1].sum(), chances[place:].sum())))


@lru_cache(maxsize=256)
def _rank_sum_chances(ranks: tuple[int, ...], size: int) -> tuple[NDArray, int]:
    """The chance of each sum of so many of the sorted ranks, from the lowest; and that sum."""
    ways = np.zeros((size + 1, sum(ranks) + 1))  # by the number of ranks taken, and their sum
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    lowest, highest = sum(ranks[:size]), sum(ranks[-size:])
    return ways[size, lowest : highest + 1] / ways[size].sum(), lowest


class CriticalDifference(NamedTuple):
    """Friedman's test of several operators over the cells, with Nemenyi's critical difference."""

    mean_ranks: list[float]  # 1 is the highest in every cell
    p: float
    difference: float  # between two mean ranks, that is significant

    def cliques(self) -> list[tuple[float, float]]:
        """The lowest and the highest rank of each largest group that no test tells apart."""
        ranks = sorted(self.mean_ranks)
        if self.p >= LEVEL:
            return [(ranks[0], ranks[-1])]
        found, reached = [], 0
        for first, low in enumerate(ranks):
            last = max(k for k, rank in enumerate(ranks) if rank - low < self.difference)
            if last > max(first, reached):
                found.append((low, ranks[last]))
                reached = last
        return found


def critical_difference(means: Sequence[Sample]) -> CriticalDifference:
    """`means` has a row for each cell, and a column for each of two or more operators."""
    ranks = stats.rankdata(-np.asarray(means), axis=1)
    cells, operators = ranks.shape
    middle = (operators + 1) / 2
    spread = ((ranks - middle) ** 2).sum()  # which allows for ties
    between = ((ranks.sum(axis=0) - cells * middle) ** 2).sum()
    p = stats.chi2.sf((operators - 1) * between / spread, operators - 1) if spread else 1.0
    studentized = stats.studentized_range.ppf(1 - LEVEL, operators, np.inf)
    difference = studentized * math.sqrt(operators * (operators + 1) / (12 * cells))
    return CriticalDifference(ranks.mean(axis=0).tolist(), float(p), float(difference))
