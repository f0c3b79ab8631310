"""Tuning for the finals' budget, on plug-ins whose best in short runs is worst in long ones."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from support import DATA, cli, write_files

import pastune
from pastune.execution.budget import TUNING_SEEDS, VALIDATION_SEEDS, Budget
from pastune.results.folder import Results
from pastune.tuning import rounds, stages
from pastune.tuning.leads import beats

FINALS = {"final": {"proposals": 2000}}


@pytest.fixture
def options():
    usual = {"instances": ["generated05"], "alphas": [0.1, 0.2], "population": 10}
    return usual | {"plugins": [DATA / "hasty.py"], "operators": ["hasty"]}


@pytest.fixture
def tune(backend, options):
    def tune(study=None, **changes):
        return pastune.tune(FINALS | (study or {}), backend=backend, **options | changes)

    return tune


def stored(folder="pastune-out"):
    """Each run's seed and proposals, as the store has them."""
    with closing(sqlite3.connect(Path(folder, "store.sqlite"))) as store:
        rows = store.execute("SELECT description, proposals FROM runs").fetchall()
    return [(json.loads(text)["seed"], proposals) for text, proposals in rows]


def record_in(folder="pastune-out"):
    with Results(Path(folder)) as results:
        return results.tunings.own()[0]


@pytest.mark.slow
def test_the_elite_suits_the_finals_where_short_runs_mislead(tune, options, caplog):
    short = tune(proposals=200, budget=96, validation_runs=0, out="short")
    assert short.elites["hasty"][0]["haste"] == 4
    assert {proposals for _, proposals in stored("short")} == {200}

    result = tune()
    assert result.elites["hasty"][0]["haste"] == 0
    of_tuning = [count for seed, count in stored() if TUNING_SEEDS <= seed < VALIDATION_SEEDS]
    assert set(of_tuning) == {200, 2000}
    assert 300 * 200 < sum(of_tuning) <= 360 * 200
    assert [count for seed, count in stored() if seed >= VALIDATION_SEEDS] == [2000] * 12
    assert result.validation[["pairs", "verdict"]].values.tolist() == [[6, "better"]]
    assert result.final_validation.equals(result.validation)
    record = record_in()
    assert record.iterations[-1].kind == "long race"
    assert 0 in record.iterations[-1].raced  # the default
    assert sum(record.proposals) == sum(of_tuning)
    hastes = [record.configurations[each.configuration].values["haste"] for each in record.answers]
    assert (max(hastes), hastes[-1]) == (4, 0)  # it was misled on the way, and the record says so

    caplog.clear()
    pastune.final(runs=1, report=False)
    assert "was tuned for" not in caplog.text
    pastune.final(runs=1, out="short")
    assert "tuned for runs of 200 proposals, and may be worse than the default in" in caplog.text
    assert "for runs of 200 proposals, but ran with 2,000" in Path("short/report.html").read_text()


@pytest.mark.slow
def test_a_default_that_nothing_beats_is_the_elite(backend):
    write_files({"study.toml": "alphas = [0.1, 0.2]\npopulation = 10\n[final]\nproposals = 2000"})
    options = "--plugin", DATA / "hasty.py", "--operator", "steady", "--instance", "generated05"
    said = cli("irace", "study.toml", *options, "--backend", backend).stdout
    assert "Nothing beat the default of steady in runs of 2,000 proposals, so it is the" in said
    (entry,) = json.loads(Path("pastune-out/elites.json").read_text())["operators"].values()
    assert entry["elites"][0] == {"haste": 0, "idle": 0.5}
    assert (entry["run_budget"], entry["objective"]) == ({"proposals": 2000}, "final")
    assert all(seed < VALIDATION_SEEDS for seed, _ in stored())


@pytest.mark.slow
def test_a_higher_budget_adds_a_round_in_which_the_winner_defends_its_place(tune, caplog):
    first = tune(budget=140, validation_runs=0)
    winner = record_in().iterations[-1].elites[0]
    assert tune(budget=160, validation_runs=0).runs_computed == 0
    assert "too few for another round" in caplog.text
    more, again = (tune(budget=budget, validation_runs=0) for budget in (300, 300))
    assert more.experiments[: len(first.experiments)].equals(first.experiments)
    assert more.runs_reused == first.runs_computed
    assert 250 < 10 * more.experiments["share_of_budget"].sum() <= 300.01
    assert (again.elites, again.runs_computed) == (more.elites, 0)
    record = record_in()
    races = [each for each in record.iterations if each.kind == "long race"]
    assert {0, winner} < set(races[1].raced)
    later = [answer for answer in record.answers if answer.runs >= len(first.experiments)]
    assert later[0].configuration == winner
    assert len(later) == len(races)


