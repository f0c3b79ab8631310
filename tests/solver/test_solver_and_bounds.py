import dataclasses
import itertools
from pathlib import Path

import numpy as np
import pytest
import reference
from problems import load_problem
from support import cli_json

import pastune
from pastune.problem.alpha import cost_limit
from pastune.problem.costs import Weights, costs_of


def tiny(seed):
    return pastune.generate(3, 3, 3, seed, beds=4, departments=2, varied=seed % 2 == 1)


@pytest.mark.parametrize("seed", range(8))
def test_solver_reaches_the_exhaustive_optimum(seed):
    instance = pastune.generate(6, 3, 4, seed, beds=6, departments=2)
    best = min(cost for _, cost in reference.all_schedules(instance))
    result = pastune.solve(instance, proposals=100_000, seed=seed)
    assert result.lower_bound <= result.cost <= best / 10
    assert reference.cost(instance, result.schedule.tolist()) == round(10 * result.cost)


def test_solver_makes_a_transfer_where_it_pays(ward_file):
    ward = pastune.load_instance(ward_file)
    patient = ward.patients[1]._replace(treatments=(("Surgery", 15), ("Geriatrics", 15)))
    result = pastune.solve(
        dataclasses.replace(ward, horizon=40, listed_patients=(patient,)), proposals=20_000
    )
    assert result.transfers == 1
    assert result.cost < 15  # what W1 costs for the surgical nights


def test_a_start_is_solved_once_and_again_if_its_file_is_damaged(monkeypatch, caplog):
    costs = costs_of(pastune.generate(8, seed=77), Weights())
    pastune.solve(costs.instance, proposals=100)  # compiled before the cache moves
    monkeypatch.setenv("PASTUNE_CACHE", "cache")
    first = load_problem(costs.instance).start
    assert np.array_equal(load_problem(costs.instance).start, first)
    assert caplog.text.count("Solving") == 1
    (file,) = Path("cache/starts").iterdir()
    file.write_text(file.read_text().replace('"rooms":[', '"rooms":[1'))
    assert np.array_equal(load_problem(costs.instance).start, first)
    assert caplog.text.count("Solving") == 2


def best_entropy(schedules, limit, size):
    allowed = [rooms for rooms, cost in schedules if cost <= limit]
    return max(map(reference.entropy, itertools.combinations_with_replacement(allowed, size)))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("alpha", "size"), [(0, 3), (0.1, 2), (0.5, 3), (0.9, 4)])
def test_bound_covers_the_exhaustive_optimum(seed, alpha, size):
    instance = tiny(seed)
    schedules = list(reference.all_schedules(instance))
    start, cost = min(schedules, key=lambda entry: entry[1])
    options = {"alpha": alpha, "population": size, "start": np.array(start)}
    best = best_entropy(schedules, cost_limit(cost, alpha), size)
    assert pastune.bound(instance, transfers="none", **options) >= best - 1e-9
    assert pastune.run(instance, proposals=5000, **options).entropy <= best + 1e-9


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("covering", ["start", "any"])
def test_bound_covers_populations_with_transfers(seed, covering):
    instance = tiny(seed)
    inner = [k for k in range(instance.patient_nights) if k not in instance.offsets]
    schedules = list(reference.all_schedules(instance, inner[:1] if covering == "start" else inner))
    moving = [entry for entry in schedules if entry[0][inner[0]] != entry[0][inner[0] - 1]]
    start, cost = min(moving, key=lambda entry: entry[1])
    bound = pastune.bound(
        instance, alpha=0, population=2, start=np.array(start), transfers=covering
    )
    assert bound >= best_entropy(schedules, cost, 2) - 1e-9


def test_bound_is_tight_where_the_answer_is_plain(ward_file):
    ward = pastune.load_instance(ward_file)
    # Alone, Case2 costs 1 in W1, 6 in E1 and 22 in E2.
    alone = dataclasses.replace(ward, listed_patients=ward.patients[1:2])
    options = {"population": 2, "alpha": 0, "start": np.array([2, 2, 2])}
    assert pastune.bound(alone, **options) == pytest.approx(0, abs=1e-3)
    assert pastune.bound(alone, reference_cost=6, **options) == pytest.approx(3)


@pytest.mark.slow
def test_commands(small_file):
    solved = cli_json("solve", small_file, "--seconds", 0.2, "--out", "best.txt")
    checked = cli_json("check", small_file, "best.txt")
    assert checked["costs"] == [solved["cost"]]
    assert checked["feasible"]
    assert solved["lower_bound"] <= solved["cost"]
    options = small_file, "--start", "best.txt", "--alpha", "4%"
    bound, run = cli_json("bound", *options), cli_json("run", *options, "--evaluations", 20_000)
    assert 0 < run["entropy"] < bound["upper_bound"] == run["upper_bound"] < run["max_entropy"]
