import math

import numpy as np
import pytest
from problems import load_problem

import pastune
from pastune.report.effects import configuration_scores, importance
from pastune.report.final_figures import rooms_per_patient
from pastune.report.robustness import robustness, room_mates
from pastune.report.significance import mann_whitney, rank_test, stratified_mann_whitney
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


def test_the_test_over_cells_worked_by_hand():
    # A cell of 4 against 4 has a rank sum of mean 18 and variance 12. These have 24, so z is
    # 6 sqrt(n / 12): 1.73 for one cell, and 2.45 for two.
    ahead, behind = ([3, 6, 7, 8], [1, 2, 4, 5]), ([1, 2, 4, 5], [3, 6, 7, 8])
    assert stratified_mann_whitney([ahead], operators=2) == "*"
    assert stratified_mann_whitney([ahead, ahead], operators=2) == "+"
    assert stratified_mann_whitney([behind, behind], operators=2) == "-"
    assert stratified_mann_whitney([ahead, behind], operators=2) == "*"
    assert stratified_mann_whitney([([2], [1])] * 30, operators=2) is None
