"""`pastune ablate`, and what the report shows of a tuning."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import DATA, cli, cli_json

import pastune
from pastune.operators.registry import Registry
from pastune.report.effects import lead_at_the_time, run_leads
from pastune.results.tuning_records import Answer, ScoredRun
from pastune.tuning.ablation import _neighbours


@pytest.mark.slow
def test_the_walk_finds_the_changes_that_were_planted(backend, small_file):
    plugin = shutil.copy(DATA / "planted.py", ".")
    options = {
        "instances": [small_file, "generated05"],
        "alphas": [0.1, 0.2],
        "proposals": 400,
        "population": 10,
    }
    tuned = pastune.tune(plugins=[plugin], backend=backend, validation_runs=0, **options)
    steps = cli_json("ablate", "pastune-out", "--runs", 8)["steps"]
    elite, by_name = tuned.elites["planted"][0], {step["parameter"]: step for step in steps}
    assert [step["parameter"] for step in steps][:2] == ["rate", "style"]
    assert by_name["style"]["change"] == "idle to busy"
    assert by_name["rate"]["change"] == f"0.5 to {elite['rate']}"
    assert [step["verdict"] for step in steps[:2]] == ["better", "better"]
    assert all(step["lead"] == 0 for step in steps[2:])  # size has no effect
    assert 0 < steps[0]["total"] == steps[0]["lead"] <= steps[-1]["total"]
    with Path("pastune-out/tables/tuning-ablation.csv").open() as file:
        assert [row["parameter"] for row in csv.DictReader(file)] == list(by_name)
    page = Path("pastune-out/report.html").read_text()
    assert "What made the lead of planted" in page
    assert "How the tuning of planted went" in page
    again = pastune.ablate(runs=8, report=False)
    assert (again.runs_computed, again.steps["lead"].tolist()) == (0, [s["lead"] for s in steps])


def test_a_tuning_of_format_1_can_be_ablated():
    shutil.copytree(DATA / "format-1-tuned", "old")
    steps = pastune.ablate("old", runs=4, report=False).steps
    assert dict(zip(steps["parameter"], steps["change"], strict=True)) == {
        "gamma": "50 to 27",
        "x": "14 to 30",
    }
    assert "did you mean 'fixed'" in cli("ablate", "old", "--operator", "fixd", status=2).stderr


def test_a_folder_with_no_tuning_is_refused(ward_file):
    pastune.run(ward_file, "swap", proposals=1, out="one")
    assert "no finished tuning" in cli("ablate", "one", status=2).stderr


def test_steps_keep_to_conditions_and_forbidden_rules():
    planted = Registry([DATA / "planted.py"]).operator("planted")
    busy = {"rate": 0.5, "style": "busy", "size": 1}
    idle = {"rate": 0.5, "style": "idle", "depth": 7, "size": 8}
    assert _neighbours(planted.space, busy, idle) == [
        idle | {"size": 1}
    ]  # busy forbids a size of 8
    assert _neighbours(planted.space, idle, busy) == [idle | {"size": 1}]


def test_the_race_figures_leads_worked_by_hand():
    # The second cell's scores are twice the first's. Configurations lead by 0, 10, -50 and 21%.
    runs = [(0, 0, 100), (0, 1, 200), (1, 0, 110), (2, 1, 100), (4, 0, None), (3, 1, 242)]
    experiments = [ScoredRun(number, cell, 1, score) for number, cell, score in runs]
    experiments += [ScoredRun(0, 0, 2, 500, length=10), ScoredRun(1, 0, 2, 450, length=10)]
    assert run_leads(experiments) == pytest.approx(
        [0, 0, 10, -50, np.nan, 21, 0, -10], nan_ok=True, abs=1e-6
    )
    # The second configuration's long run does not count before it has been made.
    leads = [lead_at_the_time(experiments, Answer(made, 1)) for made in (2, 3, 7, 8)]
    assert leads == pytest.approx([np.nan, 10, 10, -10], nan_ok=True, abs=1e-6)
