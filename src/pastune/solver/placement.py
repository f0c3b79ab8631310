"""Decides exactly, by an integer program, who can be placed under the rules. Costs play no part.

Stretches of stays that are alike for the rules form a *group*, and the program counts how
many of each group go into each room. A stretch is one night, unless transfers are barred.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp
from scipy.sparse import coo_array

from pastune.problem.costs import BARRED, Costs
from pastune.problem.instance import NO_ROOM
from pastune.problem.schedule import Schedule

SECONDS = 60  # for one program
INFEASIBLE = 2  # milp's status


class Group(NamedTuple):
    first: int
    end: int
    gender: int
    rooms: NDArray[np.int64]  # those that the rules allow
    liked: int  # the room in which they should stay if they can
    items: list[int]  # the first patient-night of each stretch


def groups_in(costs: Costs, nights: range, near: Schedule | None = None) -> list[Group]:
    instance = costs.instance
    allowed = costs.night_cost != BARRED
    items = np.flatnonzero((nights.start <= instance.night_of) & (instance.night_of < nights.stop))
    opens = np.diff(instance.patient_of[items], prepend=-1) > 0
    opens |= costs.transfer != BARRED
    members: dict[tuple[int, int, int, bytes, int], list[int]] = defaultdict(list)
    for stretch in np.split(items, np.flatnonzero(opens))[1:]:
        item = int(stretch[0])
        first, patient = int(instance.night_of[item]), instance.patient_of[item]
        gender = int(instance.gender[patient]) if costs.mixed_room == BARRED else 0
        rooms = allowed[costs.profile_of[stretch]].all(axis=0).tobytes()
        liked = NO_ROOM if near is None else int(near[item])
        members[first, first + len(stretch), gender, rooms, liked].append(item)
    return [
        Group(first, end, gender, np.flatnonzero(np.frombuffer(rooms, dtype=bool)), liked, own)
        for (first, end, gender, rooms, liked), own in members.items()
    ]


class Placement:
    """Its variables are: the counts by group and room; whether each of `may_wait` waits; and, where
    mixing is barred, whether each shared room is the men's in each night."""

    def __init__(self, costs: Costs, groups: Sequence[Group], may_wait: Sequence[int] = ()) -> None:
        instance, self._groups = costs.instance, groups
        self._owner = np.repeat(np.arange(len(groups)), [len(group.rooms) for group in groups])
        self._room = np.concatenate([group.rooms for group in groups])
        self.counts = slice(0, len(self._room))
        self.waits = slice(self.counts.stop, self.counts.stop + len(may_wait))
        first, end, gender = np.array([group[:3] for group in groups])[self._owner].T
        sizes = np.array([len(group.items) for group in groups])

        # After a row for each group, one for each room-night in use, or for each of its genders.
        parted = instance.one_gender & (instance.capacity > 1) & (costs.mixed_room == BARRED)
        count = np.repeat(np.arange(len(self._room)), end - first)
        night = first[count] + np.arange(len(count)) - count.searchsorted(count)
        room, shape = self._room[count], (*instance.open_beds.shape, 2)
        uses = np.ravel_multi_index((room, night, gender[count] * parted[room]), shape)
        places, place_of = np.unique(uses, return_inverse=True)
        room, night, men = np.unravel_index(places, shape)
        beds, split = instance.open_beds[room, night], np.flatnonzero(parted[room])
        choices, choice_of = np.unique(places[split] // 2, return_inverse=True)
        self.size = self.waits.stop + len(choices)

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
            (len(groups) + place_of, count, 1),
            (len(groups) + split, self.waits.stop + choice_of, (beds * (1 - 2 * men))[split]),
        ]
        rows, columns, values = np.hstack([np.broadcast_arrays(*each) for each in entries])
        indices = rows.astype(np.int32), columns.astype(np.int32)  # scipy before 1.15 needs 32 bits
        matrix = coo_array((values, indices), (len(groups) + len(places), self.size))
        least = np.concatenate([sizes, np.full(len(places), -np.inf)])
        self._rows = [LinearConstraint(matrix, least, np.concatenate([sizes, beds * (1 - men)]))]
        self._most = np.concatenate([sizes[self._owner], np.ones(self.size - len(self._room))])

    def require(self, weights: NDArray, most: float) -> None:
        self._rows.append(LinearConstraint(weights[None], ub=most))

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
