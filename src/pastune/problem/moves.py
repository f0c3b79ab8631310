"""Who is in another room than they were, or than they were meant to be."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pastune.problem.instance import Instance
from pastune.problem.schedule import Schedule


class Move(NamedTuple):
    """A patient's first night in another room. All are the user's own ids and dates."""

    patient: str
    origin: str
    room: str
    night: str
    in_bed: bool  # and not only planned for

    def __str__(self) -> str:
        who = f"{self.patient} (in a bed)" if self.in_bed else self.patient
        return f"{who} from {self.origin} to {self.room} in night {self.night}"


def room_ids(instance: Instance, schedule: Schedule) -> dict[str, list[str]]:
    """By patient id and night."""
    return {
        patient.id: [instance.rooms[room].id for room in schedule[instance.nights_of(index)]]
        for index, patient in enumerate(instance.patients)
    }


def moves_from(
    instance: Instance, planned: Mapping[str, Sequence[str]], schedule: Schedule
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
