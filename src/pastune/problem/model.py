"""The cost model as plain arrays, which are enough to write a MIP."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pastune.problem.costs import Costs
from pastune.problem.limits import BARRED


@dataclass(frozen=True, eq=False)
class Model:
    """The whole model of a task, as read-only arrays. Costs are in tenths.

    A schedule is an array with a room for each *patient-night*. It is feasible if no room holds
    more patients than it has open beds, and its cost is finite. Its cost is the sum of the four
    kinds of cost below. Whatever a pin, a hard rule or a cost term forbids costs infinity.

    Attributes:
        patient_of: The patient of each patient-night.
        night_of: The night of each patient-night.
        offsets: Patient p has the patient-nights from `offsets[p]` to just before `offsets[p + 1]`.
        gender: By patient, 0 or 1.
        open_beds: By room and night.
        one_gender: By room, whether it is charged for holding both genders in one night.
        night_cost: By patient-night and room.
        mixed_room_cost: For each night in which such a room holds both genders.
        transfer_cost: For each night that a patient spends in another room than the night before.
        pairs: Rows of two patients who are charged for sharing a room. Only cost terms and a
            ward's wishes give any.
        pair_cost: For each of those pairs, the cost of a night in one room.
    """

    patient_of: NDArray[np.int64]
    night_of: NDArray[np.int64]
    offsets: NDArray[np.int64]
    gender: NDArray[np.int64]
    open_beds: NDArray[np.int64]
    one_gender: NDArray[np.bool_]
    night_cost: NDArray[np.float64]
    mixed_room_cost: float
    transfer_cost: float
    pairs: NDArray[np.int64]
    pair_cost: NDArray[np.float64]


@lru_cache(maxsize=2)
def model_of(costs: Costs) -> Model:
    instance = costs.instance
    pairs, pair_cost = _charged_pairs(costs)
    return Model(
        patient_of=read_only(instance.patient_of),
        night_of=read_only(instance.night_of),
        offsets=read_only(instance.offsets),
        gender=read_only(instance.gender),
        open_beds=read_only(instance.open_beds),
        one_gender=read_only(instance.one_gender),
        night_cost=read_only(_with_infinity(costs.night_cost)[costs.profile_of]),
        mixed_room_cost=float(_with_infinity(costs.mixed_room)),
        transfer_cost=float(_with_infinity(costs.transfer)),
        pairs=read_only(pairs),
        pair_cost=read_only(_with_infinity(pair_cost)),
    )


def read_only(array: NDArray) -> NDArray:
    """A view through which a plug-in cannot change what other runs share."""
    view = array.view()
    view.flags.writeable = False
    return view


def _with_infinity(costs: NDArray | int) -> NDArray[np.float64]:
    return np.where(np.asarray(costs) >= BARRED, np.inf, costs)


def _charged_pairs(costs: Costs) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    rows = [np.zeros((0, 3), dtype=np.int64)]
    if costs.pairs:
        for patient in range(len(costs.instance.patients)):
            mates = np.flatnonzero(costs.instance.overlapping(patient)[:patient])
            entries = costs.pairs.between(patient, mates)
            own = np.column_stack([mates, np.full_like(mates, patient), entries])
            rows.append(own[entries > 0])
    table = np.concatenate(rows)
    return table[:, :2], table[:, 2]
