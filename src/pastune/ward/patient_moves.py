"""Who is moved during a schedule, and who is in another room than they were meant to be."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pastune.problem.instance import Patient
from pastune.problem.schedule import BedStay, Schedule, by_listed_stay
from pastune.ward.beds import bed_stays
from pastune.ward.state import Place
from pastune.ward.ward import Ward


class PhysicalMove(NamedTuple):
    """A patient who lies in one room is taken to another. All are the user's own ids and dates."""

    patient: str
    night: str  # the first in the new room
    origin: str
    room: str

    def __str__(self) -> str:
        return f"{self.patient} from {self.origin} to {self.room} in night {self.night}"


class BedChange(NamedTuple):
    """A patient stays in a room, but has to leave their bed, since it closes."""

    patient: str
    night: str
    room: str
    origin: str
    bed: str

    def __str__(self) -> str:
        return (
            f"{self.patient} in room {self.room}, out of bed {self.origin} into bed {self.bed} in "
            f"night {self.night}"
        )


class Move(NamedTuple):
    """A patient's first night in another room than the one that was expected."""

    patient: str
    origin: str
    room: str
    night: str
    in_bed: bool  # and not only planned for

    def __str__(self) -> str:
        return f"{self.patient} has room {self.room} instead of {self.origin} in night {self.night}"


class BedArrival(NamedTuple):
    """Some nights of a stay in one bed. `origin` is None for one who comes from outside."""

    stay: Patient
    nights: BedStay
    place: Place
    origin: Place | None


def lying_place(instance: Ward, patient: Patient) -> Place | None:
    """Where the patient lies before tonight. In a room that is only booked, nobody lies yet."""
    return instance.state.places.get(patient.id) if patient.admission == 0 else None


def arrivals_in_beds(instance: Ward, schedule: Schedule) -> Iterator[BedArrival]:
    """Each stay in a bed, by patient and night, with the place from which the patient comes."""
    stays = [
        pair for whole in bed_stays(instance, schedule) for pair in by_listed_stay(instance, whole)
    ]
    places = [Place(instance.rooms[nights.room].id, nights.bed) for _, nights in stays]
    left_on = {
        (stay.id, nights.end): place for (stay, nights), place in zip(stays, places, strict=True)
    }
    for (stay, nights), place in zip(stays, places, strict=True):
        if nights.first > stay.admission:
            origin = left_on.get((stay.id, nights.first))
        elif stay.id in instance.stay_before:
            origin = left_on.get((instance.stay_before[stay.id].id, nights.first))
        else:
            origin = lying_place(instance, stay)
        yield BedArrival(stay, nights, place, origin)


def physical_moves(instance: Ward, schedule: Schedule) -> list[PhysicalMove]:
    """Every change of room, by night."""
    arrivals = sorted(arrivals_in_beds(instance, schedule), key=lambda each: each.nights.first)
    return [
        PhysicalMove(stay.id, instance.date(nights.first), origin.room, place.room)
        for stay, nights, place, origin in arrivals
        if origin and origin.room != place.room
    ]


def bed_changes(instance: Ward, schedule: Schedule) -> list[BedChange]:
    """Every change of bed inside a room."""
    return [
        BedChange(stay.id, instance.date(nights.first), place.room, origin.bed, place.bed)
        for stay, nights, place, origin in arrivals_in_beds(instance, schedule)
        if origin and origin.room == place.room and origin.bed not in ("", place.bed)
    ]


def room_ids(instance: Ward, schedule: Schedule) -> dict[str, list[str]]:
    """By patient id and night."""
    return {
        patient.id: [instance.rooms[room].id for room in schedule[instance.nights_of(index)]]
        for index, patient in enumerate(instance.patients)
    }


def changes_of_plan(instance: Ward, schedule: Schedule) -> list[Move]:
    """Against the previous plan, and for one who is not in it against their current room."""
    return moves_from(instance, instance.planned_rooms, schedule)


def moves_from(
    instance: Ward, planned: Mapping[str, Sequence[str]], schedule: Schedule
) -> list[Move]:
    """One who has no plan is expected to keep their current room, if they have one."""
    moves, in_beds = [], instance.in_beds
    for patient, rooms in zip(
        instance.patients, room_ids(instance, schedule).values(), strict=True
    ):
        current = instance.current_rooms.get(patient.id)
        expected = planned.get(patient.id) or [current or ""] * len(rooms)
        for night, (origin, room) in enumerate(
            zip(expected, rooms, strict=True), patient.admission
        ):
            if origin and origin != room:
                in_bed = patient.id in in_beds and not patient.admission
                moves.append(Move(patient.id, origin, room, instance.date(night), in_bed))
                break
    return moves
