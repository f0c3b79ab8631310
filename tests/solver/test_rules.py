"""Pins, closures, hard rules and waiting, held against enumeration and plain recomputation."""

import dataclasses
import itertools
import random
from contextlib import suppress

import numpy as np
import pytest
import reference
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import ROOT, with_situation

import pastune
from pastune.errors import ConflictError
from pastune.operators.engine import prepare
from pastune.operators.registry import Registry
from pastune.problem.alpha import cost_limit
from pastune.problem.costs import Weights, costs_of
from pastune.search.state import Search
from pastune.solver.conflicts import mended
from pastune.solver.greedy import greedy_schedule

RULES = ["gender", "age", "mixed_room", "transfer", "needed_property", "room_size", "department"]
rules = st.sets(st.sampled_from(RULES), max_size=3)
seeds = st.integers(0, 10**6)


def tiny(seed, hard):
    instance = pastune.generate(4, 3, 2, seed, beds=5, departments=2, varied=seed % 2 == 0)
    return with_situation(instance, seed, hard, closures=seed % 3)


def every_schedule(instance):
    return list(reference.all_schedules(instance, range(instance.patient_nights)))


@settings(max_examples=60)
@given(seeds, rules)
def test_check_agrees_with_plain_recomputation(seed, hard):
    instance, draw = tiny(seed, hard), random.Random(seed)
    assume((instance.census <= instance.open_beds.sum(axis=0)).all())
    feasible = [rooms for rooms, _ in every_schedule(instance)[:3]]
    for rooms in feasible + [draw.choices(range(3), k=instance.patient_nights) for _ in range(9)]:
        result, cost = pastune.check(instance, np.array(rooms)), reference.cost(instance, rooms)
        assert result.feasible == (cost is not None)
        assert cost is None or result.costs == [cost / 10]


@settings(max_examples=60)
@given(seeds, rules)
def test_the_solver_keeps_the_rules_and_refuses_only_where_no_schedule_does(seed, hard):
    instance = tiny(seed, hard)
    if not (schedules := every_schedule(instance)):
        with pytest.raises(pastune.InputError, match=r"rules cannot be met|no schedule exists"):
            pastune.solve(instance, proposals=100)
        return
    result = pastune.solve(instance, proposals=6000)
    assert reference.cost(instance, result.schedule.tolist()) == round(10 * result.cost)
    assert result.lower_bound <= min(cost for _, cost in schedules) / 10 <= result.cost
    costs = costs_of(instance, Weights())
    assert reference.cost(instance, mended(costs, greedy_schedule(costs)).tolist()) is not None


@settings(max_examples=30)
@given(seeds, rules)
def test_the_entropy_bound_covers_the_best_pair(seed, hard):
    instance = tiny(seed, hard)
    assume(schedules := every_schedule(instance))
    start, cost = min(schedules, key=lambda entry: entry[1])
    allowed = [rooms for rooms, own in schedules if own <= cost_limit(cost, 0.5)][:60]
    best = max(map(reference.entropy, itertools.combinations_with_replacement(allowed, 2)))
    options = {"alpha": 0.5, "population": 2, "start": np.array(start), "transfers": "any"}
    assert pastune.bound(instance, **options) >= best - 1e-9


def test_the_entropy_bound_knows_of_pins_and_closures(ward_file):
    ward = pastune.load_instance(ward_file)
    alone = dataclasses.replace(ward, listed_patients=ward.patients[1:2])
    options = {"population": 3, "reference_cost": 999, "start": np.array([2, 2, 2])}
    pinned = dataclasses.replace(alone, current_rooms={"2": "3"}, pinned=frozenset("2"))
    closed = dataclasses.replace(alone, closures=(("1", 0, ward.horizon, 2),))
    bounds = [pastune.bound(each, **options) for each in (alone, closed, pinned)]
    assert bounds == pytest.approx([3 * np.log2(3), 3 * 0.918, 0], abs=0.25)


