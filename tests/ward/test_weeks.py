"""Random weeks on a ward that fills up, each day's plan held against a plain checker."""

import copy
import itertools
from collections import Counter, defaultdict
from pathlib import Path

import pytest
from simulated_ward import NEVER, SimulatedWard, date, read_plan, save_again

import pastune
from pastune.errors import ConflictError

FIRM_NIGHTS = 7
SPELLINGS = ["{y}-{m:02}-{d:02}", "{d:02}/{m:02}/{y}", "{m}/{d}/{y}", "{d}.{m}.{y}"]


def is_closed(ward, room, bed, night):
    return any([room, bed] == own and first <= night < end for *own, first, end in ward.closures)


def allows(ward, room, guests, night):
    """May these people, and no others, have the room in that night?"""
    ids = {person.who for person in guests}
    if len(guests) > sum(not is_closed(ward, room, bed, night) for bed in ward.rooms[room]):
        return False
    if len(guests) > 1 and any(person.needed == "isolation" for person in guests):
        return False
    for kind, patient, other in ward.wishes:
        broken = {
            "apart": other in ids,
            "alone": len(ids) > 1,
            "put": other != room,
            "avoid": other == room,
        }
        if patient in ids and broken[kind]:
            return False
    return len({person.gender for person in guests}) <= 1


def fit(ward, people, night, rooms=None):
    rooms = rooms or {room: [] for room in ward.rooms}
    return not people or any(
        allows(ward, room, [*guests, people[0]], night)
        and fit(ward, people[1:], night, rooms | {room: [*guests, people[0]]})
        for room, guests in rooms.items()
    )


def all_fit(ward, stays):
    """`stays` has a range of nights for each person's id."""
    nights = set().union(*stays.values())
    return all(
        fit(ward, [ward.people[key] for key, stay in stays.items() if night in stay], night)
        for night in nights
    )


def in_beds(ward):
    """The nights of those in a bed, and of each stay that follows theirs at once."""
    stays = {p.id: range(ward.today, p.leaves) for p in ward.present() if p.place}
    for person in ward.present():
        first = ward.people[person.who]
        begins = max(person.due, ward.today)
        if person.who in ward.last_night and not person.place and first.leaves == begins:
            stays[person.id] = range(begins, begins + person.length)
    return stays


def must_be_refused(ward):
    """Only a shortage within a week is, and only if it does not rest on unknown discharges."""
    stays = in_beds(ward)
    for night in range(ward.today, ward.today + FIRM_NIGHTS):
        people = [ward.people[key] for key, stay in stays.items() if night in stay]
        if not fit(ward, people, night):
            known = [person for person in people if not person.is_open_ended]
            return night == ward.today or not fit(ward, known, night)
    return False


def check_nobody_is_lost(ward, plan, end):
    """Only one who comes after the plan's `end` may be missing from it."""
    for person in ward.present():
        if person.id not in plan:
            assert person.due >= end and not person.place
            continue
        nights = sorted(plan[person.id])
        if person.id in in_beds(ward):
            assert nights == [night for night in in_beds(ward)[person.id] if night < end]
        elif nights:
            earliest = max(person.due, ward.today)
            latest = NEVER if person.id != person.who else person.latest or 0
            assert earliest <= nights[0] <= max(earliest, latest)
            assert nights == list(range(nights[0], min(nights[0] + person.length, end)))
    assert plan.keys() <= {person.id for person in ward.present()}


def check_rules_and_wishes(ward, plan):
    guests, beds = defaultdict(list), Counter()
    for patient, nights in plan.items():
        for night, (room, bed) in nights.items():
            assert bed in ward.rooms[room]
            assert not is_closed(ward, room, bed, night)
            guests[room, night].append(ward.people[patient])
            beds.update([(room, bed, night), (ward.people[patient].who, night)])
    assert max(beds.values()) == 1
    assert all(allows(ward, room, own, night) for (room, night), own in guests.items())


