"""Reads a plan as it stands, so that showing it needs none of the options that made it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pastune.errors import InputError
from pastune.problem.instance import NO_ROOM, Patient
from pastune.problem.schedule import Schedule, overfull_rooms
from pastune.support.notices import some
from pastune.ward.shifting import from_first_night, inside_horizon, lengthened
from pastune.ward.state import Place, Wait, WardState
from pastune.ward.tables.earlier_plan import PlanRow, read_earlier_plan
from pastune.ward.ward import Ward


def as_planned(ward: Ward, file: Path) -> tuple[Ward, Schedule, list[str]]:
    """The ward with the stays, beds and waits of the plan, from its own first night on.

    Returns:
        That ward, the plan as its schedule, and a sentence for each way in which the two differ.

    Raises:
        InputError: If the file is no plan of this ward, or puts patients where there is no bed.
    """
    plan = read_earlier_plan(ward, file)
    stays, places, waits, planned = [], {}, {}, {}
    for patient in ward.listed_patients:
        rows = plan.rows.get(patient.id, [])
        placed = [row for row in rows if row.stay.place.room and row.stay.end > 0]
        if placed:
            stays.append(_stay_as_in(placed, patient, ward))
            planned[patient.id] = tuple(row.stay for row in placed)
            if place := _place_before_tonight(rows, placed[0], patient.id in ward.in_beds):
                places[patient.id] = place
        elif rows and not rows[0].stay.place.room:
            stays.append(patient)
            since = rows[0].stay.first if rows[0].waiting_since is None else rows[0].waiting_since
            waits[patient.id] = Wait(since, False, rows[0].why_waiting)
    if not planned:
        raise InputError(f"{file}: it ends before {ward.night_name(0)}; give today's plan")
    shown = replace(
        ward,
        listed_patients=tuple(stays),
        horizon=plan.end,
        closures=inside_horizon(ward.listing.closures or ward.closures, plan.end),
        closed_beds=inside_horizon(ward.listing.closed_beds or ward.closed_beds, plan.end),
        pinned=ward.pinned & places.keys(),
    ).with_state(WardState(places, waits, wishes=ward.state.wishes, planned=planned))
    remarks = []
    if plan.begins_earlier:
        remarks.append(f"This plan is from an earlier day, and is shown from {ward.date(0)} on.")
    if missing := [stay.id for stay in ward.stays if stay.id not in plan.rows]:
        remarks.append(f"The ward lists these, but the plan has no bed for them: {some(missing)}.")
    if strangers := plan.strangers:
        remarks.append(f"The ward does not list these, so they are not shown: {some(strangers)}.")
    return shown, _schedule_of(shown, file), remarks


def _stay_as_in(rows: list[PlanRow], listed: Patient, ward: Ward) -> Patient:
    """With the plan's nights, which differ from the listed ones for a stay that was put off."""
    first = max(rows[0].stay.first, 0)
    nights = rows[-1].stay.end + rows[-1].is_still_in - first
    stay = listed if listed.admission < listed.discharge else ward.whole_stay(listed)
    surplus = stay.discharge - stay.admission - nights
    if surplus <= 0:
        return lengthened(stay, -surplus)._replace(admission=first)
    if rows[-1].is_still_in:
        return stay._replace(admission=first)
    return from_first_night(stay._replace(admission=-surplus))._replace(admission=first)


def _place_before_tonight(rows: list[PlanRow], first: PlanRow, is_in_bed: bool) -> Place | None:
    if first.stay.first > 0:
        return None
    if before := [row for row in rows if row.stay.first < 0]:
        return before[-1].stay.place
    if first.moved_from:
        return Place(first.moved_from)
    return first.stay.place if is_in_bed else None


def _schedule_of(ward: Ward, file: Path) -> Schedule:
    rooms = ward.rooms_to_keep
    assert rooms is not None
    if (rooms == NO_ROOM).any():
        patient = ward.patients[ward.patient_of[(rooms == NO_ROOM).argmax()]].id
        raise InputError(f"{file}: the ward lacks the room of {patient}; correct one of the two")
    schedule = rooms.astype(np.uint16)
    if overfull := overfull_rooms(ward, schedule):
        raise InputError(f"{file}: {overfull[0]}; correct the plan, or make a new one")
    return schedule