@settings(max_examples=40)
@given(seeds, rules)
def test_as_few_wait_as_can_and_nobody_who_is_in_a_bed(seed, hard):
    instance = with_situation(tiny(seed, ()), seed, hard, in_beds=0.3, closures=3)
    free = [patient.id for patient in instance.patients if patient.id not in instance.current_rooms]
    choices = (ids for size in range(4) for ids in itertools.combinations(free, size))
    without = (dataclasses.replace(instance, waiting=frozenset(ids)) for ids in choices)
    if not (fewest := next(filter(every_schedule, without), None)):
        with pytest.raises(pastune.InputError, match=r"rules cannot be met|no patient can"):
            pastune.solve(instance, proposals=100, allow_waiting=True)
        return
    result = pastune.solve(instance, proposals=1000, allow_waiting=True)
    assert len(result.waiting) == len(fewest.waiting)
    assert set(result.waiting) <= set(free)
    assert reference.cost(result.instance, result.schedule.tolist()) is not None


@pytest.mark.parametrize("name", ["swap", "fixed", "biased", "anneal"])
@settings(max_examples=12)
@given(seeds, rules, st.sampled_from([(25, 12, 9), (30, 10, 40), (20, 66, 17)]))
def test_every_operator_keeps_the_rules(name, seed, hard, shape):
    instance = with_situation(
        pastune.generate(*shape, seed), seed, hard - {"room_size"}, closures=6
    )
    start = None
    with suppress(ConflictError):
        start = pastune.solve(instance, proposals=2000).schedule
    assume(start is not None)
    costs, operator = costs_of(instance, Weights()), Registry().operator(name)
    search = Search(costs, start, 4, costs.total(start) + 3000, seed)
    careless = {"x": 2, "gamma": 0} if name == "fixed" else {}
    prepare(operator, operator.space.complete(careless), search)[0](12)
    population = search.schedules().tolist()
    assert [reference.cost(instance, rooms) for rooms in population] == list(search.schedule_cost)
    assert search.entropy > 0


@pytest.mark.parametrize("plugin", ["examples/transfer.py", "examples/crossover.py"])
@pytest.mark.slow
def test_plug_ins_that_know_nothing_of_the_rules_keep_them(plugin):
    instance = with_situation(pastune.generate(40, 14, 8, 2), 2, ["mixed_room"], 1, 0.5, 5)
    result = pastune.run(
        instance, plugins=[ROOT / "tuning" / plugin], alpha="300%", population=5, proposals=4000
    )
    assert instance.pinned
    assert result.entropy > 0
    assert [reference.cost(instance, rooms) / 10 for rooms in result.population] == result.costs


def test_a_limit_that_a_broken_rule_would_not_pass_is_refused(ward_file):
    with pytest.raises(pastune.InputError, match="lower alpha"):
        pastune.run(ward_file, hard=["age"], reference_cost=1e9)


def test_the_overconstrained_benchmark_solves(benchmark_folder):
    file = benchmark_folder / "overconstrained01.txt"
    with pytest.raises(pastune.InputError, match="--allow-waiting"):
        pastune.solve(file)
    result = pastune.solve(file, proposals=50_000, allow_waiting=True)
    # The classic rule is exact here: when the beds run out, turn away whoever would stay longest.
    whole, ends, turned_away = pastune.load_instance(file, allow_waiting=True), [], 0
    for first, end in sorted(zip(whole.admission, whole.discharge, strict=True)):
        ends = sorted([*(each for each in ends if each > first), end])
        turned_away += len(ends) > 69
        ends = ends[:69]
    assert len(result.waiting) == turned_away > 0
    assert reference.cost(result.instance, result.schedule.tolist()) == round(10 * result.cost)
    result.write("plan.txt")
    checked = pastune.check(file, "plan.txt", allow_waiting=True)
    assert (checked.feasible, checked.waiting) == (True, result.waiting)
