"""Decides exactly, by an integer program, who can be placed under the rules. Costs play no part.

Stretches of stays that are alike for the rules form a *group*, and the program counts how
many of each group go into each room. A stretch is one night, unless transfers are barred.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp
from scipy.sparse import coo_array

from pastune.problem.costs import Costs
from pastune.problem.instance import NO_ROOM, Instance
from pastune.problem.limits import BARRED
from pastune.problem.schedule import Schedule

SECONDS = 60  # for one program
INFEASIBLE = 2  # milp's status


class Group(NamedTuple):
    first: int
    end: int
    gender: int
    is_alone: bool  # whether each must have a room to themselves
    rooms: NDArray[np.int64]  # those that the rules allow
    liked: int  # the room in which they should stay if they can
    items: list[int]  # the first patient-night of each stretch
    shunned: frozenset[int]  # the others with whom they may not share a room


def groups_in(costs: Costs, nights: range, near: Schedule | None = None) -> list[Group]:
    instance = costs.instance
    allowed = costs.night_cost != BARRED
    items = np.flatnonzero((nights.start <= instance.night_of) & (instance.night_of < nights.stop))
    opens = np.diff(instance.patient_of[items], prepend=-1) > 0
    opens |= costs.transfer != BARRED
    loners = _loners(costs, np.unique(instance.patient_of[items]))
    members: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for stretch in np.split(items, np.flatnonzero(opens))[1:]:
        item = int(stretch[0])
        first, patient = int(instance.night_of[item]), instance.patient_of[item]
        gender = int(instance.gender[patient]) if costs.mixed_room == BARRED else 0
        rooms = allowed[costs.profile_of[stretch]].all(axis=0).tobytes()
        liked = NO_ROOM if near is None else int(near[item])
        end, is_alone = first + len(stretch), patient in loners
        shunned = frozenset() if is_alone else _shunned(costs, patient, first, end) - loners
        members[first, end, gender, is_alone, rooms, liked, shunned].append(item)
    return [
        Group(first, end, gender, is_alone, _numbers_of(rooms), liked, own, shunned)
        for (first, end, gender, is_alone, rooms, liked, shunned), own in members.items()
    ]


def _numbers_of(rooms: bytes) -> NDArray[np.int64]:
    return np.flatnonzero(np.frombuffer(rooms, bool))


def _loners(costs: Costs, patients: NDArray[np.int64]) -> frozenset[int]:
    """Those of them who may share a room with nobody.

    Letting each take all of a room's beds solves several times faster than barring every pair.
    """
    if not costs.pairs:
        return frozenset()
    return frozenset(
        patient
        for patient in patients.tolist()
        if np.all(
            costs.pairs.between(patient, np.flatnonzero(costs.instance.overlapping(patient)))
            == BARRED
        )
    )


def _shunned(costs: Costs, patient: int, first: int, end: int) -> frozenset[int]:
    """Those in hospital during the nights [first, end) who are barred from the patient's room."""
    if not costs.pairs:
        return frozenset()
    present = (costs.instance.admission < end) & (first < costs.instance.discharge)
    others = np.flatnonzero(present & costs.instance.overlapping(patient))
    return frozenset(others[costs.pairs.between(patient, others) == BARRED].tolist())


def _feuds(instance: Instance, groups: Sequence[Group]) -> list[tuple[int, int]]:
    """The pairs of groups that are in hospital together, and may not share a room.

    Those in a group shun the same patients, so one of them can stand for all.
    """
    groups_of = defaultdict(list)
    for index, group in enumerate(groups):
        groups_of[instance.patient_of[group.items[0]]].append(index)
    return [
        (index, other)
        for index, group in enumerate(groups)
        for patient in group.shunned
        for other in groups_of.get(patient, ())
        if index < other and group.first < groups[other].end and groups[other].first < group.end
    ]


