"""A plug-in that hangs, crashes or raises where x is above `safe`, or by bad luck."""

import numpy as np

from pastune.plugin import (
    Categorical,
    Integer,
    Real,
    draw_room,
    operator,
    place,
    random_float,
    random_int,
    remove,
)


def memory(search, params):
    while params.how == "hang_at_once" and params.x > params.safe:
        pass
    return {"notes": np.zeros(1)}


@operator(
    [
        Integer("x", 1, 20, default=2),
        Integer("safe", 1, 20, default=10, tuned=False),
        Categorical("how", ["raise", "hang", "hang_at_once", "crash"], tuned=False),
        Real("luck", 0, 1, default=0, tuned=False),
    ],
    memory=memory,
)
def deadly(search, params, memory):
    patient = random_int(search, search.patients)
    if params.x > params.safe or (search.proposals == 0 and random_float(search) < params.luck):
        while params.how == "hang" and patient >= 0:
            patient = random_int(search, search.patients)
        if params.how == "crash":
            memory.notes[2**44 + patient] += 1
        raise ValueError("no luck")
    remove(search, patient)
    room = draw_room(search, patient, params.x)
    if room >= 0:
        place(search, patient, room)
    return room >= 0
