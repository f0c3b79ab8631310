"""Runs are compared only within a cell, every table says what varies, and no row goes unasked."""

import csv
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import DATA, cli, plugin_text, runs_table, write_files

import pastune

WARD = {
    "ward/departments.csv": "department,specialisms\nA,medicine\n",
    "ward/rooms.csv": """\
        room,department,capacity,gender_policy,properties
        BAY,A,3,N,
        DEN,A,3,N,
        ISO,A,1,N,isolation
        """,
    "ward/patients.csv": """\
        patient,age,gender,admission,discharge,specialism,needed
        P1,50,F,0,3,medicine,
        P2,60,M,0,3,medicine,
        P3,70,F,1,3,medicine,
        """,
}


@pytest.fixture
def final(small_file):
    usual = {"instances": [small_file], "operators": ["swap"], "alphas": [0.1], "runs": 2}
    usual |= {"proposals": 200, "configs": "paper", "report": False, "out": "out"}
    return lambda *study, **options: pastune.final(*study, **usual | options)


def table(name):
    with Path("out", name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def admit_p4():
    with Path("ward/patients.csv").open("a") as file:
        file.write("P4,70,M,0,3,medicine,isolation\n")


def test_population_is_an_axis(final, small_file):
    result = final({"populations": [3, 6]}, operators=["swap", "fixed"], report=True)
    rows = result.summary[["operator", "population", "runs"]].to_numpy().tolist()
    assert rows == [["swap", 3, 2], ["fixed", 3, 2], ["swap", 6, 2], ["fixed", 6, 2]]
    alone = pastune.run(small_file, "swap", alpha=0.1, population=3, proposals=200)
    assert result.population("small", 0.1, "swap", 1, 3).tolist() == alone.population.tolist()
    assert result.trajectories.equals(pd.read_csv("out/trajectories.csv"))
    assert set(result.trajectories["population"]) == {3, 6}
    for name in ("table3-entropy", "table4-robustness"):
        assert [row["population"] for row in table(f"tables/{name}.csv")] == ["3", "3", "6", "6"]
    ranking = table("tables/ranking.csv")
    assert sum(int(row["cells won"]) for row in ranking) == 2
    assert ranking[0]["population"] == "3; 6"
    assert len(pastune.pick("out", population=3).population) == 3


@pytest.mark.parametrize(
    ("change", "column", "values"),
    [
        ({"population": 4}, "population", ["4", "50"]),
        ({"weights": {"transfer": 8}}, "weights", ["transfer=11", "transfer=8"]),
        ({"hard": ["age"]}, "hard_rules", ["none", "age"]),
        ({"reference_cost": 900}, "cost_limit", None),
        ({"proposals": 300}, "budget", ["300 proposals", "200 proposals"]),
    ],
)
def test_another_setting_adds_rows_and_a_column(final, change, column, values):
    first = final().runs
    second = final(**change)
    assert len(second.runs) == 4
    assert set(first["key"]) < set(second.runs["key"])
    assert list(second.summary["runs"]) == [2, 2]
    for name in ("runs.csv", "trajectories.csv"):
        shown = list(dict.fromkeys(row[column] for row in table(name)))
        assert len(shown) == 2
        assert values is None or shown == values


@pytest.mark.slow
def test_the_report_tells_apart_all_that_varies(final, small_file):
    pastune.solve(small_file, proposals=50, seed=2).write("other.txt")
    for change in ({}, {"weights": {"age": 3}}, {"hard": "age"}, {"start": "other.txt"}):
        final(**change)
    final(operators=["fixed"], parameters={"fixed": {"x": 2}})
    final(operators=["fixed"], report=True)
    rows = table("tables/table3-entropy.csv")
    assert [(r["weights"], r["hard rules"], r["start"], r["operator"]) for r in rows] == [
        ("age=10", "none", "1", "swap (1)"),
        ("age=10", "none", "1", "fixed [gamma=50 x=14 y=0] (3)"),
        ("age=10", "none", "1", "fixed [gamma=50 x=2 y=0] (2)"),
        ("age=3", "none", "1", "swap (1)"),
        ("age=10", "age", "1", "swap (1)"),
        ("age=10", "none", "2", "swap (1)"),
    ]
    assert len(table("tables/table1-instances.csv")) == 4


def test_a_configuration_that_differs_between_cells_is_shown(final):
    final(operators=["fixed"], population=5)
    summary = final(operators=["fixed"], population=6, parameters={"fixed": {"x": 3}}).summary
    assert list(summary["configuration"]) == ["gamma=50 x=14 y=0", "gamma=50 x=3 y=0"]


def test_other_hard_rules_are_another_cell_and_no_other_state_of_the_ward(final, caplog):
    final(hard=["age"])
    final()
    pastune.pick("out")
    assert "Taking the latest: small (generated), hard rules none" in caplog.text
    assert "older state" not in caplog.text


def test_fewer_or_other_seeds_join_the_series(final):
    final(runs=3)
    assert list(final(runs=1).runs["seed"]) == [1, 2, 3]
    assert list(final(seed=7).runs["seed"]) == [1, 2, 3, 7, 8]


def test_replace_takes_rows_out_and_says_so(final, caplog):
    final(operators=["swap", "fixed"], runs=3)
    kept = final(proposals=300, replace=True).runs
    assert list(zip(kept["operator"], kept["proposals"], strict=True)) == [
        *[("swap", 300)] * 2,
        *[("fixed", 200)] * 3,
    ]
    assert "--replace takes 3 earlier runs out of the tables" in caplog.text
    assert final(runs=3).runs_computed == 0


def test_what_an_interrupted_command_planned_is_not_awaited_for_ever():
    shutil.copytree(DATA / "format-2-project", ".", dirs_exist_ok=True)
    options = {"configs": "paper", "operators": ["fixed"], "runs": 1, "proposals": 50}
    runs = pastune.final("study.toml", out="interrupted-finals", **options).runs
    assert set(runs["proposals"]) == {50, 400_000}
    assert "partial" not in Path("interrupted-finals/report.html").read_text()


@pytest.mark.slow
def test_an_edited_plug_in_is_a_version_of_its_own(final):
    for moved in (1, 2):
        write_files({"mine.py": plugin_text(f"moved = {moved}")})
        result = final(operators=["mine"], plugins=["mine.py"])
    assert list(result.summary["code_version"]) == [2, 1]


def test_pick_takes_the_latest_state_of_the_ward(final, caplog):
    write_files(WARD)
    final(instances=["ward"], population=4)
    admit_p4()
    pastune.run("ward", "swap", alpha=0.5, proposals=50, population=4, out="out")
    assert "P4" in pastune.pick("out").instance.patient_index
    assert "out also has runs of 1 older state of ward" in caplog.text
    assert "P4" not in pastune.pick("out", alpha=0.1).instance.patient_index
    assert "Warning: these schedules are for an older state of ward" in caplog.text


def test_finals_on_a_changed_ward_stand_beside_the_earlier_ones(final):
    write_files(WARD)
    final(instances=["ward"], population=4)
    admit_p4()
    final(instances=["ward"], population=4, alphas=[0.5])
    assert [row["instance_version"] for row in runs_table("out")] == ["1", "1", "2", "2"]
    assert "P4" in pastune.pick("out").instance.patient_index


def test_pick_does_not_compare_across_cells(final, caplog):
    final(population=20)
    final(population=2)
    assert len(pastune.pick("out").population) == 2
    assert re.search("1 other cell at this alpha.*latest: small.*population 2", caplog.text)


def test_a_single_run_says_that_it_replaces_the_last(small_file):
    arguments = "run", small_file, "--operator", "swap", "--proposals", 9, "--out", "out"
    assert "takes the place" not in cli(*arguments).stderr + cli(*arguments).stderr
    assert "takes the place of the earlier one" in cli(*arguments, "--seed", 2).stderr
