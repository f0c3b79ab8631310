"""Keeps a shortage that is far off, or that rests on unknown discharges, from blocking tonight.

The plan then ends before the night of the shortage.
"""

from collections.abc import Collection

from pastune.problem.costs import Costs, Weights
from pastune.support.notices import counted, notice, some
from pastune.ward.shifting import with_horizon
from pastune.ward.ward import Ward

FIRM_NIGHTS = 7  # only these decide who gets a bed


def may_end_early(ward: Ward) -> bool:
    """A test instance has numbered nights and a horizon of its own, and is planned as it stands."""
    is_daily = ward.listing.source and (ward.first_night or not ward.listing.has_fixed_horizon)
    return bool(is_daily and (ward.horizon > FIRM_NIGHTS or ward.open_ended))


def firm_horizon(ward: Ward, optional: Collection[str]) -> int:
    """The number of nights in which a shortage is an error, or makes somebody wait.

    Args:
        ward: Before anybody waits.
        optional: The ids of those who may wait or begin later.
    """
    if not may_end_early(ward):
        return ward.horizon
    firm, costs = min(FIRM_NIGHTS, ward.horizon), Costs(ward, Weights())
    certain = {index for index, patient in enumerate(ward.patients) if patient.id not in optional}
    night = _first_shortage(costs, range(firm), certain) if ward.open_ended else None
    if not night:
        return firm
    known = certain - {ward.patient_index[key] for key in _may_have_left(ward, night)}
    return firm if _is_short(costs, night, known) else night


def night_to_end_before(ward: Ward, firm: int) -> int | None:
    """The first night from `firm` on that is short of beds, unless nobody comes before it."""
    night = _first_shortage(Costs(ward, Weights()), range(firm, ward.horizon), None)
    return night if night is not None and ward.admission.min() < night else None


def ended_before(ward: Ward, night: int) -> Ward:
    """The ward up to that night, with a warning that says what is short in it."""
    beds, census = ward.open_beds[:, night].sum(), ward.census[night]
    text = f"has {counted(census, 'patient')} for {counted(beds, 'bed')}"
    if census <= beds:
        text += ", and the rules and wishes cannot all be kept"
    rooms = zip(ward.rooms, ward.open_beds[:, night], strict=True)
    if closed := [room.id for room, open_beds in rooms if open_beds < len(room.beds)]:
        text += f", with closures in {some(closed)}"
    text = f"Warning: the plan ends before {ward.night_name(night)}, which {text}."
    if unknown := _may_have_left(ward, night):
        text += f" That counts those who have no discharge date: {some(unknown)}."
    if later := [stay.id for stay in ward.stays if stay.admission >= night]:
        text += f" These come from then on, and have no bed yet: {some(later)}."
    notice(text)
    return with_horizon(ward, night)


def _may_have_left(ward: Ward, night: int) -> list[str]:
    return [s.id for s in ward.stays if s.id in ward.open_ended and s.admission < night]


def _first_shortage(costs: Costs, nights: range, patients: Collection[int] | None) -> int | None:
    return next((night for night in nights if _is_short(costs, night, patients)), None)


def _is_short(costs: Costs, night: int, patients: Collection[int] | None) -> bool:
    """Can these patients, or all, not be placed in that night?"""
    from pastune.solver.blocking import cannot_be_placed, groups_of  # scipy is slow to import

    instance = costs.instance
    if patients is None and not instance.has_rules:
        return bool(instance.census[night] > instance.open_beds[:, night].sum())
    first = 0 if "transfer" in instance.hard else night  # otherwise each night stands alone
    return cannot_be_placed(costs, groups_of(costs, range(first, night + 1), patients))