class Placement:
    """Its variables are: the counts by group and room; whether each of `may_wait` waits; where
    mixing is barred, whether each shared room is the men's in each night; and where pairs are
    barred, whether a group uses a room."""

    def __init__(self, costs: Costs, groups: Sequence[Group], may_wait: Sequence[int] = ()) -> None:
        instance, self._groups = costs.instance, groups
        self._owner = np.repeat(np.arange(len(groups)), [len(group.rooms) for group in groups])
        self._room = np.concatenate([group.rooms for group in groups])
        self.counts = slice(0, len(self._room))
        self.waits = slice(self.counts.stop, self.counts.stop + len(may_wait))
        first, end, gender, is_alone = np.array([group[:4] for group in groups])[self._owner].T
        sizes = np.array([len(group.items) for group in groups])

        # After a row for each group, one for each room-night in use, or for each of its genders.
        parted = instance.one_gender & (instance.capacity > 1) & (costs.mixed_room == BARRED)
        count = np.repeat(np.arange(len(self._room)), end - first)
        night = first[count] + np.arange(len(count)) - count.searchsorted(count)
        room, shape = self._room[count], (*instance.open_beds.shape, 2)
        beds_taken = np.where(is_alone[count], instance.open_beds[room, night].clip(1), 1)
        uses = np.ravel_multi_index((room, night, gender[count] * parted[room]), shape)
        places, place_of = np.unique(uses, return_inverse=True)
        room, night, men = np.unravel_index(places, shape)
        beds, split = instance.open_beds[room, night], np.flatnonzero(parted[room])
        choices, choice_of = np.unique(places[split] // 2, return_inverse=True)
        rivals = self._rivals(_feuds(instance, groups), instance.capacity)
        contested, rivals = np.unique(rivals, return_inverse=True)
        first_use = self.waits.stop + len(choices)
        self.size = first_use + len(contested)

        variable_of = dict(zip(may_wait, range(self.waits.start, self.waits.stop), strict=True))
        excused = [
            (row, variable_of[patient])
            for row, group in enumerate(groups)
            for patient in instance.patient_of[group.items].tolist()
            if patient in variable_of
        ]
        entries = [
            (self._owner, np.arange(len(self._room)), 1),
            (*np.array(excused, dtype=np.int64).reshape(-1, 2).T, 1),
            (len(groups) + place_of, count, beds_taken),
            (len(groups) + split, self.waits.stop + choice_of, (beds * (1 - 2 * men))[split]),
        ]
        matrix = self._matrix(len(groups) + len(places), entries)
        least = np.concatenate([sizes, np.full(len(places), -np.inf)])
        self._rows = [LinearConstraint(matrix, least, np.concatenate([sizes, beds * (1 - men)]))]
        self._most = np.concatenate([sizes[self._owner], np.ones(self.size - len(self._room))])
        if len(contested):
            most = np.minimum(self._most[contested], instance.capacity[self._room[contested]])
            uses = np.arange(len(contested))
            only_if_used = self._matrix(
                len(uses), [(uses, contested, 1), (uses, first_use + uses, -most)]
            )
            pairs = np.arange(rivals.size // 2)
            not_both = self._matrix(len(pairs), [(pairs.repeat(2), first_use + rivals.ravel(), 1)])
            self._rows += [LinearConstraint(only_if_used, ub=0), LinearConstraint(not_both, ub=1)]

    def _rivals(self, feuds: list[tuple[int, int]], capacity: NDArray) -> NDArray[np.int64]:
        """Rows of two counts, which cannot both be above 0."""
        first_count = self._owner.searchsorted(np.arange(len(self._groups)))
        rivals = [np.zeros((0, 2), dtype=np.int64)]
        for one, other in feuds:
            rooms, *places = np.intersect1d(
                self._groups[one].rooms, self._groups[other].rooms, return_indices=True
            )
            counts = first_count[[one, other]] + np.column_stack(places)
            rivals.append(counts[capacity[rooms] > 1])
        return np.concatenate(rivals)

    def _matrix(self, height: int, entries: Sequence[tuple[ArrayLike, ...]]) -> coo_array:
        """Each entry has some rows, their columns and their values."""
        rows, columns, values = np.hstack([np.broadcast_arrays(*each) for each in entries])
        indices = rows.astype(np.int32), columns.astype(np.int32)  # scipy before 1.15 needs 32 bits
        return coo_array((values, indices), (height, self.size))

    def require(self, weights: NDArray, most: float) -> None:
        self._rows.append(LinearConstraint(weights[None], ub=most))

    def keep_at_most_one(self, waits: Sequence[Sequence[int]], exactly: Sequence[bool]) -> None:
        """In each of these lists of variables for waiting, all are 1 but for at most one."""
        sizes = np.array([len(each) for each in waits])
        entries = np.repeat(np.arange(len(waits)), sizes), np.concatenate(waits), 1
        matrix = self._matrix(len(waits), [entries])
        self._rows.append(LinearConstraint(matrix, sizes - 1, sizes - np.array(exactly)))

    def solve(self, objective: NDArray | None = None, **options: float) -> OptimizeResult:
        """Its `x` is None if no placement was found."""
        if not self.size:  # somebody may be in no room at all, which HiGHS cannot be asked
            return OptimizeResult(x=None, status=INFEASIBLE)
        return milp(
            np.zeros(self.size) if objective is None else objective,
            constraints=self._rows,
            integrality=np.ones(self.size),
            bounds=Bounds(0, self._most),
            options={"time_limit": SECONDS, **options},
        )

    def moves(self) -> NDArray[np.float64]:
        """The objective that counts those who leave the room that they like."""
        liked = np.array([group.liked for group in self._groups])[self._owner]
        return np.pad((self._room != liked).astype(float), (0, self.size - len(liked)))

    def write(self, solution: NDArray, schedule: Schedule) -> None:
        """For a solution in which nobody waits."""
        rooms = iter(np.repeat(self._room, solution[self.counts].round().astype(int)))
        for group in self._groups:
            for item in group.items:
                schedule[item : item + group.end - group.first] = next(rooms)
