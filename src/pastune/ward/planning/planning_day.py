"""Works out an instance's `WardState` on the day of planning. Nothing else does."""

import os
from dataclasses import replace
from pathlib import Path

from pastune.problem.costs import Weights
from pastune.problem.instance import Instance
from pastune.problem.rules import require_beds
from pastune.runs.problem import ScheduleLike
from pastune.support.notices import holding_notices, notice, some
from pastune.ward.planning.admissions import (
    Starts,
    clashes,
    open_choices,
    with_fairest_starts,
    with_starts,
)
from pastune.ward.planning.far_future import (
    FIRM_NIGHTS,
    ended_before,
    firm_horizon,
    may_end_early,
    night_to_end_before,
)
from pastune.ward.planning.linked_stays import (
    going_on_from,
    listed_leavers,
    with_joined_stays,
    without_overtaken_stays,
)
from pastune.ward.planning.previous_plan import following
from pastune.ward.planning.roll_call import (
    announce_guessed_beds,
    announce_listing,
    announce_surplus,
    with_one_patient_to_a_bed,
)
from pastune.ward.shifting import with_horizon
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
    if instance.continues:  # it was planned before
        instance = replace(instance, continues={})
    leavers = listed_leavers(instance)
    if previous:
        instance, leavers = following(instance, Path(previous))
    instance = without_overtaken_stays(going_on_from(instance, leavers))
    announce_listing(instance)
    instance = with_one_patient_to_a_bed(_with_wishes_of_those_present(instance), previous)
    _say_who_is_past_their_latest_admission(instance)
    announce_surplus(instance)
    if isinstance(placed_in, str | os.PathLike | Instance):
        instance = _as_placed_in(instance, placed_in, allow_waiting)
    else:
        instance = with_fairest_starts(instance, weights, allow_waiting)
    if not allow_waiting:
        require_beds(instance, instance.listing.source or instance.name)
    if waiting := instance.waiting_list:
        among = len(waiting) + len(instance.patients)
        notice(f"{len(waiting)} of {among} wait: {some(waiting)}.", f"{len(waiting)} waiting")
    if not isinstance(placed_in, str | os.PathLike):  # a file has its own beds
        announce_guessed_beds(instance)
    return with_joined_stays(instance)


def require_beds_soon(ward: Ward, where: str) -> None:
    """Like `require_beds`, but only for the nights in which a shortage is certainly an error."""
    if may_end_early(ward):
        ward = with_horizon(ward, 1 if ward.open_ended else FIRM_NIGHTS)
    if ward.patients:
        require_beds(ward, where)


def _with_wishes_of_those_present(instance: Ward) -> Ward:
    staying = [each for each in instance.listed_patients if each.admission < each.discharge]
    present = {own for patient in staying for own in (patient.id, person_in(patient.id))}
    kept = [wish for wish in instance.state.wishes if present.issuperset(wish.patients)]
    ignored = [wish.name for wish in instance.state.wishes if wish not in kept and not wish.need]
    if ignored:
        notice(
            f"Ignoring the wishes about those who have left: {'; '.join(ignored)}.",
            routine=f"{len(ignored)} of the wishes outdated",
        )
    return instance if len(kept) == len(instance.state.wishes) else instance.with_wishes(kept)


def _say_who_is_past_their_latest_admission(instance: Ward) -> None:
    latest = instance.listing.latest_admission
    if late := [patient for patient in instance.state.waits if latest.get(patient, 0) < 0]:
        notice(f"These are past their latest_admission, and still need a bed: {some(late)}.")


def _as_placed_in(
    instance: Ward, placed_in: str | os.PathLike[str] | Instance, allow_waiting: bool
) -> Ward:
    """Whatever is not allowed is left as it is, so that reading the schedule names it."""
    nights = open_choices(instance, allow_waiting)
    if not (nights or may_end_early(instance)):
        return instance
    if isinstance(placed_in, Instance):
        earlier = as_ward(placed_in)
        firsts, end = {stay.id: stay.admission for stay in earlier.stays}, earlier.horizon
        reasons = {patient: wait.reason for patient, wait in earlier.state.waits.items()}
        named = firsts.keys() | earlier.waiting
    else:
        with holding_notices():  # reading it as a schedule gives them
            plan = read_earlier_plan(instance, Path(placed_in))
        firsts = {key: stays[0].first for key in plan.rows if (stays := plan.stays_of(key))}
        reasons = dict.fromkeys(instance.patient_index, f"{placed_in} says so")
        named, end = set(plan.rows), plan.end
    may_wait = nights.keys() if allow_waiting else {stay.id for _, stay in clashes(instance)}
    starts: Starts = {
        patient: firsts.get(patient)
        for patient, own in nights.items()
        if firsts.get(patient) in own or (patient in may_wait and patient not in firsts)
    }
    if end < instance.horizon and may_end_early(instance):
        # Those whom it does not name may come after its end, and then do not wait.
        inside = {key: s for key, s in starts.items() if key in named or nights[key].start < end}
        firm = firm_horizon(instance, nights)
        whole = with_starts(instance, inside, reasons)
        night = night_to_end_before(whole, firm)
        if (
            night
            and end <= night
            and all(s.id in firsts for s in whole.stays if s.admission < night)
        ):
            return ended_before(whole, night)
    return with_starts(instance, starts, reasons)
