"""Who is moved during a schedule, and who is in another room than they were meant to be."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pastune.problem.instance import Patient
from pastune.problem.schedule import Schedule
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


def lying_place(instance: Ward, patient: Patient) -> Place | None:
    """Where the patient lies before tonight. In a room that is only booked, nobody lies yet."""
    return instance.state.places.get(patient.id) if patient.admission == 0 else None


def physical_moves(instance: Ward, schedule: Schedule) -> list[PhysicalMove]:
    """Every change of room, by night."""
    moves = []
    for patient, rooms in zip(
        instance.patients, room_ids(instance, schedule).values(), strict=True
    ):
        place = lying_place(instance, patient)
        origins = [place.room if place else rooms[0], *rooms]
        for night, (origin, room) in enumerate(
            zip(origins, rooms, strict=False), patient.admission
        ):
            if origin != room:
                moves.append((night, PhysicalMove(patient.id, instance.date(night), origin, room)))
    return [move for _, move in sorted(moves, key=lambda entry: entry[0])]


def bed_changes(instance: Ward, schedule: Schedule) -> list[BedChange]:
    """Every change of bed inside a room."""
    changes = []
    last = {patient.id: lying_place(instance, patient) for patient in instance.patients}
    for index, room, bed, first, _ in bed_stays(instance, schedule):
        patient, place = instance.patients[index].id, Place(instance.rooms[room].id, bed)
        before, last[patient] = last[patient], place
        if before and before.room == place.room and before.bed not in ("", bed):
            changes.append(BedChange(patient, instance.date(first), place.room, before.bed, bed))
    return changes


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
