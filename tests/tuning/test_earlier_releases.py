"""Tunings as pastune 0.3.0 left them; tests/data/README.md says what each folder holds."""

import json
import shutil
from pathlib import Path

import pytest
from support import DATA, cli, record_in, stored_runs

import pastune
from pastune.search.budget import Budget


@pytest.fixture(autouse=True)
def _project(_in_scratch_folder):
    shutil.copytree(DATA / "format-5-project", ".", dirs_exist_ok=True)


def stored_elites(folder):
    operators = json.loads(Path(folder, "elites.json").read_text())["operators"]
    return {name: entry["elites"] for name, entry in operators.items()}


@pytest.mark.parametrize(
    ("backend", "folder", "options"),
    [
        ("irace", "rounds", {"budget": 130}),
        ("irace", "rounds", {}),
        ("irace", "screened", {"budget": 96, "proposals": 100}),
        ("optuna", "timed", {"budget": 100, "minutes": 0.1}),
        ("optuna", "timed", {"minutes": 1e-3}),
    ],
    indirect=["backend"],
)
def test_a_finished_tuning_keeps_its_elites_and_computes_nothing(backend, folder, options, caplog):
    elites, leads = stored_elites(folder), record_in(folder).leads
    for _ in "ab":
        tuned = pastune.tune("study.toml", backend=backend, out=folder, **options)
        assert (tuned.runs_computed, tuned.elites) == (0, elites)
        assert tuned.runs_reused > 40
    assert stored_elites(folder) == elites
    assert record_in(folder).leads == leads or options == {"minutes": 1e-3}
    assert "keeps the elites that pastune 0.3.0 found" in caplog.text
    assert "replaces" not in caplog.text
    assert "pastune's own screening" in Path(folder, "elites.json").read_text()


def test_a_higher_budget_goes_on_from_its_elites_and_the_old_command_restores_them(caplog):
    elites, options = stored_elites("timed"), {"backend": "optuna", "out": "timed"}
    more, bare = (pastune.tune("study.toml", budget=budget, **options) for budget in (400, None))
    assert caplog.text.count("begins a new race from the elites that it had found") == 1
    winner = more.experiments.query("gamma == {gamma} and x == {x}".format(**elites["fixed"][0]))
    assert set(winner["share_of_budget"]) == {0.1, 1}
    assert (bare.runs_computed, bare.elites) == (0, more.elites)
    back = pastune.tune("study.toml", budget=100, **options)
    assert (back.runs_computed, back.elites) == (0, elites)


@pytest.mark.parametrize("backend", ["irace"], indirect=True)
def test_an_interrupted_tuning_keeps_its_runs_and_says_how_it_goes_on(backend, caplog):
    before = stored_runs("interrupted")
    tuned = pastune.tune("study.toml", backend=backend, budget=130, out="interrupted")
    assert (
        "Its runs stay in the folder, and irace begins a new race from the default" in caplog.text
    )
    assert stored_runs("interrupted") == before + tuned.runs_computed


def test_its_tuning_is_ablated_from_its_files_only_while_they_are_the_same():
    assert pastune.ablate("screened", runs=2, report=False).failures == []
    cli("instances", "generate", "--patients", 21, "--nights", 4, "--out", "east.txt")
    with pytest.raises(pastune.InputError, match=r"no longer finds east .* as it was tuned"):
        pastune.ablate("screened", runs=2, report=False)


def test_its_export_makes_runs_of_the_length_that_it_had():
    words = "--study", "exported/study.toml", 1, 1, 5, "east@0.1", "--gamma", 9, "--x", 2
    options = {"alpha": 0.1, "population": 20, "proposals": 100_000, "seed": 2**40 + 5}
    options |= {"parameters": {"gamma": 9, "x": 2}, "start": "exported/starts/east.txt"}
    same = pastune.run("east.txt", "fixed", **options)
    assert float(cli("target-runner", *words).stdout) == -same.entropy


def test_an_elite_of_format_1_is_known_to_suit_short_runs(caplog):
    shutil.copytree(DATA / "format-1", "old")
    options = {"operators": ["fixed"], "instances": ["generated05"], "runs": 1, "alphas": [0.1]}
    for proposals, is_far in ((299, False), (300, True)):
        pastune.final({}, configs="old/elites.json", proposals=proposals, report=False, **options)
        assert ("may be worse than the default" in caplog.text) == is_far
    assert "tuned for a budget of 100 proposals, but runs with 299" in caplog.text
    assert Budget(seconds=1).is_far_from(Budget(proposals=1))
    assert not Budget(evaluations=10, proposals=300).is_far_from(Budget(proposals=20))


def test_its_folder_is_exported_as_a_new_race_on_small_runs():
    assert "will find other elites" in cli("export", "rounds", "--out", "new").stderr
    assert "2 schedules and 100 proposals" in Path("new/scenario.txt").read_text()


def test_its_elite_gets_a_warning_on_another_version_of_the_instance(caplog):
    cli("instances", "generate", "--patients", 21, "--nights", 4, "--out", "east.txt")
    pastune.final("study.toml", out="rounds", runs=1, report=False)
    assert "was tuned on another version of the instance east" in caplog.text


def test_a_warm_start_from_its_own_folder_is_repeated():
    elites = stored_elites("warm")
    options = {"backend": "optuna", "budget": 96, "seed": 2, "warm_start": "warm", "out": "warm"}
    tuned = pastune.tune("study.toml", **options)
    assert (tuned.runs_computed, tuned.elites) == (0, elites)
