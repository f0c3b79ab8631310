"""Gives each stay of a schedule a bed. Whoever stays in a room keeps theirs, unless it closes."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pastune.problem.schedule import BedStay, Schedule, room_stays
from pastune.ward.ward import Ward
from pastune.ward.wishes import person_in

_NEVER = 2**31
_MOST_STEPS = 5_000  # of the search for beds that nobody has to leave, in one room


class _Guest(NamedTuple):
    """An unbroken stay in a room. Guests sort in the order in which they choose a bed."""

    first: int
    has_no_bed: bool
    end: int
    patient: int
    liked: str  # the bed in which they lie, or else the one that was planned for them


def bed_stays(instance: Ward, schedule: Schedule) -> list[BedStay]:
    """The stays of a feasible schedule, by patient and night."""
    closed: dict[str, dict[str, list[range]]] = defaultdict(lambda: defaultdict(list))
    for closure in instance.closed_beds:
        closed[closure.room][closure.bed].append(range(closure.first, closure.end))
    stays = []
    for room, own in _stays_by_room(instance, schedule).items():
        guests = [_guest(instance, unbroken) for unbroken in own]
        parts = {
            (unbroken[0].patient, night): unbroken
            for unbroken in own
            for night in range(unbroken[0].first, unbroken[-1].end)
        }
        beds = _Beds(instance.rooms[room].beds, closed[instance.rooms[room].id], guests)
        chosen = beds.first_come_first_served()
        if len(chosen) > len(guests):
            chosen = beds.without_needless_changes() or chosen
        for guest, bed in chosen:
            for part in parts[guest.patient, guest.first]:
                first, end = max(part.first, guest.first), min(part.end, guest.end)
                if first < end:
                    stays.append(part._replace(bed=bed, first=first, end=end))
    return sorted(stays, key=lambda stay: (stay.patient, stay.first))


def _stays_by_room(instance: Ward, schedule: Schedule) -> dict[int, list[list[BedStay]]]:
    """Where one stay of a person follows another in the same room, the two are in one list."""
    by_room = defaultdict(list)
    by_end: dict[tuple[str, int, int], list[BedStay]] = {}
    for stay in sorted(room_stays(instance, schedule), key=lambda stay: stay.first):
        person = person_in(instance.patients[stay.patient].id)
        unbroken = by_end.pop((person, stay.room, stay.first), [])
        if not unbroken:
            by_room[stay.room].append(unbroken)
        unbroken.append(stay)
        by_end[person, stay.room, stay.end] = unbroken
    return by_room


def _guest(instance: Ward, unbroken: list[BedStay]) -> _Guest:
    index, room, _, first, _ = unbroken[0]
    patient, room_id = instance.patients[index], instance.rooms[room].id
    # For one who comes later, it is the bed that is booked.
    own = instance.state.places.get(patient.id) if first == patient.admission else None
    has_own = own is not None and own.room == room_id and bool(own.bed)
    place = own if has_own else instance.planned_place(index, first)
    liked = place.bed if place and place.room == room_id else ""
    return _Guest(first, not (has_own and first == 0), unbroken[-1].end, index, liked)


class _Beds:
    """Those of one room. In order of arrival a free bed is always at hand, but it may close."""

    def __init__(
        self, beds: Sequence[str], closed: dict[str, list[range]], guests: list[_Guest]
    ) -> None:
        self._beds, self._closed, self._guests = beds, closed, sorted(guests)
        self._promised = [guest for guest in guests if guest.liked]

    def first_come_first_served(self) -> list[tuple[_Guest, str]]:
        """One whose bed closes comes twice, for the nights before and after."""
        waiting, chosen = list(self._guests), []
        free_from = dict.fromkeys(self._beds, 0)
        while waiting:
            guest = heapq.heappop(waiting)
            bed = self._choices(guest, free_from)[0]
            free_from[bed] = end = min(guest.end, self._closing(bed, guest.first))
            chosen.append((guest._replace(end=end), bed))
            if end < guest.end:
                heapq.heappush(waiting, _Guest(end, True, guest.end, guest.patient, ""))
        return chosen

    def without_needless_changes(self) -> list[tuple[_Guest, str]] | None:
        """Only those who lie in a closing bed already leave it. None if no such way is found."""
        guests = []
        for guest in self._guests:
            closing = _NEVER if guest.has_no_bed else self._closing(guest.liked, 0)
            if closing >= guest.end:
                guests.append(guest)
                continue
            guests += [guest._replace(end=closing)] if closing else []
            guests.append(_Guest(closing, True, guest.end, guest.patient, ""))
        guests.sort()
        untried: list[tuple[list[str], dict[str, int]]] = [([], dict.fromkeys(self._beds, 0))]
        for _ in range(_MOST_STEPS):  # depth first, with the preferred bed on top
            if not untried:
                break
            beds, free_from = untried.pop()
            if len(beds) == len(guests):
                return list(zip(guests, beds, strict=True))
            guest = guests[len(beds)]
            for bed in reversed(list(self._lasting_choices(guest, free_from))):
                untried.append(([*beds, bed], free_from | {bed: guest.end}))
        return None

    def _lasting_choices(self, guest: _Guest, free_from: dict[str, int]) -> Iterator[str]:
        choices = itertools.islice(self._choices(guest, free_from), None if guest.has_no_bed else 1)
        return (bed for bed in choices if self._closing(bed, guest.first) >= guest.end)

    def _choices(self, guest: _Guest, free_from: dict[str, int]) -> list[str]:
        """The beds that are free and open in the guest's first night, the best first."""
        others = {
            other.liked
            for other in self._promised
            if other.patient != guest.patient and guest.first <= other.first < guest.end
        }
        closing = {
            bed: self._closing(bed, guest.first)
            for bed in self._beds
            if free_from[bed] <= guest.first
        }

        def rank(bed: str) -> tuple[bool, int, bool, bool, int]:
            is_own = bed == guest.liked and not guest.has_no_bed
            nights_lacking = max(guest.end - closing[bed], 0)
            return not is_own, nights_lacking, bed != guest.liked, bed in others, closing[bed]

        return sorted((bed for bed in closing if closing[bed] > guest.first), key=rank)

    def _closing(self, bed: str, night: int) -> int:
        """The first night from this one on in which the bed is closed."""
        closures = self._closed.get(bed, ())
        return min((max(c.start, night) for c in closures if c.stop > night), default=_NEVER)
