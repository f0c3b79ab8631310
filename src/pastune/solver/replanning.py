"""Steers the solver towards an earlier plan."""

import numpy as np
from numpy.typing import NDArray

from pastune.problem.costs import BARRED, Costs
from pastune.problem.instance import NO_ROOM

Plan = NDArray[np.int64]  # a room for each patient-night, or NO_ROOM

_NEEDS = ("gender", "age", "needed_property", "transfer")


def favouring(costs: Costs, plan: Plan) -> Costs:
    """Leaving the planned room is charged like a transfer. Somebody has accepted that room, so
    what it lacks in wishes is forgiven; what it lacks in needs is not."""
    items = np.flatnonzero(plan != NO_ROOM)
    rows = costs.night_cost[costs.profile_of[items]].astype(np.int64)
    planned, charges = (np.arange(len(items)), plan[items]), costs.charges()
    needs = sum(charges[kind][costs.profile_of[items], plan[items]] for kind in _NEEDS)
    forgiven = np.minimum(rows[planned], rows.min(axis=1) + needs)
    kept = np.where(rows[planned] == BARRED, BARRED, forgiven)
    begins = np.isin(items, costs.instance.offsets) | (plan[items] != plan[items - 1])
    rows[begins] += max(costs.weights.tenths("transfer"), 1)
    rows[planned] = kept
    return costs.with_nights(items, rows)
