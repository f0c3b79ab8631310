"""Primal-dual hybrid gradient steps, with reflection and Halpern's pull towards the first point.

The program: minimise `cost @ share` under `rows @ share <= limit`, where the shares of each
group of neighbouring columns are not negative and add up to 1. No item of `rows` is negative.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from pastune.compiled.jit import entry_point, kernel
from pastune.compiled.struct import Struct
from pastune.solver.relaxation.hospital import Floats, Ints


class Program(NamedTuple):
    cost: Floats
    rows: csc_array
    limit: Ints
    groups: Ints  # the first column of each, and then the number of columns

    def group_of(self) -> Ints:
        """By column."""
        return np.repeat(np.arange(len(self.groups) - 1), np.diff(self.groups))

    def allows(self, taken: np.ndarray) -> bool:
        """Is this mask one column of each group, within the limits?"""
        one_each = (np.add.reduceat(taken, self.groups[:-1], dtype=int) == 1).all()
        return bool(one_each and (self.rows @ taken <= self.limit).all())


class _Iterate(Struct):
    _negative_indices = False


def improve(
    program: Program, share: Floats, price: Floats, steps: int, cost_unit: float, pace: float = 0.1
) -> tuple[Floats, Floats]:
    """Better shares and row prices. `cost_unit` scales the prices, and `pace` the shares."""
    rows, load = program.rows, program.rows @ share
    # Those that are large tend to move farther.
    share_pace, price_pace = pace + share, 0.5 * cost_unit + 0.02 * price
    # Pock and Chambolle's diagonal step sizes, which converge for any positive paces.
    share_step = share_pace / np.maximum(price_pace @ rows, 0.5 * cost_unit)
    price_step = price_pace / np.maximum(rows @ share_pace, pace)
    at = _Iterate(
        cost=program.cost,
        limit=program.limit.astype(float),
        groups=program.groups.astype(np.uint32),
        first_item=rows.indptr.astype(np.uint32),
        row=rows.indices.astype(np.uint32),
        item=rows.data.astype(np.float32),  # small whole numbers
        share_step=share_step,
        price_step=price_step,
        aim=share,
        **dict.fromkeys(("first_share", "share", "new_share"), share),
        **dict.fromkeys(("first_price", "price", "new_price"), price),
        **dict.fromkeys(("first_load", "load"), load),
        new_load=np.zeros(len(load)),
    )
    entry_point(_take_steps, (at, steps), "the cost bound")(at, steps)
    return at.new_share, at.new_price


def _take_steps(at: _Iterate, steps: int) -> None:
    for step in range(steps):
        pull = 1 / (step + 2)
        for group in range(len(at.groups) - 1):
            first, end = at.groups[group], at.groups[group + 1]
            _aim_shares(at, first, end)
            _move_shares(at, first, end, _surplus(at, first, end), pull)
        _move_prices(at, pull)


@kernel
def _aim_shares(at: _Iterate, first: int, end: int) -> None:
    for column in range(first, end):
        total = at.cost[column]
        for index in range(at.first_item[column], at.first_item[column + 1]):
            total += at.item[index] * at.price[at.row[index]]
        at.aim[column] = at.share[column] - at.share_step[column] * total


@kernel
def _surplus(at: _Iterate, first: int, end: int) -> float:
    """How many steps to take off each aim for the positive ones to add up to 1.

    Newton's method, from the columns that were in use: it rises to the answer from below.
    """
    excess, slope = -1.0, 0.0
    for column in range(first, end):
        used = at.new_share[column] > 0 or column == first
        excess += at.aim[column] * used
        slope += at.share_step[column] * used
    while True:
        surplus, excess, slope = excess / slope, -1.0, 0.0
        for column in range(first, end):
            used = at.aim[column] > surplus * at.share_step[column]
            excess += at.aim[column] * used
            slope += at.share_step[column] * used
        if slope == 0 or not excess / slope > surplus:
            return surplus


@kernel
def _move_shares(at: _Iterate, first: int, end: int, surplus: float, pull: float) -> None:
    for column in range(first, end):
        share = max(at.aim[column] - surplus * at.share_step[column], 0.0)
        at.new_share[column] = share
        at.share[column] = _blend(2 * share - at.share[column], at.first_share[column], pull)
        if share > 0:
            for index in range(at.first_item[column], at.first_item[column + 1]):
                at.new_load[at.row[index]] += at.item[index] * share


@kernel
def _move_prices(at: _Iterate, pull: float) -> None:
    for row in range(len(at.limit)):
        load = 2 * at.new_load[row] - at.load[row]
        price = max(at.price[row] + at.price_step[row] * (load - at.limit[row]), 0.0)
        at.new_price[row], at.new_load[row] = price, 0.0
        at.price[row] = _blend(2 * price - at.price[row], at.first_price[row], pull)
        at.load[row] = _blend(load, at.first_load[row], pull)


@kernel
def _blend(reflected: float, first: float, pull: float) -> float:
    return reflected + pull * (first - reflected)
