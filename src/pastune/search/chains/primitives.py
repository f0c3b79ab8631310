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
    """The memory that the chain moves need. Its `price` and `temperature` are yours to set."""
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
    """A room, free or not, that suits the piece no worse than its own, or with chance `climb`
    a little worse. It may be its own."""
    return draw_target(search, piece, _first_step(search, piece), climb)


@kernel
def move_worth(search: Search, memory: Struct, piece: int, room: int) -> float:
    """The entropy that a change of room gains less its priced cost, if nobody is in the way."""
    require_room(search, room)
    return likely_worth(search, memory, piece, _first_step(search, piece), room)


@kernel
def ejection_chain(search: Search, memory: Struct, piece: int, room: int) -> bool:
    """Moves the piece to the room, and finds rooms for all who are in its way."""
    require_room(search, room)
    origin = _first_step(search, piece)
    return room != origin and eject(search, memory, memory, signed(piece), origin, signed(room))


@kernel
def kempe_chain(search: Search, memory: Struct, piece: int, room: int) -> bool:
    """Exchanges, between the piece's room and this one, all that overlap links to the piece."""
    require_room(search, room)
    origin = _first_step(search, piece)
    return room != origin and exchange(search, memory, memory, signed(piece), origin, signed(room))


@kernel
def relocate(search: Search, piece: int) -> bool:
    """Moves the piece to another of the cheapest rooms that are free and stay unmixed."""
    return relocate_piece(search, signed(piece), _first_step(search, piece))
