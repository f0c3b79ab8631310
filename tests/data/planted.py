"""A plug-in that idles more the further its parameters are from a planted best."""

import math

from pastune.plugin import (
    Categorical,
    Integer,
    Ordinal,
    Real,
    draw_room,
    operator,
    place,
    random_float,
    random_int,
    remove,
)


@operator(
    [
        Real("rate", 1e-5, 1, default=0.5, log=True),
        Categorical("style", ["idle", "busy"]),
        Integer("depth", 1, 9, when="style == 'idle'"),
        Ordinal("size", [1, 2, 4, 8]),
    ],
    forbidden=["style == 'busy' and size > 2"],
)
def planted(search, params, memory):
    effort = math.exp(-abs(math.log10(params.rate) + 3)) * (1.0 if params.style == 1 else 0.1)
    if random_float(search) > effort:
        return False
    patient = random_int(search, search.patients)
    remove(search, patient)
    room = draw_room(search, patient, 20)
    if room >= 0:
        place(search, patient, room)
    return room >= 0
