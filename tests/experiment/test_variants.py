"""One operator under several configurations in the same finals, and the finals' trajectories."""

import csv
from pathlib import Path

import pandas as pd
import pytest
from support import DATA, cli, runs_table, write_files

import pastune

ELITES = DATA / "format-1" / "elites.json"


@pytest.mark.slow
def test_variants_meet_in_the_tables_and_tests(small_file):
    study = f"""
        operators = ["fixed"]
        [Variants.Tiny]
        Operator = "fixed"
        configs = "{ELITES}"
        parameters = {{ x = 1 }}
        [final.budgets.Tiny]
        proposals = 100
        [final]
        proposals = 400
    """
    write_files({"study.toml": study})
    options = "--instance", small_file, "--alpha", 0.1, "--runs", 6, "--configs", ELITES
    cli("final", "study.toml", *options, "--variant", "usual=fixed", "--variant", "wide=fixed,x=20")
    rows = {row["operator"]: row for row in runs_table("pastune-out") if row["seed"] == "1"}
    assert {
        name: (r["configuration"], r["configured_by"], r["proposals"]) for name, r in rows.items()
    } == {
        "fixed": ("gamma=30 x=10 y=0", "optuna", "400"),
        "Tiny": ("gamma=30 x=1 y=0", "user", "100"),
        "usual": ("gamma=50 x=14 y=0", "paper", "400"),
        "wide": ("gamma=50 x=20 y=0", "user", "400"),
    }
    alone = pastune.run(small_file, "fixed", parameters={"x": 20}, alpha=0.1, proposals=400)
    assert float(rows["wide"]["entropy"]) == alone.entropy
    with Path("pastune-out/tables/table3-entropy.csv").open() as file:
        stats = {row["operator"]: row["stat"] for row in csv.DictReader(file)}
    assert list(stats) == ["fixed (1)", "Tiny (2)", "usual (3)", "wide (4)"]
    assert "-" in stats["Tiny (2)"]
    assert (
        pastune.pick("pastune-out", operator="wide", seed=1).population.tolist()
        == alone.population.tolist()
    )


@pytest.mark.parametrize(
    ("operators", "expected"), [(None, ["a", "b"]), (["b"], ["b"]), (["swap"], ["swap"])]
)
def test_operators_that_are_named_narrow_the_variants(small_file, operators, expected):
    study = {"variants": {name: {"operator": "fixed"} for name in "ab"}, "alphas": 0.1}
    options = {"instances": [small_file], "runs": 1, "proposals": 9, "report": False}
    assert list(pastune.final(study, operators=operators, **options).runs["operator"]) == expected


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ({"swap": {"operator": "fixed"}}, "an operator's name"),
        ({"a b": {"operator": "fixed"}}, "letters, digits"),
        ({"a": {"operator": "fixd"}}, "did you mean 'fixed'"),
        ({"a": {"operator": "fixed", "parameters": {"gama": 1}}}, "did you mean 'gamma'"),
        ({"a": {"operator": "fixed", "configs": "nowhere"}}, "has no elites for fixed"),
    ],
)
def test_mistakes(small_file, variant, message):
    with pytest.raises(pastune.InputError, match=message):
        pastune.final(variants=variant, instances=[small_file])


def test_trajectories_come_as_a_frame_and_as_csv(small_file):
    options = {"alphas": [0.1], "runs": 2, "proposals": 3000, "report": False, "configs": "paper"}
    points = pastune.final(operators=["fixed"], instances=[small_file], **options).trajectories
    assert points.equals(pd.read_csv("pastune-out/trajectories.csv"))
    alone = pastune.run(small_file, "fixed", alpha=0.1, seed=2, proposals=3000).trajectory
    del alone["seconds"]
    second = points[points["seed"] == 2][list(alone.columns)]
    assert second.to_numpy() == pytest.approx(alone.to_numpy(), abs=1e-3)
