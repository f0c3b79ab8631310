"""An ejection: a patient takes a room that suits them, and those in the way are moved out."""

from pastune.plugin import (
    Integer,
    Real,
    draw_common_patients,
    draw_room,
    gender_of,
    is_free,
    occupants,
    operator,
    place,
    policy_of,
    random_int,
    remove,
    room_of,
    stay,
    stay_cost,
)


@operator(
    [
        Integer("tries", 1, 60, default=3, log=True, help="rooms drawn to find a suitable one"),
        Integer("tolerance", 0, 60, default=30, help="tenths that the room may cost more"),
        Real("gamma", 1, 100, default=10, log=True, help="preference for cheap rooms"),
    ]
)
def ejection(search, params, memory):
    """Moves a patient into a room, ejecting the other gender and as many more as need be."""
    patient = draw_common_patients(search, 1)[0]
    room = own = room_of(search, patient)
    for _ in range(params.tries):
        drawn = random_int(search, search.rooms)
        if stay_cost(search, patient, drawn) <= stay_cost(search, patient, own) + params.tolerance:
            room = drawn
    if room == own:
        return False

    remove(search, patient)
    first, end = stay(search, patient)
    ejected = []
    for night in range(first, end):  # night by night, since an occupant may have been transferred
        for other in occupants(search, room, night):
            mixes = gender_of(search, other) != gender_of(search, patient)
            if (mixes and policy_of(search, room) == "D") or not is_free(search, patient, room):
                remove(search, other)
                ejected.append(other)
    place(search, patient, room)

    for other in ejected:
        room = draw_room(search, other, params.gamma)
        if room < 0:
            return False
        place(search, other, room)
    return True
