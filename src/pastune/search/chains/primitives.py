"""The chain moves as plug-ins call them. `memory` holds their settings as well as the guide."""

import math
from typing import Any

from pastune.compiled.jit import kernel, signed
from pastune.compiled.struct import Struct
from pastune.search.chains.moves import eject, exchange, relocate_piece
from pastune.search.chains.worth import draw_target, likely_worth, new_guide
from pastune.search.patients import require_room
from pastune.search.piece_moves import require_piece
from pastune.search.state import Search


def chain_memory(
    search: Search,
    patience: float = 2.5,
    credit: int = 55,
    refills: int = 7,
    chain_length: int = 16,
) -> dict[str, Any]:
    """Makes the memory that the chain moves need. Return it from your operator's `memory`.

    Args:
        search: The running search.
        patience: How much a chain may lose before it gives up, in temperatures; by default 2.5.
        credit: The cost that a chain may hope to win back, in tenths; by default 55.
        refills: The most patients who are drawn into the beds that a chain empties; by default 7.
        chain_length: The most patients whom one chain evicts; by default 16.

    Returns:
        Numbers and arrays by name. Two of them steer the chains and are yours to set: `price`, the
        worth of one tenth of cost, and `temperature`. Both begin at 1, in units of population x
        nats.
    """
    settings = {"patience": float(patience), "credit": float(credit), "refills": refills}
    return (
        new_guide(search, search.population * math.log(2))
        | settings
        | {"chain_length": chain_length, "choosy": 1}
    )


@kernel
def _first_step(search: Search, piece: int) -> int:
    """The piece's room. The chains find room-mates in lists that hold only for the parent."""
    require_piece(search, piece)
    if search.touched_count:
        raise ValueError("the operator must begin a chain move before it moves anyone")
    return signed(search.room[search.parent, piece])


@kernel
def draw_suitable_room(search: Search, piece: int, climb: float) -> int:
    """Draws a room, free or not, that suits a piece no worse than its present one.

    Args:
        search: The running search.
        piece: A piece's number, from 0.
        climb: The chance, from 0 to 1, that slightly dearer rooms are drawn from too.

    Returns:
        The room's number. It may be the piece's present room.

    Raises:
        IndexError: If there is no such piece.
        ValueError: If the operator has already moved somebody in this proposal.
    """
    return draw_target(search, piece, _first_step(search, piece), climb)


@kernel
def move_worth(search: Search, memory: Struct, piece: int, room: int) -> float:
    """Estimates what moving a piece to a room is worth, if nobody were in the way.

    Args:
        search: The running search.
        memory: The operator's memory, which holds what `chain_memory` gave.
        piece: A piece's number, from 0.
        room: A room's number, from 0.

    Returns:
        The entropy gained, in units of population x nats, less `memory.price` times the added cost.

    Raises:
        IndexError: If there is no such piece or room.
        ValueError: If the operator has already moved somebody in this proposal.
    """
    require_room(search, room)
    return likely_worth(search, memory, piece, _first_step(search, piece), room)


@kernel
def ejection_chain(search: Search, memory: Struct, piece: int, room: int) -> bool:
    """Moves a piece to a room, and finds other rooms for all who are in its way.

    Args:
        search: The running search.
        memory: The operator's memory, which holds what `chain_memory` gave.
        piece: A piece's number, from 0.
        room: A room's number, from 0.

    Returns:
        True if it made an offspring. Otherwise the operator must return False.

    Raises:
        IndexError: If there is no such piece or room.
        ValueError: If the operator has already moved somebody in this proposal.
    """
    require_room(search, room)
    origin = _first_step(search, piece)
    return room != origin and eject(search, memory, memory, signed(piece), origin, signed(room))


@kernel
def kempe_chain(search: Search, memory: Struct, piece: int, room: int) -> bool:
    """Makes two rooms exchange all the stays that are linked to a piece by overlapping.

    Room-mates stay together, so the two rooms can trade genders at no cost.

    Args:
        search: The running search.
        memory: The operator's memory, which holds what `chain_memory` gave.
        piece: A piece's number, from 0.
        room: The room that exchanges with the piece's own.

    Returns:
        True if it made an offspring. Otherwise the operator must return False.

    Raises:
        IndexError: If there is no such piece or room.
        ValueError: If the operator has already moved somebody in this proposal.
    """
    require_room(search, room)
    origin = _first_step(search, piece)
    return room != origin and exchange(search, memory, memory, signed(piece), origin, signed(room))


@kernel
def relocate(search: Search, piece: int) -> bool:
    """Moves a piece to another of the cheapest rooms that are free and stay unmixed.

    Args:
        search: The running search.
        piece: A piece's number, from 0.

    Returns:
        True if it made an offspring. Otherwise the operator must return False.

    Raises:
        IndexError: If there is no such piece.
        ValueError: If the operator has already moved somebody in this proposal.
    """
    return relocate_piece(search, signed(piece), _first_step(search, piece))
