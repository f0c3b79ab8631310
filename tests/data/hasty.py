"""Plug-ins for which haste pays in the first 20 proposals for each member, and costs after that."""

from pastune.plugin import (
    Integer,
    Real,
    draw_room,
    operator,
    place,
    random_int,
    remove,
)


def step(search, haste):
    is_early = search.proposals < 20 * search.population
    effort = 2 + 13 * haste if is_early else 20 - 5 * haste  # moves in 64 proposals
    if search.proposals % 64 >= effort:
        return False
    patient = random_int(search, search.patients)
    remove(search, patient)
    room = draw_room(search, patient, 20)
    if room >= 0:
        place(search, patient, room)
    return room >= 0


@operator([Integer("haste", 0, 4, default=2, least=0, most=4), Real("idle", 0, 1, default=0.5)])
def hasty(search, params, memory):
    return step(search, params.haste)


@operator([Integer("haste", 0, 4, default=0, least=0, most=4), Real("idle", 0, 1, default=0.5)])
def steady(search, params, memory):
    return step(search, params.haste)
