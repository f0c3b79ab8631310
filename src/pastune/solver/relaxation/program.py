"""The linear program: each patient shares itself among paths, each gendered room-night among modes.

Only the paths and cuts that matter are held. A round adds those that are missing, takes some
primal-dual steps, and drops those that have long been idle.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pastune.problem.costs import Costs
from pastune.solver.relaxation.hospital import MODES, Floats, Hospital, Ints, price_unit_of
from pastune.solver.relaxation.primal_dual import Program, improve
from pastune.solver.relaxation.room_paths import UNIT, Cheapest, PathFinder, Paths
from pastune.solver.relaxation.rows import BedRows, Cuts, broken_guest_cuts, guest_cuts
from pastune.solver.relaxation.whole_rooms import broken_room_cuts
from pastune.support.machine import reuse_freed_arrays

_NEW_ROOMS = 3  # for each patient in a round
_MOST_STEPS = 120  # in a round
_IDLE_ROUNDS = 6
_ROUNDS_BEFORE_ROOM_CUTS = 16  # until then the shares say little about which cuts will matter
_QUIET_ROUNDS = 4  # cuts are sought at random, so one round without any proves little
_STALLED_ROUNDS = 100
_HIGHEST_PRICE = 2**24  # keeps the totals of paths inside 64 bits
_ROUND_WORK = 1_500_000  # what a round takes on the smallest instance


class Relaxation:
    def __init__(self, costs: Costs) -> None:
        reuse_freed_arrays()
        self.hospital = hospital = Hospital(costs)
        self.cost_unit = price_unit_of(costs)
        self.rounds = 0
        self.work = 0  # a reproducible measure of time: one unit is an item of the matrix in a step
        self.breach = np.inf  # by how much the shares break all rows together
        self._beds, self._finder = BedRows(hospital), PathFinder(hospital, _NEW_ROOMS)
        nothing = np.zeros(0, dtype=np.int64)
        self.paths, self.share = Paths(hospital, nothing, nothing), np.zeros(0)
        self.mode_share = np.tile([0.5, 0.5, 0.0], len(hospital.gendered))
        self.cuts = guest_cuts(hospital, nothing)
        # Beds that do not exist can be given any price for nothing.
        self.price: Floats = np.where(self._beds.limit == 0, float(_HIGHEST_PRICE), 0.0)
        self._idle_path, self._idle_cut = nothing, nothing
        self._least_total = np.full(len(hospital.stay), np.inf)  # by patient, of the paths held

    @property
    def cost(self) -> float:
        """Of the shares. Once they break no row, no prices for these rows can bound higher."""
        return float(self.paths.cost @ self.share + self.hospital.mode_cost @ self.mode_share)

    def bounds(self) -> Iterator[int]:
        """Runs rounds while they promise a higher bound, and yields the bound of each."""
        best = quiet = stalled = 0
        while quiet < _QUIET_ROUNDS and stalled < _STALLED_ROUNDS:
            yield (bound := self.reprice())
            best, stalled = max(best, bound), 0 if bound > best else stalled + 1
            solved = self.breach < 0.01 and self.cost < bound + 0.1
            due = self.rounds >= _ROUNDS_BEFORE_ROOM_CUTS and self.rounds % 2 == 0
            added = self.add_broken_cuts(whole_rooms=solved or due)
            quiet = quiet + 1 if solved and not added else 0
            self.improve()

    def reprice(self) -> int:
        """Adds the paths that the prices favour. Returns the bound of the prices, in tenths.

        A schedule obeys every row, so charging it for its use of them and refunding their limits
        cannot raise its cost. Then all patients and room-nights choose alone. This holds for any
        prices that are not negative, and is computed in whole numbers.
        """
        hospital, best = self.hospital, self.cheapest(self._finder)
        bed_price, cut_price = self._whole_prices()
        modes = hospital.mode_cost * UNIT
        modes += self._beds.on_modes.T @ bed_price + self.cuts.on_modes.T @ cut_price
        refunds = np.r_[bed_price, cut_price] * self._limit()
        terms = best.total, modes.reshape(-1, MODES).min(axis=1), -refunds
        self.work += _ROUND_WORK + len(hospital.gender) * hospital.rooms // 2

        wanted = (self._least_total - 1e-3) * UNIT
        patient, rank = np.nonzero(best.stay_totals < wanted[:, None])
        new = Paths.without_transfers(hospital, patient, best.stay_rooms[patient, rank])
        moving = np.flatnonzero(best.total < np.minimum(wanted, best.stay_totals[:, 0]))
        self.add_paths(new + best.paths[moving])
        return -(-sum(np.concatenate(terms).tolist()) // UNIT)

    def cheapest(self, finder: PathFinder) -> Cheapest:
        bed_price, cut_price = self._whole_prices()
        return finder.cheapest(self._beds.bed_price(bed_price), *self.cuts.surcharges(cut_price))

    def _whole_prices(self) -> list[Ints]:
        """Of the bed rows and of the cuts, in `UNIT`."""
        price = np.rint(np.clip(self.price, 0, _HIGHEST_PRICE) * UNIT).astype(np.int64)
        return np.split(price, [len(self._beds.limit)])

    def add_paths(self, new: Paths) -> None:
        self.paths += new
        self.share = np.r_[self.share, np.zeros(len(new))]
        self._idle_path = np.r_[self._idle_path, np.zeros(len(new), dtype=np.int64)]
        self._keep_paths(np.argsort(self.paths.patient, kind="stable"))

    def add_broken_cuts(self, whole_rooms: bool) -> int:
        """Adds cuts that the shares break, and returns their number."""
        used = np.flatnonzero(self.share > 1e-4)
        paths = self.paths[used]
        placements, place = np.unique(paths.placements, return_inverse=True)
        share = np.bincount(place, self.share[used][paths.path_of]).astype(float)
        point = placements, share, self.mode_share
        new = broken_guest_cuts(self.hospital, *point, self.cuts)
        if whole_rooms:
            new += broken_room_cuts(self.hospital, *point, seed=self.rounds)
            self.work += 500 * len(placements)
        self.add_cuts(new)
        return len(new)

    def add_cuts(self, new: Cuts) -> None:
        self.cuts += new
        self.price = np.r_[self.price, np.zeros(len(new))]
        self._idle_cut = np.r_[self._idle_cut, np.zeros(len(new), dtype=np.int64)]

    def program(self) -> Program:
        """Its columns are the paths, then the modes."""
        paths, hospital = self.paths, self.hospital
        blocks = [[rows.on_paths(paths), rows.on_modes] for rows in (self._beds, self.cuts)]
        rows = sparse.block_array(blocks, format="csr", dtype=float).tocsc()
        return Program(np.r_[paths.cost, hospital.mode_cost], rows, self._limit(), self.groups())

    def groups(self) -> Ints:
        return np.r_[
            self.paths.patient.searchsorted(np.arange(len(self.hospital.stay))),
            len(self.paths) + MODES * np.arange(len(self.hospital.gendered) + 1),
        ]

    def improve(self, discount: Floats | float = 0.0) -> None:
        """Moves shares and prices towards the optimum, with `discount` off the columns' costs."""
        program, paths = self.program(), len(self.paths)
        program = program._replace(cost=program.cost - discount)
        share = np.r_[self.share, self.mode_share]
        self.rounds += 1
        # While many paths are missing, more steps would only drive up the prices.
        steps = min(6 + 4 * self.rounds, _MOST_STEPS)
        # At first any share may have far to go.
        pace = max(0.1, 3 / self.rounds)
        share, self.price = improve(program, share, self.price, steps, self.cost_unit, pace)
        self.share, self.mode_share = share[:paths], share[paths:]
        self.breach = np.maximum(program.rows @ share - program.limit, 0).sum()
        self.work += (program.rows.nnz + 2 * len(share) + len(self.price)) * (steps + 40)
        self._drop_idle((program.cost + self.price @ program.rows)[:paths], program.groups)

    def _drop_idle(self, totals: Floats, groups: Ints) -> None:
        self._least_total = np.minimum.reduceat(totals, groups[: len(self.hospital.stay)])
        close = totals <= self._least_total[self.paths.patient] + 0.01 * self.cost_unit
        self._idle_path = np.where(close | (self.share > 0), 0, self._idle_path + 1)
        self._keep_paths(np.flatnonzero(self._idle_path < _IDLE_ROUNDS))
        bed_price, cut_price = np.split(self.price, [len(self._beds.limit)])
        idle = np.where(cut_price > 0, 0, self._idle_cut + 1)
        kept = np.flatnonzero(idle < _IDLE_ROUNDS)
        self.cuts, self._idle_cut = self.cuts[kept], idle[kept]
        self.price = np.r_[bed_price, cut_price[kept]]

    def _keep_paths(self, chosen: Ints) -> None:
        self.paths, self.share = self.paths[chosen], self.share[chosen]
        self._idle_path = self._idle_path[chosen]

    def _limit(self) -> Ints:
        return np.r_[self._beds.limit, self.cuts.limit]