def moves_in(ward, plan):
    """Also checks that whoever stays in a room keeps the bed, unless it closes."""
    moves = []
    for who in {ward.people[patient].who for patient in plan}:
        own = {
            patient: nights for patient, nights in plan.items() if ward.people[patient].who == who
        }
        places = {night: place for nights in own.values() for night, place in nights.items()}
        places[ward.today - 1] = ward.last_night.get(who)
        for patient, nights in own.items():
            for night, (room, bed) in nights.items():
                place = places.get(night - 1)
                if place and place[0] != room:
                    moves.append((patient, date(night), place[0], room))
                elif place and place[1] not in ("", bed):
                    assert is_closed(ward, *place, night)
    return moves


def check_the_urgent_come_first(ward, plan, end):
    """Nobody could have a bed sooner at the cost of those with a lesser claim alone."""
    end = min(end, ward.today + FIRM_NIGHTS)

    def claim(person):
        return person.urgency, max(ward.today - person.due, 0)

    def is_readmitted(person):
        return len(ward.stays_of(person)) > 1

    for person in ward.present():
        if person.place or is_readmitted(person) or person.id not in plan:
            continue
        earliest = max(person.due, ward.today)
        begins = min(plan[person.id], default=max(earliest, person.latest or 0) + 1)
        others = {
            other.id: [night for night in plan.get(other.id, ()) if night < end]
            for other in ward.present()
            if other is not person
            and (other.place or is_readmitted(other) or claim(other) >= claim(person))
        }
        for start in range(earliest, min(begins, end)):
            nights = range(start, min(start + person.length, end))
            assert not all_fit(ward, others | {person.id: nights})


def morning(ward):
    """Whatever would leave somebody in a bed without a place is refused, and is taken back."""
    ward.add_arrivals(ward.draw.randint(2, 4))
    if must_be_refused(ward):  # a closure has come, and nobody has left
        ward.closures = []
    changes = ward.add_closure, ward.add_wish, ward.add_readmission, ward.swap_beds
    for change in (ward.correct_discharges, *changes):
        before = copy.deepcopy([ward.people, ward.closures, ward.wishes])
        if change == ward.correct_discharges or ward.draw.random() < 0.5:
            change()
        if must_be_refused(ward):
            ward.write()
            with pytest.raises(ConflictError, match="no way to place"):
                solve(ward)
            ward.people, ward.closures, ward.wishes = before
    ward.write()


def solve(ward):
    previous = "plan.csv" if ward.today else None
    return pastune.solve("ward", previous=previous, allow_waiting=True, proposals=4000)


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [range(4), range(4, 8)], ids=str)
def test_a_week_at_one_command_a_day(seeds):
    seen = Counter()
    for seed, day in itertools.product(seeds, range(7)):
        if day == 0:
            ward = SimulatedWard("ward", [3, 2, 2, 1], seed)
        morning(ward)
        result = solve(ward)
        result.write("today.csv")
        plan, end = read_plan("today.csv"), ward.today + result.instance.horizon
        check_nobody_is_lost(ward, plan, end)
        check_rules_and_wishes(ward, plan)
        assert sorted(result.moves) == sorted(moves_in(ward, plan))
        check_the_urgent_come_first(ward, plan, end)
        assert sorted(result.waiting) == sorted(key for key in plan if not plan[key])
        assert all(result.instance.state.waits[key].reason for key in result.waiting)
        previous = "plan.csv" if day else None
        save_again("today.csv", ward.draw.choice(SPELLINGS))
        checked = pastune.check("ward", "today.csv", previous=previous, allow_waiting=True)
        assert (checked.faults, checked.costs) == ([], [result.cost])
        Path("today.csv").replace("plan.csv")
        placed = [person for person in ward.present() if plan.get(person.id)]
        seen.update(
            moves=len(result.moves),
            waiting=len(result.waiting),
            late=sum(not p.place and min(plan[p.id]) > p.due for p in placed),
            readmitted=sum(p.id != p.who for p in placed),
            open_ended=sum(p.is_open_ended for p in placed),
            listed_beds=sum(bool(p.listed[1]) for p in placed),
        )
        ward.follow(plan)
    assert min(seen.values()) >= 10, seen
