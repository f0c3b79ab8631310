"""Transfers: long stays are cut in two, and the pieces may go to different rooms."""

from pastune.plugin import (
    Integer,
    Real,
    draw_piece,
    draw_room,
    operator,
    patient_of,
    piece_cost,
    piece_fits,
    place,
    place_piece,
    random_float,
    random_int,
    remove,
    remove_piece,
    slack,
    stay,
)


def halves(search, params):
    for patient in range(search.patients):
        first, end = stay(search, patient)
        if end - first >= params.shortest:
            yield patient, (first + end) // 2


@operator(
    [
        Integer("shortest", 2, 12, default=4, help="nights of the shortest stay that is cut"),
        Real("share", 0, 1, default=0.3, help="of moves, those of a piece and not a whole stay"),
    ],
    cuts=halves,
)
def transfer(search, params, memory):
    """Moves one piece of a stay, if the slack pays for the transfer, or else a whole stay."""
    piece = draw_piece(search)
    if random_float(search) < params.share:
        room = random_int(search, search.rooms)
        remove_piece(search, piece)
        if not piece_fits(search, piece, room) or piece_cost(search, piece, room) > slack(search):
            return False
        place_piece(search, piece, room)
        return True
    patient = patient_of(search, piece)
    remove(search, patient)
    room = draw_room(search, patient, 40)
    if room >= 0:
        place(search, patient, room)
    return room >= 0
