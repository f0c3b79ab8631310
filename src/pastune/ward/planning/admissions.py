"""Decides who waits and who begins later, and says why."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pastune.errors import ConflictError, InputError
from pastune.problem import limits
from pastune.problem.costs import Costs, Weights
from pastune.problem.instance import NO_ROOM, Patient
from pastune.ward.planning.far_future import (
    ended_before,
    firm_horizon,
    may_end_early,
    night_to_end_before,
)
from pastune.ward.shifting import with_horizon, with_stays
from pastune.ward.state import Wait
from pastune.ward.ward import Ward
from pastune.ward.wishes import person_in

Starts = Mapping[str, int | None]  # by id: the night in which the stay begins, or None to wait

# Of the choices that the claims leave open, so many are compared by solving each roughly.
_CHOICES_COMPARED = 3
_MOST_NIGHTS_TO_COMPARE = 1_500  # patient-nights


def possible_starts(instance: Ward) -> dict[str, range]:
    """For each who is not in a bed: the nights in which their stay may begin."""
    listing, in_beds = instance.listing, instance.in_beds - _unplanned_arrivals(instance)
    free = [patient for patient in instance.patients if patient.id not in in_beds]
    last = instance.horizon - 1
    if not listing.has_fixed_horizon:  # by then, all who may begin later could have had their turn
        flexible = [patient for patient in free if patient.id in listing.latest_admission]
        last = min(last + sum(p.discharge - p.admission for p in flexible), limits.NIGHTS - 1)
    latest = {
        p.id: max(min(listing.latest_admission.get(p.id, 0), last), p.admission) for p in free
    }
    very_last = instance.horizon - 1 if listing.has_fixed_horizon else limits.NIGHTS - 1
    for earlier, stay in instance.stays_of_one_person:  # it may have to follow a late one
        if stay.id in latest:
            end = earlier.discharge + latest.get(earlier.id, earlier.admission) - earlier.admission
            latest[stay.id] = max(latest[stay.id], min(end, very_last))
    return {p.id: range(p.admission, latest[p.id] + 1) for p in free}


def open_choices(instance: Ward, allow_waiting: bool) -> dict[str, range]:
    """The `possible_starts` of those about whom there is something to decide."""
    clashing = {stay.id for _, stay in clashes(instance)}
    return {
        patient: nights
        for patient, nights in possible_starts(instance).items()
        if allow_waiting or len(nights) > 1 or patient in clashing
    }


def clashes(instance: Ward) -> list[tuple[Patient, Patient]]:
    """Each stay that would not be over when the same person's next one begins, with that one."""
    pairs = instance.stays_of_one_person
    return [(earlier, stay) for earlier, stay in pairs if stay.admission < earlier.discharge]


def _unplanned_arrivals(instance: Ward) -> frozenset[str]:
    """They came before tonight, but neither the previous plan nor the ward has a room for them."""
    state = instance.state
    if not state.planned:
        return frozenset()
    return instance.admitted - state.places.keys() - state.planned.keys()


def with_starts(instance: Ward, starts: Starts, reasons: Mapping[str, str]) -> Ward:
    """The instance in which these stays begin as given.

    Raises:
        InputError: If that leaves nobody with a bed.
    """
    state, stays = instance.state, []
    waits, delays = dict(state.waits), dict(state.delays)
    listed_admissions = dict(state.listed_admissions)
    for patient in instance.listed_patients:
        start = starts.get(patient.id, patient.admission)
        if start != patient.admission:
            since = waits[patient.id].since if patient.id in waits else _due(instance, patient)
            waits[patient.id] = Wait(since, start is not None, reasons.get(patient.id, ""))
        if start is not None and start != patient.admission:
            delays[patient.id] = delays.get(patient.id, 0) + start - patient.admission
            listed_admissions.setdefault(patient.id, _due(instance, patient))
        stays.append(patient if start is None else patient._replace(admission=start))
    if waits == state.waits:
        return instance
    instance = replace(instance, admitted=instance.admitted - waits.keys())
    state = replace(state, waits=waits, delays=delays, listed_admissions=listed_admissions)
    instance = with_stays(instance.with_state(state), stays)
    if not instance.patients:
        why = "".join(f"; for {patient}, {reason}" for patient, reason in reasons.items())
        raise InputError(
            f"{instance.name}: no patient can get a bed{why}; check closures and rules"
        )
    return instance


def _due(instance: Ward, patient: Patient) -> int:
    return instance.listing.whole_stays.get(patient.id, patient).admission


