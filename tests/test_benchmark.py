"""Checks on the public benchmark, against figures that were measured independently."""

import json
import os
import sys
from pathlib import Path

import pytest
import reference
from support import cli

import pastune
from pastune.problem.costs import Weights, costs_of
from pastune.solver.cost_bound import assignment_bound
from pastune.solver.starts import SHIPPED, literature_cost, load_start
from pastune.ward.patient_moves import room_ids

# patients, rooms, beds, nights, patient-nights, and the lower bound on cost in tenths
COUNTS = {
    1: (652, 98, 286, 14, 2390, 6360),
    2: (755, 151, 465, 14, 3905, 11040),
    3: (708, 131, 395, 14, 3156, 7196),
    4: (746, 155, 471, 14, 3576, 10742),
    5: (587, 102, 325, 14, 2244, 6184),
    6: (685, 104, 313, 14, 2821, 7696),
    7: (519, 162, 472, 14, 2215, 10138),
    9: (1400, 105, 310, 28, 6864, 170288),
    11: (2514, 107, 318, 91, 13270, 93642),
    12: (2750, 105, 310, 84, 14285, 194936),
    13: (907, 125, 368, 28, 5348, 72944),
}
PRC = {1: 32.17, 2: 36.74, 3: 35.97, 4: 38.39, 5: 31.24, 6: 29.53}


@pytest.fixture
def path_of(benchmark_folder):
    return lambda number: benchmark_folder / f"testdata{number:02}.txt"


def outside(variable):
    """A tool that is not public, so a hosted CI cannot have it."""
    if variable not in os.environ:
        pytest.skip(f"{variable} is not set")
    return Path(os.environ[variable])


def unfetched(path):
    if not path.exists():
        pytest.skip(f"`pastune instances fetch` does not get {path.name}")
    return path


@pytest.mark.parametrize("number", COUNTS)
def test_counts_bound_and_shipped_start(path_of, number):
    instance = pastune.load_instance(path_of(number))
    costs = costs_of(instance, Weights())
    assert COUNTS[number] == (
        *(len(instance.patients), len(instance.rooms), instance.capacity.sum()),
        *(instance.horizon, instance.patient_nights, assignment_bound(costs)),
    )
    start_cost = reference.cost(instance, load_start(costs, SHIPPED).tolist())
    assert start_cost >= COUNTS[number][-1]
    if number in PRC:
        assert round(costs.mean_night_cost(), 2) == PRC[number]
        assert start_cost <= 1.005 * literature_cost(costs)


def test_the_cost_model_agrees_with_optaplanner(benchmark_folder, path_of):
    result = pastune.check(path_of(1), unfetched(benchmark_folder / "optaplanner-testdata01.sol"))
    assert (result.feasible, result.costs) == (True, [967.4])  # the score stored with it
    charged = {kind for kind, cost in result.breakdowns[0].items() if cost}
    assert charged >= {"priority", "needed_property", "preferred_property", "room_size"}


def test_more_patients_than_beds_is_refused_by_night(benchmark_folder):
    done = cli("run", unfetched(benchmark_folder / "overconstrained01.txt"), status=2)
    assert "night" in done.stderr
    assert "for 69 beds" in done.stderr


@pytest.mark.parametrize("operator", ["swap", "fixed", "adaptive", "biased", "anneal"])
@pytest.mark.parametrize("number", [1, 12, 13])
def test_an_outside_checker_agrees(path_of, number, operator):
    checker = outside("PASTUNE_TEST_CHECKER")
    result = pastune.run(path_of(number), operator, population=8, evaluations=3000, out="out")
    files = sorted(Path("out/schedules").iterdir())
    verdict = json.loads(
        cli(path_of(number), *files, command=[sys.executable, "-B", checker]).stdout
    )
    assert verdict["faults"] == []
    assert verdict["costs"] == result.costs
    assert max(verdict["costs"]) <= result.cost_limit
    assert verdict["entropy"] == pytest.approx(result.entropy)
    assert result.entropy > 0


@pytest.mark.parametrize(
    ("number", "operator", "expected"),
    [(1, "swap", 4850), (1, "fixed", 5439), (5, "swap", 6081), (5, "fixed", 7062)],
)
@pytest.mark.slow
def test_entropy_matches_an_independent_prototype(path_of, number, operator, expected):
    start = outside("PASTUNE_TEST_STARTS") / f"testdata{number:02}.txt"
    (cost,) = pastune.check(path_of(number), start).costs
    result = pastune.run(
        path_of(number), operator, start=start, reference_cost=cost, evaluations=10**6
    )
    assert result.entropy == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
def test_anneal_beats_the_paper_on_an_instance_it_was_not_tuned_on(path_of):
    result = pastune.run(path_of(6), "anneal", proposals=5_000_000)
    assert result.cost_limit == 808.4
    assert 8381.9 * 1.05 < result.entropy < result.upper_bound < 10025


def test_a_repair_looks_farther_afield_to_keep_the_limit(path_of):
    pastune.run(path_of(1), proposals=200_000, out="out")
    picked = pastune.pick("out", put=[(581, 2), (219, 5)], repair=True)
    instance, repair = picked.instance, picked.repair
    assert reference.cost(instance, repair.schedule) / 10 == repair.cost <= 664.2
    rooms = room_ids(instance, repair.schedule)
    assert (set(rooms["581"]), set(rooms["219"])) == ({"2"}, {"5"})
    assert len(repair.moved) < 20
