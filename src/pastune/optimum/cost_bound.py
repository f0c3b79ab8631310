"""A lower bound on the cost of any schedule."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from pastune.problem.costs import Costs

_LARGEST_ASSIGNMENT = 25_000_000  # patients x beds in one night


def cost_lower_bound(costs: Costs) -> int:
    """The sum over nights of the best assignment to beds, ignoring mixed rooms and transfers."""
    instance = costs.instance
    room_of_bed = np.repeat(np.arange(len(instance.rooms)), instance.capacity)
    total = 0
    for night in range(instance.horizon):
        by_room = costs.night_cost[costs.profile_of[instance.night_of == night]]
        if len(by_room) * len(room_of_bed) > _LARGEST_ASSIGNMENT:
            total += int(by_room.min(axis=1).sum())  # weaker, but still a bound
        else:
            by_bed = by_room[:, room_of_bed]
            total += int(by_bed[linear_sum_assignment(by_bed)].sum())
    return total
