"""What a bed manager needs to be told of a schedule."""

from dataclasses import dataclass

from pastune.problem.schedule import Schedule
from pastune.ward.needs import UnmetNeeds, unmet_needs
from pastune.ward.patient_moves import (
    BedArrival,
    BedChange,
    PhysicalMove,
    arrivals_in_beds,
    bed_changes,
    physical_moves,
)
from pastune.ward.state import Wait
from pastune.ward.ward import Ward


@dataclass(frozen=True)
class Briefing:
    """All of it follows from the schedule and the instance's `WardState`.

    Attributes:
        beds: Every stay in a bed, with the place from which the patient comes.
        arrivals: Those of them with which a patient comes in tonight.
        moves: Every change of room.
        bed_changes: Every change of bed inside a room.
        waits: By patient id, those who wait and those who get a bed late.
        unmet_needs: For each stay in a room that has any.
    """

    beds: list[BedArrival]
    arrivals: list[BedArrival]
    moves: list[PhysicalMove]
    bed_changes: list[BedChange]
    waits: dict[str, Wait]
    unmet_needs: list[UnmetNeeds]


def briefing_on(instance: Ward, schedule: Schedule) -> Briefing:
    """For a feasible schedule."""
    waits = instance.state.waits
    beds = list(arrivals_in_beds(instance, schedule))
    return Briefing(
        beds,
        [each for each in beds if each.nights.first == 0 and _comes_in(instance, each)],
        physical_moves(instance, schedule),
        bed_changes(instance, schedule),
        {each.id: waits[each.id] for each in instance.listed_patients if each.id in waits},
        unmet_needs(instance, schedule),
    )


def _comes_in(instance: Ward, arrival: BedArrival) -> bool:
    """One who is due tonight and has a `current_room` has come already."""
    return arrival.origin is None and arrival.stay.id not in instance.admitted
