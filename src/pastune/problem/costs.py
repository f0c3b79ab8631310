"""The cost model. Costs are integers in tenths, so that a limit is compared exactly."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError, unknown
from pastune.problem import limits
from pastune.problem.instance import Instance
from pastune.problem.schedule import mixed_rooms, transfers
from pastune.problem.violations import violations_of

BARRED = 2**31 - 1
# Tenths for each patient-night, above which a schedule's hospital counts as crowded. The starts of
# the paper's instances cost about 3, and those of the benchmark's others 5 to 30.
CROWDED = 4.5

_MAX_COST = 1e12


def tenths(value: float, what: str, most: float = _MAX_COST) -> int:
    if not 0 <= value <= most:
        raise InputError(f"{what} must be a number from 0 to {most:,.0f}, not {value}")
    if not math.isclose(value * 10, round(value * 10), abs_tol=1e-6):
        raise InputError(f"{what} must be a multiple of 0.1, not {value}")
    return round(value * 10)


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


class Costs:
    """The costs of an instance under some weights. Get one from `costs_of`.

    What a pin or a hard rule forbids costs BARRED, which is past any limit. So every search
    keeps the rules without knowing of them.
    """

    def __init__(self, instance: Instance, weights: Weights) -> None:
        self.instance, self.weights = instance, weights
        self.mixed_room, self.transfer = (
            BARRED if name in instance.hard else weights.tenths(name)
            for name in ("mixed_room", "transfer")
        )
        violations = violations_of(instance)
        self.profile_of = violations.profile_of  # by patient-night
        self.night_cost: NDArray[np.int32] = sum(self.charges().values())  # type: ignore[assignment]
        for barred in violations.bars().values() if instance.has_rules else ():
            self.night_cost[barred] = BARRED

    def charges(self) -> dict[str, NDArray[np.int32]]:
        """The weighted cost of one night by profile and room, for each kind of violation."""
        counts = violations_of(self.instance).counts()
        return {name: count * self.weights.tenths(name) for name, count in counts.items()}

    def with_nights(self, items: NDArray[np.int64], rows: NDArray) -> "Costs":
        """A copy for steering a search, in which those patient-nights cost `rows`, by room."""
        changed = copy.copy(self)
        places: dict[bytes, int] = {}
        own = [places.setdefault(row.tobytes(), len(places)) for row in np.minimum(rows, BARRED)]
        distinct = np.frombuffer(b"".join(places), rows.dtype).reshape(-1, rows.shape[1])
        changed.night_cost = np.vstack([self.night_cost, distinct.astype(np.int32)])
        changed.profile_of = self.profile_of.copy()
        changed.profile_of[items] = len(self.night_cost) + np.array(own, dtype=np.int64)
        return changed

    def within(self, part: Instance, rooms: NDArray, items: NDArray) -> "Costs":
        """A copy for a search in `part`, which has only those rooms and patient-nights."""
        narrowed = copy.copy(self)
        profiles, narrowed.profile_of = np.unique(self.profile_of[items], return_inverse=True)
        narrowed.instance, narrowed.night_cost = part, self.night_cost[np.ix_(profiles, rooms)]
        return narrowed

    def total(self, schedule: NDArray) -> int:
        nights = int(self.night_cost[self.profile_of, schedule].sum(dtype=np.int64))
        mixed, moves = self._shared_counts(schedule)
        return nights + self.mixed_room * mixed + self.transfer * moves

    def is_barred(self, schedule: NDArray) -> bool:
        mixed, moves = self._shared_counts(schedule)
        if (mixed and self.mixed_room == BARRED) or (moves and self.transfer == BARRED):
            return True
        return bool(self.night_cost[self.profile_of, schedule].max() == BARRED)

    def breakdown(self, schedule: NDArray) -> dict[str, int]:
        """The cost of a schedule by kind of violation. Broken rules count at their weights."""
        parts = {
            name: int(charge[self.profile_of, schedule].sum(dtype=np.int64))
            for name, charge in self.charges().items()
        }
        (mixed, moves), leaving = self._shared_counts(schedule), parts.pop("transfer")
        return parts | {
            "mixed_room": self.weights.tenths("mixed_room") * mixed,
            "transfer": self.weights.tenths("transfer") * moves + leaving,
        }

    def _shared_counts(self, schedule: NDArray) -> tuple[int, int]:
        mixed, moved = mixed_rooms(self.instance, schedule), transfers(self.instance, schedule)
        return int(mixed.sum()), int(moved.sum())

    def mean_night_cost(self) -> float:
        """The paper's PRC: the mean cost in tenths over patient-nights and rooms."""
        return float(np.mean(sum(self.charges().values()), axis=1)[self.profile_of].mean())


@lru_cache(maxsize=32)
def costs_of(instance: Instance, weights: Weights) -> Costs:
    return Costs(instance, weights)
