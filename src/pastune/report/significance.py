"""Rank tests between operators."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

LEVEL = 0.05
FEWEST_RUNS = 4  # with three a side, not even a clean sweep is significant at 5%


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


def mann_whitney(one: Sequence[float], other: Sequence[float], operators: int) -> str | None:
    """Mann-Whitney's test of two operators picked from several, with Bonferroni's correction.

    Returns +, - or *, or None if not even a clean sweep of so few runs would be significant.
    """
    level = LEVEL / math.comb(operators, 2)
    if 2 / math.comb(len(one) + len(other), len(one)) >= level:
        return None
    statistic, p = stats.mannwhitneyu(one, other)
    if not p < level:
        return "*"
    return "+" if statistic > len(one) * len(other) / 2 else "-"


def stratified_mann_whitney(
    cells: Sequence[tuple[Sequence[float], Sequence[float]]], operators: int
) -> str | None:
    """Van Elteren's test of two operators over several cells, with Bonferroni's correction.

    Runs are ranked inside each cell. A cell counts only if it has runs enough for a test of its
    own. Returns +, - or *, or None if no cell has.
    """
    testable = [cell for cell in cells if mann_whitney(*cell, operators) is not None]
    if len(testable) < 2:
        return mann_whitney(*testable[0], operators) if testable else None
    excess = variance = 0.0
    for one, other in testable:
        size = len(one) + len(other)
        ranks = stats.rankdata([*one, *other]) / (size + 1)
        excess += ranks[: len(one)].sum() - len(one) / 2
        variance += len(one) * len(other) / size * ranks.var(ddof=1)
    p = math.erfc(abs(excess) / math.sqrt(2 * variance)) if variance else 1.0
    if p >= LEVEL / math.comb(operators, 2):
        return "*"
    return "+" if excess > 0 else "-"
