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
    """Finds the piece of a stay that holds a night.

    Args:
        search: The running search.
        patient: A patient's number, from 0.
        night: A night of the patient's stay, counted from 0 at the start of the horizon.

    Returns:
        The piece's number.

    Raises:
        IndexError: If there is no such patient, or the night is outside the stay.
    """
    return signed(search.piece_of[patient_night(search, patient, night)])


@kernel
def patient_of(search: Search, piece: int) -> int:
    """Gives the patient to whose stay a piece belongs.

    Args:
        search: The running search.
        piece: A piece's number, from 0.

    Returns:
        The patient's number.

    Raises:
        IndexError: If there is no such piece.
    """
    require_piece(search, piece)
    return signed(search.patient_of[search.first_patient_night[piece]])


@kernel
def piece_stay(search: Search, piece: int) -> tuple[int, int]:
    """Gives the nights of a piece.

    Args:
        search: The running search.
        piece: A piece's number, from 0.

    Returns:
        The first night, and the night after the last.

    Raises:
        IndexError: If there is no such piece.
    """
    require_piece(search, piece)
    first = signed(search.admission[piece])
    return first, first + search.length[piece]


@kernel
def draw_piece(search: Search) -> int:
    """Draws a piece, with a chance in proportion to its nights.

    Args:
        search: The running search.

    Returns:
        The piece's number.
    """
    return signed(search.piece_of[random_int(search, len(search.piece_of))])


@kernel
def piece_fits(search: Search, piece: int, room: int) -> bool:
    """Says whether a room of the offspring can take a piece.

    Args:
        search: The running search.
        piece: A piece's number, from 0.
        room: A room's number, from 0.

    Returns:
        True if the room has a spare bed in every night of the piece, and no rule forbids it.

    Raises:
        IndexError: If there is no such piece or room.
    """
    require_piece(search, piece)
    require_room(search, room)
    return is_open_to(search, piece, room)


@kernel
def piece_cost(search: Search, piece: int, room: int) -> int:
    """Gives the cost that placing a removed piece in a room would add to the offspring.

    Args:
        search: The running search.
        piece: A piece's number, from 0.
        room: A room's number, from 0.

    Returns:
        The cost in tenths, with mixed rooms, room-mates and transfers.

    Raises:
        IndexError: If there is no such piece or room.
    """
    require_piece(search, piece)
    require_room(search, room)
    return putting_cost(search, piece, room)


@kernel
def remove_piece(search: Search, piece: int) -> None:
    """Takes a piece out of the offspring. The operator must place it again.

    Args:
        search: The running search.
        piece: A piece's number, from 0.

    Raises:
        IndexError: If there is no such piece.
        ValueError: If the piece is already removed.
    """
    require_piece(search, piece)
    if search.room[search.parent, piece] == NONE:
        raise ValueError("the operator removed a piece that was already removed")
    lift(search, piece)


@kernel
def place_piece(search: Search, piece: int, room: int) -> None:
    """Puts a removed piece into a room, and charges any transfer that this makes.

    Args:
        search: The running search.
        piece: A piece's number, from 0.
        room: A room for which `piece_fits` holds.

    Raises:
        IndexError: If there is no such piece or room.
        ValueError: If the piece is not removed, or the room lacks a bed in some night.
    """
    require_piece(search, piece)
    require_room(search, room)
    if search.room[search.parent, piece] != NONE:
        raise ValueError("the operator placed a piece without removing it first")
    if closed_nights(search, FULL, piece, room):
        raise ValueError("the operator overfilled a room; ask piece_fits before place_piece")
    put(search, piece, room)
