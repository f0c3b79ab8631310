"""Budgets in runs and in time, candidates of the user's, and validation at the finals' budget."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from support import (
    DATA,
    cli,
    cli_json,
    plugin_text,
    runs_that_optuna_replays,
    scenarios_in,
    write_files,
)

import pastune
from pastune.tuning import stages


@pytest.fixture
def tune(backend, small_file):
    usual = {"instances": [small_file], "alphas": [0.1], "proposals": 300, "population": 6}
    usual |= {"operators": ["fixed"], "validation_runs": 0, "budget": 96, "backend": backend}
    return lambda *study, **options: pastune.tune(*study, **usual | options)


@pytest.mark.parametrize(
    ("backend", "protocol"),
    [("irace", "full"), ("irace", "published"), ("optuna", "full")],
    indirect=["backend"],
)
@pytest.mark.slow
def test_a_higher_budget_goes_on(tune, protocol):
    first, more, again, back = (tune(budget=b, protocol=protocol) for b in (96, 200, 200, 96))
    assert more.experiments[: len(first.experiments)].equals(first.experiments)
    assert more.runs_reused == first.runs_computed
    assert 60 < more.runs_computed <= 200 - more.runs_reused
    assert (again.elites, again.runs_computed) == (more.elites, 0)
    assert (back.elites, back.runs_computed) == (first.elites, 0)
    for budget in (
        (201, 215) if protocol == "published" else (215,)
    ):  # too little for a race of irace's own
        assert (
            len(more.experiments)
            <= len(tune(budget=budget, protocol=protocol).experiments)
            <= budget
        )


@pytest.mark.slow
def test_with_no_budget_a_folder_keeps_the_highest_that_it_has_had(small_file):
    options = {"operators": ["fixed"], "instances": [small_file], "proposals": 20, "population": 2}
    options |= {"backend": "optuna", "validation_runs": 0}
    first, bare = (pastune.tune(budget=budget, **options) for budget in (320, None))
    assert (bare.runs_computed, bare.runs_reused) == (0, first.runs_computed)


def test_a_race_of_format_1_goes_on():
    shutil.copytree(DATA / "format-1-tuned", "old")  # by pastune 0.1.0, at a budget of 96
    options = {"instances": ["generated05"], "alphas": [0.16], "proposals": 100, "population": 4}
    more = pastune.tune(
        operators=["fixed"], backend="optuna", budget=150, validation_runs=0, out="old", **options
    )
    assert more.runs_reused >= runs_that_optuna_replays()
    assert more.runs_computed > 30


@pytest.mark.parametrize("why", ["published", "study", "format 1"])
@pytest.mark.slow
def test_plain_irace_is_kept(real_irace, small_file, caplog, why):
    if why == "format 1":
        shutil.copytree(DATA / "format-1", "pastune-out")
    study = (
        {"protocol": "published"} if why == "published" else {"tuning": {"plain": why == "study"}}
    )
    options = {"instances": [small_file], "proposals": 100, "budget": 96, "validation_runs": 0}
    pastune.tune(study, operators=["fixed"], **options)
    pastune.tune(operators=["fixed"], out="new", **options)
    plain, new = (
        Path(out, "irace/fixed/scenario.txt").read_text() for out in ("pastune-out", "new")
    )
    assert "maxExperiments <- 96\nseed <- 1\nconfigurationsFile" in plain
    assert "sampleInstances <- 0" in new
    assert ("begun with plain irace" in caplog.text) == (why == "format 1")


@pytest.mark.slow
def test_a_tiny_space_is_raced_on_distinct_runs(tune):
    result = tune({"parameters": {"fixed": {"gamma": 50, "x": [2, 4]}}})
    assert set(result.experiments["x"]) == {2, 3, 4}
    assert result.runs_computed == len(result.experiments) <= 96


@pytest.mark.slow
def test_the_users_configurations_and_a_warm_start_enter_the_race(tune, caplog):
    first = tune(out="first")
    study = {"tuning": {"configurations": {"fixed": [{"x": 29, "gamma": 16}, {"x": 77}]}}}
    tried = tune(study, warm_start="first", seed=5).experiments[:20]
    early = set(zip(tried["gamma"], tried["x"], strict=True))
    wanted = {
        (16, 29),
        (50, 30),
        *((each["gamma"], each["x"]) for each in first.elites["fixed"][:1]),
    }
    assert wanted <= early
    assert "x=77 lies outside the space, and enters the race as gamma=50 x=30" in caplog.text


@pytest.mark.parametrize(
    ("tuning", "message"),
    [
        ({"warm_start": "nowhere"}, "--warm-start .*nowhere: it has no elites"),
        ({"warm_start": str(DATA / "format-1")}, "elites for fixed, and none for biased"),
        ({"configurations": {"biased": [{"gama": 3}]}}, "did you mean 'gamma'"),
        ({"configurations": {"biassed": [{}]}}, "did you mean 'biased'"),
        ({"minutes": 0}, "minutes"),
    ],
)
def test_mistakes(small_file, tuning, message):
    with pytest.raises(pastune.InputError, match=message):
        pastune.tune({"tuning": tuning}, operators=["biased"], instances=[small_file])


@pytest.mark.slow
def test_minutes_buy_runs_by_the_pace_and_a_repeat_computes_nothing(tune, monkeypatch):
    def clock():  # each stored run has taken a second
        with closing(sqlite3.connect("pastune-out/store.sqlite")) as store:
            return store.execute("SELECT count(*) FROM runs").fetchone()[0]

    monkeypatch.setattr(stages, "time", type("Clock", (), {"monotonic": staticmethod(clock)}))
    monkeypatch.setattr("pastune.api.tuning.time", type("Clock", (), {"monotonic": int}))
    options = {"budget": None, "validation_runs": 2}
    first, again, more = (tune(minutes=minutes, **options) for minutes in (3, 3, 5))
    assert 140 < first.runs_computed <= 180
    assert (again.elites, again.runs_computed) == (first.elites, 0)
    assert 250 < len(more.experiments) <= 300 - 4 * 2  # validation has its share
    assert more.experiments[: len(first.experiments)].equals(first.experiments)
    assert len(tune(minutes=9, budget=96, validation_runs=0, seed=2).experiments) <= 96


def test_a_large_space_gets_the_budget_that_it_needs(caplog):
    parameters = ", ".join(f"Integer('p{k}', 1, 9)" for k in range(16))
    write_files({"mine.py": plugin_text("", parameters=parameters)})
    (scenario,) = scenarios_in({"plugins": ["mine.py"]})
    assert scenario.budget == 6 * 7 * 12
    assert "16 parameters are too many for 360 runs, so it gets 504" in caplog.text


def test_a_folder_stands_for_its_instances(small_file, ward_file, caplog):
    write_files({"all/notes.md": "", "all/.hidden": ""})
    shutil.copy(ward_file, "all/ward10.txt")
    cli("instances", "convert", small_file, "--out", "all/ward2")
    options = {"operators": ["swap"], "alphas": [0.1], "runs": 1, "proposals": 9, "report": False}
    runs = pastune.final(instances=["all"], **options).runs
    assert list(runs["instance"]) == ["ward2 (generated)", "ward10"]
    assert caplog.text.count("stands for its 2 instances, without notes.md") == 1


@pytest.mark.slow
def test_the_best_elite_is_validated_at_the_finals_budget_too(small_file):
    """A large x leads at first, and has too few valid offspring to go on."""
    study = "[final]\nproposals = 30_000\n[parameters.fixed]\nx = [25, 40]\n"
    write_files({"study.toml": study})
    options = "irace", "study.toml", "--operator", "fixed", "--instance", "generated05"
    options += "--alpha", 0.16, "--proposals", 300, "--budget", 96, "--backend", "optuna"
    tuned = cli_json(*options, "--validation-runs", 9)
    short, (long,) = tuned["validation"][0], tuned["final_validation"]
    assert (short["pairs"], long["pairs"]) == (9, 3)
    assert long["difference"] < short["difference"] / 2
    assert "lead fades" in " ".join(tuned["warnings"])
    assert "Elite 1 at the finals' 30,000 proposals" in cli(*options, "--validation-runs", 9).stdout
    cli("report")
    assert "30,000 proposals" in Path("pastune-out/tables/tuning-validation.csv").read_text()
