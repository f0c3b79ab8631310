"""What plug-ins read of the instance and the population, held against plain Python."""

import dataclasses

import numpy as np
import pytest
import reference
from problems import load_problem
from support import plugin_text, write_files

import pastune
from pastune import plugin as p
from pastune.operators.engine import prepare
from pastune.operators.registry import Registry
from pastune.problem.costs import Weights, costs_of
from pastune.problem.schedule import transfers
from pastune.runs.run import Cell
from pastune.search.budget import Budget
from pastune.search.proposal import begin, undo
from pastune.search.state import Search
from pastune.solver.greedy import greedy_schedule

INSTANCE = pastune.generate(40, 8, 20, seed=4, departments=3, varied=True)
NIGHTS = [(INSTANCE.patient_index[who.id], night) for who, night, _ in reference.nights(INSTANCE)]


@pytest.fixture(scope="module")
def search():
    """Four differing members, with every stay cut before each third night."""
    costs = costs_of(INSTANCE, Weights())
    cuts = np.array([night % 3 == 0 and (who, night - 1) in NIGHTS for who, night in NIGHTS])
    search = Search(costs, greedy_schedule(costs), 4, 10**6, seed=1, cuts=cuts)
    anneal = Registry().operator("anneal")
    careless = {"barrier": 1, "temperature": 99, "relay": 0}
    prepare(anneal, anneal.space.complete(careless), search)[0](20)
    assert all(transfers(INSTANCE, schedule).any() for schedule in search.schedules())
    return search


def test_facts(search):
    for index, patient in enumerate(INSTANCE.patients):
        assert (p.gender_of(search, index), p.age_of(search, index)) == (
            patient.gender,
            patient.age,
        )
    for index, room in enumerate(INSTANCE.rooms):
        assert (p.policy_of(search, index), p.capacity_of(search, index)) == (
            room.policy,
            len(room.beds),
        )
    pairs = {
        (room.department.id, p.department_of(search, k)) for k, room in enumerate(INSTANCE.rooms)
    }
    assert len(pairs) == len({number for _, number in pairs}) == 3
    for (index, night), (patient, _, specialism) in zip(
        NIGHTS, reference.nights(INSTANCE), strict=True
    ):
        costs = [reference.night_cost(patient, room, specialism) for room in INSTANCE.rooms]
        assert [p.night_cost(search, index, night, room) for room in range(8)] == costs


def test_departments_enter_the_key_of_a_run_that_reads_them():
    twin = INSTANCE.departments[0]._replace(id="twin")
    index = INSTANCE.department.tolist().index(0)
    rooms = [
        room._replace(department=twin) if k == index else room
        for k, room in enumerate(INSTANCE.rooms)
    ]
    split = dataclasses.replace(
        INSTANCE, departments=(*INSTANCE.departments, twin), rooms=tuple(rooms)
    )
    start = greedy_schedule(costs_of(INSTANCE, Weights()))
    for body, keys in {"": 1, "moved = department_of(search, 0)": 2}.items():
        write_files({"mine.py": plugin_text(body)})
        operator = Registry(["mine.py"]).operator("mine")
        problems = [load_problem(each, start=start) for each in (INSTANCE, split)]
        assert (
            len({Cell(each, 0.1, 2).run(operator, {}, Budget(1), 1).key for each in problems})
            == keys
        )


def test_pieces_cover_the_stays(search):
    covered = [
        (p.patient_of(search, piece), night, piece)
        for piece in range(search.pieces)
        for night in range(*p.piece_stay(search, piece))
    ]
    assert sorted(covered) == [
        (who, night, p.piece_of(search, who, night)) for who, night in NIGHTS
    ]
    assert [p.patient_of(search, piece) for piece in range(40)] == list(range(40))


def test_members_and_the_offspring_while_it_is_made(search):
    members = search.schedules().tolist()
    offspring, random = list(members[2]), np.random.default_rng(1)
    begin(search, 2)
    for piece in [*random.permutation(search.pieces)[:25], 0, 0]:
        own = [k for k, at in enumerate(NIGHTS) if p.piece_of(search, *at) == piece]
        if offspring[own[0]] is not None:
            p.remove_piece(search, piece)
        room, before = int(random.integers(8)), p.cost_of(search, p.OFFSPRING)
        placed = p.piece_fits(search, piece, room)
        if placed:
            added = p.piece_cost(search, piece, room)
            p.place_piece(search, piece, room)
            assert p.cost_of(search, p.OFFSPRING) == before + added
        offspring[own[0] : own[-1] + 1] = [room if placed else None] * len(own)
    assert None in offspring
    for member, rooms in [*enumerate(members), (p.OFFSPRING, offspring)]:
        pieces = [p.piece_of(search, *at) for at in NIGHTS]
        assert [p.room_in(search, member, k) for k in pieces] == [
            -1 if r is None else r for r in rooms
        ]
        differing = {k for k, a, b in zip(pieces, rooms, offspring, strict=True) if a != b}
        assert sorted(p.changed_pieces(search, member)) == sorted(differing)
        for room, night in np.ndindex(8, 20):
            there = [
                who
                for (who, when), r in zip(NIGHTS, rooms, strict=True)
                if (r, when) == (room, night)
            ]
            assert sorted(p.occupants(search, room, night, member)) == there
    assert [p.cost_of(search, k) for k in range(4)] == [
        reference.cost(INSTANCE, m) for m in members
    ]
    undo(search)
    assert search.schedules().tolist() == members


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s: p.piece_of(s, 0, 99), "night outside"),
        (lambda s: p.occupants(s, 0, 20), "night outside"),
        (lambda s: p.occupants(s, 8, 0), "room outside"),
        (lambda s: p.room_in(s, 4, 0), "member outside"),
        (lambda s: p.patient_of(s, s.pieces), "piece outside"),
        (lambda s: p.place_piece(s, 0, 0), "without removing"),
        (lambda s: [p.remove_piece(s, 0) for _ in "ab"], "already removed"),
        (lambda s: [p.remove_piece(s, 40), p.remove(s, p.patient_of(s, 40))], "already removed"),
        (lambda s: [p.remove_piece(s, 0), p.place(s, 0, 0)], "without removing|overfilled"),
        (lambda s: [p.remove_piece(s, 0), p.relocate(s, 1)], "before it moves anyone"),
        (lambda s: [p.remove_piece(s, 0), p.diversity_gain(s, 1)], "nobody removed"),
    ],
)
def test_misuse_is_refused(search, call, cause):
    begin(search, 0)
    with pytest.raises((IndexError, ValueError), match=cause):
        call(search)
    undo(search)


def test_a_cut_outside_a_stay_is_refused(ward_file):
    write_files({"mine.py": plugin_text("", options="cuts=lambda search, params: [(0, 77)]")})
    with pytest.raises(pastune.InputError, match=r"mine.py: cannot cut patient 0 at night 77"):
        pastune.run(ward_file, plugins=["mine.py"], proposals=1)
