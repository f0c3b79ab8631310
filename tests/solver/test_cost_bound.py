import dataclasses
import itertools

import numpy as np
import pytest
import reference
from polishing import Part, Polisher
from scipy.optimize import LinearConstraint, milp

import pastune
from pastune.problem.costs import Costs, Weights
from pastune.problem.instance import Department, Instance, Patient, Room
from pastune.problem.limits import BARRED
from pastune.solver import cost_bound
from pastune.solver.cost_bound import assignment_bound, cost_lower_bound
from pastune.solver.relaxation.hospital import MIXED, MODES, Hospital
from pastune.solver.relaxation.program import Relaxation
from pastune.solver.relaxation.room_paths import Paths
from pastune.solver.relaxation.rounding import rounded_schedule
from pastune.solver.relaxation.rows import BedRows, guest_cuts
from pastune.solver.relaxation.whole_rooms import room_cuts
from pastune.solver.start_solver import greedy_schedule

UNKNOWN = 10**12  # a cost of a known schedule that never ends the search
WEIGHTS = [
    Weights(),
    Weights(transfer=0.3, mixed_room=1.7),
    Weights(transfer=0, mixed_room=1000, age=1000, room_size=0.1),
    Weights(mixed_room=0, transfer=2),
]


def ward(rooms, patients):
    """Rooms are (policy, beds, properties), and patients (gender, admission, nights, wishes)."""
    department = Department("1", "all", 0, 0, {"care": 1})
    rooms = [
        Room(str(k), "", department, policy, {"care": 1}, frozenset(has), ("bed",) * beds)
        for k, (policy, beds, has) in enumerate(rooms)
    ]
    patients = [
        Patient(str(k), "", 40, gender, first, (("care", nights),), 0, frozenset(), frozenset(wish))
        for k, (gender, first, nights, wish) in enumerate(patients)
    ]
    horizon = max(patient.discharge for patient in patients)
    return Instance.checked("ward", "ward", horizon, [department], rooms, patients)


def crowded(seed):
    instance = pastune.generate(
        12, 4, 4, seed, beds=9, patient_nights=30, departments=2, varied=seed % 2 == 1
    )
    rooms = [room._replace(policy="D") for room in instance.rooms[:3]]
    return dataclasses.replace(instance, rooms=(*rooms, instance.rooms[3]))


def optimum(costs, beds=None):
    """By a plain integer program that shares nothing with the relaxation; None if infeasible."""
    instance, price, rows = costs.instance, {}, []
    rooms, nights = range(len(instance.rooms)), range(instance.horizon)
    for k in range(instance.patient_nights):
        rows.append(({("in", k, room): 1 for room in rooms}, 1, 1))
        price["moves", k] = costs.transfer
        for room in rooms:
            price["in", k, room] = costs.night_cost[costs.profile_of[k], room]
            present = "has", instance.gender[instance.patient_of[k]], room, instance.night_of[k]
            rows.append(({("in", k, room): 1, present: -1}, -1, 0))
            if k not in instance.offsets:
                rows.append(
                    ({("in", k, room): 1, ("in", k - 1, room): -1, ("moves", k): -1}, -2, 0)
                )
    for room, night in itertools.product(rooms, nights):
        guests = {("in", k, room): 1 for k in np.flatnonzero(instance.night_of == night)}
        rows.append((guests, 0, instance.capacity[room] if beds is None else beds[room, night]))
        both = {("has", gender, room, night): 1 for gender in (0, 1)}
        rows.append((both | {("mixed", room, night): -1}, -1, 1))
        price |= dict.fromkeys(both, 0)
        price["mixed", room, night] = costs.mixed_room * instance.one_gender[room]
    terms, lows, highs = zip(*rows, strict=True)
    cost = np.array(list(price.values()))
    result = milp(
        np.where(cost == BARRED, 0, cost),
        constraints=LinearConstraint([[t.get(v, 0) for v in price] for t in terms], lows, highs),
        integrality=1,
        bounds=(0, cost != BARRED),
        options={"mip_rel_gap": 0},
    )
    return round(result.fun) if result.success else None


