"""Tiny wards are solved exactly, and small ones with exact groups of rooms."""

import itertools

import numpy as np
import pytest
from full_wards import full_ward, least_cost, write_ward
from support import cli, cli_json, start_with_transfers, with_situation

import pastune
from pastune.problem.cost_terms import PairTable
from pastune.problem.costs import Weights, costs_of
from pastune.problem.limits import BARRED
from pastune.problem.rules import faults, with_cost_terms
from pastune.solver import start_solver
from pastune.solver.regrouping import rearranged


@pytest.mark.parametrize("seed", range(20))
def test_a_tiny_full_ward_gets_the_optimum_of_an_enumeration(seed):
    rooms, patients = full_ward(seed)
    is_hard = seed % 4 < 2
    least = least_cost(rooms, patients, np.inf if is_hard else 5)
    if least == np.inf:
        with pytest.raises(pastune.InputError, match="mixed_room"):
            pastune.solve(write_ward("ward", rooms, patients), hard=["mixed_room"])
        return
    result = pastune.solve(write_ward("ward", rooms, patients), hard=["mixed_room"] * is_hard)
    assert (result.cost, result.lower_bound, result.optimal) == (least, least, True)
    assert not faults(result.instance, result.schedule)


@pytest.mark.parametrize("seed", range(12))
def test_a_group_of_rooms_gets_its_cheapest_arrangement_under_every_kind_of_cost(seed):
    random = np.random.default_rng(seed)
    instance = with_situation(pastune.generate(7, 4, 4, seed, varied=True), seed, closures=0)
    pair_costs = random.choice([0, 7, 30], instance.overlaps.count).astype(np.int32)
    costs = costs_of(instance, Weights(transfer=seed % 3))
    start = start_with_transfers(costs, seed, 0)
    apart = costs_of(with_cost_terms(instance, [PairTable("mates", pair_costs)]), costs.weights)
    # The two rooms with most patient-nights, as long as those can be enumerated.
    pairs = [np.array(pair) for pair in itertools.combinations(range(4), 2)]
    nights_in = {tuple(pair): np.isin(start, pair).sum() for pair in pairs}
    rooms = np.array(max((pair for pair in nights_in if nights_in[pair] <= 9), key=nights_in.get))
    items, trial, least = np.flatnonzero(np.isin(start, rooms)), start.copy(), BARRED
    for choice in itertools.product(rooms, repeat=len(items)):
        trial[items] = choice
        if apart.total(trial) < least and not faults(instance, trial):
            least = apart.total(trial)
    found = rearranged(apart, start, rooms, random)
    assert apart.total(found) == least
    assert not faults(instance, found)
    assert np.array_equal(np.delete(found, items), np.delete(start, items))


def test_groups_improve_on_annealing_and_repeat(monkeypatch):
    ward = write_ward("ward", *full_ward(0, [1, 1, 2, 2, 2, 4]))
    one, again = (pastune.solve(ward, proposals=600_000) for _ in range(2))
    assert np.array_equal(one.schedule, again.schedule)
    assert one.lower_bound == again.lower_bound
    monkeypatch.setattr(start_solver, "MOST_ROOMS", 0)
    assert one.cost < pastune.solve(ward, proposals=600_000).cost


def test_solve_stops_at_its_bound_and_says_that_the_plan_is_optimal():
    rooms = [(2, True)] * 40 + [(1, False)]
    patients = [("FM"[k % 2], k % 5, 6 + k % 3, True) for k in range(30)]
    patients += [("F", 9, 10, True)] * 81  # one of them must do without oxygen
    ward = write_ward("ward", rooms, patients)
    # These proposals would take years.
    assert (
        "cost 5.0 with 0 transfers, which is optimal"
        in cli("solve", ward, "--proposals", 10**15).stdout
    )
    assert cli_json("solve", "generated05", "--proposals", 1000)["optimal"] is False
