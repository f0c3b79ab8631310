"""`@metric`, and the metrics that come with pastune."""

import itertools
import shutil
import statistics
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference
from support import cli, stored_runs, write_files

import pastune
from pastune.plugin import BARRED, metric, pair_cost
from pastune.problem.costs import Weights, costs_of
from pastune.problem.model import model_of
from pastune.problem.rules import faults, with_cost_terms
from pastune.solver.room_closure import fewest_moves

MOVED = """
    from pastune.plugin import metric

    @metric()
    def moved(task, schedules):
        '''Patient-nights <b>away</b> from the start.'''
        return {}
"""


@pytest.fixture(scope="module")
def finals(small_file, tmp_path_factory):
    return pastune.final(
        operators=["swap", "fixed"],
        instances=[small_file],
        alphas=[0.1],
        population=5,
        runs=4,
        proposals=300,
        configs="paper",
        metrics=["cost_spread"],
        report=False,
        out=tmp_path_factory.mktemp("metrics"),
    )


def test_a_metric_of_the_finals_is_a_column_and_in_the_summary(finals, small_file):
    instance = pastune.load_instance(small_file)
    for row in finals.runs.itertuples():
        schedules = finals.population("small", 0.1, row.operator, row.seed).tolist()
        costs = [reference.cost(instance, schedule) for schedule in schedules]
        assert row.cost_spread == (max(costs) - min(costs)) / 10
    assert finals.summary["cost_spread"][0] == finals.runs["cost_spread"][:4].mean() > 0


def test_the_report_computes_a_metric_without_a_run_and_keeps_it(finals, small_file):
    shutil.copytree(finals.out, "out")
    write_files({"mine.py": MOVED.format("-(schedules != task.start).sum()")})
    cli("report", "out", "--plugin", "mine.py", "--metric", "moved")
    assert stored_runs("out") == 8
    runs = pd.read_csv("out/runs.csv")
    values = [list(runs["moved"][runs["operator"] == name]) for name in ("swap", "fixed")]
    table = pd.read_csv("out/tables/metric-moved.csv")
    assert list(table["mean"]) == list(map(statistics.fmean, values))
    (test,) = pd.read_csv("out/tables/metric-moved-pairwise.csv").to_dict("records")
    assert max(values[1]) < min(values[0]) < 0
    assert (test["operator"], test["A12"], test["p"]) == ("swap", 1, pytest.approx(2 / 70))
    assert list(table["stat"]) == ["2+", "1-"]
    assert Path("out/figures/metric-moved.pdf").exists()
    assert "&lt;b&gt;away" in Path("out/report.html").read_text()
    # More seeds need no plug-in, and the report says what they lack.
    Path("mine.py").write_text("raise SystemExit('it was imported')")
    options = ["--operator", "swap", "--instance", small_file, "--alpha", "0.1"]
    options += ["--population", 5, "--proposals", 300, "--runs", 5, "--configs", "paper"]
    errors = cli("final", *options, "--out", "out").stderr
    assert "The metric moved has not been computed for 1 of 9 runs" in errors
    assert pd.read_csv("out/runs.csv")["moved"].count() == 8


@pytest.mark.parametrize(
    ("text", "name", "error"),
    [
        (MOVED.format("1 / 0"), "moved", "mine.py, line 7: ZeroDivisionError"),
        (MOVED.format("schedules"), "moved", "return a finite number, or None"),
        (MOVED.format("float('inf')"), "moved", "gave inf for swap on small"),
        (MOVED.format(1), "move", "did you mean 'moved'?"),
        (MOVED.format(1).replace("moved", "entropy"), "entropy", "has a column entropy already"),
        (MOVED.format(1).replace("metric()", "metric"), "moved", "with its brackets"),
    ],
    ids=range(6),
)
def test_a_mistake_in_a_metric_is_named_and_loses_nothing(finals, text, name, error):
    shutil.copytree(finals.out, "out")
    write_files({"mine.py": text})
    assert error in cli("report", "out", "--plugin", "mine.py", "--metric", name, status=2).stderr
    assert Path("out/runs.csv").read_bytes() == (finals.out / "runs.csv").read_bytes()


def times(factor):
    @metric()
    def size(task, schedules):
        return factor * len(schedules)

    return size


def test_an_edited_metric_is_computed_again(finals, small_file, caplog):
    shutil.copytree(finals.out, "out")
    for factor in (1, 1, 2):
        size = times(factor)
        result = pastune.final(
            operators=["swap"],
            instances=[small_file],
            alphas=[0.1],
            population=5,
            runs=1,
            proposals=300,
            configs="paper",
            metrics=[size],
            report=False,
            out="out",
        )
        assert list(result.runs["size"]) == [5 * factor] * 8
    assert caplog.text.count("The code of the metric size has changed") == 1


@pair_cost()
def some_pairs(instance, pairs):
    return [BARRED if (one + other) % 4 == 0 else 0 for one, other in pairs]


@pytest.mark.parametrize("rules", ["", "transfer", "mixed_room transfer", "mixed_room pairs"])
def test_the_fewest_moves_are_those_of_an_exhaustive_search(rules):
    knock_on = found = 0
    for seed in range(6):
        instance = pastune.generate(5, 3, 2, seed=seed, varied=True)
        rooms = [
            room._replace(beds=("a", "b")[: 1 + (k > 0)], policy="D")
            for k, room in enumerate(instance.rooms)
        ]
        instance = replace(instance, rooms=tuple(rooms), hard=frozenset(rules.split()) - {"pairs"})
        instance = with_cost_terms(instance, [some_pairs] * ("pairs" in rules))
        every = np.array(
            [*itertools.product(range(3), repeat=instance.patient_nights)], dtype=np.uint16
        )
        feasible = every[[not faults(instance, schedule) for schedule in every]]
        if not len(feasible):
            continue
        model = model_of(costs_of(instance, Weights()))
        for members in np.random.default_rng(seed).choice(feasible, (6, 2)):
            for room in range(3):
                without = feasible[(feasible != room).all(axis=1)]
                differs = members[:, None] != without[None]
                moves = np.logical_or.reduceat(differs, instance.offsets[:-1], axis=2).sum(axis=2)
                least = int(moves.min()) if len(without) else None
                assert fewest_moves(model, members, room) == least
                evicted = min(len(set(instance.patient_of[each == room])) for each in members)
                knock_on += least is not None and least > evicted
                found += least is not None
    assert found > 10
    if "mixed_room" in rules:  # then others must sometimes make way
        assert knock_on
