"""Goes through the ward in the morning: who has left, and whose room or bed is in doubt."""

import os
from collections import defaultdict
from dataclasses import replace

from pastune.errors import ConflictError, InputError
from pastune.formats.catalogue import BENCHMARK
from pastune.problem.costs import Costs, Weights
from pastune.problem.instance import Patient, id_order
from pastune.support.notices import counted, notice, some
from pastune.ward.patient_moves import lying_place
from pastune.ward.state import Place
from pastune.ward.ward import Ward
from pastune.ward.wishes import person_in

_RECENT_NIGHTS = 3  # a weekend; whoever was to leave before that is taken to be long gone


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
        _say_who_has_no_night(instance)
    present = {person_in(stay.id) for stay in instance.stays if stay.admission == 0}
    overdue = [
        f"{patient.id} ({'pinned' if patient.id in listing.pinned else 'current_room'} "
        f"{listing.current_rooms.get(patient.id, '')}".strip()
        + ")"
        for patient in instance.listed_patients
        if _long_ago(instance) <= _end_of(instance, patient) < 0
        and (patient.id in listing.current_rooms or patient.id in listing.pinned)
        and person_in(patient.id) not in present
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


def _long_ago(ward: Ward) -> int:
    """The earliest night of discharge that is news. The previous plan knew of those before it."""
    if not ward.state.planned:
        return -_RECENT_NIGHTS
    return min(-1, *(rows[0].first for rows in ward.state.planned.values()))


def _end_of(ward: Ward, patient: Patient) -> int:
    """The night of discharge, which is below 0 for one who left before today."""
    if patient.admission < patient.discharge:
        return patient.discharge
    whole = ward.listing.whole_stays.get(patient.id, patient)
    return min(whole.discharge + ward.state.delays.get(patient.id, 0), patient.discharge)


def _say_who_has_no_night(ward: Ward) -> None:
    """Those who left long ago are only counted."""
    left_out = [
        patient
        for patient in ward.listed_patients
        if patient.id not in ward.patient_index and patient.id not in ward.waiting
    ]
    long_ago = _long_ago(ward)
    named = [
        f"{patient.id} ({_why_no_night(ward, patient)})"
        for patient in left_out
        if _end_of(ward, patient) >= long_ago
    ]
    listed = [some(named)] if named else []
    if long_gone := len(left_out) - len(named):
        listed.append(f"{long_gone:,} who left over {counted(-long_ago, 'day')} ago")
    if left_out:
        notice(
            f"{ward.listing.source}: {len(left_out)} of {len(ward.listed_patients)} patients have "
            f"no night in the horizon, and get no bed: {', and '.join(listed)}.",
            routine=f"{len(left_out)} with no night in the plan",
        )


def _why_no_night(ward: Ward, patient: Patient) -> str:
    if patient.admission >= ward.horizon and patient.admission:
        return f"comes after it, for {ward.night_name(patient.admission)}"
    if patient.id in ward.listing.whole_stays:
        return "is gone by the first night"
    return "leaves on the day of coming"


def with_one_patient_to_a_bed(ward: Ward, previous: str | os.PathLike[str] | None) -> Ward:
    """Where several are said to lie in one bed, a `current_bed` that only one has decides."""
    holders = defaultdict(list)
    for stay in ward.stays:
        if (place := lying_place(ward, stay)) and place.bed:
            holders[place].append(stay.id)
    places, state = dict(ward.state.places), ward.state
    for place, patients in holders.items():
        if len(patients) == 1:
            continue
        listed = [
            p for p in patients if (state.listed_rooms.get(p), state.listed_beds.get(p)) == place
        ]
        source = ward.listing.source if len(listed) > 1 or not previous else os.fspath(previous)
        if listed and len(listed) < len(patients):
            source = f"{previous}, with current_bed,"
        notice(
            f"Warning: {source} has {' and '.join(patients)} in bed {place.bed} last night; fill "
            "in current_room and current_bed for whoever lies elsewhere."
        )
        keeper = (listed or patients)[0]
        places |= {patient: Place(place.room) for patient in patients if patient != keeper}
    return ward if places == state.places else ward.with_state(replace(state, places=places))


def announce_surplus(ward: Ward) -> None:
    """Names each room in which more patients lie than it has beds.

    Raises:
        ConflictError: If the other rooms cannot take them tonight.
    """
    lying = defaultdict(list)
    for stay in ward.stays:
        if stay.admission == 0 and stay.id in ward.current_rooms:
            lying[ward.current_rooms[stay.id]].append(stay.id)
    overfull = [
        f"room {room.id} holds {len(lying[room.id])} patients ({some(lying[room.id])}) for "
        f"{counted(len(room.beds), 'bed')}"
        for room in ward.rooms
        if len(lying[room.id]) > len(room.beds)
    ]
    if not overfull:
        return
    from pastune.solver.blocking import cannot_be_placed, groups_of  # scipy is slow to import

    remedy = (
        "if there is an extra bed, add it to the room's capacity and beds in rooms.csv; otherwise "
        "correct current_room, or the discharge of whoever has left"
    )
    costs = Costs(ward, Weights())
    in_beds = {ward.patient_index[stay.id] for stay in ward.stays if stay.id in ward.in_beds}
    if cannot_be_placed(costs, groups_of(costs, range(1), in_beds)):
        cause = f"{' and '.join(overfull)}, and no other room can take the surplus tonight"
        raise ConflictError(ward.listing.source or ward.name, cause, remedy)
    notice(f"Warning: {' and '.join(overfull)}, so the plan moves the surplus; {remedy}.")


def announce_guessed_beds(ward: Ward) -> None:
    """Names those who lie in a room of several beds, without anything to say in which."""
    guessed = [
        stay.id
        for stay in ward.stays
        if (place := lying_place(ward, stay))
        and not place.bed
        and place.room in ward.room_index
        and ward.capacity[ward.room_index[place.room]] > 1
    ]
    if not (ward.state.places or ward.state.planned):  # or else `announce_listing` names these
        guessed = [stay.id for stay in ward.stays if stay.id in ward.admitted]
    if ward.listing.source and guessed:
        notice(
            "Warning: the plan has to guess in which bed these lie: "
            f"{some(guessed)}. An arrival may be sent to a bed that is taken; fill "
            "in current_bed."
        )
