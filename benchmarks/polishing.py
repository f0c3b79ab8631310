"""Improves a schedule by solving and rounding the relaxation of one part of it at a time.

A *choice* is a schedule as columns of one fixed program: a path for each patient, then a mode for
each gendered room-night.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.problem.schedule import Schedule
from pastune.solver.relaxation.hospital import MIXED, MODES, Floats, Ints
from pastune.solver.relaxation.primal_dual import Program, improve
from pastune.solver.relaxation.program import Relaxation
from pastune.solver.relaxation.room_paths import UNIT, PathFinder, Paths
from pastune.solver.relaxation.rounding import Discounts
from pastune.solver.relaxation.rows import missing_guest_cuts

_MOST_ROOMS = 40  # for each patient
_STEPS = 40
_PLAIN_ROUNDS, _MOST_ROUNDS = 4, 80


class Part(NamedTuple):
    """How much is freed at once."""

    nights: int
    rooms: int  # whose patients may move
    modes: int
    haste: float


class Polisher:
    def __init__(self, relaxation: Relaxation, schedules: Sequence[Schedule], reach: float) -> None:
        """It knows the schedules' paths, and rooms within `reach` of a patient's best as priced."""
        relaxation = copy.copy(relaxation)
        self._hospital = hospital = relaxation.hospital
        best = relaxation.cheapest(PathFinder(hospital, _MOST_ROOMS))
        patient, rank = np.nonzero(best.stay_totals <= best.total[:, None] + reach * UNIT)
        paths = Paths.without_transfers(hospital, patient, best.stay_rooms[patient, rank])
        paths = sum((Paths.of_schedule(hospital, schedule) for schedule in schedules), paths)
        relaxation.add_paths(paths.without(relaxation.paths))
        placements = relaxation.paths.placements
        relaxation.add_cuts(missing_guest_cuts(hospital, placements, relaxation.cuts))
        self._paths, self._program = relaxation.paths, relaxation.program()
        self._price, self._grain, self._reach = relaxation.price, relaxation.cost_unit, reach
        self._group_of = self._program.group_of()
        total = self._program.cost + self._price @ self._program.rows
        self._excess = total - np.minimum.reduceat(total, self._program.groups[:-1])[self._group_of]
        self._likeness = self._room_likeness()
        paid = relaxation.share * (total - self._program.cost)[: len(self._paths)]
        self._demand = self._paid_per_bed(paid)

    def _paid_per_bed(self, by_path: Floats) -> Floats:
        """By room-night, when each path spreads what it pays evenly over its nights."""
        paths, beds = self._paths, self._hospital.beds
        room_night = self._hospital.room_night(paths.placements)
        paid = np.bincount(room_night, (by_path / paths.lengths)[paths.path_of], len(beds))
        return paid / np.maximum(beds, 1)

    def _room_likeness(self) -> Floats:
        """From 0 to 1 for each pair of rooms: how much they suit the same patients."""
        paths, hospital = self._paths, self._hospital
        appeal = np.zeros((len(hospital.stay), hospital.rooms))
        by_night = np.exp(-self._excess[paths.path_of] / self._grain)
        np.add.at(appeal, (paths.patient[paths.path_of], paths.rooms), by_night)
        appeal *= (np.sqrt(hospital.stay) / appeal.sum(axis=1))[:, None]
        shared = appeal.T @ appeal
        own = np.sqrt(shared.diagonal() + 1e-3)
        return shared / np.outer(own, own)

    def choice(self, schedule: Schedule) -> Ints:
        """Of one of the schedules that it was made with."""
        paths, hospital = self._paths, self._hospital
        differs = np.bincount(paths.path_of, paths.rooms != schedule[paths.patient_nights])
        present = np.zeros((2, len(hospital.beds)), dtype=bool)
        present[hospital.gender, hospital.instance.night_of * hospital.rooms + schedule] = True
        women, men = present[:, hospital.gendered]
        modes = len(paths) + MODES * np.arange(len(men)) + np.where(women & men, MIXED, men)
        return np.r_[np.flatnonzero(differs == 0), modes]

    def schedule(self, choice: Ints) -> Schedule:
        return self._paths[choice[: len(self._hospital.stay)]].rooms.astype(np.uint16)

    def cost(self, choice: Ints) -> int:
        return round(self._program.cost[choice].sum())

    def polish(self, choice: Ints, mate: Ints, part: Part, random: np.random.Generator) -> Ints:
        """A choice that costs no more. Its new part is sought from between the two given."""
        free = self._free_groups(choice, mate, part, random)
        if not free.any():
            return choice
        program, columns, rows = self._restricted(choice, mate, free, random)
        patients = int(free[: len(self._hospital.stay)].sum())
        discounts = Discounts(patients, int(free.sum()) - patients, self._grain, part.haste, random)
        mixed = (columns >= len(self._paths)) & ((columns - len(self._paths)) % MODES == MIXED)
        share = 0.15 * np.isin(columns, choice) + 0.15 * np.isin(columns, mate)
        share += 0.7 / np.diff(program.groups)[program.group_of()]
        price, cost = self._price[rows], self._program.cost[choice[free]].sum()
        for _ in range(_PLAIN_ROUNDS):
            share, price = improve(program, share, price, _STEPS, self._grain)
        for _ in range(_MOST_ROUNDS):
            discounted = program.cost - discounts.next(share, program.groups) * ~mixed
            share, price = improve(
                program._replace(cost=discounted), share, price, _STEPS, self._grain
            )
            if program.allows(taken := share > 0.5) and program.cost @ taken <= cost:
                choice = choice.copy()
                choice[free] = columns[taken]
                break
            if program.cost @ share > cost + self._grain / 2:  # more discounts only add cost
                break
        return choice

    def _free_groups(
        self, choice: Ints, mate: Ints, part: Part, random: np.random.Generator
    ) -> NDArray[np.bool_]:
        """Some nights of rooms that are like one in demand."""
        hospital, instance = self._hospital, self._hospital.instance
        weight = self._demand + 0.04 * self._grain
        night, room = divmod(random.choice(len(weight), p=weight / weight.sum()), hospital.rooms)
        nights = min(part.nights, instance.horizon)
        first = np.clip(night - random.integers(nights), 0, instance.horizon - nights)
        rank = np.argsort(np.argsort(-self._likeness[room] - 0.2 * random.random(hospital.rooms)))
        mode_night, mode_room = np.divmod(hospital.gendered, hospital.rooms)
        inside = (first <= mode_night) & (mode_night < first + nights)
        inside &= rank[mode_room] < part.rooms
        # Modes on which the two disagree are freed sooner.
        order = rank[mode_room] * (1 + (choice == mate)[len(hospital.stay) :])
        modes = np.zeros(len(inside), dtype=bool)
        modes[np.flatnonzero(inside)[np.argsort(order[inside], kind="stable")[: part.modes]]] = True
        near = (first - 1 <= instance.night_of) & (instance.night_of <= first + nights)
        moving = near & (rank[self.schedule(choice)] < part.rooms)
        return np.r_[np.logical_or.reduceat(moving, instance.offsets[:-1]), modes]

    def _restricted(
        self, choice: Ints, mate: Ints, free: NDArray[np.bool_], random: np.random.Generator
    ) -> tuple[Program, Ints, Ints]:
        """The program of the free groups, and which columns and rows of the whole it has."""
        whole, paths = self._program, len(self._paths)
        limit = whole.limit - whole.rows[:, choice[~free]].sum(axis=1)
        offered = self._excess < self._reach / 3 * random.exponential(size=len(self._excess))
        offered[paths:] = offered[choice] = offered[mate] = True
        columns = np.flatnonzero(offered & free[self._group_of])
        items = whole.rows[:, columns].tocoo()
        columns = np.delete(columns, items.col[items.data > limit[items.row]])
        block = whole.rows[:, columns]
        # Where modes are fixed, the columns just deleted leave only the number of beds to mind.
        needed = block @ (columns >= paths) > 0
        needed[: len(self._hospital.beds)] = True
        rows = np.flatnonzero(needed & (block.sum(axis=1) > limit))
        firsts = np.flatnonzero(np.diff(self._group_of[columns], prepend=-1))
        groups = np.r_[firsts, len(columns)]
        return Program(whole.cost[columns], block[rows], limit[rows], groups), columns, rows
