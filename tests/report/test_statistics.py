import itertools
import math

import numpy as np
import pytest
from problems import load_problem
from scipy import stats

import pastune
from pastune.report.effects import configuration_scores, importance
from pastune.report.final_figures import rooms_per_patient
from pastune.report.robustness import robustness, room_mates
from pastune.report.significance import critical_difference, mann_whitney, pair_tests, rank_test
from pastune.results.tuning_records import ScoredRun


def test_ranks_worked_by_hand():
    # Mean ranks 2.5, 6.5 and 10.5 of 12: H = 12 / (12 x 13) x 4 x (16 + 0 + 16).
    test = rank_test([[1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11, 12]])
    assert test.statistic == pytest.approx(128 / 13)
    assert test.p == pytest.approx(math.exp(-64 / 13))  # chi-squared with 2 degrees of freedom
    # z = 4 / sqrt(6.5) = 1.569 for neighbours and 3.138 for the ends; times 3 comparisons.
    assert test.pairwise_p == pytest.approx(
        {(0, 1): 0.3500, (1, 2): 0.3500, (0, 2): 0.0051}, abs=1e-4
    )
    assert [test.sign(0, 1), test.sign(0, 2), test.sign(2, 0)] == ["*", "-", "+"]


def test_ties_worked_by_hand():
    # Ranks 2,2,2,4.5 and 4.5,7,7,7 have variance 37.5 / 7; z = 3.75 / sqrt(37.5 / 14) = 2.291.
    test = rank_test([[1, 1, 1, 2], [2, 3, 3, 3]])
    assert test.statistic == pytest.approx(5.25)
    assert test.pairwise_p[0, 1] == pytest.approx(0.0219, abs=1e-4)


def test_too_few_runs_and_identical_runs():
    assert rank_test([[1, 2, 3], [4, 5, 6, 7]]) is None
    assert rank_test([[0] * 4, [0] * 4]).sign(0, 1) == "*"


def test_duel_worked_by_hand():
    # A clean sweep of 4 against 4 has p = 2 / 70: enough alone, but not among three operators.
    assert mann_whitney([5, 6, 7, 8], [1, 2, 3, 4], operators=2) == "+"
    assert mann_whitney([1, 2, 3, 4], [5, 6, 7, 8], operators=2) == "-"
    assert mann_whitney([4, 6, 7, 8], [1, 2, 3, 5], operators=2) == "*"  # p = 4 / 70
    assert mann_whitney([5, 6, 7, 8], [1, 2, 3, 4], operators=3) is None


def test_robustness_and_rooms_worked_by_hand(ward_file):
    start = np.array([0, 0, 0, 1, 1, 2, 1], dtype=np.uint16)
    problem = load_problem(ward_file, start=start)
    assert room_mates(problem) == [(0, 1)]  # in night 1
    apart, together = [0, 0, 2, 0, 0, 2, 1], [0, 2, 2, 2, 2, 2, 1]
    population = np.array([start, apart, together, apart])
    assert robustness(problem, population, 1) == (100, 2)
    assert robustness(problem, population[::2], 1) == (0, 0)
    assert robustness(problem, population, 4) is None
    assert rooms_per_patient(pastune.load_instance(ward_file), population).tolist() == [2, 3, 1, 1]


def test_scores_discount_the_instances_that_a_configuration_met():
    # Configuration 1 is 10% worse throughout, but only it met the instance with large figures.
    runs = [
        (0, 0, 1, 100.0),
        (1, 0, 1, 90.0),
        (1, 1, 2, 9000.0),
        (2, 1, 2, 8000.0),
        (2, 0, 3, None),
    ]
    runs = [ScoredRun(*run) for run in runs]
    assert configuration_scores(runs) == pytest.approx({0: 0, 1: -10, 2: -20}, abs=1e-3)


def test_importance_worked_by_hand():
    # Within the groups the variance is 2; over all it is 104 / 3.
    assert importance(["a", "a", "b", "b"], [0, 2, 10, 12]) == pytest.approx(1 - 2 / (104 / 3))
    assert importance(["a", "b", "a", "b"], [0, 2, 12, 10]) == 0


def over_cells(*cells):
    return pair_tests({("one", "other"): cells})["one", "other"]


