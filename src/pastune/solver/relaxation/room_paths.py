"""A *path* gives one patient a room for each night. Finds the cheapest under given prices."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pastune.compiled.jit import entry_point, kernel
from pastune.compiled.struct import Struct
from pastune.solver.relaxation.hospital import Hospital, Ints, ranges

UNIT = 2**16  # prices are whole numbers of these parts of a tenth, so that no sum is rounded
_NEVER = 2**62


@dataclass(frozen=True)
class Paths:
    hospital: Hospital
    patient: Ints
    rooms: Ints  # the nights of the first path, then those of the second, and so on

    def __len__(self) -> int:
        return len(self.patient)

    def __add__(self, other: "Paths") -> "Paths":
        patient, rooms = np.r_[self.patient, other.patient], np.r_[self.rooms, other.rooms]
        return Paths(self.hospital, patient, rooms)

    def __getitem__(self, chosen: Ints) -> "Paths":
        firsts = np.cumsum(self.lengths) - self.lengths
        rooms = self.rooms[ranges(firsts[chosen], self.lengths[chosen])]
        return Paths(self.hospital, self.patient[chosen], rooms)

    @classmethod
    def of_schedule(cls, hospital: Hospital, schedule: np.ndarray) -> "Paths":
        return cls(hospital, np.arange(len(hospital.stay)), schedule.astype(np.int64))

    @classmethod
    def without_transfers(cls, hospital: Hospital, patient: Ints, room: Ints) -> "Paths":
        return cls(hospital, patient, np.repeat(room, hospital.stay[patient]))

    def without(self, others: "Paths") -> "Paths":
        """Those that are not among the others, each once."""
        both = others + self
        each = np.split(both.placements, np.cumsum(both.lengths)[:-1])
        first: dict[bytes, int] = {}
        for index, placements in enumerate(each):
            first.setdefault(placements.tobytes(), index)
        kept = np.array(list(first.values()))
        return both[kept[kept >= len(others)]]

    @cached_property
    def lengths(self) -> Ints:
        return self.hospital.stay[self.patient]

    @cached_property
    def path_of(self) -> Ints:
        """For each item of `rooms`, like `patient_nights` and `placements`."""
        return np.repeat(np.arange(len(self)), self.lengths)

    @cached_property
    def patient_nights(self) -> Ints:
        return ranges(self.hospital.instance.offsets[self.patient], self.lengths)

    @cached_property
    def placements(self) -> Ints:
        return self.patient_nights * self.hospital.rooms + self.rooms

    @cached_property
    def cost(self) -> np.ndarray:
        costs = self.hospital.costs
        nights = costs.night_cost[costs.profile_of[self.patient_nights], self.rooms].astype(float)
        nights[1:][(np.diff(self.rooms) != 0) & (np.diff(self.path_of) == 0)] += costs.transfer
        return np.bincount(self.path_of, nights, minlength=len(self))


class Cheapest(NamedTuple):
    """By patient. Totals are of costs and prices, in `UNIT`."""

    paths: Paths
    total: Ints
    stay_rooms: Ints  # [patient, rank]: the best rooms for the whole stay
    stay_totals: Ints


class PathFinder:
    def __init__(self, hospital: Hospital, ranks: int) -> None:
        costs, instance = hospital.costs, hospital.instance
        by_rank = np.zeros((len(hospital.stay), min(ranks, hospital.rooms)), dtype=np.int64)
        self._hospital = hospital
        self._work = Struct(
            night_cost=costs.night_cost,
            transfer=hospital.transfer * UNIT,
            profile=costs.profile_of,
            offsets=instance.offsets,
            night=instance.night_of,
            gender=hospital.gender,
            turn=0,
            bed_price=np.zeros((2, instance.horizon, hospital.rooms), dtype=np.int64),
            tonight=np.zeros(hospital.rooms, dtype=np.int64),
            unmoved=np.zeros(hospital.rooms, dtype=np.int64),
            # [k, room]: the least total of a stay's first k nights, ending in that room
            ending=np.zeros((hospital.stay.max() + 1, hospital.rooms), dtype=np.int64),
            least=np.zeros(hospital.stay.max() + 1, dtype=np.int64),
            path=np.zeros(instance.patient_nights, dtype=np.int64),
            total=np.zeros(len(hospital.stay), dtype=np.int64),
            stay_rooms=by_rank,
            stay_totals=by_rank,
        )

    def cheapest(self, bed_price: Ints, placements: Ints, surcharges: Ints) -> Cheapest:
        """`bed_price` is by gender and room-night. Sorted `placements` pay `surcharges` too."""
        work, rooms = self._work, self._hospital.rooms
        work.bed_price[:] = bed_price.reshape(work.bed_price.shape)
        work.turn += 1
        firsts = placements.searchsorted(np.arange(len(work.path) + 1) * rooms)
        extras = Struct(first=firsts, room=placements % rooms, price=surcharges)
        entry_point(_find_paths, (work, extras), "the cost bound")(work, extras)
        paths = Paths.of_schedule(self._hospital, work.path)
        return Cheapest(paths, work.total.copy(), work.stay_rooms.copy(), work.stay_totals.copy())


def _find_paths(work: Struct, extras: Struct) -> None:
    for patient in range(len(work.total)):
        first, end = work.offsets[patient], work.offsets[patient + 1]
        for room in range(len(work.unmoved)):
            work.unmoved[room] = 0
        for patient_night in range(first, end):
            _price_night(work, extras, patient_night)
            _extend(work, patient_night - first, work.transfer[patient_night])
        work.total[patient] = work.least[end - first]
        _trace_back(work, first, end - first)
        _rank_rooms(work, patient)


@kernel
def _price_night(work: Struct, extras: Struct, patient_night: int) -> None:
    cost, tonight = work.night_cost[work.profile[patient_night]], work.tonight
    price = work.bed_price[work.gender[patient_night], work.night[patient_night]]
    for room in range(len(tonight)):
        tonight[room] = cost[room] * UNIT + price[room]
    for extra in range(extras.first[patient_night], extras.first[patient_night + 1]):
        tonight[extras.room[extra]] += extras.price[extra]


@kernel
def _extend(work: Struct, nights: int, transfer: int) -> None:
    before, after, tonight = work.ending[nights], work.ending[nights + 1], work.tonight
    moving, least = work.least[nights] + transfer, _NEVER
    for room in range(len(tonight)):
        work.unmoved[room] += tonight[room]
        total = min(before[room], moving) + tonight[room]
        after[room] = total
        least = min(least, total)
    work.least[nights + 1] = least


@kernel
def _trace_back(work: Struct, first: int, length: int) -> None:
    room = -1
    for nights in range(length, 0, -1):
        moving = work.least[nights] + work.transfer[first + nights]
        if room < 0 or work.ending[nights, room] > moving:
            room = _place_of(work.ending[nights], work.least[nights], first)
        work.path[first + nights - 1] = room


@kernel
def _rank_rooms(work: Struct, patient: int) -> None:
    for rank in range(work.stay_rooms.shape[1]):
        least = _NEVER
        for room in range(len(work.unmoved)):
            least = min(least, work.unmoved[room])
        room = _place_of(work.unmoved, least, 7919 * patient + 31 * work.turn + 17 * rank)
        work.stay_rooms[patient, rank], work.stay_totals[patient, rank] = room, least
        work.unmoved[room] = _NEVER


@kernel
def _place_of(totals: Ints, total: int, start: int) -> int:
    """Searching from different starts spreads patients over the rooms that tie."""
    room = start % len(totals)
    while totals[room] != total:
        room = room + 1 if room + 1 < len(totals) else 0
    return room
