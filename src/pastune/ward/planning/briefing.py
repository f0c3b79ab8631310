"""What a bed manager needs to be told of a schedule."""

from dataclasses import dataclass

from pastune.problem.schedule import Schedule
from pastune.ward.needs import UnmetNeeds, unmet_needs
from pastune.ward.patient_moves import BedChange, PhysicalMove, bed_changes, physical_moves
from pastune.ward.state import Wait
from pastune.ward.ward import Ward


@dataclass(frozen=True)
class Briefing:
    """All of it follows from the schedule and the instance's `WardState`.

    Attributes:
        moves: Every change of room.
        bed_changes: Every change of bed inside a room.
        waits: By patient id, those who wait and those who get a bed late.
        unmet_needs: For each stay in a room that has any.
    """

    moves: list[PhysicalMove]
    bed_changes: list[BedChange]
    waits: dict[str, Wait]
    unmet_needs: list[UnmetNeeds]


def briefing_on(instance: Ward, schedule: Schedule) -> Briefing:
    """For a feasible schedule."""
    waits = instance.state.waits
    return Briefing(
        physical_moves(instance, schedule),
        bed_changes(instance, schedule),
        {each.id: waits[each.id] for each in instance.listed_patients if each.id in waits},
        unmet_needs(instance, schedule),
    )
