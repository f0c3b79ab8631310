"""What the formats of schedules share: finding ids, and giving out beds."""

from typing import NamedTuple

import numpy as np

from pastune.errors import InputError
from pastune.formats.fields import Line, plain_id
from pastune.problem.instance import Instance
from pastune.problem.schedule import Schedule, piece_starts, transfers

OTHER_INSTANCE = "is this a schedule for another instance?"


class ScheduleFile(NamedTuple):
    schedule: Schedule
    faults: list[str]  # why it is infeasible, if it is


def patients_by_id(instance: Instance) -> dict[str, int]:
    """Indices by id; -1 for a patient who has no night."""
    return {plain_id(p.id): instance.patient_index.get(p.id, -1) for p in instance.listed_patients}


def find_id(line: Line, index: dict[str, int], name: str, kind: str) -> int:
    if plain_id(name) not in index:
        raise line.error(f"the instance has no {kind} {name[:40]}; {OTHER_INSTANCE}")
    return index[plain_id(name)]


def require_all(instance: Instance, missing: set[int], file: str) -> None:
    if missing:
        others = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise InputError(
            f"{file}: it ends without a room for every night of patient "
            f"{instance.patients[min(missing)].id}{others}; "
            "is it cut short, or for another instance? (--previous and --allow-waiting take such)"
        )


def bed_stays(instance: Instance, schedule: Schedule) -> list[tuple[int, int, str, int, int]]:
    """(patient, room, bed, first night, end) for each unbroken stay of a feasible schedule."""
    starts = piece_starts(instance, transfers(instance, schedule))
    firsts = instance.night_of[starts]
    ends = firsts + np.diff(starts, append=instance.patient_nights)
    columns = (firsts, ends, instance.patient_of[starts], schedule[starts])
    free_from = [[0] * len(room.beds) for room in instance.rooms]
    stays = []
    # In order of arrival a free bed is always at hand, and nobody has to change beds.
    for first, end, patient, room in sorted(zip(*(c.tolist() for c in columns), strict=True)):
        bed = next(bed for bed, night in enumerate(free_from[room]) if night <= first)
        free_from[room][bed] = end
        stays.append((patient, room, instance.rooms[room].beds[bed], first, end))
    return sorted(stays, key=lambda stay: (stay[0], stay[3]))
