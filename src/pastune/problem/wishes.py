"""Wishes about rooms and room-mates. Each is a cost term that bars what would break it."""

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.problem.cost_terms import PairTable, RoomTable, TermTable
from pastune.problem.limits import BARRED

if TYPE_CHECKING:  # an instance holds its wishes
    from pastune.problem.instance import Instance

APART, PUT, AVOID, ALONE = WISH_KINDS = "apart", "put", "avoid", "alone"

_WORDING = {
    APART: "keep {} apart from {}",
    PUT: "put {} in room {}",
    AVOID: "keep {} out of room {}",
    ALONE: "keep {} alone",
}
_LATER_STAY = re.compile(r" \(stay [0-9]+\)$")


def person_in(stay_id: str) -> str:
    """The id that all stays of one patient had in the user's file."""
    return _LATER_STAY.sub("", stay_id)


class Wish(NamedTuple):
    """A person's id stands for all of their stays, and that of a later stay for this one alone.

    Attributes:
        kind: One of WISH_KINDS.
        patient: An id.
        other: The id of the other patient, or of the room.
        need: The need that it follows from, if it is no row of the table of wishes.
    """

    kind: str
    patient: str
    other: str = ""
    need: str = ""

    @property
    def name(self) -> str:
        words = _WORDING[self.kind].format(self.patient, self.other)
        return f"{words}, for {self.need}" if self.need else words

    @property
    def patients(self) -> tuple[str, ...]:
        return (self.patient, self.other) if self.kind == APART else (self.patient,)

    def table_for(self, instance: "Instance") -> TermTable:
        """It bars nothing if a patient of the wish has no bed in the instance."""
        if self.kind in (APART, ALONE):
            return _pair_table(self.name, [self], instance)
        is_named = np.arange(len(instance.rooms)) == instance.room_index[self.other]
        barred = ~is_named if self.kind == PUT else is_named
        rows = np.array([0 * barred, BARRED * barred], dtype=np.int32)
        own = self._stays_of(instance, self.patient)
        return RoomTable(self.name, rows, own[instance.patient_of].astype(np.int64))

    def barred_pairs(self, instance: "Instance") -> Iterator[NDArray[np.int64]]:
        """For a wish about room-mates: the numbers of the pairs, for each stay of its patient."""
        own = self._stays_of(instance, self.patient)
        others = self._stays_of(instance, self.other) if self.kind == APART else np.ones_like(own)
        for patient in np.flatnonzero(own).tolist():
            mates = np.flatnonzero(others & instance.overlapping(patient))
            yield instance.overlaps.numbers(patient, mates)

    def _stays_of(self, instance: "Instance", named: str) -> NDArray[np.bool_]:
        if self.need:  # which is that of one stay
            return np.array([patient.id == named for patient in instance.patients])
        return np.array([named in (p.id, person_in(p.id)) for p in instance.patients])


def tables_of(wishes: Sequence[Wish], instance: "Instance") -> list[TermTable]:
    """A table of pairs is large, so the wishes about room-mates share one."""
    tables = [wish.table_for(instance) for wish in wishes if wish.kind in (PUT, AVOID)]
    if about_mates := [wish for wish in wishes if wish.kind in (APART, ALONE)]:
        tables.append(_pair_table("the wishes", about_mates, instance))
    return tables


def _pair_table(name: str, wishes: Sequence[Wish], instance: "Instance") -> PairTable:
    costs = np.zeros(instance.overlaps.count, dtype=np.int32)
    for wish in wishes:
        for numbers in wish.barred_pairs(instance):
            costs[numbers] = BARRED
    return PairTable(name, costs)
