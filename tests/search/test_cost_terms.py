"""Random cost terms of both kinds in the kernels and the solver, against plain recomputation."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from support import start_with_transfers

import pastune
from pastune import plugin
from pastune.errors import ConflictError
from pastune.operators.built_in.measures import entropy
from pastune.operators.engine import attach_measure, prepare
from pastune.operators.plain_python import PlainPython
from pastune.operators.registry import Registry
from pastune.problem.costs import Weights, costs_of
from pastune.problem.rules import faults, with_cost_terms
from pastune.search.proposal import begin
from pastune.search.state import Search
from pastune.solver.conflicts import mended
from pastune.solver.greedy import greedy_schedule
from pastune.solver.subproblems import split

OPERATORS = ["swap", "fixed", "adaptive", "biased", "anneal"]


class RandomTerms:
    """Tables of both kinds, which bar nothing that the schedule `spared` uses."""

    def __init__(self, plain, seed, barred=0.15, spared=None, kinds=("room", "pair")):
        random, patients = np.random.default_rng(seed), len(plain.patients)

        def table(*shape):
            costs = random.integers(0, 12, shape) * (random.random(shape) < 0.5) / 10
            return np.where(random.random(shape) < barred, math.inf, costs)

        rooms = table(patients, len(plain.rooms), plain.horizon)
        rooms[:, :, :] = np.where(random.random((patients, 1, 1)) < 0.7, rooms[:, :, :1], rooms)
        pairs = np.triu(table(patients, patients), 1)
        pairs += pairs.T
        if spared is not None:
            rooms[plain.patient_of, spared, plain.night_of] = 0.3
            places = list(zip(spared, plain.night_of, strict=True))
            for one, other in itertools.permutations(range(len(spared)), 2):
                if places[one] == places[other]:
                    pairs[plain.patient_of[one], plain.patient_of[other]] = 0.4
        terms = {
            "room": plugin.room_cost(lambda instance: rooms, name="by_room"),
            "pair": plugin.pair_cost(lambda instance, both: pairs[*both.T], name="by_pair"),
        }
        self.plain = plain
        self.instance = with_cost_terms(plain, [terms[kind] for kind in kinds])
        self.costs = costs_of(self.instance, Weights())
        self._by_room = (lambda *index: rooms[index]) if "room" in kinds else None
        self._by_pair = (lambda *index: pairs[index]) if "pair" in kinds else None

    def true_cost(self, schedule):
        own = reference.cost(self.plain, schedule)
        added = reference.term_cost(self.plain, schedule, self._by_room, self._by_pair)
        return None if own is None or added is None else own + added


def terms_with_start(shape, seed, tries=0, **options):
    plain = pastune.generate(*shape, seed, departments=2, varied=seed % 2 == 0)
    start = start_with_transfers(costs_of(plain, Weights()), seed, tries)
    return RandomTerms(plain, seed, spared=start, **options), start


@pytest.mark.parametrize("name", OPERATORS)
@settings(max_examples=20)
@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(25, 5, 9), (30, 4, 40), (20, 66, 17)]),
    tries=st.sampled_from([0, 12]),
    kinds=st.sampled_from([("room",), ("pair",), ("room", "pair")]),
)
def test_running_costs_are_true_and_nothing_barred_appears(name, seed, shape, tries, kinds):
    terms, start = terms_with_start(shape, seed, tries, kinds=kinds)
    search = Search(terms.costs, start, 4, terms.costs.total(start) + 3000, seed)
    operator = Registry().operator(name)
    careless = {"x": 3, "gamma": 1} if name == "fixed" else {}
    advance, _ = prepare(operator, operator.space.complete(careless), search)
    for _ in range(3):
        advance(4)
        population = search.schedules()
        true_costs = [terms.true_cost(rooms) for rooms in population.tolist()]
        assert true_costs == search.schedule_cost.tolist()
        assert true_costs == [terms.costs.total(rooms) for rooms in population]
        assert true_costs == [sum(terms.costs.breakdown(rooms).values()) for rooms in population]
    assert search.evaluations > 0


@pytest.mark.slow
def test_the_primitives_see_the_terms():
    terms, start = terms_with_start((30, 7, 6), seed=5, tries=10)
    search = Search(terms.costs, start, 1, 10**6, seed=1)
    attach_measure(search, entropy, PlainPython())
    begin(search, 0)
    instance, rooms = terms.plain, start.tolist()
    for patient in (3, 11, 20):
        plugin.remove(search, patient)
        rooms[instance.nights_of(patient)] = [None] * len(rooms[instance.nights_of(patient)])
    for patient in (3, 11, 20):
        nights, added = instance.nights_of(patient), {}
        for room in range(len(instance.rooms)):
            tried = rooms.copy()
            tried[nights] = [room] * len(rooms[nights])
            cost = terms.true_cost(tried)
            assert plugin.is_free(search, patient, room) == (cost is not None)
            if cost is not None:
                added[room] = cost - terms.true_cost(rooms)
                assert plugin.insertion_cost(search, patient, room) == added[room]
        drawn = Counter(plugin.draw_room(search, patient, 1.5) for _ in range(4000))
        weights = {room: (cost + 1) ** -1.5 for room, cost in added.items()} or {-1: 1}
        assert drawn.keys() <= weights.keys()
        for room, weight in weights.items():
            assert drawn[room] / 4000 == pytest.approx(weight / sum(weights.values()), abs=0.03)
        if added:
            plugin.place(search, patient, room := min(added))
            rooms[nights] = [room] * len(rooms[nights])
    assert search.offspring_cost == terms.true_cost(rooms)


@pytest.mark.parametrize("seed", range(12))
def test_the_solver_and_both_bounds_against_enumeration(seed):
    terms = RandomTerms(pastune.generate(4, 3, 3, seed, beds=6, patient_nights=7), seed, 0.25)
    every = [schedule for schedule, _ in reference.all_schedules(terms.plain, cuts=range(7))]
    costs = {
        schedule: cost for schedule in every if (cost := terms.true_cost(schedule)) is not None
    }
    for schedule in every[::37]:
        assert bool(faults(terms.instance, np.array(schedule))) == (schedule not in costs)
    if not costs:
        with pytest.raises(ConflictError, match="cost term by_"):
            pastune.solve(terms.instance, proposals=3000)
        return
    assert tuple(mended(terms.costs, greedy_schedule(costs_of(terms.plain, Weights())))) in costs
    result = pastune.solve(terms.instance, proposals=30_000)
    assert round(10 * result.cost) == costs[tuple(result.schedule)]
    assert round(10 * result.lower_bound) <= min(costs.values())
    run = pastune.run(terms.instance, start=result, population=3, alpha=0.5, proposals=3000)
    assert run.entropy <= run.upper_bound


def test_subproblems_are_charged_for_their_own_pairs():
    terms, start = terms_with_start((60, 14, 8), seed=3)
    parts = split(terms.costs, start, 2, np.random.default_rng(1))
    assert len(parts) == 2
    assert sum(part.costs.total(part.schedule) for part in parts) == terms.true_cost(start.tolist())
    for part in parts:
        search = Search(part.costs, part.schedule, 2, 10**6, seed=1)
        fixed = Registry().operator("fixed")
        prepare(fixed, fixed.space.complete({"x": 2, "gamma": 1}), search)[0](3)
        assert search.schedule_cost.tolist() == list(map(part.costs.total, search.schedules()))


def test_only_pairs_that_overlap_have_an_entry():
    instance = pastune.generate(3000, 30, 1000)
    pairs = instance.overlaps.pairs()
    first, end = instance.admission, instance.discharge
    overlap = np.triu((first[:, None] < end) & (first < end[:, None]), 1)
    assert sorted(map(tuple, np.sort(pairs).tolist())) == list(
        zip(*np.nonzero(overlap), strict=True)
    )
    term = plugin.pair_cost(lambda instance, pairs: np.ones(len(pairs)), name="any")
    costs = costs_of(with_cost_terms(instance, [term]), Weights())
    assert (
        Search(costs, greedy_schedule(costs), 1, 0, 1).pair_costs.size == len(pairs) < 3000**2 / 100
    )
