"""Mends a schedule that breaks a rule, or says who conflicts."""

import copy
from collections import defaultdict
from collections.abc import Callable, Collection
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from pastune.errors import ConflictError
from pastune.notices import counted, some
from pastune.problem.cost_terms import RoomTable, TermTable
from pastune.problem.costs import Costs
from pastune.problem.instance import Instance
from pastune.problem.limits import BARRED
from pastune.problem.schedule import Schedule, mixed_rooms
from pastune.problem.violations import PINNED, violations_of
from pastune.solver.placement import INFEASIBLE, SECONDS, Group, Placement, groups_in


def mended(costs: Costs, schedule: Schedule) -> Schedule:
    """A schedule that keeps the rules, with as few changes as can be found."""
    instance, result = costs.instance, schedule.copy()
    windows = [range(instance.horizon)]
    if costs.transfer != BARRED:  # then each night is a problem of its own
        broken = np.any(mixed_rooms(instance, schedule) & (costs.mixed_room == BARRED), axis=0)
        barred = instance.night_of[costs.barred_nights(schedule)]
        faulty = np.union1d(np.flatnonzero(broken), barred)
        windows = [range(night, night + 1) for night in faulty.tolist()]
    for nights in windows:
        if Placement(costs, groups_in(costs, nights)).solve().status == INFEASIBLE:
            explain(costs, nights, range(len(instance.patients)))
        placement = Placement(costs, groups_in(costs, nights, near=schedule))
        if (solution := placement.solve(placement.moves(), mip_rel_gap=0.5).x) is None:
            raise ConflictError(
                instance.name,
                f"in {SECONDS} s, neither a schedule that keeps the rules was found, nor proof "
                "that there is none",
                "give fewer --hard rules, or fewer nights",
            )
        placement.write(solution, result)
    return result


def explain(costs: Costs, nights: range, patients: Collection[int]) -> NoReturn:
    """Raises an error that names a few of these patients, who cannot all be placed."""
    instance = costs.instance

    def groups(window: range) -> list[Group]:
        own = (
            group._replace(items=[k for k in group.items if instance.patient_of[k] in patients])
            for group in groups_in(costs, window)
        )
        return [group for group in own if group.items]

    def conflict(chosen: list[Group]) -> bool:
        return bool(chosen) and Placement(costs, chosen).solve().status == INFEASIBLE

    one_night = next(filter(conflict, (groups(range(n, n + 1)) for n in nights)), None)
    culprits = _fewest(one_night or groups(nights), conflict)
    first, end = min(group.first for group in culprits), max(group.end for group in culprits)
    mixing = copy.copy(costs)
    mixing.mixed_room = 0
    by_gender = Placement(mixing, culprits).solve().status != INFEASIBLE
    when, shared_rules = instance.night_name(first), []
    if by_gender:
        shared_rules.append("mixed_room")
    if end > first + 1:
        when += f" to {instance.date(end - 1)}"
        shared_rules.append("transfer")
    cause = (
        f"the rules cannot be met: in {when} there is no way to place "
        f"{_who(costs, culprits, by_gender)}, {_where(costs, culprits, slice(first, end))}"
    )
    if shared_rules:
        cause += f" under the hard rule {' and '.join(shared_rules)}"
    remedy = "drop a pin, a closure or a hard rule"
    if any(table.bars_any for table in instance.term_tables):
        remedy = "drop a pin, a closure, a hard rule or a cost term"
    if len(patients) == len(instance.patients):
        remedy += ", or give --allow-waiting"
    raise ConflictError(instance.name, cause, remedy)


def _fewest(groups: list[Group], conflict: Callable[[list[Group]], bool]) -> list[Group]:
    """Drops groups, many at a time at first, for as long as the rest still conflict."""
    step = len(groups)
    while step > 1:
        step = (step + 1) // 2
        for first in reversed(range(0, len(groups), step)):
            if conflict(rest := groups[:first] + groups[first + step :]):
                groups = rest
    return groups


def _who(costs: Costs, groups: list[Group], by_gender: bool) -> str:
    instance, violations = costs.instance, violations_of(costs.instance)
    bars = violations.bars()
    alike: dict[str, dict[str, None]] = defaultdict(dict)
    items = np.array(sorted(item for group in groups for item in group.items))
    for item in items.tolist():
        patient = instance.patients[instance.patient_of[item]]
        reasons = [patient.gender] if by_gender else []
        reasons += [
            f"pinned to {instance.current_rooms[patient.id]}" if rule == PINNED else f"hard {rule}"
            for rule, barred in bars.items()
            if barred[violations.profile_of[item]].any()
        ]
        reasons += [
            f"cost term {table.name}"
            for table in instance.term_tables
            if _bars(instance, table, item, items)
        ]
        explanation = f" ({', '.join(reasons)})" if reasons else ""
        alike[explanation][patient.id] = None
    return " and ".join(some(list(ids)) + reasons for reasons, ids in alike.items())


def _bars(instance: Instance, table: TermTable, item: int, others: NDArray[np.int64]) -> bool:
    """Does the term bar a room in this patient-night, or the patient of one of the others?"""
    patient, mates = instance.patient_of[item], np.unique(instance.patient_of[others])
    if isinstance(table, RoomTable):
        return bool((table.rows[table.row_of[item]] == BARRED).any())
    overlap = (instance.admission[mates] < instance.discharge[patient]) & (
        instance.admission[patient] < instance.discharge[mates]
    )
    numbers = instance.overlaps.numbers(patient, mates[overlap & (mates != patient)])
    return bool((table.costs[numbers] == BARRED).any())


def _where(costs: Costs, groups: list[Group], nights: slice) -> str:
    instance, words = costs.instance, []
    for room in np.unique(np.concatenate([group.rooms for group in groups])).tolist():
        beds, fewest = instance.capacity[room], instance.open_beds[room, nights].min()
        count = f"{fewest} of {beds} beds open" if fewest < beds else counted(beds, "bed")
        words.append(f"{instance.rooms[room].id} ({count})")
    return f"who can use only {some(words)}" if words else "whom no room suits"
