"""`WardState`: how a ward stands before tonight. Nights count from tonight, which is 0."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pastune.ward.wishes import Wish


class Place(NamedTuple):
    """By the ids. The room need not exist any more, and the bed is empty if it is not known."""

    room: str
    bed: str = ""


class PlannedStay(NamedTuple):
    """A row of an earlier plan: the nights [first, end) in one bed."""

    place: Place
    first: int
    end: int

    def distance(self, night: int) -> int:
        return max(self.first - night, night + 1 - self.end, 0)


class Wait(NamedTuple):
    """Of a patient whose stay has not begun, and does not begin when it was due.

    Attributes:
        since: The night in which it was due.
        gets_bed: Whether it begins in this plan.
        reason: Why not sooner. It is empty for one who gets a bed as soon as can be.
    """

    since: int
    gets_bed: bool = True
    reason: str = ""


@dataclass(frozen=True)
class WardState:
    """It is worked out once, by `ward/planning/planning_day.py`, and travels with the instance.

    Every table goes by the patient's id.

    Attributes:
        places: Where they lie before tonight, or the room that is booked for a later arrival.
        waits: Who waits, or has waited until a night of this plan.
        delays: By how many nights their discharge lies after the one that the ward lists.
        wishes: Those that every schedule must grant.
        planned: Their rows in the previous plan.
        listed_admissions: For those with a delay, the admission that the ward lists.
        listed_rooms: Their `current_room` as the ward lists it, which may be out of date.
        listed_beds: Likewise their `current_bed`.
    """

    places: Mapping[str, Place] = field(default_factory=dict)
    waits: Mapping[str, Wait] = field(default_factory=dict)
    delays: Mapping[str, int] = field(default_factory=dict)
    wishes: tuple[Wish, ...] = ()
    planned: Mapping[str, tuple[PlannedStay, ...]] = field(default_factory=dict)
    listed_rooms: Mapping[str, str] = field(default_factory=dict)
    listed_admissions: Mapping[str, int] = field(default_factory=dict)
    listed_beds: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "WardState":
        """From the state's own `vars`, after they have been stored as JSON."""
        return cls(
            places={patient: Place(*place) for patient, place in record["places"].items()},
            waits={patient: Wait(*wait) for patient, wait in record["waits"].items()},
            delays=record["delays"],
            wishes=tuple(map(Wish._make, record["wishes"])),
            planned={
                patient: tuple(PlannedStay(Place(*place), *nights) for place, *nights in stays)
                for patient, stays in record["planned"].items()
            },
            listed_rooms=record["listed_rooms"],
            listed_admissions=record["listed_admissions"],
            listed_beds=record.get("listed_beds", {}),  # stores have it from format 6 on
        )
