"""The last race, on made-up scores. A configuration is known by its x, and the default's is 14."""

from collections import Counter
from types import SimpleNamespace

import pytest
from problems import load_problem

from pastune.operators.registry import Registry
from pastune.runs.run import Cell, Failure, Outcome
from pastune.runs.small_runs import SmallRuns
from pastune.search.budget import Budget
from pastune.tuning.last_race import LastRace, runs_kept_for_last_race
from pastune.tuning.leads import beats
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import Contender, RunRequest, Scenario


def values(x):
    return {"gamma": 50, "x": x, "y": 0}


class Race:
    """`scores` has, by x, the score of each run at full size in turn. The default scores 100."""

    def __init__(self, scores, small_runs=1000):
        self.made = Counter()
        fixed = Registry().operator("fixed")
        cells = [Cell(load_problem("generated01"), 0.02, 50)]
        contenders = [Contender(fixed, fixed.space)]
        scenario = Scenario(contenders, cells, Budget(proposals=10), 360, 1, small_runs=SmallRuns())

        def result(run):
            x, score = run.configuration["x"], 100
            if run.population == 50:
                self.made[x] += 1
                score = scores[x][self.made[x] - 1] if x in scores else 100
            if score is None:
                return Failure("it failed", "")
            return Outcome(score, score, 1, 1, 0, "proposals", 0, 0, {}, None)

        runner = SimpleNamespace(results=lambda runs: list(map(result, runs)), computed=())
        run_log = RunLog(scenario, runner)
        run_log.evaluate([RunRequest(values(14), 0, seed) for seed in range(small_runs)])
        self.last_race = LastRace(scenario, run_log)

    def decide(self, elites, runs=11):
        return [
            each["x"] for each in self.last_race.decide(list(map(values, elites)), 10 * runs).elites
        ]


def test_a_runner_up_that_qualifies_is_kept():
    race = Race({20: [103, 103, 103, 103], 21: [101, 102, 101]})
    assert race.decide([21, 20, 22]) == [20, 21]
    assert race.made == {14: 4, 20: 4, 21: 3}
    assert race.last_race.warnings() == []


def test_a_runner_up_wins_if_the_leaders_gain_is_within_its_error():
    race = Race({20: [130, 95, 95, 95], 21: [101, 101, 101]})
    assert race.decide([20, 21]) == [21]


@pytest.mark.parametrize(
    ("favourite", "upset"),
    [([98, 99, 98], "fell behind the default"), ([None, 150, 150], "failed")],
)
def test_a_contradiction_is_said(favourite, upset):
    race = Race({20: favourite, 21: [100] * 4})
    assert race.decide([20, 21]) == [14]
    (warning,) = race.last_race.warnings()
    assert f"{upset} at full size; --small-population 50" in warning


def test_a_later_stage_keeps_the_evidence_for_the_earlier_winner():
    # The winner's fifth and sixth runs alone would lose to the default.
    race = Race({20: [104, 104, 104, 104, 104, 99, 99], 21: [100] * 7, 22: [104, 105, 103] * 3})
    assert race.decide([20], runs=10) == [20]
    assert race.decide([21], runs=11) == [20]
    assert race.made == {14: 7, 20: 7, 21: 7}
    assert race.decide([22], runs=5) == [20, 22]  # level with it on the five that both have had


def test_a_newcomer_that_beats_the_earlier_winner_takes_its_place():
    race = Race({20: [102] * 4, 21: [105] * 4})
    assert race.decide([20], runs=8) == [20]
    assert race.decide([21], runs=4) == [21, 20]


def test_it_costs_at_most_half_as_much_as_the_small_runs():
    race = Race({}, small_runs=170)
    race.decide([20, 21, 22])
    assert race.made.total() == 8


def test_its_share_of_a_budget():
    assert [runs_kept_for_last_race(budget) for budget in (63, 64, 180, 360, 10**5)] == [
        0,
        4,
        4,
        9,
        90,
    ]


def test_beating_the_default_worked_by_hand():
    default = dict.fromkeys("abcd", 100.0)

    def scores(*values):
        return dict(zip("abcd", values, strict=False))

    assert beats(scores(110, 130, 190), default)  # Student's test at 5% would not say so
    assert beats(scores(102, 102, 102, 99), default)  # a mean of 1.25, with an error of 0.75
    assert not beats(scores(102, 102, 99, 99), default)  # 0.5, with an error of 0.87
    assert not beats(default, default)
    assert not beats(scores(200, None), default)
