"""The linear program from which founders are rounded, as arrays.

It is that of `relaxation/`, with two simplifications that make it fast. Stays are cut only where
the start has a transfer, so a column is one piece in one room. And a column takes an unbroken run
of nights, so sums over the nights price it in one step, and no matrix is needed.

A *spot* is a room in a night, numbered `night * rooms + room`. Each has three *modes*: women only,
men only and mixed. The rows are these:

- beds: the patients of a spot fit its beds.
- genders: a gender gets no bed in the other's mode, and leaves the other one in the mixed mode.
- guests: a piece in a spot rules out the other gender's mode. These are added when they are broken.
"""

import numpy as np
from numpy.typing import NDArray

from pastune.compiled.struct import Struct
from pastune.problem.costs import Costs
from pastune.problem.limits import BARRED
from pastune.problem.schedule import piece_starts
from pastune.solver.relaxation.hospital import MODES

PLACES = 12  # the most rooms among which a piece shares itself
BEDS = 2  # the place of the bed rows, after those of the two genders
FORBIDDEN = 1e9  # the cost of a room that a piece may not have

# Single precision halves the time, and is ample for a heuristic.
Single = np.float32
_DEAREST = 1e5  # stands for a barred mixed room or transfer, and leaves the sums precise


class Shares(Struct):
    """The shares of the pieces and the modes, and the prices of the rows.

    A column is numbered `piece * PLACES + place`, and a piece uses its first `width` places.
    """

    _negative_indices = False
    guests: int
    rounds: int

    def __init__(self, costs: Costs, cuts: NDArray[np.bool_], cost_unit: float, seed: int) -> None:
        """`cuts` marks the patient-nights at which a piece begins, besides the admissions."""
        instance = costs.instance
        firsts = piece_starts(instance, cuts)
        lengths = np.diff(firsts, append=instance.patient_nights)
        pieces, rooms, nights = len(firsts), len(instance.rooms), instance.horizon
        columns, spots = pieces * PLACES, rooms * nights
        beds = instance.open_beds.T.ravel()
        is_charged = np.tile(instance.one_gender, nights) & (costs.mixed_room > 0)
        most_guests = 4 * instance.patient_nights

        def reals(*shape: int) -> NDArray[np.float32]:
            return np.zeros(shape, dtype=Single)

        def wholes(*shape: int) -> NDArray[np.int32]:
            return np.zeros(shape, dtype=np.int32)

        super().__init__(
            random_state=seed,
            rooms=rooms,
            nights=nights,
            cost_unit=cost_unit,
            transfer_cost=float(min(costs.transfer, _DEAREST)),
            mixed_room_cost=float(min(costs.mixed_room, _DEAREST)),
            rounds=0,
            # By piece.
            first_item=firsts.astype(np.int32),
            first_night=instance.night_of[firsts].astype(np.int32),
            length=lengths.astype(np.int32),
            gender=instance.gender[instance.patient_of[firsts]].astype(np.int32),
            goes_on=np.append(cuts[firsts], 0).astype(
                np.int32
            ),  # from the piece before, with the same patient
            room_cost=piece_costs(costs, firsts),  # [piece, room]
            width=wholes(pieces),
            piece_discount=reals(pieces),
            # By column.
            room=wholes(columns),
            idle=wholes(columns),  # the rounds for which it has had no share
            share=reals(columns),
            first_share=reals(columns),
            share_step=reals(columns),
            cost=reals(columns),  # less its discount
            guest_charge=reals(columns + 1),
            arrival=wholes(columns),  # where it begins in `load`, and where it ends
            departure=wholes(columns),
            # By spot.
            beds=beds.astype(Single),
            is_gendered=(is_charged & (beds > 1)).astype(Single),
            mode_discount=reals(spots),
            mode=np.outer([0.5, 0.5, 0], np.ones(spots)).astype(Single),
            first_mode=reals(MODES, spots),
            mode_step=reals(MODES, spots),
            mode_cost=reals(MODES, spots),
            mode_charge=reals(MODES, spots),  # from the guest rows
            price=reals(BEDS + 1, spots),
            first_price=reals(BEDS + 1, spots),
            price_step=reals(BEDS + 1, spots),
            charge=reals(BEDS + 1, spots),  # the prices as the columns see them in a step
            # By gender and spot, with one more night.
            load=reals(2 * (spots + rooms)),
            settled_load=reals(2 * (spots + rooms)),  # of the pieces that have only one room
            charge_so_far=reals(2 * (spots + rooms)),  # summed over the earlier nights
            # The guest rows.
            guests=0,
            guest_column=wholes(most_guests),
            guest_night=wholes(most_guests),
            guest_spot=wholes(most_guests),
            guest_mode=wholes(most_guests),  # the mode that it rules out
            guest_idle=wholes(most_guests),
            guest_price=reals(most_guests),
            first_guest_price=reals(most_guests),
            guest_step=reals(most_guests),
            has_guest_row=np.zeros((instance.patient_nights, PLACES), dtype=np.uint8),
            # Scratch space.
            open_count=0,
            open_pieces=wholes(pieces),  # those that have several rooms
            new_column=wholes(columns),
            aim=reals(PLACES),
            total=reals(rooms),
            chosen_room=wholes(pieces),
        )

    def become(self, other: "Shares") -> None:
        """Takes over the whole state of another of the same instance, but keeps its own chance."""
        for name, array in vars(other).items():
            if isinstance(array, np.ndarray) and not name.startswith("_"):
                vars(self)[name][:] = array
        self.guests, self.rounds = other.guests, other.rounds


def piece_costs(costs: Costs, firsts: NDArray[np.int64]) -> NDArray[np.float32]:
    """By piece and room. A room is forbidden if it is barred, or closed, in any of the nights."""
    instance = costs.instance
    nights = costs.night_cost[costs.profile_of].astype(np.int64)
    nights[instance.open_beds.T[instance.night_of] == 0] = BARRED
    totals = np.add.reduceat(nights, firsts)
    return np.where(totals >= BARRED, FORBIDDEN, totals).astype(Single)
