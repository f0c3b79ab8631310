"""The cost model. Costs are integers in tenths, so that a limit is compared exactly."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError, unknown
from pastune.problem import limits
from pastune.problem.cost_terms import Overlaps, PairTable, RoomTable, TermTable, barred_sum
from pastune.problem.instance import Instance
from pastune.problem.limits import BARRED
from pastune.problem.schedule import mixed_rooms, room_mates, transfers
from pastune.problem.violations import violations_of
from pastune.support.notices import notice_once

# Tenths for each patient-night, above which a schedule's hospital counts as crowded. The starts of
# the paper's instances cost about 3, and those of the benchmark's others 5 to 30.
_CROWDED = 4.5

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

    @property
    def unusual(self) -> dict[str, float]:
        """Those that differ from the benchmark's, by name."""
        usual = vars(Weights())
        return {name: weight for name, weight in vars(self).items() if weight != usual[name]}

    def tenths(self, name: str) -> int:
        return tenths(getattr(self, name), f"the weight {name}", limits.WEIGHT)


class PairCosts(NamedTuple):
    """What a night in one room costs two patients, under all cost terms together."""

    names: tuple[str, ...]  # of the terms
    costs: NDArray[np.int32]  # by the pair's number
    overlaps: Overlaps
    original: NDArray[np.int64]  # who each patient is in `overlaps`; a subproblem has others

    def between(self, one: NDArray | int, other: NDArray | int) -> NDArray[np.int32]:
        """For different patients whose stays overlap."""
        return self.costs[self.overlaps.numbers(self.original[one], self.original[other])]


class Costs:
    """The costs of an instance under some weights. Get one from `costs_of`.

    What a pin, a hard rule or a cost term forbids costs BARRED, which is past any limit. So every
    search keeps the rules without knowing of them.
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
        _require_small_terms(instance)
        for table in instance.tables:
            if isinstance(table, RoomTable):
                self._add_room_table(table)
        self.pairs = _pair_costs(instance)

    def _add_room_table(self, table: RoomTable) -> None:
        """Patient-nights now share a profile only if they also share a row of the table."""
        combined = self.profile_of * len(table.rows) + table.row_of
        distinct, self.profile_of = np.unique(combined, return_inverse=True)
        profiles, rows = np.divmod(distinct, len(table.rows))
        self.night_cost = barred_sum(self.night_cost[profiles], table.rows[rows])

    def charges(self) -> dict[str, NDArray[np.int32]]:
        """For each kind of violation: a night's cost by the profiles of `Violations`, and room."""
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
        if self.pairs:
            owners = self.instance.patient_of[items[part.offsets[:-1]]]
            narrowed.pairs = self.pairs._replace(original=self.pairs.original[owners])
        return narrowed

    def total(self, schedule: NDArray) -> int:
        nights = int(self.night_cost[self.profile_of, schedule].sum(dtype=np.int64))
        mixed, moves = self._shared_counts(schedule)
        total = nights + self.mixed_room * mixed + self.transfer * moves
        if self.pairs:
            total += int(self._shared_nights(schedule)[2].sum(dtype=np.int64))
        return total

    def is_barred(self, schedule: NDArray) -> bool:
        mixed, moves = self._shared_counts(schedule)
        if (mixed and self.mixed_room == BARRED) or (moves and self.transfer == BARRED):
            return True
        return bool(self.barred_nights(schedule).any())

    def barred_nights(self, schedule: NDArray) -> NDArray[np.bool_]:
        """Marks the patient-nights that are spent in a barred room, or with a barred room-mate."""
        barred = self.night_cost[self.profile_of, schedule] == BARRED
        if self.pairs:
            one, other, costs = self._shared_nights(schedule)
            barred[one[costs == BARRED]] = barred[other[costs == BARRED]] = True
        return barred

    def _shared_nights(self, schedule: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """What `room_mates` gives, and the cost of each of those nights."""
        assert self.pairs
        (one, other), patient_of = room_mates(self.instance, schedule), self.instance.patient_of
        return one, other, self.pairs.between(patient_of[one], patient_of[other])

    def breakdown(self, schedule: NDArray) -> dict[str, int]:
        """The cost of a schedule by kind of violation, and then by cost term.

        Broken rules count at their weights, and what a term bars counts for nothing.
        """
        profile_of = violations_of(self.instance).profile_of
        parts = {
            name: int(charge[profile_of, schedule].sum(dtype=np.int64))
            for name, charge in self.charges().items()
        }
        (mixed, moves), leaving = self._shared_counts(schedule), parts.pop("transfer")
        parts |= {
            "mixed_room": self.weights.tenths("mixed_room") * mixed,
            "transfer": self.weights.tenths("transfer") * moves + leaving,
        }
        for table in self.instance.term_tables:
            entries = entries_used(self.instance, table, schedule)[1]
            parts[table.name] = int(entries[entries != BARRED].sum(dtype=np.int64))
        return parts

    def _shared_counts(self, schedule: NDArray) -> tuple[int, int]:
        mixed, moved = mixed_rooms(self.instance, schedule), transfers(self.instance, schedule)
        return int(mixed.sum()), int(moved.sum())

    def mean_night_cost(self) -> float:
        """The paper's PRC: the mean cost in tenths over patient-nights and rooms."""
        profile_of = violations_of(self.instance).profile_of
        return float(np.mean(sum(self.charges().values()), axis=1)[profile_of].mean())


def entries_used(
    instance: Instance, table: TermTable, schedule: NDArray
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """What a term charges a schedule: rows of one or two patient-nights, and the entry of each."""
    if isinstance(table, RoomTable):
        return np.arange(len(schedule))[:, None], table.rows[table.row_of, schedule]
    items = np.column_stack(room_mates(instance, schedule))
    return items, table.costs[instance.overlaps.numbers(*instance.patient_of[items].T)]


def say_what_bound_leaves_out(costs: Costs, quantity: str) -> None:
    """Neither bound sees room-mates. Since no cost is negative, both hold all the same."""
    if costs.pairs:
        notice_once(
            f"The bound on {quantity} ignores who shares a room under "
            f"{' and '.join(costs.pairs.names)}; it holds, but is looser.",
            routine="1 bound that ignores room-mates",
        )


def _pair_costs(instance: Instance) -> PairCosts | None:
    """None if no pair costs anything, so that the search need not look at room-mates."""
    tables = [t for t in instance.tables if isinstance(t, PairTable) and t.costs.any()]
    if not tables:
        return None
    costs = reduce(barred_sum, (table.costs for table in tables))
    names = tuple(table.name for table in tables)
    return PairCosts(names, costs, instance.overlaps, np.arange(len(instance.patients)))


def _require_small_terms(instance: Instance) -> None:
    """Larger ones could add up to BARRED over a long stay."""
    largest = {}
    for table in instance.term_tables:
        entries = table.rows if isinstance(table, RoomTable) else table.costs
        largest[table.name] = int(entries.max(where=entries != BARRED, initial=0))
    if sum(largest.values()) > 10 * limits.TERM_COST:
        raise InputError(
            f"the cost terms {' and '.join(largest)} charge up to {sum(largest.values()) / 10:,} "
            f"for a night, past pastune's limit of {limits.TERM_COST:,}; scale them down"
        )


@lru_cache(maxsize=32)
def costs_of(instance: Instance, weights: Weights) -> Costs:
    return Costs(instance, weights)


def is_crowded(cost: int, patient_nights: int) -> bool:
    """Is a hospital crowded, if a good schedule of so many patient-nights costs so many tenths?"""
    return bool(cost > _CROWDED * patient_nights)
