"""The fewest patients who must move if a room closes for the whole horizon."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from pastune.problem.model import Model
from pastune.problem.schedule import Population, Schedule
from pastune.support.notices import notice_once

_SECONDS = 20  # for one integer program


def fewest_moves(model: Model, schedules: Population, room: int) -> int | None:
    """From the best of these schedules to a feasible one, at any cost, that leaves the room empty.

    A patient has moved if any of their nights is in another room. Returns None if no schedule can
    do without the room.
    """
    other_beds = model.open_beds.sum(axis=0) - model.open_beds[room]
    if (np.bincount(model.night_of, minlength=len(other_beds)) > other_beds).any():
        return None
    # The room's own patients must move, so their number bounds that of all who do.
    evicted = np.logical_or.reduceat(schedules == room, model.offsets[:-1], axis=1).sum(axis=1)
    best = None
    for member in np.argsort(evicted, kind="stable"):
        if best is not None and evicted[member] >= best:
            break
        if _others_can_stay(model, schedules[member], room):
            return int(evicted[member])
        moves = _exact_moves(model, schedules[member], room)
        if moves is None:
            return best
        best = moves if best is None else min(best, moves)
    return best


def _others_can_stay(model: Model, schedule: Schedule, room: int) -> bool:
    """Tries to put the room's patients into free beds, one after another."""
    evicted = np.flatnonzero(schedule == room)
    if np.isinf(model.transfer_cost):
        groups = [evicted[model.patient_of[evicted] == p] for p in set(model.patient_of[evicted])]
    else:
        groups = list(evicted[:, None])
    schedule, barred_pairs = schedule.copy(), model.pairs[np.isinf(model.pair_cost)]
    held = np.zeros((2, *model.open_beds.shape), dtype=np.int64)
    np.add.at(held, (model.gender[model.patient_of], schedule, model.night_of), 1)
    for items in groups:
        patient, nights = model.patient_of[items[0]], model.night_of[items]
        fits = (held[:, :, nights].sum(axis=0) < model.open_beds[:, nights]).all(axis=1)
        fits &= np.isfinite(model.night_cost[items]).all(axis=0)
        if np.isinf(model.mixed_room_cost):
            fits &= ~(model.one_gender & held[1 - model.gender[patient]][:, nights].any(axis=1))
        if len(foes := barred_pairs[(barred_pairs == patient).any(axis=1)]):
            fits[schedule[np.isin(model.patient_of, foes) & np.isin(model.night_of, nights)]] = 0
        fits[room] = False
        if not fits.any():
            return False
        schedule[items] = chosen = np.argmax(fits)
        held[model.gender[patient], chosen, nights] += 1
    return True


def _exact_moves(model: Model, schedule: Schedule, room: int) -> int | None:
    """An integer program with a variable for each allowed room of each patient-night."""
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import
    from scipy.sparse import coo_array

    allowed = np.isfinite(model.night_cost)
    allowed[:, room] = False
    if not allowed.any(axis=1).all():
        return None
    rows = _Constraints(model, allowed)
    rows.add_model()
    for item, own_room in enumerate(schedule):
        stays = [(rows.in_room[item, own_room], 1)] if allowed[item, own_room] else []
        rows.add([(rows.has_moved[model.patient_of[item]], 1), *stays], 1, 2)
    objective = np.zeros(rows.variables)
    objective[rows.has_moved] = 1
    numbers, variables, factors = zip(*rows.entries, strict=True)
    matrix = coo_array((factors, (numbers, variables)), shape=(len(rows.bounds), rows.variables))
    result = milp(
        objective,
        integrality=np.ones(rows.variables),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(matrix, *np.transpose(rows.bounds)),
        options={"time_limit": _SECONDS},
    )
    if result.status == 1:
        notice_once(
            f"For some rooms, the fewest moves were not proven in {_SECONDS} s. Those count with "
            "the fewest that were found, or else are left out."
        )
    return None if result.x is None else round(result.fun)


class _Constraints:
    """The rows of that program. Each has its variables with their factors, and two bounds."""

    def __init__(self, model: Model, allowed: NDArray[np.bool_]) -> None:
        self._model, self._allowed = model, allowed
        self.entries: list[tuple[int, int, int]] = []
        self.bounds: list[tuple[float, float]] = []
        self.variables = 0
        self.in_room = np.full(allowed.shape, -1)
        self.in_room[allowed] = self._new_variables(int(allowed.sum()))
        self.has_moved = self._new_variables(len(model.gender))

    def _new_variables(self, count: int) -> NDArray[np.int64]:
        self.variables += count
        return np.arange(self.variables - count, self.variables)

    def add(self, terms: list[tuple[int, int]], least: float, most: float) -> None:
        self.entries += [(len(self.bounds), variable, factor) for variable, factor in terms]
        self.bounds.append((least, most))

    def add_model(self) -> None:
        """Everybody has one room, and no room is overfilled or breaks a hard rule."""
        model = self._model
        guests = defaultdict(list)  # patient-nights, by room and night
        for item, rooms in enumerate(map(np.flatnonzero, self._allowed)):
            self.add([(variable, 1) for variable in self.in_room[item, rooms]], 1, 1)
            for room in rooms:
                guests[room, model.night_of[item]].append(item)
            if np.isinf(model.transfer_cost) and item > model.offsets[model.patient_of[item]]:
                self._add_same_room(item - 1, item, rooms)
        barred_pairs = model.pairs[np.isinf(model.pair_cost)].tolist()
        for (room, night), items in guests.items():
            of_patient = dict(zip(model.patient_of[items], self.in_room[items, room], strict=True))
            beds = model.open_beds[room, night]
            self.add([(variable, 1) for variable in of_patient.values()], 0, beds)
            if np.isinf(model.mixed_room_cost) and model.one_gender[room]:
                self._add_one_gender(of_patient, beds)
            for pair in barred_pairs:
                if all(patient in of_patient for patient in pair):
                    self.add([(of_patient[patient], 1) for patient in pair], 0, 1)

    def _add_same_room(self, earlier: int, item: int, rooms: NDArray[np.int64]) -> None:
        for room in rooms:
            before = [(self.in_room[earlier, room], -1)] if self._allowed[earlier, room] else []
            self.add([(self.in_room[item, room], 1), *before], 0, 0)

    def _add_one_gender(self, of_patient: dict[int, int], beds: int) -> None:
        (is_for_men,), gender = self._new_variables(1), self._model.gender
        men = [(variable, 1) for patient, variable in of_patient.items() if gender[patient]]
        women = [(variable, 1) for patient, variable in of_patient.items() if not gender[patient]]
        self.add([*men, (is_for_men, -beds)], -np.inf, 0)
        self.add([*women, (is_for_men, beds)], 0, beds)