@pytest.mark.slow
def test_operators_race_and_entrants_get_a_long_run(tune):
    study = {"tuning": {"configurations": {"hasty": [{"haste": 0, "idle": 0.123}]}}}
    result = tune(study, operators=["hasty", "steady"], race=True, validation_runs=0)
    assert set(result.experiments["operator"]) == {"hasty", "steady"}
    assert record_in().elites[0].values["haste"] == 0
    assert len(result.experiments.query("idle == 0.123 and share_of_budget == 1")) > 0


@pytest.mark.slow
def test_failing_configurations_and_a_default_outside_the_space(tune):
    study = {"parameters": {"deadly": {"safe": 2}}}
    options = {"plugins": [DATA / "deadly.py"], "operators": ["deadly"], "validation_runs": 0}
    assert {elite["x"] for elite in tune(study, **options).elites["deadly"]} <= {1, 2}
    result = tune({"parameters": {"hasty": {"haste": [3, 4]}}}, budget=96, validation_runs=0)
    assert "hasty: the default lies outside the space, so haste=3 idle=0.5 raced for it" in (
        result.warnings
    )


@pytest.mark.slow
def test_minutes_pay_for_rounds_and_their_validation(options, monkeypatch):
    def clock():  # 200 proposals take a second
        return sum(proposals for _, proposals in stored()) / 200

    monkeypatch.setattr(stages, "time", type("Clock", (), {"monotonic": staticmethod(clock)}))
    monkeypatch.setattr("pastune.api.studies.time", type("Clock", (), {"monotonic": int}))
    first, again = (pastune.tune(FINALS, backend="optuna", minutes=8, **options) for _ in "ab")
    assert 400 < clock() <= 480
    assert (again.elites, again.runs_computed) == (first.elites, 0)
    assert set(first.experiments["share_of_budget"]) == {0.1, 1}


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"budget": 42}, "takes a --budget of 84 or more"),
        ({"minutes": 1e-6}, "--minutes is too short for the finals' 2,000 proposals"),
        ({"budget": 96}, "in this folder, and continues that way"),
    ],
)
@pytest.mark.slow
def test_a_tuning_that_cannot_aim_at_the_finals_says_why(
    options, monkeypatch, caplog, changes, reason
):
    monkeypatch.setattr("pastune.experiment.budgets.TUNING_RUN_LENGTH", 100)
    study = FINALS | {"parameters": {"hasty": {"idle": 0.5}}}
    options |= {"backend": "optuna", "validation_runs": 0} | changes
    if "in this folder" in reason:
        pastune.tune(study, proposals=100, **options)
    result = pastune.tune(study, **options)
    assert "tuned on runs of 100 proposals alone" in caplog.text
    assert reason in caplog.text
    assert record_in().setting.run_budgets == {"hasty": Budget(proposals=100)}
    assert (result.runs_computed == 0) == ("in this folder" in reason)


def test_an_elite_of_a_released_folder_is_known_to_suit_short_runs(caplog):
    shutil.copytree(DATA / "format-1", "old")
    options = {"operators": ["fixed"], "instances": ["generated05"], "runs": 1, "alphas": [0.1]}
    for proposals, is_far in ((299, False), (300, True)):
        pastune.final({}, configs="old/elites.json", proposals=proposals, report=False, **options)
        assert ("tuned for runs of 100 proposals" in caplog.text) == is_far
    assert Budget(seconds=1).is_far_from(Budget(proposals=1))
    assert not Budget(evaluations=10, proposals=300).is_far_from(Budget(proposals=20))


def test_a_round_spends_its_budget_in_thirds_where_it_can():
    assert rounds.plan_round(360, rounds.LEAST_FIRST_ROUND) == (120, 12, 12)
    for least, fewest_raced in ((rounds.LEAST_FIRST_ROUND, 6), (rounds.LEAST_LATER_ROUND, 9)):
        for budget in range(least, 1201):
            short, screened, raced = rounds.plan_round(budget, least)
            assert short + 10 * (screened + raced) == budget
            assert short >= 24
            assert raced >= fewest_raced


def test_beating_the_default_worked_by_hand():
    default = dict.fromkeys("abcd", 100.0)

    def scores(*values):
        return dict(zip("abcd", values, strict=False))

    assert beats(scores(110, 130, 190), default)  # Student's test at 5% would not say so
    assert beats(scores(102, 102, 102, 99), default)  # a mean of 1.25, with an error of 0.75
    assert not beats(scores(102, 102, 99, 99), default)  # 0.5, with an error of 0.87
    assert not beats(default, default)
    assert not beats(scores(200, None), default)