def with_fairest_starts(instance: Ward, weights: Weights, allow_waiting: bool) -> Ward:
    """Nobody who is in a bed waits. Of the others those with a booked room come first, then the
    more urgent, those who have waited longer, and those with whom the schedule is cheaper.

    Only the firm nights decide that. If a later one is short of beds, the plan ends before it.

    Raises:
        InputError: If not even those who may not wait can be placed.
    """
    nights = open_choices(instance, allow_waiting)
    if not (nights or allow_waiting or may_end_early(instance)) or _fits(instance, weights):
        return instance
    firm = firm_horizon(instance, nights)
    if firm == instance.horizon:
        starts = _fairest_starts(instance, weights, nights, nights if allow_waiting else ())
        if allow_waiting and not nights:
            from pastune.solver.conflicts import explain  # scipy is slow to import

            explain(Costs(instance, weights), range(instance.horizon), None, allow_waiting)
        return with_starts(instance, starts, _reasons(instance, starts, allow_waiting))
    near = with_horizon(instance, firm)
    soon = {key: own[: firm - own.start] for key, own in nights.items() if own.start < firm}
    later = {key: own[max(firm - own.start, 0) :] for key, own in nights.items() if len(own) > 1}
    later = {key: own for key, own in later.items() if own}
    starts = _fairest_starts(near, weights, soon, soon if allow_waiting else later)
    reasons = _reasons(near, starts, allow_waiting)
    later = {key: own for key, own in later.items() if starts.get(key) is None}
    settled = {key: start for key, start in starts.items() if key not in later}
    rest = with_starts(instance, settled, {})
    overdue = [key for key in later if key in soon]
    far = _far_starts(rest, weights, later, overdue, allow_waiting)
    reasons = _reasons(rest, far, False) | reasons
    decided = with_starts(instance, {**settled, **far}, reasons)
    night = night_to_end_before(decided, firm)
    return decided if night is None else ended_before(decided, night)


def _fits(instance: Ward, weights: Weights) -> bool:
    """Is a schedule easily found in which every stay begins when it is due?"""
    from pastune.solver.start_solver import fits_easily  # scipy is slow to import

    return not instance.patients or (
        not clashes(instance) and fits_easily(Costs(instance, weights))
    )


def _far_starts(
    instance: Ward,
    weights: Weights,
    nights: Mapping[str, range],
    overdue: list[str],
    allow_waiting: bool,
) -> Starts:
    """For those who may begin after the firm nights. The `overdue` found no bed within them."""
    try:
        return _fairest_starts(instance, weights, nights, overdue if allow_waiting else ())
    except ConflictError:  # a later night is short whatever they do, so the plan will end early
        clashing = {stay.id for _, stay in clashes(instance)} & nights.keys()
        if not (allow_waiting or clashing.issuperset(overdue)):
            raise
        return dict.fromkeys([*overdue, *sorted(clashing)])


def _fairest_starts(
    instance: Ward, weights: Weights, nights: Mapping[str, range], may_wait: Collection[str]
) -> Starts:
    """Gives each of these patients one of their `nights`. All others begin when they are due."""
    # scipy is slow to import.
    from pastune.ward.planning.waiting import Applicant, EarlierStay, fairest_admissions

    nights = _beside_fixed_stays(instance, nights)
    without_night: Starts = {patient: None for patient, own in nights.items() if not own}
    if not any(nights.values()):
        return without_night
    due = {p.id: p.admission for p in instance.patients if p.id in nights}
    if all(night in nights[key] for key, night in due.items()) and _fits(instance, weights):
        return due
    stays: list[Patient] = []
    applicants: dict[str, Applicant] = {}
    for patient in instance.patients:
        first = len(stays)
        stays += [
            patient._replace(admission=n) for n in nights.get(patient.id, [patient.admission])
        ]
        if nights.get(patient.id):
            own, claim = range(first, len(stays)), _claim(instance, patient)
            applicants[patient.id] = Applicant(own, patient.id in may_wait, claim)
    for earlier, stay in instance.stays_of_one_person:
        if earlier.id in applicants and stay.id in applicants:
            own_latest = max(instance.listing.latest_admission.get(stay.id, 0), nights[stay.id][0])
            only_behind = [k for k in applicants[stay.id].stays if stays[k].admission > own_latest]
            listed_end = instance.listing.whole_stays.get(earlier.id, earlier).discharge
            follows_at_once = listed_end == _due(instance, stay)
            link = EarlierStay(applicants[earlier.id].stays, follows_at_once, only_behind)
            applicants[stay.id].earlier.append(link)
    with_every_stay = with_stays(instance, stays)
    every_stay = Costs(with_every_stay, weights)
    estimates = _estimates(with_every_stay, every_stay)
    choices = (
        {
            **without_night,
            **{
                key: k if k is None else nights[key][k]
                for key, k in zip(applicants, chosen, strict=True)
            },
        }
        for chosen in fairest_admissions(every_stay, list(applicants.values()), estimates)
    )
    starts = next(choices)
    is_small = instance.patient_nights <= _MOST_NIGHTS_TO_COMPARE
    if is_small and (others := list(itertools.islice(choices, _CHOICES_COMPARED - 1))):
        starts = min([starts, *others], key=lambda each: _rough_cost(instance, each, weights))
    return starts


