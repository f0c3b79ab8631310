"""A Lagrangian upper bound on the entropy of a population under the cost limit.

A population whose schedules all keep the limit and the capacities keeps them on average too.
Pricing those averages leaves one small problem for each piece of a stay: spread `size` choices
over the rooms for the most entropy less price. Any prices give a valid bound, so an optimiser
that stops early costs only tightness. Mixed rooms are taken to be free.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_array

from pastune.problem.costs import Costs
from pastune.problem.limits import BARRED
from pastune.problem.schedule import entropy_terms, max_entropy, piece_starts
from pastune.support.machine import reuse_freed_arrays

_Spread = Callable[[NDArray], tuple[float, NDArray]]

_CHUNK = 4_000_000  # candidate counts held in memory at once
_HIGHEST_PRICE = 1e6  # prices run away only where no schedule keeps the limit
_BARRED_PRICE = 1e18


def entropy_bound(costs: Costs, limit: int, size: int, cuts: NDArray[np.bool_]) -> float:
    """Covers every population whose transfers all fall on the patient-nights marked in `cuts`."""
    reuse_freed_arrays()
    dual = _Dual(costs, limit, size, cuts & (costs.transfer != BARRED))
    prices = np.zeros(len(dual.upper))
    prices[0] = 0.02 * dual.cost_scale
    # Smooth shares find the prices quickly; whole counts then give the tighter value.
    for spread, iterations in ((dual.smooth_spread, 300), (dual.whole_spread, 40)):
        prices = minimize(
            dual.value,
            prices,
            args=(spread,),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(0, dual.upper),
            options={"maxiter": iterations, "maxfun": 2 * iterations, "ftol": 1e-7},
        ).x
    bound = dual.value(prices, dual.whole_spread)[0]
    rounding = 1e-9 * (1 + abs(bound))
    return min(max(bound + rounding, 0.0), max_entropy(costs.instance, size))


class _Dual:
    """The prices are: one on cost, one on each room-night, and a potential for each cut and room.

    A transfer from room a to room b costs at least its weight times (potential of a - potential
    of b) if potentials lie in [0, 1], and that separates the two pieces.
    """

    def __init__(self, costs: Costs, limit: int, size: int, cuts: NDArray[np.bool_]) -> None:
        instance = costs.instance
        starts = piece_starts(instance, cuts)
        self.limit, self.size, self.transfer = limit, size, costs.transfer
        self.capacity, self.grid = instance.open_beds.T, (instance.horizon, len(instance.rooms))
        self.nights = np.diff(starts, append=instance.patient_nights)
        piece_of = np.repeat(np.arange(len(starts)), self.nights)
        self.stays = csr_array(  # [piece, night]: 1 in the nights of the piece
            (np.ones(len(piece_of)), (piece_of, instance.night_of)), (len(starts), instance.horizon)
        )
        self.later = np.flatnonzero(cuts[starts])
        self.cost = np.array(
            [costs.night_cost[rows].sum(axis=0) for rows in np.split(costs.profile_of, starts[1:])],
            dtype=float,
        )
        self.barred = np.nonzero(self.cost >= BARRED)
        self.cost[self.barred] = 0
        # Brings the price on cost to the scale of the others, which L-BFGS needs.
        self.cost_scale = math.sqrt(len(starts)) * max(self.cost.mean() / 10, 1)
        self.room_nights = math.prod(self.grid)
        self.upper = np.ones(1 + self.room_nights + len(self.later) * len(instance.rooms))
        self.upper[: 1 + self.room_nights] = _HIGHEST_PRICE
        # The k-th cheapest room is chosen by no more than size / k schedules.
        most = size // np.arange(1, min(size, len(instance.rooms)) + 1)
        self.rank = np.repeat(np.arange(len(most)), most)
        self.first_of_rank = np.cumsum(most) - most
        self.step = np.diff(entropy_terms(size))[
            np.arange(most.sum()) - self.first_of_rank[self.rank]
        ]

    def value(self, prices: NDArray, spread: _Spread) -> tuple[float, NDArray]:
        """The bound at these prices, and its gradient."""
        on_cost = prices[0] / self.cost_scale
        on_beds = prices[1 : 1 + self.room_nights].reshape(self.grid)
        potential = self.transfer * prices[1 + self.room_nights :].reshape(-1, self.grid[1])
        price = self.stays @ on_beds
        price += on_cost * self.cost
        price[self.later - 1] += on_cost * potential
        price[self.later] -= on_cost * potential
        price[self.barred] = _BARRED_PRICE
        value, share = spread(price)
        change = share[self.later] - share[self.later - 1]
        mean_cost = np.einsum("pr,pr", share, self.cost) - (change * potential).sum()
        gradient = [
            [(self.limit - mean_cost) / self.cost_scale],
            (self.capacity - self.stays.T @ share).ravel(),
            on_cost * self.transfer * change.ravel(),
        ]
        value += on_cost * self.limit + (on_beds * self.capacity).sum()
        return float(value), np.concatenate(gradient)

    def smooth_spread(self, price: NDArray) -> tuple[float, NDArray]:
        """The best value and shares if shares may be any fractions: a softmax."""
        lowest = price.min(axis=1, keepdims=True)
        weight = lowest - price  # worked on in place, since new arrays take most of the time
        weight /= self.nights[:, None]
        np.exp2(np.maximum(weight, -200, out=weight), out=weight)
        total = weight.sum(axis=1)
        weight /= total[:, None]
        return (self.nights * np.log2(total)).sum() - lowest.sum(), weight

    def whole_spread(self, price: NDArray) -> tuple[float, NDArray]:
        """The same in whole counts. Each further choice of a room gains less, so greed is exact."""
        value, share = 0.0, np.empty_like(price)
        rows = max(1, _CHUNK // len(self.rank))
        for first in range(0, len(price), rows):
            chunk = slice(first, first + rows)
            rooms = np.argsort(price[chunk], axis=1)[:, : len(self.first_of_rank)]
            ranked = np.take_along_axis(price[chunk], rooms, axis=1)
            gains = np.take(ranked / -self.size, self.rank, axis=1)
            gains += self.nights[chunk, None] * self.step
            best = np.argpartition(gains, -self.size, axis=1)[:, -self.size :]
            value += np.take_along_axis(gains, best, axis=1).sum()
            chosen = np.take_along_axis(rooms, self.rank[best], axis=1)
            chosen += price.shape[1] * np.arange(len(best))[:, None]
            counts = np.bincount(chosen.ravel(), minlength=price[chunk].size)
            share[chunk] = counts.reshape(len(best), -1) / self.size
        return value, share
