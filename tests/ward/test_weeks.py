"""Random weeks on a ward that fills up, each day's plan held against a plain checker."""

import itertools
from collections import Counter, defaultdict

import pytest
from simulated_ward import SimulatedWard, date, read_plan

import pastune
from pastune.errors import ConflictError


def is_closed(ward, bed, night):
    return any(bed == own and first <= night < end for _, own, first, end in ward.closures)


def allows(ward, room, guests, night):
    """May these people, and no others, have the room in that night?"""
    ids = {person.id for person in guests}
    if len(guests) > sum(not is_closed(ward, bed, night) for bed in ward.rooms[room]):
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


def those_in_beds_fit(ward):
    return all_fit(ward, {p.id: range(ward.today, p.leaves) for p in ward.present() if p.place})


def check_nobody_is_lost(ward, plan):
    assert sorted(plan) == sorted(person.id for person in ward.present())
    for person in ward.present():
        nights = sorted(plan[person.id])
        if person.place:
            assert nights == list(range(ward.today, person.leaves))
        elif nights:
            earliest = max(person.due, ward.today)
            assert earliest <= nights[0] <= max(earliest, person.latest or 0)
            assert nights == list(range(nights[0], nights[0] + person.length))


def check_rules_and_wishes(ward, plan):
    guests, beds = defaultdict(list), Counter()
    for patient, nights in plan.items():
        for night, (room, bed) in nights.items():
            assert bed in ward.rooms[room]
            assert not is_closed(ward, bed, night)
            guests[room, night].append(ward.people[patient])
            beds[bed, night] += 1
    assert max(beds.values()) == 1
    assert all(allows(ward, room, own, night) for (room, night), own in guests.items())


def moves_in(ward, plan):
    """Also checks that whoever stays in a room keeps the bed, unless it closes."""
    moves = []
    for patient, nights in plan.items():
        place = ward.people[patient].place
        for night, (room, bed) in sorted(nights.items()):
            if place and place[0] != room:
                moves.append((patient, date(night), place[0], room))
            elif place and place[1] not in ("", bed):
                assert is_closed(ward, place[1], night)
            place = room, bed
    return moves


def check_the_urgent_come_first(ward, plan):
    """Nobody could have a bed sooner at the cost of those with a lesser claim alone."""

    def claim(person):
        return person.urgency, max(ward.today - person.due, 0)

    for person in ward.present():
        if person.place:
            continue
        earliest = max(person.due, ward.today)
        sooner = range(
            earliest, min(plan[person.id], default=max(earliest, person.latest or 0) + 1)
        )
        others = {
            other.id: list(plan[other.id])
            for other in ward.present()
            if other is not person and (other.place or claim(other) >= claim(person))
        }
        for start in sooner:
            assert not all_fit(ward, others | {person.id: range(start, start + person.length)})


def morning(ward):
    """Whatever would leave somebody in a bed without a place is refused, and is taken back."""
    ward.add_arrivals(ward.draw.randint(2, 4))
    for change in (ward.correct_discharges, ward.add_closure, ward.add_wish):
        people = {key: vars(person).copy() for key, person in ward.people.items()}
        closures, wishes = ward.closures.copy(), ward.wishes.copy()
        if change == ward.correct_discharges or ward.draw.random() < 0.5:
            change()
        if not those_in_beds_fit(ward):
            ward.write()
            with pytest.raises(ConflictError, match="no way to place"):
                solve(ward)
            ward.closures, ward.wishes = closures, wishes
            for key, facts in people.items():
                vars(ward.people[key]).update(facts)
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
        plan = read_plan("today.csv")
        check_nobody_is_lost(ward, plan)
        check_rules_and_wishes(ward, plan)
        assert sorted(result.moves) == sorted(moves_in(ward, plan))
        check_the_urgent_come_first(ward, plan)
        assert sorted(result.waiting) == sorted(key for key in plan if not plan[key])
        assert all(result.instance.state.waits[key].reason for key in result.waiting)
        previous = "plan.csv" if day else None
        checked = pastune.check("ward", "today.csv", previous=previous, allow_waiting=True)
        assert (checked.faults, checked.costs) == ([], [result.cost])
        result.write("plan.csv")
        late = [p for p in ward.present() if plan[p.id] and not p.place and min(plan[p.id]) > p.due]
        seen.update(moves=len(result.moves), waiting=len(result.waiting), late=len(late))
        ward.follow(plan)
    assert min(seen.values()) >= 10, seen
