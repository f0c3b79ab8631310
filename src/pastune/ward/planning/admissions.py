"""Decides who waits and who begins later, and says why."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError
from pastune.problem import limits
from pastune.problem.costs import Costs, Weights
from pastune.problem.instance import NO_ROOM, Patient
from pastune.ward.shifting import with_stays
from pastune.ward.state import Wait
from pastune.ward.ward import Ward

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
    return {
        p.id: range(
            p.admission, max(min(listing.latest_admission.get(p.id, 0), last), p.admission) + 1
        )
        for p in free
    }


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

    Raises:
        InputError: If not even those who may not wait can be placed.
    """
    # These bring scipy, which is slow to import.
    from pastune.solver.conflicts import explain
    from pastune.solver.start_solver import fits_easily
    from pastune.ward.planning.waiting import Applicant, fairest_admissions

    nights = possible_starts(instance)
    if not allow_waiting:
        nights = {patient: own for patient, own in nights.items() if len(own) > 1}
    if fits_easily(Costs(instance, weights)):
        return instance
    if not nights:
        explain(Costs(instance, weights), range(instance.horizon), None, allow_waiting)
        return instance
    stays: list[Patient] = []
    applicants = []
    for patient in instance.patients:
        first = len(stays)
        stays += [
            patient._replace(admission=n) for n in nights.get(patient.id, [patient.admission])
        ]
        if patient.id in nights:
            claim = _claim(instance, patient)
            applicants.append(Applicant(range(first, len(stays)), allow_waiting, claim))
    with_every_stay = with_stays(instance, stays)
    every_stay = Costs(with_every_stay, weights)
    choices = (
        {
            patient: None if k is None else own[k]
            for (patient, own), k in zip(nights.items(), chosen, strict=True)
        }
        for chosen in fairest_admissions(
            every_stay, applicants, _estimates(with_every_stay, every_stay)
        )
    )
    starts = next(choices)
    is_small = instance.patient_nights <= _MOST_NIGHTS_TO_COMPARE
    if is_small and (others := list(itertools.islice(choices, _CHOICES_COMPARED - 1))):
        starts = min([starts, *others], key=lambda each: _rough_cost(instance, each, weights))
    return with_starts(instance, starts, _reasons(instance, starts, allow_waiting))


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
            behind = [key for key in claims if allow_waiting and claims[key] < claims[patient.id]]
            tried = {**starts, **dict.fromkeys(behind), patient.id: patient.admission}
            at_once = with_starts(instance, tried, {})
            reasons[patient.id] = why_no_bed(at_once, at_once.patient_index[patient.id])
    return reasons
