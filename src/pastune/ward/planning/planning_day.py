"""Works out an instance's `WardState` on the day of planning. Nothing else does."""

import os
from pathlib import Path

from pastune.errors import InputError
from pastune.formats.catalogue import BENCHMARK, say_who_has_no_night
from pastune.problem.costs import Weights
from pastune.problem.instance import Instance, id_order
from pastune.problem.rules import require_beds
from pastune.runs.problem import ScheduleLike
from pastune.support.notices import notice, some
from pastune.ward.planning.admissions import (
    Starts,
    possible_starts,
    with_fairest_starts,
    with_starts,
)
from pastune.ward.planning.previous_plan import following
from pastune.ward.tables.earlier_plan import read_earlier_plan
from pastune.ward.ward import Ward, as_ward
from pastune.ward.wishes import person_in


def planned_ward(
    instance: Ward,
    previous: str | os.PathLike[str] | None,
    allow_waiting: bool,
    weights: Weights,
    placed_in: ScheduleLike | Instance | None,
) -> Ward:
    """The ward as it is to be planned, without those who wait.

    Args:
        instance: With all its rules and cost terms.
        previous: An earlier day's plan.
        allow_waiting: Whether patients may go without a bed.
        weights: They decide between patients who have the same claim to a bed.
        placed_in: A schedule's file or an earlier run's instance, which then says who waits and
            who begins later. Without one, pastune chooses.

    Raises:
        InputError: If a file is wrong, or those who may not wait cannot all have a bed.
    """
    if previous:
        instance = following(instance, Path(previous))
    announce_listing(instance)
    instance = _with_wishes_of_those_present(instance)
    _say_who_is_past_their_latest_admission(instance)
    if allow_waiting or instance.listing.latest_admission:
        if isinstance(placed_in, str | os.PathLike | Instance):
            instance = _as_placed_in(instance, placed_in, allow_waiting)
        else:
            instance = with_fairest_starts(instance, weights, allow_waiting)
    if not allow_waiting:
        require_beds(instance, instance.listing.source or instance.name)
    if waiting := instance.waiting_list:
        notice(f"{len(waiting)} of {len(waiting) + len(instance.patients)} wait: {some(waiting)}.")
    return instance


def announce_listing(instance: Ward) -> None:
    """Says whom of a ward's patients the plan leaves out, and of whom it knows too little.

    Raises:
        InputError: If it leaves out all of them, or one is pinned to no room.
    """
    listing = instance.listing
    if not listing.source:
        return
    for patient, line in listing.pinned.items():
        if patient in instance.patient_index and patient not in instance.state.places:
            raise InputError(
                f"{line}: {patient} is pinned, but to no room; fill in current_room, or give a "
                "--previous plan in which they lie in one"
            )
    if instance.name not in BENCHMARK:
        say_who_has_no_night(instance, listing.source)
    overdue = [
        f"{patient.id} ({'pinned' if patient.id in listing.pinned else 'current_room'} "
        f"{listing.current_rooms.get(patient.id, '')}".strip()
        + ")"
        for patient in map(instance.whole_stay, instance.listed_patients)
        if patient.discharge < 0 and patient.id in (*listing.current_rooms, *listing.pinned)
    ]
    if overdue:
        notice(
            f"{listing.source}: these have a room, but are past their discharge date: "
            f"{', '.join(overdue)}. Their beds count as free; correct the date of any who is still "
            "in."
        )
    unplaced = sorted(instance.admitted - instance.state.places.keys(), key=id_order)
    if unplaced and (instance.state.places or instance.state.planned):
        notice(
            f"{listing.source}: these came before the first night, but neither current_room nor "
            f"--previous tells where they lie: {some(unplaced)}. No move of theirs can be listed "
            "until you fill in current_room."
        )
    instance.require_patients(listing.source)


def _with_wishes_of_those_present(instance: Ward) -> Ward:
    staying = [each for each in instance.listed_patients if each.admission < each.discharge]
    present = {own for patient in staying for own in (patient.id, person_in(patient.id))}
    kept = [wish for wish in instance.state.wishes if present.issuperset(wish.patients)]
    ignored = [wish.name for wish in instance.state.wishes if wish not in kept and not wish.need]
    if ignored:
        notice(f"Ignoring the wishes about those who have left: {'; '.join(ignored)}.")
    return instance if len(kept) == len(instance.state.wishes) else instance.with_wishes(kept)


def _say_who_is_past_their_latest_admission(instance: Ward) -> None:
    latest = instance.listing.latest_admission
    if late := [patient for patient in instance.state.waits if latest.get(patient, 0) < 0]:
        notice(f"These are past their latest_admission, and still need a bed: {some(late)}.")


def _as_placed_in(
    instance: Ward, placed_in: str | os.PathLike[str] | Instance, allow_waiting: bool
) -> Ward:
    """Whatever is not allowed is left as it is, so that reading the schedule names it."""
    if isinstance(placed_in, Instance):
        firsts = {patient.id: patient.admission for patient in placed_in.patients}
        reasons = {patient: wait.reason for patient, wait in as_ward(placed_in).state.waits.items()}
    else:
        plan = read_earlier_plan(instance, Path(placed_in))
        firsts = {key: stays[0].first for key in plan.rows if (stays := plan.stays_of(key))}
        reasons = dict.fromkeys(instance.patient_index, f"{placed_in} says so")
    starts: Starts = {
        patient: firsts.get(patient)
        for patient, nights in possible_starts(instance).items()
        if firsts.get(patient) in nights or (allow_waiting and patient not in firsts)
    }
    return with_starts(instance, starts, reasons)
