"""What a night in each room would violate for each patient, whatever the weights."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.problem.instance import NO_ROOM, OTHER_GENDER, Instance, misfits_gender

PINNED = "pinned"

_MISSING_PRIORITY = 3  # a room that lacks the specialism counts as one of this priority


class _Profile(NamedTuple):
    """All that a patient's night in a room depends on."""

    gender: str
    age_class: int
    specialism: str
    preferred_capacity: int
    needed: frozenset[str]
    preferred: frozenset[str]
    pinned_to: int
    coming_from: int  # the current room, on the first night only


class Violations:
    """Patient-nights that fare alike share a profile. Get one from `violations_of`."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        youngest = np.array([room.department.min_age for room in instance.rooms])
        oldest = np.array([room.department.max_age or math.inf for room in instance.rooms])
        ages = np.array([patient.age for patient in instance.stays])
        # Ages between two neighbouring limits fare alike, so one of them stands for all.
        age_classes = np.searchsorted(np.unique([youngest, oldest + 1]), ages, side="right")
        self._age_misfit = {
            age_class: (age < youngest) | (age > oldest)
            for age_class, age in dict(zip(age_classes.tolist(), ages, strict=True)).items()
        }
        profiles: dict[_Profile, int] = {}
        rows, lengths = [], []
        class_of_age = dict(zip(ages.tolist(), age_classes.tolist(), strict=True))
        stays = [
            (patient, own[0], current)
            for own, current in zip(instance.stays_of, instance.current_room.tolist(), strict=True)
            for patient in own
        ]
        for patient, first_stay, current in stays:
            age_class = class_of_age[patient.age]
            wishes = (patient.preferred_capacity, patient.needed, patient.preferred)
            pinned_to = current if first_stay.id in instance.pinned else NO_ROOM
            stretches = [(*each, NO_ROOM) for each in instance.treatments_inside_horizon(patient)]
            if current != NO_ROOM and patient is first_stay:
                name, nights, _ = stretches[0]
                stretches[0] = name, 1, current
                if nights > 1:
                    stretches.insert(1, (name, nights - 1, NO_ROOM))
            for specialism, nights, origin in stretches:
                profile = _Profile(
                    patient.gender, age_class, specialism, *wishes, pinned_to, origin
                )
                rows.append(profiles.setdefault(profile, len(profiles)))
                lengths.append(nights)
        self._profiles = list(profiles)
        self.profile_of: NDArray[np.int64] = np.repeat(rows, lengths)  # by patient-night

    def counts(self) -> dict[str, NDArray[np.int32]]:
        """For each kind of violation, how many a night has, by profile and room."""
        rooms, capacity = self._instance.rooms, self._instance.capacity
        return {
            "gender": self._by(lambda p: p.gender, lambda g: [misfits_gender(g, r) for r in rooms]),
            "age": self._by(lambda p: p.age_class, self._age_misfit.get),
            "department": self._by(
                lambda p: p.specialism, lambda s: [s not in r.department.specialisms for r in rooms]
            ),
            "priority": self._by(
                lambda p: p.specialism,
                lambda s: [r.priorities.get(s, _MISSING_PRIORITY) - 1 for r in rooms],
            ),
            "needed_property": self._by(lambda p: p.needed, self._lacking),
            "preferred_property": self._by(lambda p: p.preferred - p.needed, self._lacking),
            "room_size": self._by(
                lambda p: p.preferred_capacity, lambda most: (most > 0) & (capacity > most)
            ),
            "transfer": self._by(lambda p: p.coming_from, self._others_than),
        }

    def bars(self) -> dict[str, NDArray[np.bool_]]:
        """For the pins and each hard rule, which rooms it forbids, by profile."""
        instance = self._instance
        counts = self.counts() if instance.hard else {}
        bars = {PINNED: self._by(lambda p: p.pinned_to, self._others_than)}
        for rule in sorted(instance.hard):
            if rule in counts:
                bars[rule] = counts[rule]
            elif rule == "mixed_room":  # nobody can tell with whom the other gender would mix
                shared = instance.one_gender & (instance.capacity > 1)
                bars[rule] = self._by(lambda p: p.gender == OTHER_GENDER, shared.__and__)
            else:
                bars[rule] = self._by(lambda p, rule=rule: p.needed & {rule}, self._lacking)
        return {rule: count > 0 for rule, count in bars.items()}

    def _by(self, key_of: Callable, count: Callable) -> NDArray[np.int32]:
        keys = list(map(key_of, self._profiles))
        known = {key: np.asarray(count(key), dtype=np.int32) for key in set(keys)}
        return np.array([known[key] for key in keys])

    def _lacking(self, wanted: frozenset[str]) -> list[int]:
        return [len(wanted - room.properties) for room in self._instance.rooms]

    def _others_than(self, room: int) -> NDArray[np.bool_]:
        return (np.arange(len(self._instance.rooms)) != room) & (room != NO_ROOM)


@lru_cache(maxsize=32)
def violations_of(instance: Instance) -> Violations:
    return Violations(instance)
