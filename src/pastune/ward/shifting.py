"""Moves stays in time, for patients who have waited."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from pastune.problem import limits
from pastune.problem.instance import BedClosure, Closure, Patient
from pastune.ward.ward import Ward

AnyClosure = TypeVar("AnyClosure", Closure, BedClosure)


def from_first_night(patient: Patient) -> Patient:
    """What is left of a stay that began before the first night."""
    past, left = max(-patient.admission, 0), []
    for name, nights in patient.treatments:
        left.append((name, max(nights - past, 0)))
        past = max(past - nights, 0)
    return patient._replace(admission=max(patient.admission, 0), treatments=tuple(left))


def lengthened(patient: Patient, nights: int) -> Patient:
    """The stay with so many more nights of its last specialism."""
    *earlier, (name, length) = patient.treatments
    return patient._replace(treatments=(*earlier, (name, length + nights)))


def inside_horizon(closures: Iterable[AnyClosure], horizon: int) -> tuple[AnyClosure, ...]:
    cut = (each._replace(first=max(each.first, 0), end=min(each.end, horizon)) for each in closures)
    return tuple(sorted(each for each in cut if each.first < each.end))


def with_stays(instance: Ward, stays: Iterable[Patient]) -> Ward:
    """The instance with these for its listed patients. A horizon that is not fixed grows to fit."""
    stays, listing, horizon = list(stays), instance.listing, instance.horizon
    if not listing.has_fixed_horizon:
        ends = (
            stay.admission + 1 if stay.id in instance.open_ended else stay.discharge
            for stay in stays
            if stay.id not in instance.waiting and stay.discharge > stay.admission
        )
        horizon = min(max([horizon, *ends]), limits.NIGHTS)
    if horizon == instance.horizon:
        return replace(instance, listed_patients=tuple(stays))
    for index, stay in enumerate(stays):
        if stay.id in instance.open_ended and stay.discharge <= horizon:
            stays[index] = lengthened(stay, horizon + 1 - stay.discharge)
    return replace(
        instance,
        listed_patients=tuple(stays),
        horizon=horizon,
        closures=inside_horizon(listing.closures, horizon),
        closed_beds=inside_horizon(listing.closed_beds, horizon),
    )


def with_horizon(ward: Ward, horizon: int) -> Ward:
    """The ward as far as that night, beyond which its horizon no longer grows."""
    return replace(
        ward,
        horizon=horizon,
        closures=inside_horizon(ward.closures, horizon),
        closed_beds=inside_horizon(ward.closed_beds, horizon),
        listing=replace(ward.listing, has_fixed_horizon=True),
    )
