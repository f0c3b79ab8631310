"""Briefs a bed manager: tonight first, then warnings and later nights, and routine last."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from pastune.support.notices import Notice, counted, holding_notices, notice

if TYPE_CHECKING:
    from pastune.problem.instance import Instance
    from pastune.problem.schedule import Schedule
    from pastune.ward.briefing import Briefing
    from pastune.ward.patient_moves import Move
    from pastune.ward.ward import Ward

_MOST_LISTED = 40  # of the lines of one list; the plan's file and the JSON have all


def ward_json(instance: "Instance", schedule: "Schedule | None") -> dict[str, Any]:
    """Without a schedule, the lists that would need one are empty."""
    from pastune.ward.briefing import Briefing, briefing_on
    from pastune.ward.ward import as_ward

    instance = as_ward(instance)
    briefing = (
        Briefing([], [], [], [], {}, []) if schedule is None else briefing_on(instance, schedule)
    )
    waits = instance.state.waits
    return {
        "waiting": instance.waiting_list,
        "why_waiting": {patient: waits[patient].reason for patient in instance.waiting_list},
        "begins_later": {p.id: instance.date(p.admission) for p in instance.stays if p.id in waits},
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


def holding_notices_of_ward(instance: str, as_json: bool) -> AbstractContextManager[list[Notice]]:
    """Holds back the notices of a command on a ward's tables, so that tonight can come first."""
    from pastune.formats.catalogue import find_path
    from pastune.formats.file_kinds import is_workbook

    path = find_path(instance)
    is_ward = path is not None and (path.is_dir() or is_workbook(path))
    return holding_notices() if is_ward and not as_json else nullcontext([])


@contextmanager
def briefing(
    instance: "Instance", schedule: "Schedule", subject: str, held: Sequence[Notice] = ()
) -> Iterator[None]:
    """Prints tonight, the warnings and the later nights before the block, and the routine after.

    Args:
        instance: As it was planned. Nothing is said of one that is no ward and has no hard rules.
        schedule: A feasible one.
        subject: How the sentences call the schedule.
        held: The notices that were held back.
    """
    if not (instance.is_ward or instance.hard):
        yield
        return
    from pastune.ward.briefing import briefing_on
    from pastune.ward.ward import as_ward

    ward = as_ward(instance)
    facts = briefing_on(ward, schedule)
    _print_tonight(ward, facts, subject)
    for message in dict.fromkeys(each.message for each in held if not each.routine):
        _say(message if message.startswith(("Warning", "Note")) else f"Warning: {message}")
    _print_later(ward, facts, schedule)
    yield
    if routine := [each.routine for each in dict.fromkeys(held) if each.routine]:
        _say(
            f"{counted(len(routine), 'routine notice')}, which --json lists: {'; '.join(routine)}."
        )


def _say(message: str) -> None:
    sys.stdout.flush()  # so that the order holds where both streams go into one file
    notice(message)


def _print_tonight(ward: "Ward", facts: "Briefing", subject: str) -> None:
    tonight = ward.date(0)
    if ward.is_somebodys_own:
        print(f"Tonight is {tonight if ward.first_night else ward.night_name(0)}.")
        moves = [move for move in facts.moves if move.night == tonight]
        beds = {each.stay.id: each.place.bed for each in facts.beds if each.nights.first == 0}
        lines = [f"{move}\n  into bed {beds[move.patient]}" for move in moves]
        _print_list(f"{subject} moves {counted(len(moves), 'patient')}:", lines, len(lines))
        if facts.moves and not moves:
            print("No move is due tonight.")
    is_listed = facts.moves and ward.is_somebodys_own
    if not is_listed and (ward.state.places or ward.state.planned):
        print(f"{subject} moves nobody{' to another room' if facts.bed_changes else ''}.")
    changes = [change for change in facts.bed_changes if change.night == tonight]
    _print_list("These change beds inside their room:", changes)
    if ward.is_somebodys_own:
        lines = [
            f"{each.stay.id} to room {each.place.room}, bed {each.place.bed}"
            for each in facts.arrivals
        ]
        _print_list(f"Arriving ({len(lines)}):", lines)
    waiting: list[str] = []
    later: list[str] = []
    admissions = {stay.id: stay.admission for stay in ward.listed_patients}
    for patient, (since, gets_bed, reason) in facts.waits.items():
        text = f"{patient}, due in {ward.night_name(since)}"
        if gets_bed:
            text += f", begins in {ward.night_name(admissions[patient])}"
        (later if gets_bed else waiting).append(f"{text}: {reason}" if reason else text)
    _print_list(f"Waiting for a bed ({len(waiting)}): {', '.join(ward.waiting_list)}", waiting)
    _print_list(f"Getting a bed later than it was due ({len(later)}):", later)


def _print_later(ward: "Ward", facts: "Briefing", schedule: "Schedule") -> None:
    from pastune.ward.patient_moves import changes_of_plan

    if ward.is_somebodys_own:
        _print_list("Unmet needs:", facts.unmet_needs)
        moves = [move for move in facts.moves if move.night != ward.date(0)]
        _print_list(f"Later moves ({len(moves)}):", moves, len(moves))
    bed_changes = [change for change in facts.bed_changes if change.night != ward.date(0)]
    _print_list("Later, these change beds inside their room:", bed_changes)
    changes = changes_of_plan(ward, schedule)
    if ward.state.planned:
        print_changes("the previous plan", changes)
    else:
        _print_list("These do not get their booked room:", [c for c in changes if not c.in_bed])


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
