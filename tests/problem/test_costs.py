import math

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import pastune
from pastune.problem.alpha import cost_limit, parse_alpha
from pastune.problem.costs import Weights, costs_of
from pastune.problem.schedule import entropy, max_entropy, overfull_rooms


def test_breakdown_worked_by_hand(ward_file):
    # Case1 in E1, E1. Case2 in E1, E2, E2. Case4 in W1. Case5 in E2.
    result = pastune.check(ward_file, np.array([0, 0, 0, 1, 1, 2, 1]))
    assert result.breakdowns[0] == {
        "gender": 10.0,  # Case2, two nights in a women's room
        "age": 10.0,  # Case4 is under 65
        "department": 3.0,  # East has no geriatrics: Case2 twice, Case5 once
        "priority": 6.0,  # E2 lacks it too, on those three nights
        "needed_property": 5.0,  # Case4's monitor
        "preferred_property": 6.0,  # the window: Case1 twice, Case4 once
        "room_size": 1.6,  # Case1, two nights in a double room
        "mixed_room": 5.0,  # E1 in night 1
        "transfer": 11.0,
    }
    assert result.costs == [57.6]
    assert result.feasible


@given(
    st.integers(0, 10**6), st.fixed_dictionaries({k: st.integers(0, 200) for k in reference.TENTHS})
)
def test_any_schedule_costs_what_plain_loops_say(seed, weights):
    instance = pastune.generate(12, 8, 6, seed, departments=4, varied=True)
    schedule = np.random.default_rng(seed).integers(0, 8, instance.patient_nights, dtype=np.uint16)
    costs = costs_of(instance, Weights(**{name: value / 10 for name, value in weights.items()}))
    expected = reference.cost(instance, schedule, weights)
    assert (expected is None) == bool(overfull_rooms(instance, schedule))
    if expected is not None:
        assert costs.total(schedule) == sum(costs.breakdown(schedule).values()) == expected


def test_entropy_worked_by_hand():
    population = np.array([[0, 0, 0], [0, 1, 1], [0, 0, 2], [0, 1, 3]], dtype=np.uint16)
    assert entropy(population) == 0 + 1 + 2


def test_max_entropy_with_fewer_and_more_schedules_than_rooms(ward_file):
    ward = pastune.load_instance(ward_file)
    assert max_entropy(ward, 1) == 0
    assert max_entropy(ward, 2) == 7
    assert max_entropy(ward, 3) == pytest.approx(7 * math.log2(3))
    assert max_entropy(ward, 4) == 7 * 1.5  # counts of 2, 1 and 1


def test_the_limit_is_exact_where_floats_are_not():
    assert math.floor(100 * (1 + 0.13)) == 112
    assert cost_limit(100, 0.13) == 113
    assert cost_limit(6512, 0.02) == 6642


@pytest.mark.parametrize(("text", "alpha"), [("2%", 0.02), ("0.02", 0.02), ("200 %", 2), (0, 0)])
def test_alpha(text, alpha):
    assert parse_alpha(text) == alpha


@pytest.mark.parametrize(
    ("text", "message"), [("2", "did you mean 0.02"), ("nan", "a number"), ("-1", "not negative")]
)
def test_doubtful_alpha(text, message):
    with pytest.raises(pastune.InputError, match=message):
        parse_alpha(text)


@pytest.mark.parametrize(
    ("weights", "message"),
    [({"tranfer": 1}, "did you mean 'transfer'"), ({"age": 0.25}, "0.1"), ({"age": -1}, "from 0")],
)
def test_bad_weights(weights, message):
    with pytest.raises(pastune.InputError, match=message):
        Weights.of(weights)