def every_schedule(instance):
    return list(reference.all_schedules(instance, range(instance.patient_nights)))


@pytest.mark.parametrize("seed", range(6))
def test_bound_against_the_exhaustive_optimum(seed):
    instance = pastune.generate(5, 3, 2, seed, beds=5, patient_nights=7, varied=seed % 2 == 1)
    costs, best = Costs(instance, Weights()), min(cost for _, cost in every_schedule(instance))
    assert optimum(costs) == best
    assert assignment_bound(costs) <= cost_lower_bound(costs, UNKNOWN) <= best


@pytest.mark.parametrize("weights", WEIGHTS)
def test_bound_closes_most_of_the_gap_to_the_exact_optimum(weights):
    gap = closed = 0
    for seed in range(5):
        costs = Costs(crowded(seed), weights)
        weak, bound = assignment_bound(costs), cost_lower_bound(costs, UNKNOWN)
        best = optimum(costs)
        assert weak <= bound <= best
        gap, closed = gap + best - weak, closed + bound - weak
    assert closed > 0.8 * gap


@pytest.mark.parametrize("barred", ["rooms", "mixed_room", "transfer", "beds"])
def test_what_is_barred_or_closed_raises_the_bound(barred):
    raised = 0
    for seed in range(5):
        costs, random = Costs(crowded(seed), WEIGHTS[1]), np.random.default_rng(seed)
        before, beds = optimum(costs), costs.instance.open_beds
        if barred == "rooms":
            costs.night_cost[random.random(costs.night_cost.shape) < 0.2] = BARRED
        elif barred == "beds":
            beds[np.argmin(costs.instance.capacity), np.argmin(costs.instance.census)] = 0
            beds[np.argmax(costs.instance.capacity), costs.instance.census < beds.sum(axis=0)] -= 1
        else:
            setattr(costs, barred, BARRED)
        if (best := optimum(costs, beds)) is not None:
            bound = cost_lower_bound(costs, UNKNOWN)
            assert 0.9 * best <= bound <= best
            raised += bound > before
    assert raised


@pytest.mark.parametrize(
    ("rooms", "patients", "weak", "best"),
    [
        pytest.param(
            [("N", 1, "a"), ("N", 1, "b")],
            [("F", 0, 2, ""), ("F", 0, 1, "a"), ("F", 1, 1, "b")],
            *(0, 20),
            id="each wish can be met only by a transfer",
        ),
        pytest.param(
            [("D", 4, "a"), ("N", 4, "")],
            [("F", 0, 3, "a"), ("M", 0, 3, "a")],
            *(0, 60),
            id="a woman and a man want one room",
        ),
        pytest.param(
            [("D", 2, "")] * 3,
            [("F", 0, 1, "")] * 3 + [("M", 0, 1, "")] * 3,
            *(0, 50),
            id="each gender would fill one and a half rooms",
        ),
    ],
)
def test_bound_sees_what_the_nightly_assignment_misses(rooms, patients, weak, best):
    costs = Costs(ward(rooms, patients), Weights())
    assert (assignment_bound(costs), optimum(costs)) == (weak, best)
    assert cost_lower_bound(costs, UNKNOWN) == best


def test_any_prices_give_a_bound():
    costs, random = Costs(crowded(2), WEIGHTS[1]), np.random.default_rng(1)
    relaxation, best = Relaxation(costs), optimum(costs)
    for _ in range(15):
        relaxation.reprice()
        relaxation.add_broken_cuts(whole_rooms=True)
        relaxation.improve()
    assert len(relaxation.cuts)
    good = relaxation.price
    for spread in np.geomspace(1e-3, 1e12, 100):
        relaxation.price = good + spread * random.normal(size=len(good))
        assert relaxation.reprice() <= best


