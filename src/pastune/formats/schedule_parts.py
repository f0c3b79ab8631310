"""What the formats of schedules share: finding ids, and missing nights."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError
from pastune.formats.fields import Line, plain_id
from pastune.problem.instance import Instance
from pastune.problem.schedule import Schedule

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


def require_all(instance: Instance, is_missing: NDArray[np.bool_], file: str) -> None:
    """Raises InputError if any patient-night is marked as having no room."""
    if not is_missing.any():
        return
    item, patients = int(is_missing.argmax()), np.unique(instance.patient_of[is_missing])
    night = instance.night_name(int(instance.night_of[item]))
    others = f", nor have {len(patients) - 1} more in some night" if len(patients) > 1 else ""
    patient = instance.patients[patients[0]].id
    if is_missing[instance.nights_of(patients[0])].all() and patient not in instance.in_beds:
        remedy = f"is it cut short, or for another instance? (--allow-waiting lets {patient} wait)"
    else:
        remedy = "give one for that night, or correct the stay in the ward"
    raise InputError(f"{file}: patient {patient} has no room in {night}{others}; {remedy}")
