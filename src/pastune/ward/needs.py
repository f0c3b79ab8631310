"""What a schedule leaves unmet for each patient, in words."""

from typing import NamedTuple

import numpy as np

from pastune.problem.instance import OTHER_GENDER, Instance, misfits_gender
from pastune.problem.schedule import Schedule, mixed_rooms, piece_starts, transfers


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
    starts = piece_starts(instance, transfers(instance, schedule))
    for item, nights in zip(starts, np.diff(starts, append=len(schedule)), strict=True):
        patient, room, first = instance.patient_of[item], schedule[item], instance.night_of[item]
        if unmet := needs.unmet(patient, room, first, first + nights).needs:
            ids = instance.patients[patient].id, instance.rooms[room].id
            found.append(UnmetNeeds(*ids, instance.date(int(first)), unmet))
    return found


class Needs:
    def __init__(self, instance: Instance, schedule: Schedule) -> None:
        self._instance = instance
        self._mixed = mixed_rooms(instance, schedule)

    def unmet(self, patient_index: int, room_index: int, first: int, end: int) -> Unmet:
        """During the nights [first, end) that the patient spends in the room."""
        instance = self._instance
        patient, room = instance.patients[patient_index], instance.rooms[room_index]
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
