"""Links the stays of one person: who goes on in the same bed, and which stays the engine joins."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from pastune.problem.instance import Patient
from pastune.support.notices import notice, some
from pastune.ward.state import Place
from pastune.ward.tables.cell_values import id_key
from pastune.ward.ward import Ward
from pastune.ward.wishes import person_in, stay_number


def person_key(stay_id: str) -> str:
    """The same for all stays of one person, however a spreadsheet has spelt the id."""
    return id_key(person_in(stay_id))


def listed_leavers(ward: Ward) -> dict[str, Place | None]:
    """By `person_key`: the listed place, if any, of each whose stay ends this morning."""
    listing = ward.listing
    leavers: dict[str, Place | None] = {}
    for stay in listing.whole_stays.values():
        if stay.discharge == 0:
            room, bed = listing.current_rooms.get(stay.id), listing.current_beds.get(stay.id, "")
            leavers[person_key(stay.id)] = Place(room, bed) if room else None
    return leavers


def going_on_from(ward: Ward, leavers: Mapping[str, Place | None]) -> Ward:
    """Whoever begins a stay on the day on which their last one ends is in that bed already."""
    last_over: dict[str, int] = defaultdict(int)
    for stay in ward.listed_patients:
        if stay.discharge == 0:
            person = person_key(stay.id)
            last_over[person] = max(last_over[person], stay_number(stay.id))
    begun = [
        stay.id
        for stay in ward.stays
        if stay.admission == 0
        and stay.id not in ward.admitted
        and stay_number(stay.id) > last_over[person_key(stay.id)]  # and has not been overtaken
    ]
    going_on = {stay: leavers[person_key(stay)] for stay in begun if person_key(stay) in leavers}
    if not going_on:
        return ward
    places = {stay: place for stay, place in going_on.items() if place} | dict(ward.state.places)
    ward = replace(ward, admitted=ward.admitted.union(going_on))
    return ward.with_state(replace(ward.state, places=places))


def without_overtaken_stays(ward: Ward) -> Ward:
    """A stay that was put off ends where the person is in a bed for their next one already."""
    overtaken = {
        earlier.id: stay.id
        for earlier, stay in ward.stays_of_one_person
        if stay.admission == 0 and stay.id in ward.in_beds
    }
    if not overtaken:
        return ward
    for earlier, later in overtaken.items():
        notice(
            f"{later} has begun, so the earlier stay {earlier} is taken to be over; correct the "
            "dates of both if it is not."
        )
    stays = tuple(
        stay._replace(treatments=((stay.treatments[0][0], 0),)) if stay.id in overtaken else stay
        for stay in ward.listed_patients
    )
    state = replace(
        ward.state,
        places={key: own for key, own in ward.state.places.items() if key not in overtaken},
        waits={key: own for key, own in ward.state.waits.items() if key not in overtaken},
    )
    admitted = ward.admitted - overtaken.keys()
    return replace(ward, listed_patients=stays, admitted=admitted).with_state(state)


def with_joined_stays(ward: Ward) -> Ward:
    """Makes one patient of stays that follow at once, so that a change of room is a transfer."""
    continues: dict[str, str] = {}
    apart = []
    for stay in sorted(ward.stays, key=lambda stay: stay.admission):
        if earlier := ward.stay_before.get(stay.id):
            first = continues.get(earlier.id, earlier.id)
            if _can_be_joined(ward, first, stay):
                continues[stay.id] = first
            else:
                apart.append(stay.id)
    if apart:
        notice(
            f"These differ from the stay before them in a wish, a pin or a booked room: "
            f"{some(apart)}. A change of room between the two is listed as a move, but costs "
            "nothing, and the hard rule transfer does not forbid it."
        )
    return replace(ward, continues=continues) if continues else ward


def _can_be_joined(ward: Ward, first: str, stay: Patient) -> bool:
    """A patient of the engine has the same pin and the same bars for all of their nights."""
    room = ward.current_rooms.get(first)
    if ward.current_rooms.get(stay.id, room) != room:
        return False
    if (first in ward.pinned) != (stay.id in ward.pinned):
        return False

    def bars_on(key: str) -> set[object]:
        own = {(bar.rooms, bar.mates) for bar in ward.bars if key in bar.patients}
        return {*own, *(bar.patients for bar in ward.bars if key in (bar.mates or ()))}

    return bars_on(first) == bars_on(stay.id)
