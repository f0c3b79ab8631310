"""A round on `Shares`: it offers new rooms, adds broken rows, grows the discounts, and takes steps.

The discounts round the shares, as those of `relaxation/rounding.py` do.
"""

from pastune.compiled.jit import entry_point, kernel, rare_kernel
from pastune.compiled.random import random_float, random_int
from pastune.solver.founding.state import BEDS, FORBIDDEN, PLACES, Shares, Single
from pastune.solver.founding.steps import add_up_charges, clear, take_steps
from pastune.solver.relaxation.hospital import MIXED, MODES

_DECIDED = 0.97
_NEW_ROOMS = 3  # for each piece in a round
_IDLE_ROUNDS = 3  # after which a column or a guest row is dropped
_PIECE_STRENGTH = 0.1  # modes decide first: once they have, most pieces follow at no loss


def advance(at: Shares, rounds: int, steps: int, haste: float) -> bool:
    """`_make_rounds`, compiled. It runs without the GIL."""
    arguments = at, rounds, steps, float(haste)
    return entry_point(_make_rounds, arguments, "the search for founders")(*arguments)


def _make_rounds(at: Shares, rounds: int, steps: int, haste: float) -> bool:
    """Returns whether the shares have become a schedule, which is then in `chosen_room`.

    Each round, the discount on an undecided piece or spot grows by the share `haste`. With 0 there
    are no discounts, and the rounds only solve the program.
    """
    for _ in range(rounds):
        at.rounds += 1
        _use_true_prices(at)
        for piece in range(len(at.width)):
            _renew_rooms(at, piece)
        _renew_guest_rows(at)
        _discount_pieces(at, haste)
        _discount_modes(at, haste)
        # While many rooms are missing, more steps would only drive up the prices. And at first any
        # share may have far to go.
        take_steps(at, min(6 + 4 * at.rounds, steps), max(0.1, 3 / at.rounds))
        if haste and _is_schedule(at):
            return True
    return False


@rare_kernel
def _use_true_prices(at: Shares) -> None:
    for row in range(BEDS + 1):
        charge, price = at.charge[row], at.price[row]
        for spot in range(len(price)):
            charge[spot] = price[spot]
    add_up_charges(at)
    clear(at.guest_charge)
    for guest in range(at.guests):
        at.guest_charge[at.guest_column[guest]] += at.guest_price[guest]


@rare_kernel
def _renew_rooms(at: Shares, piece: int) -> None:
    """Drops the piece's idle columns, and adds rooms that the prices favour over the others."""
    base, rooms, total = piece * PLACES, at.rooms, at.total
    night = at.gender[piece] * (at.nights + 1) + at.first_night[piece]
    before = at.charge_so_far[night * rooms :]
    after = at.charge_so_far[(night + at.length[piece]) * rooms :]
    room_cost = at.room_cost[piece]
    for room in range(rooms):
        total[room] = room_cost[room] + (after[room] - before[room])
    _spare_transfers(at, piece)
    least = Single(FORBIDDEN / 2)
    for column in range(base, base + at.width[piece]):
        room, discount = at.room[column], at.piece_discount[piece] * at.share[column]
        at.cost[column] = total[room] - (after[room] - before[room])
        least = min(least, total[room] + at.guest_charge[column] - discount)
        total[room] = FORBIDDEN

    width = 0
    for column in range(base, base + at.width[piece]):
        at.idle[column] = 0 if at.share[column] > 0 else at.idle[column] + 1
        at.new_column[column] = -1
        if at.idle[column] < _IDLE_ROUNDS:
            kept = at.new_column[column] = base + width
            at.room[kept], at.idle[kept] = at.room[column], at.idle[column]
            at.share[kept], at.cost[kept] = at.share[column], at.cost[column]
            width += 1

    least -= Single(1e-2)
    cheaper = 0
    for room in range(rooms):
        cheaper += total[room] < least
    for _ in range(min(cheaper, _NEW_ROOMS, PLACES - width)):
        room, column = _cheapest_room(at), base + width
        at.room[column], at.idle[column], at.share[column] = room, 0, 0
        at.cost[column] = total[room] - (after[room] - before[room])
        total[room] = FORBIDDEN
        width += 1
    at.width[piece] = width
    for column in range(base, base + width):
        at.arrival[column] = night * rooms + at.room[column]
        at.departure[column] = at.arrival[column] + at.length[piece] * rooms


@kernel
def _spare_transfers(at: Shares, piece: int) -> None:
    """A room is cheaper by the transfer that it saves, if the stay's next or last piece has it."""
    for other, is_linked in ((piece - 1, at.goes_on[piece]), (piece + 1, at.goes_on[piece + 1])):
        if is_linked:
            for column in range(other * PLACES, other * PLACES + at.width[other]):
                at.total[at.room[column]] -= Single(at.transfer_cost) * at.share[column]


