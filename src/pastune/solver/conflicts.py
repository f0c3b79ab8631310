"""Mends a schedule that breaks a rule, or says who conflicts."""

import copy
from collections import defaultdict
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from pastune.errors import ConflictError
from pastune.problem.cost_terms import RoomTable, TermTable
from pastune.problem.costs import Costs
from pastune.problem.instance import Bar, Instance
from pastune.problem.limits import BARRED
from pastune.problem.schedule import Schedule, mixed_rooms
from pastune.problem.violations import PINNED, violations_of
from pastune.solver.blocking import (
    blocking_restrictions,
    cannot_be_placed,
    fewest,
    groups_of,
    in_words,
)
from pastune.solver.placement import INFEASIBLE, SECONDS, Group, Placement, groups_in
from pastune.support.notices import counted, some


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
            explain(costs, nights, None)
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


def explain(
    costs: Costs, nights: range, patients: Collection[int] | None, waiting_is_allowed: bool = False
) -> None:
    """If these patients, or all, cannot be placed, raises a ConflictError that names a few."""
    instance = costs.instance

    def conflict(chosen: list[Group]) -> bool:
        return cannot_be_placed(costs, chosen)

    windows = dict.fromkeys([*(range(night, night + 1) for night in nights), nights])
    conflicting = next(filter(conflict, (groups_of(costs, w, patients) for w in windows)), None)
    if conflicting is None:
        return
    culprits = fewest(conflicting, conflict)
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
    involved = {int(instance.patient_of[item]) for group in culprits for item in group.items}
    bars = []
    if instance.bar_tables:
        restrictions = blocking_restrictions(instance, range(first, end), involved)
        bars = [in_words(each) for each in restrictions if isinstance(each, Bar)]
    if bars:
        cause += f", and to grant {' and '.join(bars)}"
    remedy = _remedy(instance, involved, bool(bars), waiting_is_allowed)
    raise ConflictError(instance.name, cause, remedy)


def _remedy(instance: Instance, involved: set[int], by_bars: bool, waiting_is_allowed: bool) -> str:
    """It names only what the ward has, and no option that was given."""
    has = {
        "a wish": by_bars,
        "a pin": instance.pinned,
        "a closure": instance.closures or instance.closed_beds,
        "a hard rule": instance.hard,
        "a cost term": any(table.bars_any for table in instance.term_tables),
    }
    droppable = " or ".join(name for name, is_there in has.items() if is_there)
    remedy = f"drop {droppable}" if droppable else "add beds"
    ids = {instance.patients[patient].id for patient in involved}
    if ids <= instance.in_beds:
        return (
            f"{remedy}. Those who came before the first night, or have a current_room tonight, "
            "never wait; correct the row of any who is not in a bed"
        )
    return remedy if waiting_is_allowed else f"{remedy}, or give --allow-waiting"


def _who(costs: Costs, groups: list[Group], by_gender: bool) -> str:
    instance, violations = costs.instance, violations_of(costs.instance)
    rules = violations.bars()
    alike: dict[str, dict[str, None]] = defaultdict(dict)
    items = np.array(sorted(item for group in groups for item in group.items))
    for item in items.tolist():
        patient = instance.patients[instance.patient_of[item]]
        reasons = [patient.gender] if by_gender else []
        reasons += [
            f"pinned to {instance.current_rooms[patient.id]}" if rule == PINNED else f"hard {rule}"
            for rule, barred in rules.items()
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
    if isinstance(table, RoomTable):
        return bool((table.rows[table.row_of[item]] == BARRED).any())
    patient, mates = instance.patient_of[item], np.unique(instance.patient_of[others])
    numbers = instance.overlaps.numbers(patient, mates[instance.overlapping(patient)[mates]])
    return bool((table.costs[numbers] == BARRED).any())


def _where(costs: Costs, groups: list[Group], nights: slice) -> str:
    instance, words = costs.instance, []
    for room in np.unique(np.concatenate([group.rooms for group in groups])).tolist():
        beds, fewest = instance.capacity[room], instance.open_beds[room, nights].min()
        count = f"{fewest} of {beds} beds open" if fewest < beds else counted(beds, "bed")
        words.append(f"{instance.rooms[room].id} ({count})")
    return f"who can use only {some(words)}" if words else "whom no room suits"
