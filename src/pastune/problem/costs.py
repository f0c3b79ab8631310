"""The cost model. Costs are integers in tenths, so that a limit is compared exactly."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError, unknown
from pastune.problem import limits
from pastune.problem.instance import Instance, misfits_gender
from pastune.problem.schedule import transfers

_MISSING_PRIORITY = 3  # a room that lacks the specialism counts as one of this priority
_MAX_COST = 1e12


def tenths(value: float, what: str, most: float = _MAX_COST) -> int:
    if not 0 <= value <= most:
        raise InputError(f"{what} must be a number from 0 to {most:,.0f}, not {value}")
    if not math.isclose(value * 10, round(value * 10), abs_tol=1e-6):
        raise InputError(f"{what} must be a multiple of 0.1, not {value}")
    return round(value * 10)


def parse_alpha(value: str | float, what: str = "alpha") -> float:
    """Reads 0.02 or "2%". A bare number of 1 or more is more likely a slip than meant."""
    text = str(value).strip().replace(",", ".")
    percent = text.endswith("%")
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not 0 <= number <= 1e6:
        raise InputError(f"{what} {value}: give a number that is not negative, as in 0.02 or 2%")
    if number >= 1 and not percent:
        raise InputError(
            f"{what} {number:g} allows {number * 100:g}% more cost; did you mean {number / 100:g}? "
            f"Write {number / 100:g} or {number:g}%, or {number * 100:g}% if you meant it"
        )
    return float(Fraction(str(number)) / (100 if percent else 1))


def format_alpha(alpha: float) -> str:
    """The text that `parse_alpha` reads back."""
    return repr(alpha) if alpha < 1 else f"{alpha * 100:.12g}%"


def cost_limit(reference: int, alpha: float) -> int:
    return math.floor((1 + Fraction(str(alpha))) * reference)


@dataclass(frozen=True)
class Weights:
    """What each violation costs, in the benchmark's units."""

    gender: float = 5.0
    mixed_room: float = 5.0
    age: float = 10.0
    department: float = 1.0
    priority: float = 1.0
    needed_property: float = 5.0
    preferred_property: float = 2.0
    room_size: float = 0.8
    transfer: float = 11.0

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, self.tenths(field.name) / 10)

    @classmethod
    def of(cls, values: Mapping[str, float]) -> "Weights":
        names = [field.name for field in fields(cls)]
        for name in values:
            if name not in names:
                raise InputError(unknown("weight", name, names))
        return cls(**values)

    def tenths(self, name: str) -> int:
        return tenths(getattr(self, name), f"the weight {name}", limits.WEIGHT)


class _Profile(NamedTuple):
    """All that the cost of a patient's night in a room depends on."""

    gender: str
    age_class: int
    specialism: str
    preferred_capacity: int
    needed: frozenset[str]
    preferred: frozenset[str]


class Costs:
    """The costs of an instance under some weights. Get one from `costs_of`."""

    def __init__(self, instance: Instance, weights: Weights) -> None:
        self.instance, self.weights = instance, weights
        self.mixed_room, self.transfer = weights.tenths("mixed_room"), weights.tenths("transfer")
        youngest = np.array([room.department.min_age for room in instance.rooms])
        oldest = np.array([room.department.max_age or math.inf for room in instance.rooms])
        ages = np.array([patient.age for patient in instance.patients])
        # Ages between two neighbouring limits fare alike, so one of them stands for all.
        age_classes = np.searchsorted(np.unique([youngest, oldest + 1]), ages, side="right")
        self._age_misfit = {
            age_class: (age < youngest) | (age > oldest)
            for age_class, age in dict(zip(age_classes.tolist(), ages, strict=True)).items()
        }
        profiles: dict[_Profile, int] = {}
        rows, lengths = [], []
        for patient, age_class in zip(instance.patients, age_classes.tolist(), strict=True):
            wishes = (patient.preferred_capacity, patient.needed, patient.preferred)
            for specialism, nights in instance.treatments_inside_horizon(patient):
                profile = _Profile(patient.gender, age_class, specialism, *wishes)
                rows.append(profiles.setdefault(profile, len(profiles)))
                lengths.append(nights)
        self._profiles = list(profiles)
        self.profile_of = np.repeat(rows, lengths)  # by patient-night
        self.night_cost: NDArray[np.int32] = sum(self._charges().values())  # type: ignore[assignment]

    def _charges(self) -> dict[str, NDArray[np.int32]]:
        """The cost of one night by profile and room, for each kind of violation."""
        rooms, capacity = self.instance.rooms, self.instance.capacity

        def lacking(wanted: frozenset[str]) -> list[int]:
            return [len(wanted - room.properties) for room in rooms]

        def by_profile(keys: list, count: Callable) -> NDArray[np.int32]:
            known = {key: np.asarray(count(key), dtype=np.int32) for key in set(keys)}
            return np.array([known[key] for key in keys])

        gender, age, specialism, size, needed, preferred = map(
            list, zip(*self._profiles, strict=True)
        )
        only_preferred = [wish - need for wish, need in zip(preferred, needed, strict=True)]
        violations = {
            "gender": by_profile(gender, lambda g: [misfits_gender(g, r) for r in rooms]),
            "age": by_profile(age, self._age_misfit.get),
            "department": by_profile(
                specialism, lambda s: [s not in r.department.specialisms for r in rooms]
            ),
            "priority": by_profile(
                specialism, lambda s: [r.priorities.get(s, _MISSING_PRIORITY) - 1 for r in rooms]
            ),
            "needed_property": by_profile(needed, lacking),
            "preferred_property": by_profile(only_preferred, lacking),
            "room_size": by_profile(size, lambda most: (most > 0) & (capacity > most)),
        }
        return {name: count * self.weights.tenths(name) for name, count in violations.items()}

    def total(self, schedule: NDArray) -> int:
        nights = self.night_cost[self.profile_of, schedule].sum(dtype=np.int64)
        return int(nights) + sum(self._shared_costs(schedule).values())

    def breakdown(self, schedule: NDArray) -> dict[str, int]:
        """The cost of a schedule by kind of violation."""
        charges = {
            name: int(charge[self.profile_of, schedule].sum(dtype=np.int64))
            for name, charge in self._charges().items()
        }
        return charges | self._shared_costs(schedule)

    def _shared_costs(self, schedule: NDArray) -> dict[str, int]:
        instance = self.instance
        present = np.zeros((2, len(instance.rooms), instance.horizon), dtype=bool)
        present[instance.gender[instance.patient_of], schedule, instance.night_of] = True
        mixed = (present[0] & present[1])[instance.one_gender].sum()
        return {
            "mixed_room": self.mixed_room * int(mixed),
            "transfer": self.transfer * int(transfers(instance, schedule).sum()),
        }

    def mean_night_cost(self) -> float:
        """The paper's PRC: the mean cost in tenths over patient-nights and rooms."""
        return float(self.night_cost.mean(axis=1)[self.profile_of].mean())


@lru_cache(maxsize=32)
def costs_of(instance: Instance, weights: Weights) -> Costs:
    return Costs(instance, weights)
