"""Steers the solver towards an earlier plan."""

import numpy as np
from numpy.typing import NDArray

from pastune.problem.cost_terms import RoomTable
from pastune.problem.costs import Costs
from pastune.problem.instance import NO_ROOM
from pastune.problem.limits import BARRED
from pastune.problem.violations import violations_of

Plan = NDArray[np.int64]  # a room for each patient-night, or NO_ROOM

_NEEDS = ("gender", "age", "needed_property", "transfer")


def favouring(costs: Costs, plan: Plan) -> Costs:
    """Leaving the planned room is charged like a transfer. Somebody has accepted that room, so
    what it lacks in wishes is forgiven; what it lacks in needs, and cost terms, are not."""
    items = np.flatnonzero(plan != NO_ROOM)
    rows = costs.night_cost[costs.profile_of[items]].astype(np.int64)
    planned, charges = (np.arange(len(items)), plan[items]), costs.charges()
    profiles = violations_of(costs.instance).profile_of[items]
    needs = np.sum([charges[kind][profiles, plan[items]] for kind in _NEEDS], 0, dtype=np.int64)
    for table in costs.instance.term_tables:
        if isinstance(table, RoomTable):
            needs += table.rows[table.row_of[items], plan[items]]
    forgiven = np.minimum(rows[planned], rows.min(axis=1) + needs)
    kept = np.where(rows[planned] == BARRED, BARRED, forgiven)
    begins = np.isin(items, costs.instance.offsets) | (plan[items] != plan[items - 1])
    rows[begins] += max(costs.weights.tenths("transfer"), 1)
    rows[planned] = kept
    return costs.with_nights(items, rows)
