"""A crossover: the parent inherits some rooms from another member, and is then mutated."""

from pastune.plugin import (
    Integer,
    Real,
    draw_patients,
    draw_piece,
    draw_room,
    gender_of,
    occupants,
    operator,
    patient_of,
    piece_fits,
    piece_of,
    piece_stay,
    place,
    place_piece,
    random_float,
    random_int,
    remove,
    remove_piece,
    room_in,
)


def inherit(search, mate, piece):
    """The piece takes its room in the mate, and so do those in its way. All then fit."""
    remove_piece(search, piece)
    waiting = [piece]
    while waiting:
        piece = waiting.pop()
        room, gender = room_in(search, mate, piece), gender_of(search, patient_of(search, piece))
        first, end = piece_stay(search, piece)
        for night in range(first, end):
            for patient in occupants(search, room, night):
                other = piece_of(search, patient, night)
                in_the_way = gender_of(search, patient) != gender or not piece_fits(
                    search, piece, room
                )
                if in_the_way and room_in(search, mate, other) != room:
                    remove_piece(search, other)
                    waiting.append(other)
        place_piece(search, piece, room)


@operator(
    [
        Real("rate", 0, 1, default=0.2, help="share of offspring that have two parents"),
        Integer("x", 1, 20, default=6, help="patients moved afterwards"),
    ]
)
def crossover(search, params, memory):
    """Inherits a linked group of rooms from a random mate, and moves x patients."""
    if random_float(search) < params.rate:
        inherit(search, random_int(search, search.population), draw_piece(search))
    for patient in draw_patients(search, params.x):
        remove(search, patient)
        room = draw_room(search, patient, 40)
        if room < 0:
            return False
        place(search, patient, room)
    return True
