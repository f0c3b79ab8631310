"""A whole project as pastune 0.2.0 left it; tests/data/README.md has the commands that made it."""

import json
import shutil
from pathlib import Path

import pytest
from support import DATA, cli, runs_table, stored_runs

import pastune


@pytest.fixture(autouse=True)
def _project(_in_scratch_folder):
    shutil.copytree(DATA / "format-2-project", ".", dirs_exist_ok=True)


def stored_elites(folder):
    operators = json.loads(Path(folder, "elites.json").read_text())["operators"]
    return {name: entry["elites"] for name, entry in operators.items()}


def test_the_report_has_all_that_was_stored():
    expected = runs_table("tuned")
    Path("tuned/runs.csv").unlink()
    page = pastune.write_report("tuned").read_text()
    assert [{key: row[key] for key in expected[0]} for row in runs_table("tuned")] == expected
    for part in ("fixed was tuned by irace 3.5", "least_used was tuned", "What made the lead"):
        assert part in page


@pytest.mark.slow
def test_finals_and_ablation_compute_nothing_again():
    assert pastune.final(out="tuned", report=False).runs_computed == 0
    ablated = pastune.ablate("tuned", runs=2, report=False)
    assert ablated.runs_computed == 0 < ablated.runs_reused


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "options"), [("tuned", {}), ("extended", {"operators": ["fixed"], "budget": 150})]
)
def test_a_finished_tuning_is_kept(real_irace, caplog, folder, options):
    elites = stored_elites(folder)
    tuned = pastune.tune("study.toml", backend="irace", out=folder, **options)
    assert tuned.runs_reused > 20
    assert (tuned.runs_computed, tuned.elites) == (0, elites)
    assert "keeps the elites that pastune 0.2.0 found" in caplog.text


@pytest.mark.slow
def test_a_tuning_in_time_keeps_its_stages():
    options = {"operators": ["fixed"], "backend": "optuna", "minutes": 0.05, "budget": 96}
    assert pastune.tune("study.toml", out="timed", **options).runs_reused > 20


@pytest.mark.slow
def test_an_interrupted_tuning_goes_on(real_irace, caplog):
    finished = stored_runs("interrupted-tuning")
    options = {"operators": ["fixed"], "backend": "irace", "proposals": 100_000}
    tuned = pastune.tune("study.toml", out="interrupted-tuning", **options)
    assert stored_runs("interrupted-tuning") == finished + tuned.runs_computed
    assert "Its runs stay in the folder, and irace begins a new race" in caplog.text


def test_interrupted_finals_are_reported_and_go_on():
    finished = stored_runs("interrupted-finals")
    assert f"{finished} of 16 runs" in pastune.write_report("interrupted-finals").read_text()
    options = {"configs": "paper", "operators": ["fixed"], "runs": 4, "proposals": 400_000}
    result = pastune.final("study.toml", out="interrupted-finals", report=False, **options)
    assert (result.runs_reused, result.runs_computed) == (finished, 16 - finished)


@pytest.mark.slow
def test_a_run_that_hung_is_not_tried_again(monkeypatch):
    monkeypatch.setenv("PASTUNE_HANG_SECONDS", "1")
    result = pastune.final(
        plugins=["deadly.py"],
        variants={"hangs": {"operator": "deadly", "parameters": {"x": 15, "how": "hang"}}},
        **{"instances": ["east.txt"], "alphas": [0.1], "population": 6, "runs": 1},
        **{"proposals": 100, "configs": "paper", "report": False, "out": "hung"},
    )
    assert result.runs_computed == 0
    assert "seen earlier, and not run again" in result.failures[0].cause


def test_an_exported_scenario_answers_irace():
    arguments = "--study", "exported/study.toml", 1, 1, 5, "east@0.1", "--gamma", 9, "--x", 2
    assert float(cli("target-runner", *arguments).stdout) < 0


@pytest.mark.parametrize("plan", ["plan.csv", "plan.xlsx", "plan.txt", "single-run"])
def test_the_ward_and_its_plans_are_read(plan):
    checked = pastune.check("ward.xlsx", plan, allow_waiting=True)
    assert (checked.feasible, checked.costs[0], checked.waiting) == (True, 30.0, ["P4"])


@pytest.mark.parametrize("plan", ["plan.csv", "plan.xlsx", "plan.txt"])
def test_its_plans_may_be_replaced(plan):
    picked = pastune.pick("single-run")
    picked.write(plan)
    assert pastune.check(picked.instance, plan).costs == [30.0]
