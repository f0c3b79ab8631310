"""The primitives that work on one piece of a stay. They check what they are given."""

import numpy as np

from pastune.compiled.jit import kernel, signed
from pastune.compiled.random import random_int
from pastune.search.patients import require_room, stay
from pastune.search.pieces import closed_nights, is_open_to, lift, put, putting_cost
from pastune.search.state import FULL, Search
from pastune.search.tables import NONE


@kernel
def require_piece(search: Search, piece: int) -> None:
    if np.uint64(piece) >= np.uint64(search.pieces):
        raise IndexError("the operator named a piece outside 0 to search.pieces - 1")


@kernel
def patient_night(search: Search, patient: int, night: int) -> int:
    """Its place in a schedule."""
    first, end = stay(search, patient)
    if not first <= night < end:
        raise IndexError("the operator named a night outside the patient's stay")
    return signed(search.first_patient_night[patient]) + signed(night) - first


@kernel
def piece_of(search: Search, patient: int, night: int) -> int:
    """The piece of the patient's stay that holds the night."""
    return signed(search.piece_of[patient_night(search, patient, night)])


@kernel
def patient_of(search: Search, piece: int) -> int:
    require_piece(search, piece)
    return signed(search.patient_of[search.first_patient_night[piece]])


@kernel
def piece_stay(search: Search, piece: int) -> tuple[int, int]:
    """The piece's first night, and the night after its last."""
    require_piece(search, piece)
    first = signed(search.admission[piece])
    return first, first + search.length[piece]


@kernel
def draw_piece(search: Search) -> int:
    """A piece, in proportion to its nights."""
    return signed(search.piece_of[random_int(search, len(search.piece_of))])


@kernel
def piece_fits(search: Search, piece: int, room: int) -> bool:
    """Has the room a spare bed in every night of the piece, and do the rules allow it?"""
    require_piece(search, piece)
    require_room(search, room)
    return is_open_to(search, piece, room)


@kernel
def piece_cost(search: Search, piece: int, room: int) -> int:
    """What placing a removed piece in the room would add, with mixed rooms and transfers."""
    require_piece(search, piece)
    require_room(search, room)
    return putting_cost(search, piece, room)


@kernel
def remove_piece(search: Search, piece: int) -> None:
    require_piece(search, piece)
    if search.room[search.parent, piece] == NONE:
        raise ValueError("the operator removed a piece that was already removed")
    lift(search, piece)


@kernel
def place_piece(search: Search, piece: int, room: int) -> None:
    require_piece(search, piece)
    require_room(search, room)
    if search.room[search.parent, piece] != NONE:
        raise ValueError("the operator placed a piece without removing it first")
    if closed_nights(search, FULL, piece, room):
        raise ValueError("the operator overfilled a room; ask piece_fits before place_piece")
    put(search, piece, room)