def test_a_tie_does_not_hide_a_clean_sweep():
    assert [mann_whitney([11, 12, 13, 14, 15], [1, tie, 3, 4, 5], 4) for tie in (2, 1)] == ["+"] * 2


def test_the_test_over_cells_uses_those_that_are_too_small_alone():
    assert over_cells(([2], [1])).sign is None
    assert over_cells(*[([2], [1])] * 6).p == pytest.approx(2 / 2**6)  # the sign test
    assert over_cells(*[(range(5, 10), range(5))] * 6).p == pytest.approx(2 / 252**6)
    ahead, behind = ([3, 6, 7, 8], [1, 2, 4, 5]), ([1, 2, 4, 5], [3, 6, 7, 8])
    signs = [over_cells(*c).sign for c in ([ahead], [ahead] * 2, [behind] * 2, [ahead, behind])]
    assert signs == ["*", "+", "-", "*"]


@pytest.mark.parametrize("seed", range(12))
def test_one_cell_against_scipy(seed):
    random = np.random.default_rng(seed)
    one, other = (random.integers(0, 5 + 20 * (seed % 2), random.integers(2, 7)) for _ in range(2))
    exact = stats.permutation_test(
        (one, other), lambda a, b: stats.rankdata([*a, *b])[: len(a)].sum(), n_resamples=np.inf
    )
    test = over_cells((one, other))
    assert test.p == pytest.approx(exact.pvalue)
    assert test.a12 == pytest.approx(stats.mannwhitneyu(one, other)[0] / len(one) / len(other))
    many, more = random.integers(0, 30, 50), random.integers(3, 33, 40)
    normal = stats.mannwhitneyu(many, more, use_continuity=False)
    assert over_cells((many, more)).p == pytest.approx(normal.pvalue)


def test_unequal_cells_against_every_way_to_deal_their_runs():
    cells = [([5, 7, 7], [1, 5, 6, 2]), ([9], [3, 4]), ([2, 8], [1])]
    weights, sums = (1, 2, 2), []  # in proportion to 1 / 8, 1 / 4 and 1 / 4
    for (one, other), weight in zip(cells, weights, strict=True):
        ranks = stats.rankdata(one + other)
        sums.append([weight * sum(own) for own in itertools.combinations(ranks, len(one))])
    totals = np.array([sum(each) for each in itertools.product(*sums)])
    assert over_cells(*cells).p == pytest.approx(2 * np.mean(totals >= totals[0]))


@pytest.mark.slow
def test_against_scikit_posthocs():
    import scikit_posthocs as posthocs

    random = np.random.default_rng(1)
    groups = [random.normal(shift, 1, 8) for shift in (0, 0.5, 1.5, 3)]
    pairs = list(itertools.combinations(range(4), 2))
    ours = pair_tests({(a, b): [(groups[a], groups[b])] for a, b in pairs})
    holm = posthocs.posthoc_mannwhitney(groups, p_adjust="holm").to_numpy()
    assert [ours[pair].corrected_p for pair in pairs] == pytest.approx([holm[p] for p in pairs])
    tied = [np.round(group) for group in groups]
    dunn = posthocs.posthoc_dunn(tied, p_adjust="bonferroni").to_numpy()
    assert rank_test(tied).pairwise_p == pytest.approx({pair: dunn[pair] for pair in pairs})
    means = np.transpose(tied)
    found = critical_difference(means)
    assert found.p == pytest.approx(stats.friedmanchisquare(*tied).pvalue)
    nemenyi = posthocs.posthoc_nemenyi_friedman(means).to_numpy()
    apart = [abs(found.mean_ranks[a] - found.mean_ranks[b]) > found.difference for a, b in pairs]
    assert apart == [nemenyi[pair] < 0.05 for pair in pairs] and len(set(apart)) == 2


def test_the_critical_difference_worked_by_hand():
    # The tabulated q for three groups is 2.343, and the root of 3 x 4 / (6 x 8) is a half.
    found = critical_difference([[3, 2, 1]] * 8)
    assert found.difference == pytest.approx(2.343 / 2, abs=1e-3)
    assert (found.mean_ranks, found.cliques()) == ([1, 2, 3], [(1, 2), (2, 3)])
    assert critical_difference([[1, 2], [2, 1]]).cliques() == [(1.5, 1.5)]
