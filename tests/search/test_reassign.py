"""The short cuts of `reassign` change no result of the primitives that it stands for."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import start_with_transfers

import pastune
from pastune.operators.engine import prepare
from pastune.plugin import (
    Integer,
    Real,
    draw_patients,
    draw_room,
    operator,
    place,
    reassign,
    remove,
    room_of,
    slack,
)
from pastune.problem.costs import Weights, costs_of
from pastune.search.state import Search


@operator([Integer("quick", 0, 1), Real("gamma", 0, 1), Integer("y", 0, 1), Integer("fault", 0, 2)])
def either_way(search, params, memory):
    patients = draw_patients(search, 5)
    if search.proposals % 7 == 0:  # one of them has been touched before
        room = room_of(search, patients[2])
        if search.later_piece[patients[2]] < 0:
            remove(search, patients[2])
            place(search, patients[2], room)
    if params.fault:
        patients[1] = patients[0] if params.fault == 1 else search.patients
    if params.quick:
        return reassign(search, patients, params.gamma, params.y)
    for patient in patients:
        remove(search, patient)
    for patient in patients:
        room = draw_room(search, patient, params.gamma, params.y)
        if room < 0:
            return False
        place(search, patient, room)
        if slack(search) < 0:
            return False
    return True


def searched(costs, start, seed, **values):
    search = Search(costs, start, 3, costs.total(start) + 150, seed)
    prepare(either_way, {"fault": 0} | values, search)[0](12)
    return search


@settings(max_examples=120)
@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(25, 4, 9), (60, 12, 40), (200, 66, 14), (40, 130, 3)]),
    tries=st.sampled_from([0, 12]),
    mixed_room=st.sampled_from([0, 0.3, 5, 50]),
    gamma=st.sampled_from([0.0, 4.0, 15.0, 50.0, 400.0]),
    y=st.sampled_from([0, 0, 2, 9]),
)
def test_it_draws_the_rooms_that_draw_room_draws(seed, shape, tries, mixed_room, gamma, y):
    instance = pastune.generate(*shape, seed, departments=3, varied=seed % 2 == 0)
    costs = costs_of(instance, Weights(mixed_room=mixed_room))
    start = start_with_transfers(costs, seed, tries)
    plain, quick = (searched(costs, start, seed, quick=k, gamma=gamma, y=y) for k in (0, 1))
    assert np.array_equal(plain.schedules(), quick.schedules())
    for name in ("random_state", "evaluations", "entropy", "schedule_cost", "closed", "occupants"):
        assert np.array_equal(getattr(plain, name), getattr(quick, name)), name
    assert np.array_equal(plain.schedule_mixed_nights, quick.schedule_mixed_nights)


@pytest.mark.parametrize(
    ("values", "error", "words"),
    [
        ({"fault": 1, "gamma": 1.0}, ValueError, "already removed"),
        ({"fault": 2, "gamma": 1.0}, IndexError, "a patient outside"),
        ({"gamma": -1.0}, ValueError, "gamma of 0 or more"),
    ],
)
def test_it_refuses_what_the_primitives_refuse(values, error, words):
    costs = costs_of(pastune.generate(25, 4, 9), Weights())
    with pytest.raises(error, match=words):
        searched(costs, start_with_transfers(costs, 1, 0), 1, quick=1, y=0, **values)
