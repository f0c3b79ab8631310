"""`--objective anytime`, from the tuning to the report."""

import csv
import json
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import trapezoid
from support import DATA

import pastune
from pastune.runs.objectives import score_of


def outcome(proposals, diversity):
    trajectory = {"proposals": np.array(proposals), "diversity": np.array(diversity)}
    return SimpleNamespace(trajectory=trajectory, diversity=diversity[-1])


def table(name):
    with Path("pastune-out/tables", f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_mean_over_the_run_worked_by_hand():
    run = outcome([0, 10, 100], [0, 40, 60])  # areas of 200 and 4,500
    assert (score_of(run, "anytime"), score_of(run, "final")) == (47, 60)
    with pytest.raises(pastune.InputError, match="give a new --out"):
        score_of(outcome([0, 10], [np.nan, np.nan]), "anytime")


def test_an_unknown_objective_is_refused():
    with pytest.raises(pastune.InputError, match="did you mean 'anytime'"):
        pastune.tune(objective="anytim")


@pytest.mark.slow
def test_the_objective_decides_the_elite_and_all_that_follows(backend, caplog):
    study = {"final": {"proposals": 10_000}, "parameters": {"hasty": {"idle": 0.5}}}
    options = {"instances": ["generated05"], "alphas": [0.1], "population": 100, "backend": backend}
    options |= {"plugins": [DATA / "hasty.py"], "operators": ["hasty"]}
    at_the_end = pastune.tune(study, **options)
    anytime = pastune.tune(study, objective="anytime", **options)
    assert at_the_end.elites["hasty"][0]["haste"] < 2 < anytime.elites["hasty"][0]["haste"]
    assert "This replaces the elites of hasty" in caplog.text
    assert anytime.validation["verdict"].tolist() == ["better"]
    entry = json.loads(Path("pastune-out/elites.json").read_text())["operators"]["hasty"]
    assert entry["objective"] == "anytime"
    assert pastune.ablate(report=False).steps["lead"][0] > 0  # at the end it is below 0

    finals = pastune.final(runs=2, alphas=[0.1])
    assert "tuned for its mean over the run" in caplog.text
    courses = [finals.trajectory("generated05", 0.1, "hasty", seed) for seed in (1, 2)]
    means = [trapezoid(each["diversity"], each["proposals"]) / 10_000 for each in courses]
    assert float(table("anytime")[0]["mean over the run"]) == pytest.approx(np.mean(means), abs=0.1)
    for name in ("tuning-validation", "tuning-ablation"):
        assert table(name)[0]["objective"] == "anytime"
    assert "for the mean entropy over the run" in Path("pastune-out/report.html").read_text()

    if backend == "irace":  # its own tools get the same score from the target-runner
        run = anytime.experiments.query("share_of_budget < 1").iloc[-1]
        words = [
            "1",
            "1",
            str(run["seed"] - 2**40),
            "generated05@0.1",
            "--haste",
            str(run["haste"]),
        ]
        cost = subprocess.check_output(["pastune-out/irace/hasty/target-runner", *words])
        assert float(cost) == pytest.approx(-run["diversity"])
        assert run["diversity"] < run["entropy"]
