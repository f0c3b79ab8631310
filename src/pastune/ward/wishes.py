"""Wishes about rooms and room-mates. The engine sees each as a `Bar`."""

import re
from typing import NamedTuple

from pastune.problem.instance import Bar, Instance

APART, PUT, AVOID, ALONE = WISH_KINDS = "apart", "put", "avoid", "alone"

_WORDING = {
    APART: "keep {} apart from {}",
    PUT: "put {} in room {}",
    AVOID: "keep {} out of room {}",
    ALONE: "keep {} alone",
}
_LATER_STAY = re.compile(r" \(stay ([0-9]+)\)$")


def person_in(stay_id: str) -> str:
    """The id that all stays of one patient had in the user's file."""
    return _LATER_STAY.sub("", stay_id)


def stay_number(stay_id: str) -> int:
    """Counts a person's stays from 1, in the order of their listed admissions."""
    match = _LATER_STAY.search(stay_id)
    return int(match[1]) if match else 1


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

    def bar_in(self, instance: Instance) -> Bar:
        """What the engine must bar in order to grant it."""
        reason, own = f"the wish to {self.name}", self._stays_of(instance, self.patient)
        if self.kind == APART:
            return Bar(reason, own, mates=self._stays_of(instance, self.other))
        if self.kind == ALONE:
            return Bar(reason, own, mates=None)
        if self.kind == AVOID:
            return Bar(reason, own, rooms=(self.other,))
        others = tuple(room.id for room in instance.rooms if room.id != self.other)
        return Bar(reason, own, rooms=others)

    def _stays_of(self, instance: Instance, named: str) -> tuple[str, ...]:
        if self.need:  # which is that of one stay
            return (named,)
        return tuple(p.id for p in instance.listed_patients if named in (p.id, person_in(p.id)))