def test_every_schedule_obeys_every_row():
    patients = [(gender, 0, 1, "") for gender in "FFFMMM"]
    instance = ward([("D", 2, ""), ("D", 3, ""), ("D", 4, ""), ("N", 1, "")], patients)
    hospital, random, count = Hospital(Costs(instance, Weights())), np.random.default_rng(1), 400
    guests, rooms = (np.where(random.random((count, n)) < 0.7, np.arange(n), -1) for n in (6, 4))
    counted = (random.random((count, 4)) < 0.7) & instance.one_gender
    gender, size = random.integers(2, size=count), random.integers(2, 5, size=count)
    cuts = room_cuts(hospital, gender, size, guests, rooms, counted)
    cuts += guest_cuts(hospital, np.flatnonzero(np.tile(instance.one_gender, 6)))
    schedules = np.array([schedule for schedule, _ in every_schedule(instance)])
    paths = Paths(hospital, np.tile(np.arange(6), len(schedules)), schedules.ravel())
    women, men = ((half[:, :, None] == range(3)).any(axis=1) for half in np.hsplit(schedules, 2))
    modes = np.eye(MODES)[np.where(women & men, MIXED, men)].reshape(len(schedules), -1)
    for rows in (BedRows(hospital), cuts):
        load = rows.on_paths(paths).toarray().reshape(len(rows.limit), -1, 6).sum(axis=2)
        assert (rows.limit - (load + rows.on_modes @ modes.T).max(axis=1)).min() == 0


def test_effort_is_reproducible_and_more_of_it_bounds_higher():
    costs = Costs(pastune.generate(120, seed=3, varied=True), Weights())
    none, some, again = (cost_lower_bound(costs, UNKNOWN, effort=n) for n in (1, 600_000, 600_000))
    assert assignment_bound(costs) == none < some == again
    assert cost_lower_bound(costs, UNKNOWN, seconds=0) == none


def test_a_hospital_too_large_gets_weaker_bounds(monkeypatch, caplog):
    costs = Costs(crowded(1), Weights())
    full, nightly = cost_lower_bound(costs, UNKNOWN), assignment_bound(costs)
    monkeypatch.setattr(cost_bound, "_MOST_PATIENT_NIGHTS", 10)
    assert cost_lower_bound(costs, UNKNOWN) == nightly < full
    assert "ignores transfers" in caplog.text
    monkeypatch.setattr(cost_bound, "_LARGEST_ASSIGNMENT", 10)
    cheapest = costs.night_cost.min(axis=1)[costs.profile_of].sum()
    assert cost_lower_bound(costs, UNKNOWN) == cheapest < nightly


def solved(costs):
    relaxation = Relaxation(costs)
    return relaxation, max(itertools.islice(relaxation.bounds(), 30))


@pytest.mark.parametrize("seed", range(3))
def test_rounding_gives_a_feasible_schedule_near_the_bound(seed):
    costs = Costs(crowded(seed), Weights())
    relaxation, bound = solved(costs)
    price = relaxation.price.copy()
    schedule = rounded_schedule(relaxation, np.random.default_rng(seed))
    assert bound <= reference.cost(costs.instance, schedule.tolist()) <= 1.1 * optimum(costs)
    assert np.array_equal(relaxation.price, price)


def test_polishing_never_adds_cost_and_nears_the_bound():
    costs, random = Costs(pastune.generate(80, seed=2), Weights()), np.random.default_rng(1)
    (relaxation, bound), greedy = solved(costs), greedy_schedule(costs)
    polisher = Polisher(relaxation, [greedy], 25)
    choice, found = polisher.choice(greedy), [costs.total(greedy)]
    for _ in range(25):
        choice = polisher.polish(choice, choice, Part(6, 10, 40, 0.3), random)
        found.append(reference.cost(costs.instance, polisher.schedule(choice).tolist()))
        assert bound <= found[-1] <= polisher.cost(choice) <= found[0]
    assert found[-1] - bound < (found[0] - bound) / 2
