"""Steers the solver towards the previous plan."""

import numpy as np
from numpy.typing import NDArray

from pastune.problem.cost_terms import RoomTable
from pastune.problem.costs import Costs, Weights
from pastune.problem.instance import NO_ROOM
from pastune.problem.limits import BARRED
from pastune.problem.violations import violations_of

Plan = NDArray[np.int64]  # a room for each patient-night, or NO_ROOM

_NEEDS = ("gender", "age", "needed_property", "transfer")


def change_cost(weights: Weights) -> int:
    """Of changing what was only planned. It is less than that of moving somebody, in tenths."""
    return max(weights.tenths("transfer") // 2, 1)


def favouring(costs: Costs, plan: Plan) -> Costs:
    """The costs with a charge for each planned stay in a room that begins in another.

    Somebody has accepted the planned room, so what it lacks in wishes is forgiven. What it lacks in
    needs, and cost terms, are not.
    """
    instance, items = costs.instance, np.flatnonzero(plan != NO_ROOM)
    rows = costs.night_cost[costs.profile_of[items]].astype(np.int64)
    planned, charges = (np.arange(len(items)), plan[items]), costs.charges()
    profiles = violations_of(instance).profile_of[items]
    needs = np.sum([charges[kind][profiles, plan[items]] for kind in _NEEDS], 0, dtype=np.int64)
    for table in instance.term_tables:
        if isinstance(table, RoomTable):
            needs += table.rows[table.row_of[items], plan[items]]
    forgiven = np.minimum(rows[planned], rows.min(axis=1) + needs)
    kept = np.where(rows[planned] == BARRED, BARRED, forgiven)
    is_first = np.isin(items, instance.offsets)
    begins = is_first | (plan[items] != plan[items - 1])
    # Leaving the room that one lies in is a transfer in any night. A further charge for doing so
    # tonight would put a necessary move off until tomorrow.
    patients = instance.patient_of[items]
    lies_there = (instance.current_room[patients] == plan[items]) & (instance.night_of[items] == 0)
    rows[begins & ~lies_there] += change_cost(costs.weights)
    rows[planned] = kept
    return costs.with_nights(items, rows)