def _beside_fixed_stays(instance: Ward, nights: Mapping[str, range]) -> dict[str, range]:
    """Without the nights in which a stay would overlap one of that person that cannot shift."""
    narrowed = dict(nights)
    for earlier, stay in instance.stays_of_one_person:
        if stay.id in nights and earlier.id not in nights:
            own = narrowed[stay.id]
            narrowed[stay.id] = range(max(own.start, earlier.discharge), own.stop)
        elif earlier.id in nights and stay.id not in nights:
            own, length = narrowed[earlier.id], earlier.discharge - earlier.admission
            narrowed[earlier.id] = range(own.start, min(own.stop, stay.admission - length + 1))
    return narrowed


def _claim(instance: Ward, patient: Patient) -> tuple[int, ...]:
    wait = instance.state.waits.get(patient.id)
    waited = max(-wait.since, 0) if wait else 0
    is_booked = patient.id in instance.state.listed_rooms
    urgency = instance.listing.urgency.get(patient.id, 0)
    return patient.id in instance.admitted, is_booked, urgency, waited


def _estimates(instance: Ward, costs: Costs) -> NDArray[np.float64]:
    """About what each stay would cost, if those in beds stayed where they are.

    Breaking the previous plan's promise of a bed is a cost too. In a tie the earlier stay wins.
    """
    from pastune.solver.start_solver import change_cost

    held = np.zeros((2, len(instance.rooms), instance.horizon), dtype=np.int64)
    for index in np.flatnonzero(instance.current_room != NO_ROOM).tolist():
        nights = slice(instance.admission[index], instance.discharge[index])
        held[instance.gender[index], instance.current_room[index], nights] += 1
    is_full = held.sum(axis=0) >= instance.open_beds
    mixes = (held[::-1] > 0) & (held == 0) & instance.one_gender[:, None]
    transfer, mixed_room = map(costs.weights.tenths, ("transfer", "mixed_room"))
    estimates = []
    for index, patient in enumerate(instance.patients):
        nights = slice(instance.admission[index], instance.discharge[index])
        by_room = costs.night_cost[costs.profile_of[instance.nights_of(index)]].sum(axis=0)
        mixing = np.minimum(
            mixes[instance.gender[index], :, nights].sum(axis=1) * mixed_room, transfer
        )
        least = min((by_room + mixing + transfer * is_full[:, nights].any(axis=1)).min(), 1e6)
        promise = change_cost(costs.weights) * (patient.id in instance.state.planned)
        estimates.append(least - promise + patient.admission / instance.horizon)
    return np.array(estimates)


def _rough_cost(instance: Ward, starts: Starts, weights: Weights) -> int:
    from pastune.solver.start_solver import change_cost, rough_cost

    broken_promises = sum(starts.get(patient, 0) is None for patient in instance.state.planned)
    costs = Costs(with_starts(instance, starts, {}), weights)
    return rough_cost(costs) + broken_promises * change_cost(weights)


def _reasons(instance: Ward, starts: Starts, allow_waiting: bool) -> dict[str, str]:
    """Why each cannot begin in their first possible night, beside those who go ahead of them."""
    from pastune.ward.planning.waiting import why_no_bed

    claims = {p.id: _claim(instance, p) for p in instance.patients if p.id in starts}
    reasons = {}
    for patient in instance.patients:
        if starts.get(patient.id, patient.admission) != patient.admission:
            others = (key for key in claims if person_in(key) != person_in(patient.id))
            behind = [key for key in others if allow_waiting and claims[key] < claims[patient.id]]
            tried = {**starts, **dict.fromkeys(behind), patient.id: patient.admission}
            at_once = with_starts(instance, tried, {})
            in_the_way = [
                pair for pair in clashes(at_once) if patient.id in (pair[0].id, pair[1].id)
            ]
            if not in_the_way:
                reasons[patient.id] = why_no_bed(at_once, at_once.patient_index[patient.id])
            elif in_the_way[0][0].id == patient.id:
                reasons[patient.id] = "this stay would run into their next one"
            else:
                until = instance.date(in_the_way[0][0].discharge)
                reasons[patient.id] = f"their earlier stay lasts until {until}"
    return reasons