@kernel
def _cheapest_room(at: Shares) -> int:
    """Searching from a random start spreads the pieces over the rooms that tie."""
    total, start = at.total, random_int(at, at.rooms)
    cheapest, least = start, total[start]
    for first, end in ((start, at.rooms), (0, start)):
        for room in range(first, end):
            if total[room] < least:
                cheapest, least = room, total[room]
    return cheapest


@rare_kernel
def _renew_guest_rows(at: Shares) -> None:
    """Drops those that have been idle or have lost their column, and adds the broken ones."""
    for guest in range(at.guests):
        _mark_guest_row(at, guest, False)
    kept = 0
    for guest in range(at.guests):
        column = at.new_column[at.guest_column[guest]]
        idle = 0 if at.guest_price[guest] > 0 else at.guest_idle[guest] + 1
        if column >= 0 and idle < _IDLE_ROUNDS:
            at.guest_column[kept], at.guest_idle[kept] = column, idle
            at.guest_night[kept], at.guest_mode[kept] = at.guest_night[guest], at.guest_mode[guest]
            at.guest_price[kept], at.guest_spot[kept] = at.guest_price[guest], at.guest_spot[guest]
            _mark_guest_row(at, kept, True)
            kept += 1
    at.guests = kept
    for piece in range(len(at.width)):
        for column in range(piece * PLACES, piece * PLACES + at.width[piece]):
            if at.share[column] > 0.01:
                _add_guest_rows(at, piece, column)


@kernel
def _mark_guest_row(at: Shares, guest: int, is_there: bool) -> None:
    piece, place = divmod(at.guest_column[guest], PLACES)
    at.has_guest_row[at.first_item[piece] + at.guest_night[guest], place] = is_there


@kernel
def _add_guest_rows(at: Shares, piece: int, column: int) -> None:
    other = 1 - at.gender[piece]
    for night in range(at.length[piece]):
        spot = (at.first_night[piece] + night) * at.rooms + at.room[column]
        is_broken = at.share[column] + at.mode[other, spot] * at.is_gendered[spot] > 1.01
        is_there = at.has_guest_row[at.first_item[piece] + night, column % PLACES]
        if is_broken and not is_there and at.guests < len(at.guest_column):
            guest = at.guests
            at.guest_column[guest], at.guest_night[guest] = column, night
            at.guest_mode[guest], at.guest_spot[guest] = other, spot
            at.guest_idle[guest], at.guest_price[guest] = 0, 0
            at.guests += 1
            _mark_guest_row(at, guest, True)


@kernel
def _grown(discount: float, first: float, largest_share: float, haste: float) -> float:
    return max(discount, first) * (1 + haste if largest_share < _DECIDED else 1.0)


@kernel
def _favour(at: Shares, share: float) -> float:
    """The noise breaks ties."""
    return share + 0.1 * random_float(at) if share > 0 else 0.0


@rare_kernel
def _discount_pieces(at: Shares, haste: float) -> None:
    first = haste * at.cost_unit * _PIECE_STRENGTH
    for piece in range(len(at.width)):
        base, end = piece * PLACES, piece * PLACES + at.width[piece]
        largest = 0.0
        for column in range(base, end):
            largest = max(largest, at.share[column])
        at.piece_discount[piece] = discount = _grown(
            at.piece_discount[piece], first, largest, haste
        )
        for column in range(base, end):
            at.cost[column] -= discount * _favour(at, at.share[column])


@rare_kernel
def _discount_modes(at: Shares, haste: float) -> None:
    first = haste * at.cost_unit
    for spot in range(len(at.beds)):
        at.mode_cost[MIXED, spot] = at.mixed_room_cost
        if at.is_gendered[spot]:
            largest = max(at.mode[0, spot], at.mode[1, spot], at.mode[MIXED, spot])
            # A higher discount would rather upset many pieces than mix one room.
            discount = min(
                _grown(at.mode_discount[spot], first, largest, haste), at.mixed_room_cost
            )
            at.mode_discount[spot] = discount
            for mode in range(MODES):
                cost = at.mixed_room_cost if mode == MIXED else 0.0
                at.mode_cost[mode, spot] = cost - discount * _favour(at, at.mode[mode, spot])


@rare_kernel
def _is_schedule(at: Shares) -> bool:
    """Is every piece decided, with no room overfilled?"""
    held = at.load
    clear(held)
    for piece in range(len(at.width)):
        room = -1
        for column in range(piece * PLACES, piece * PLACES + at.width[piece]):
            if at.share[column] > _DECIDED:
                room = at.room[column]
        if room < 0:
            return False
        at.chosen_room[piece] = room
        for night in range(at.first_night[piece], at.first_night[piece] + at.length[piece]):
            spot = night * at.rooms + room
            held[spot] += 1
            if held[spot] > at.beds[spot]:
                return False
    return True
