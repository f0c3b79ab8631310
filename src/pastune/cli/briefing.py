"""Says who waits, who moves, and what is left unmet."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pastune.support.notices import counted

if TYPE_CHECKING:
    from pastune.problem.instance import Instance
    from pastune.problem.schedule import Schedule
    from pastune.ward.patient_moves import Move

_MOST_LISTED = 40  # of the lines of one list; the plan's file and the JSON have all


def ward_json(instance: "Instance", schedule: "Schedule | None") -> dict[str, Any]:
    """Without a schedule, the lists that would need one are empty."""
    from pastune.ward.planning.briefing import Briefing, briefing_on
    from pastune.ward.ward import as_ward

    instance = as_ward(instance)
    briefing = Briefing([], [], {}, []) if schedule is None else briefing_on(instance, schedule)
    waits = instance.state.waits
    return {
        "waiting": instance.waiting_list,
        "why_waiting": {patient: waits[patient].reason for patient in instance.waiting_list},
        "begins_later": {
            p.id: instance.date(p.admission) for p in instance.patients if p.id in waits
        },
        "moves": [
            {"patient": move.patient, "night": move.night, "from": move.origin, "to": move.room}
            for move in briefing.moves
        ],
        "bed_changes": [
            {"patient": patient, "night": night, "room": room, "from": origin, "to": bed}
            for patient, night, room, origin, bed in briefing.bed_changes
        ],
        "unmet_needs": [each._asdict() for each in briefing.unmet_needs],
    }


def print_ward(instance: "Instance", schedule: "Schedule", subject: str) -> None:
    """`subject` is how its sentences call the schedule."""
    if not (instance.is_ward or instance.hard):
        return
    from pastune.ward.patient_moves import changes_of_plan
    from pastune.ward.planning.briefing import briefing_on
    from pastune.ward.ward import as_ward

    instance = as_ward(instance)
    briefing = briefing_on(instance, schedule)
    waiting: list[str] = []
    later: list[str] = []
    for patient, (since, gets_bed, reason) in briefing.waits.items():
        text = f"{patient}, due in {instance.night_name(since)}"
        if gets_bed:
            admission = instance.patients[instance.patient_index[patient]].admission
            text += f", begins in {instance.night_name(admission)}"
        (later if gets_bed else waiting).append(f"{text}: {reason}" if reason else text)
    _print_list(f"Waiting for a bed ({len(waiting)}): {', '.join(instance.waiting_list)}", waiting)
    _print_list(f"Getting a bed later than it was due ({len(later)}):", later)
    if briefing.moves and instance.is_somebodys_own:
        patients = {move.patient for move in briefing.moves}
        heading = f"{subject} moves {counted(len(patients), 'patient')}:"
        _print_list(heading, briefing.moves, most=len(briefing.moves))
    elif instance.state.places or instance.state.planned:
        print(f"{subject} moves nobody{' to another room' if briefing.bed_changes else ''}.")
    _print_list("These change beds inside their room:", briefing.bed_changes)
    changes = changes_of_plan(instance, schedule)
    if instance.state.planned:
        print_changes("the previous plan", changes)
    else:
        _print_list("These do not get their booked room:", [c for c in changes if not c.in_bed])
    if instance.is_somebodys_own:
        _print_list("Unmet needs:", briefing.unmet_needs)


def print_changes(base: str, changes: Sequence["Move"]) -> None:
    """Who has another room than in `base`."""
    if changes:
        _print_list(f"Changes against {base}:", changes)
    else:
        print(f"Nobody has another room than in {base}.")


def _print_list(heading: str, lines: Sequence[object], most: int = _MOST_LISTED) -> None:
    if lines:
        print(heading, *(f"- {line}" for line in lines[:most]), sep="\n")
    if len(lines) > most:
        print(f"- and {len(lines) - most:,} more, which --json lists")
