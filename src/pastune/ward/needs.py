"""What a schedule leaves unmet for each patient, in words."""

from typing import NamedTuple

from pastune.problem.instance import OTHER_GENDER, Instance, Patient, misfits_gender
from pastune.problem.schedule import (
    Schedule,
    by_listed_stay,
    mixed_rooms,
    room_stays,
)


class Unmet(NamedTuple):
    needs: list[str]
    wishes: list[str]


class UnmetNeeds(NamedTuple):
    """Of one stay in a room, under the user's own ids and dates."""

    patient: str
    room: str
    night: str  # its first
    needs: list[str]

    def __str__(self) -> str:
        return f"{self.patient} in {self.room} from night {self.night}: {', '.join(self.needs)}"


def unmet_needs(instance: Instance, schedule: Schedule) -> list[UnmetNeeds]:
    needs, found = Needs(instance, schedule), []
    for whole in room_stays(instance, schedule):
        for stay, (_, room, _, first, end) in by_listed_stay(instance, whole):
            if unmet := needs.unmet(stay, room, first, end).needs:
                found.append(
                    UnmetNeeds(stay.id, instance.rooms[room].id, instance.date(first), unmet)
                )
    return found


class Needs:
    def __init__(self, instance: Instance, schedule: Schedule) -> None:
        self._instance = instance
        self._mixed = mixed_rooms(instance, schedule)

    def unmet(self, patient: Patient, room_index: int, first: int, end: int) -> Unmet:
        """During the nights [first, end) that the patient spends in the room."""
        instance = self._instance
        room = instance.rooms[room_index]
        ward = room.department
        by_night = [
            name
            for name, nights in instance.treatments_inside_horizon(patient)
            for _ in range(nights)
        ]
        specialisms = dict.fromkeys(by_night[first - patient.admission : end - patient.admission])
        own_gender = (
            "a single room or one for any gender"
            if patient.gender == OTHER_GENDER
            else "a room for their gender"
        )
        others = {
            own_gender: misfits_gender(patient.gender, room),
            "room-mates of one gender": self._mixed[room_index, first:end].any(),
            "a department for their age": not ward.min_age
            <= patient.age
            <= (ward.max_age or patient.age),
            **{f"a department for {name}": name not in ward.specialisms for name in specialisms},
        }
        needs = sorted(patient.needed - room.properties)
        needs += [text for text, is_unmet in others.items() if is_unmet]
        wishes = sorted(patient.preferred - patient.needed - room.properties)
        if 0 < patient.preferred_capacity < len(room.beds):
            wishes.append(f"a room for at most {patient.preferred_capacity}")
        return Unmet(needs, wishes)
