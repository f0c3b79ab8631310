"""Works out an instance's `WardState` on the day of planning. Nothing else does."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pastune.formats.catalogue import announce_listing
from pastune.formats.earlier_plan import read_earlier_plan
from pastune.notices import notice, some
from pastune.problem.cost_terms import Term
from pastune.problem.costs import Weights
from pastune.problem.instance import Instance
from pastune.problem.rules import require_beds, with_cost_terms, with_hard_rules
from pastune.problem.wishes import person_in
from pastune.runs.problem import ScheduleLike
from pastune.ward.admissions import Starts, possible_starts, with_fairest_starts, with_starts
from pastune.ward.previous_plan import following


@dataclass(frozen=True)
class DayOptions:
    """What a command says of the day.

    Attributes:
        hard: Rules that must never break, besides the instance's own.
        previous: An earlier day's plan.
        allow_waiting: Whether patients may go without a bed.
        cost_terms: Those to add.
        weights: They decide between patients who have the same claim to a bed.
    """

    hard: Sequence[str] = ()
    previous: str | os.PathLike[str] | None = None
    allow_waiting: bool = False
    cost_terms: Sequence[Term] = ()
    weights: Weights = field(default_factory=Weights)


def planning_day(
    instance: Instance, options: DayOptions, placed_in: ScheduleLike | Instance | None = None
) -> Instance:
    """The instance as it is to be planned: with its rules, and without those who wait.

    Args:
        instance: From `read_instance`, or the caller's own.
        options: The command's.
        placed_in: A schedule's file or an earlier run's instance, which then says who waits and
            who begins later. Without one, pastune chooses.

    Raises:
        InputError: If a file is wrong, or those who may not wait cannot all have a bed.
    """
    instance = with_cost_terms(with_hard_rules(instance, options.hard), options.cost_terms)
    if options.previous:
        instance = following(instance, Path(options.previous))
    announce_listing(instance)
    instance = _with_wishes_of_those_present(instance)
    _say_who_is_past_their_latest_admission(instance)
    if options.allow_waiting or instance.listing.latest_admission:
        if isinstance(placed_in, str | os.PathLike | Instance):
            instance = _as_placed_in(instance, placed_in, options.allow_waiting)
        else:
            instance = with_fairest_starts(instance, options.weights, options.allow_waiting)
    if not options.allow_waiting:
        require_beds(instance, instance.listing.source or instance.name)
    if waiting := instance.waiting_list:
        notice(f"{len(waiting)} of {len(waiting) + len(instance.patients)} wait: {some(waiting)}.")
    return instance


def _with_wishes_of_those_present(instance: Instance) -> Instance:
    staying = [each for each in instance.listed_patients if each.admission < each.discharge]
    present = {own for patient in staying for own in (patient.id, person_in(patient.id))}
    kept = [wish for wish in instance.state.wishes if present.issuperset(wish.patients)]
    ignored = [wish.name for wish in instance.state.wishes if wish not in kept and not wish.need]
    if ignored:
        notice(f"Ignoring the wishes about those who have left: {'; '.join(ignored)}.")
    return instance if len(kept) == len(instance.state.wishes) else instance.with_wishes(kept)


def _say_who_is_past_their_latest_admission(instance: Instance) -> None:
    latest = instance.listing.latest_admission
    if late := [patient for patient in instance.state.waits if latest.get(patient, 0) < 0]:
        notice(f"These are past their latest_admission, and still need a bed: {some(late)}.")


def _as_placed_in(
    instance: Instance, placed_in: str | os.PathLike[str] | Instance, allow_waiting: bool
) -> Instance:
    """Whatever is not allowed is left as it is, so that reading the schedule names it."""
    if isinstance(placed_in, Instance):
        firsts = {patient.id: patient.admission for patient in placed_in.patients}
        reasons = {patient: wait.reason for patient, wait in placed_in.state.waits.items()}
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
