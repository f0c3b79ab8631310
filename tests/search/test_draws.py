"""Rooms and patients are drawn with the stated probabilities, and x adapts as stated."""

import itertools
from functools import cache

import numpy as np
import pytest
import reference
from scipy import stats

import pastune
from pastune.operators.engine import prepare
from pastune.operators.registry import Registry
from pastune.plugin import (
    Integer,
    Real,
    assignment_count,
    draw_common_patients,
    draw_patients,
    draw_room,
    free_rooms,
    insertion_cost,
    operator,
    remove,
)
from pastune.problem.costs import Weights, costs_of
from pastune.search.state import Search
from pastune.solver.greedy import greedy_schedule

BATCHES = 300


@operator(
    [Integer("patient", 0, 1), Real("gamma", 0, 1), Integer("y", 0, 1)],
    memory=lambda search, params: {"seen": np.zeros((3, search.rooms))},
)
def room_probe(search, params, memory):
    remove(search, params.patient)
    memory.seen[0, draw_room(search, params.patient, params.gamma, params.y)] += 1
    for room in free_rooms(search, params.patient):
        memory.seen[1, room] = 1 + insertion_cost(search, params.patient, room)
    return False


@operator(
    [Integer("common", 0, 1)],
    memory=lambda search, params: {
        "seen": np.zeros((search.patients, search.patients)),
        "weight": np.zeros(search.patients),
    },
)
def patient_probe(search, params, memory):
    if search.parent == 0:
        drawn = draw_common_patients(search, 2) if params.common else draw_patients(search, 2)
        memory.seen[drawn[0], drawn[1]] += 1
        memory.weight[drawn[0]] = assignment_count(search, drawn[0], search.room[0, drawn[0]])
    return False


def assert_follows(seen, weights):
    seen, expected = np.ravel(seen), np.ravel(weights) / np.sum(weights) * np.sum(seen)
    assert not seen[expected == 0].any()
    rare = expected < 5
    assert seen[rare].sum() <= stats.poisson.ppf(1 - 1e-5, expected[rare].sum() + 1e-9)
    deviation = ((seen - expected)[~rare] ** 2 / expected[~rare]).sum()
    assert stats.chi2.sf(deviation, max(1, (~rare).sum() - 1)) > 1e-5


def new_search(instance, size):
    costs = costs_of(instance, Weights(mixed_room=1.2))
    return Search(costs, greedy_schedule(costs), size, 10**9, seed=5)


@cache
def large_instance():
    return pastune.generate(500, 70, 20, departments=3)


@cache
def plain_insertion_costs(patient):
    instance, weights = large_instance(), reference.TENTHS | {"mixed_room": 12}
    nights, rooms = instance.nights_of(patient), new_search(instance, 1).schedules()[0].tolist()

    def total(room):
        rooms[nights] = [room] * (nights.stop - nights.start)
        return reference.cost(instance, rooms, weights)

    without = total(None)
    return np.array([np.inf if (c := total(r)) is None else c - without for r in range(70)])


@pytest.mark.parametrize(("gamma", "y"), [(0, 0), (1.5, 0), (6, 0), (15, 0), (50, 0), (2, 9)])
def test_rooms_follow_the_inverse_power_of_the_insertion_cost(gamma, y):
    instance = large_instance()
    for patient in (3, 150, 290, 371, 440):
        search, who = new_search(instance, 1), instance.patients[patient]
        added = plain_insertion_costs(patient)
        alone = np.array(
            [reference.night_cost(who, r, who.treatments[0][0]) for r in instance.rooms]
        )
        allowed = np.isfinite(added) & (alone <= np.sort(alone)[y - 1])
        advance, memory = prepare(
            room_probe, {"patient": patient, "gamma": float(gamma), "y": y}, search
        )
        advance(BATCHES)
        assert memory.seen[1].tolist() == np.where(np.isfinite(added), added + 1, 0).tolist()
        assert_follows(memory.seen[0], np.where(allowed, (added / 10 + 0.1) ** -float(gamma), 0))


@pytest.mark.parametrize("common", [0, 1])
def test_patients_are_drawn_uniformly_or_by_how_common_their_rooms_are(common):
    instance = pastune.generate(9, 6, 8)
    search, fixed = new_search(instance, 4), Registry().operator("fixed")
    prepare(fixed, fixed.space.complete({"x": 1, "gamma": 2}), search)[0](1)
    population = search.schedules()
    counts = np.bincount(instance.patient_of, (population == population[0]).sum(axis=0))
    assert len(set(counts / np.diff(instance.offsets))) > 1
    advance, memory = prepare(patient_probe, {"common": common}, search)
    advance(4 * BATCHES)
    assert memory.weight.tolist() == counts.tolist()
    weight, chances = counts if common else np.ones(9), np.zeros((9, 9))
    for first, second in itertools.permutations(range(9), 2):
        chances[first, second] = weight[first] * weight[second] / (weight.sum() - weight[first])
    assert_follows(memory.seen, chances)


@pytest.mark.parametrize("name", ["adaptive", "biased"])
def test_x_doubles_on_success_shrinks_on_failure_and_keeps_its_limits(name):
    search, chosen = new_search(pastune.generate(30, 8, 8), 4), Registry().operator(name)
    values = chosen.space.complete({"x_min": 3, "x_max": 10, "k": 2, "u": 10})
    advance, memory = prepare(chosen, values, search)
    x, entropy, seen = 3.0, 0.0, set()
    for interval in range(1, 400):
        search.max_evaluations, search.progress = 10 * interval, 0.0
        advance(100)
        assert memory.x == pytest.approx(x)
        seen.add(x)
        x = min(2 * x, 10) if search.entropy > entropy else max(x * 2 ** (-1 / 2), 3)
        entropy = search.entropy
    assert {3, 6, 10} < seen
