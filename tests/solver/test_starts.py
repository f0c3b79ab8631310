"""The start that a run finds for itself, and the one that a folder keeps."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import reference
from support import DATA, cli, runs_that_optuna_replays, start_with_transfers, with_situation

import pastune
from pastune.problem.costs import Weights, costs_of
from pastune.solver import annealing, starts
from pastune.solver.start_solver import quick_schedule
from pastune.solver.subproblems import split


@pytest.mark.parametrize(("patients", "rooms"), [(40, 12), (250, 260)])
def test_the_quick_start_is_the_same_on_any_number_of_cores(patients, rooms, monkeypatch):
    costs, found = costs_of(pastune.generate(patients, rooms, 2, varied=True), Weights()), []
    for cores in (1, 3):
        monkeypatch.setattr(annealing, "available_cores", lambda cores=cores: cores)
        found.append(quick_schedule(costs, (shares := []).append))
    assert np.array_equal(*found)
    assert reference.cost(costs.instance, found[0]) is not None
    assert shares == sorted(shares)
    assert shares[-1] == 1


@pytest.mark.parametrize("seed", range(5))
def test_what_a_subproblem_gains_the_hospital_gains(seed):
    instance = with_situation(pastune.generate(60, 24, 20, seed, departments=3), seed, pinned=0)
    costs = costs_of(instance, Weights())
    schedule = start_with_transfers(costs, seed, 60)
    subproblems = split(costs, schedule, 3, np.random.default_rng(seed))
    assert sorted(np.concatenate([subproblem.items for subproblem in subproblems])) == list(
        range(len(schedule))
    )
    changed, gain = schedule.copy(), 0
    for subproblem in subproblems:
        own = annealing.anneal(
            subproblem.costs, subproblem.schedule, annealing.Cooling(8, rounds=2), 1, proposals=900
        )
        gain += subproblem.costs.total(subproblem.schedule) - subproblem.costs.total(own)
        changed[subproblem.items] = subproblem.rooms[own]
    assert reference.cost(instance, schedule) - reference.cost(instance, changed) == gain > 0


def finals(instance, **options):
    options = {"operators": ["fixed"], "alphas": [0.04], "runs": 2, "proposals": 200} | options
    return pastune.final(instances=[instance], configs="paper", report=False, **options)


def test_a_folder_keeps_its_start_when_a_cheaper_one_ships(benchmark_folder, monkeypatch, caplog):
    file = benchmark_folder / "testdata01.txt"
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(starts, "SHIPPED", starts.SHIPPED / "earlier")
        finals(file, out="old")
    assert finals(file, out="old", runs=3).runs_reused == 2
    assert "keeps the start of testdata01 that it was begun with, which costs 652.8" in caplog.text
    assert pastune.check(file, "old/starts").costs == [652.8]
    finals(file, out="new")
    assert pastune.pick("new").start_cost < pastune.pick("old").start_cost == 652.8


def test_a_folder_needs_no_cache_for_its_start(monkeypatch):
    instance = pastune.generate(9, seed=78)
    finals(instance)
    monkeypatch.setattr("pastune.results.starts.known_starts", lambda _: [])
    monkeypatch.setattr("pastune.experiment.problems.known_starts", lambda _: iter([]))
    monkeypatch.setattr("pastune.experiment.problems.solved_start", None)
    assert finals(instance).runs_reused == 2


def test_the_start_of_a_tuning_of_format_1_is_solved_again(caplog):
    """That release kept it only in the user's cache."""
    shutil.copytree(DATA / "format-1-own-instance", "old")
    options = {"alphas": [0.16], "proposals": 50, "population": 3, "validation_runs": 0}
    again = pastune.tune(
        operators=["fixed"],
        instances=["old/own.txt"],
        backend="optuna",
        budget=96,
        out="old",
        **options,
    )
    assert again.runs_reused >= runs_that_optuna_replays()
    assert "again for the start of its stored runs" in caplog.text


@pytest.mark.slow
def test_with_nothing_compiled_the_operator_compiles_beside_the_solver(small_file):
    cores = len(os.sched_getaffinity(0))
    Path("cold.py").write_text(
        "import pastune\n"
        "from pastune.compiled import jit\n"
        f"pastune.run({str(small_file)!r}, 'fixed', proposals=100)\n"
        "print(sum(len(entry.stats.cache_misses) for entry in jit._entries.values()))"
    )
    done = cli("cold.py", command=[sys.executable], env={"PASTUNE_CACHE": "empty"})
    assert done.stdout == ("1\n" if cores > 1 else "2\n")
    assert "pastune solve --out FILE" in done.stderr
