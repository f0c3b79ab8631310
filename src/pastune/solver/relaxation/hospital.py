"""The arrays that the relaxation reads, and how it numbers things.

A *room-night* is `night * rooms + room`, and a *placement* is `patient_night * rooms + room`.
A room-night is *gendered* if mixing genders there is possible and costs something. It has three
*modes*: women only, men only, and mixed. The first two are numbered like the genders.
"""

import numpy as np
from numpy.typing import NDArray

from pastune.problem.costs import Costs
from pastune.problem.limits import BARRED

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

MIXED, MODES = 2, 3


def ranges(firsts: Ints, lengths: Ints) -> Ints:
    """`range(first, first + length)` for each pair, joined."""
    return np.repeat(firsts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


class Hospital:
    def __init__(self, costs: Costs) -> None:
        instance = costs.instance
        # Before each patient-night, and after the last.
        self.transfer = np.append(np.full(instance.patient_nights, costs.transfer), BARRED)
        self.costs, self.instance, self.rooms = costs, instance, len(instance.rooms)
        self.stay = np.diff(instance.offsets)  # by patient
        self.gender = instance.gender[instance.patient_of]  # by patient-night
        self.by_night = np.split(
            np.argsort(instance.night_of, kind="stable"), np.cumsum(instance.census)[:-1]
        )
        self.beds = instance.open_beds.T.astype(np.int64).ravel()  # by room-night
        charged = np.tile(instance.one_gender, instance.horizon) & (costs.mixed_room > 0)
        self.gendered = np.flatnonzero(charged & (self.beds > 1))
        self.gendered_index = np.full(len(self.beds), -1)  # by room-night
        self.gendered_index[self.gendered] = np.arange(len(self.gendered))
        self.mode_cost = np.tile([0, 0, costs.mixed_room], len(self.gendered))

    def room_night(self, placements: Ints) -> Ints:
        patient_night, room = np.divmod(placements, self.rooms)
        return self.instance.night_of[patient_night] * self.rooms + room

    def is_gendered(self, placements: Ints) -> NDArray[np.bool_]:
        return self.gendered_index[self.room_night(placements)] >= 0

    def excluding_mode(self, room_nights: Ints, gender: Ints | int) -> Ints:
        """The mode that keeps this gender out of each of these gendered room-nights."""
        return MODES * self.gendered_index[room_nights] + 1 - gender


def price_unit_of(costs: Costs) -> float:
    """The usual cost of a second choice, which sets the scale of the prices."""
    excess = costs.night_cost - costs.night_cost.min(axis=1, keepdims=True)
    second = excess.min(axis=1, where=(excess > 0) & (costs.night_cost < BARRED), initial=BARRED)
    if (second < BARRED).any():
        return float(np.median(second[second < BARRED]))
    return (
        min((cost for cost in (costs.mixed_room, costs.transfer) if 0 < cost < BARRED), default=50)
        / 5
    )
