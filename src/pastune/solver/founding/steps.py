"""Primal-dual steps on `Shares`, by the method of `relaxation/primal_dual.py`.

The loops over the spots have no branches and use single precision throughout, so that the compiler
turns them into vector code.
"""

from numpy.typing import NDArray

from pastune.compiled.jit import kernel, rare_kernel
from pastune.solver.founding.state import BEDS, PLACES, Shares, Single
from pastune.solver.relaxation.hospital import MIXED

_ZERO, _ONE, _TWO = Single(0), Single(1), Single(2)
_PRICE_PACE = Single(0.02)  # a large price moves farther

Blend = tuple[Single, Single, Single]  # the weights of the new, the old and the first value


@rare_kernel
def take_steps(at: Shares, steps: int, pace: float) -> None:
    """Moves the shares and the prices towards the optimum. `pace` scales the shares' steps."""
    _list_open_pieces(at)
    _choose_step_sizes(at, Single(pace))
    _copy(at.first_share, at.share)
    _copy(at.first_guest_price[: at.guests], at.guest_price)
    for row in range(BEDS + 1):
        _copy(at.first_price[row], at.price[row])
        _copy(at.first_mode[row], at.mode[row])
    for step in range(steps):
        # Each value is reflected, and pulled towards the first point. The last is left as it is.
        pull = Single(1 / (step + 2))
        blend = (_TWO * (_ONE - pull), pull - _ONE, pull)
        if step == steps - 1:
            blend = (_ONE, _ZERO, _ZERO)
        _copy(at.load, at.settled_load)
        _add_up_load(at, _ZERO)
        _move_guest_prices(at, blend)
        _move_bed_prices(at, blend)
        for gender in range(2):
            _move_gender_prices(at, gender, blend)
        _move_modes(at, blend)
        add_up_charges(at)
        _move_shares(at, blend)


@kernel
def _blended(blend: Blend, new: Single, old: Single, first: Single) -> Single:
    return blend[0] * new + blend[1] * old + blend[2] * first


@kernel
def _copy(target: NDArray, source: NDArray) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@kernel
def clear(array: NDArray) -> None:
    for index in range(len(array)):
        array[index] = 0


@kernel
def _clear_mode_charges(at: Shares) -> None:
    for mode in range(2):
        clear(at.mode_charge[mode])


@rare_kernel
def _list_open_pieces(at: Shares) -> None:
    """A piece with one room takes no part in the steps, and only adds its load."""
    clear(at.settled_load)
    clear(at.guest_charge)
    at.open_count = 0
    for piece in range(len(at.width)):
        if at.width[piece] == 1:
            column = piece * PLACES
            at.share[column] = 1
            at.settled_load[at.arrival[column]] += 1
            at.settled_load[at.departure[column]] -= 1
        else:
            at.open_pieces[at.open_count] = piece
            at.open_count += 1


@rare_kernel
def _add_up_load(at: Shares, extra: Single) -> None:
    """Adds the open pieces' shares, each with `extra`, and turns the changes by night into sums."""
    load, share, arrival, departure = at.load, at.share, at.arrival, at.departure
    for piece in at.open_pieces[: at.open_count]:
        for column in range(piece * PLACES, piece * PLACES + at.width[piece]):
            load[arrival[column]] += share[column] + extra
            load[departure[column]] -= share[column] + extra
    rooms = at.rooms
    for gender in range(2):
        for night in range(gender * (at.nights + 1), gender * (at.nights + 1) + at.nights - 1):
            before, tonight = load[night * rooms :], load[(night + 1) * rooms :]
            for room in range(rooms):
                tonight[room] += before[room]


@rare_kernel
def add_up_charges(at: Shares) -> None:
    """Works out `charge_so_far` from `charge`."""
    rooms = at.rooms
    for gender in range(2):
        for night in range(at.nights):
            first = (gender * (at.nights + 1) + night) * rooms
            before, after = at.charge_so_far[first:], at.charge_so_far[first + rooms :]
            for_bed, for_gender = (
                at.charge[BEDS, night * rooms :],
                at.charge[gender, night * rooms :],
            )
            for room in range(rooms):
                after[room] = before[room] + (for_bed[room] + for_gender[room])


@rare_kernel
def _choose_step_sizes(at: Shares, pace: Single) -> None:
    """Pock and Chambolle's: each step is the value's pace, over the paces of all that it meets."""
    least, spots = Single(0.5 * at.cost_unit), len(at.beds)
    clear(at.load)
    _add_up_load(at, pace)
    _clear_mode_charges(at)
    for guest in range(at.guests):
        column, mode, spot = at.guest_column[guest], at.guest_mode[guest], at.guest_spot[guest]
        own_pace = least + _PRICE_PACE * at.guest_price[guest]
        met = pace + at.mode[mode, spot]
        if at.width[column // PLACES] > 1:
            met += pace + at.share[column]
        at.guest_step[guest] = own_pace / met
        at.guest_charge[column] += own_pace
        at.mode_charge[mode, spot] += own_pace
    for spot in range(spots):
        beds, women, men = at.beds[spot], at.load[spot], at.load[spots + at.rooms + spot]
        at.charge[BEDS, spot] = least + _PRICE_PACE * at.price[BEDS, spot]
        at.price_step[BEDS, spot] = at.charge[BEDS, spot] / max(women + men, pace)
        for gender in range(2):
            own_pace = (least + _PRICE_PACE * at.price[gender, spot]) * at.is_gendered[spot]
            met = beds * (pace + at.mode[1 - gender, spot]) + pace + at.mode[MIXED, spot]
            at.charge[gender, spot] = own_pace
            at.price_step[gender, spot] = own_pace / (met + (men if gender else women))
            met = beds * own_pace + at.mode_charge[1 - gender, spot]
            at.mode_step[1 - gender, spot] = (pace + at.mode[1 - gender, spot]) / max(met, least)
        met = at.charge[0, spot] + at.charge[1, spot]
        at.mode_step[MIXED, spot] = (pace + at.mode[MIXED, spot]) / max(met, least)
    _clear_mode_charges(at)
    add_up_charges(at)
    for piece in at.open_pieces[: at.open_count]:
        for column in range(piece * PLACES, piece * PLACES + at.width[piece]):
            at.share_step[column] = (pace + at.share[column]) / max(charge_of(at, column), least)
            at.guest_charge[column] = 0


@kernel
def charge_of(at: Shares, column: int) -> Single:
    """What all its rows charge the column."""
    nights = at.charge_so_far[at.departure[column]] - at.charge_so_far[at.arrival[column]]
    return nights + at.guest_charge[column]


@rare_kernel
def _move_guest_prices(at: Shares, blend: Blend) -> None:
    modes, price, first = at.mode, at.guest_price, at.first_guest_price
    share, step, columns, ruled_out = at.share, at.guest_step, at.guest_column, at.guest_mode
    guest_charge, mode_charge, spots = at.guest_charge, at.mode_charge, at.guest_spot
    for guest in range(at.guests):
        column, mode, spot, old = columns[guest], ruled_out[guest], spots[guest], price[guest]
        new = max(old + step[guest] * (share[column] + modes[mode, spot] - _ONE), _ZERO)
        guest_charge[column] += _TWO * new - old
        mode_charge[mode, spot] += _TWO * new - old
        price[guest] = _blended(blend, new, old, first[guest])


@rare_kernel
def _move_bed_prices(at: Shares, blend: Blend) -> None:
    beds, women, men = at.beds, at.load, at.load[len(at.beds) + at.rooms :]
    price, first = at.price[BEDS], at.first_price[BEDS]
    step, charge = at.price_step[BEDS], at.charge[BEDS]
    for spot in range(len(beds)):
        old = price[spot]
        new = max(old + step[spot] * (women[spot] + men[spot] - beds[spot]), _ZERO)
        charge[spot], price[spot] = _TWO * new - old, _blended(blend, new, old, first[spot])


@rare_kernel
def _move_gender_prices(at: Shares, gender: int, blend: Blend) -> None:
    beds, load = at.beds, at.load[gender * (len(at.beds) + at.rooms) :]
    for_others, mixed = at.mode[1 - gender], at.mode[MIXED]
    price, first = at.price[gender], at.first_price[gender]
    step, charge = at.price_step[gender], at.charge[gender]
    for spot in range(len(beds)):
        excess = load[spot] + mixed[spot] - beds[spot] * (_ONE - for_others[spot])
        old = price[spot]
        new = max(old + step[spot] * excess, _ZERO)
        charge[spot], price[spot] = _TWO * new - old, _blended(blend, new, old, first[spot])


@rare_kernel
def _move_modes(at: Shares, blend: Blend) -> None:
    """The aims are worked out in `mode_charge`, and the surpluses in `load`, which is free now."""
    spots = len(at.beds)
    for mode in range(2):
        aim, share, step = at.mode_charge[mode], at.mode[mode], at.mode_step[mode]
        beds, cost, charge = at.beds, at.mode_cost[mode], at.charge[1 - mode]
        for spot in range(spots):
            aim[spot] = share[spot] - step[spot] * (
                cost[spot] + beds[spot] * charge[spot] + aim[spot]
            )
    aim, share, step, cost = (
        at.mode_charge[MIXED],
        at.mode[MIXED],
        at.mode_step[MIXED],
        at.mode_cost[MIXED],
    )
    of_women, of_men = at.charge[0], at.charge[1]
    for spot in range(spots):
        aim[spot] = share[spot] - step[spot] * (cost[spot] + of_women[spot] + of_men[spot])
    _find_mode_surpluses(at)
    surplus = at.load
    for mode in range(MIXED + 1):
        aim, share = at.mode_charge[mode], at.mode[mode]
        first, step = at.first_mode[mode], at.mode_step[mode]
        for spot in range(spots):
            new = max(aim[spot] - surplus[spot] * step[spot], _ZERO)
            share[spot] = _blended(blend, new, share[spot], first[spot])
    _clear_mode_charges(at)


@kernel
def _find_mode_surpluses(at: Shares) -> None:
    """The steps to take off a spot's three aims, for the positive ones to add up to 1.

    Whichever modes stay positive, their own surplus is the largest of all sets of modes.
    """
    spots = len(at.beds)
    women, men, mixed, surplus = (
        at.mode_charge[0],
        at.mode_charge[1],
        at.mode_charge[MIXED],
        at.load,
    )
    steps_a, steps_b, steps_c = at.mode_step[0], at.mode_step[1], at.mode_step[MIXED]
    for spot in range(spots):
        a, b, c = women[spot], men[spot], mixed[spot]
        step_a, step_b, step_c = steps_a[spot], steps_b[spot], steps_c[spot]
        of_one = max((a - _ONE) / step_a, (b - _ONE) / step_b, (c - _ONE) / step_c)
        of_two = max(
            (a + b - _ONE) / (step_a + step_b),
            (a + c - _ONE) / (step_a + step_c),
            (b + c - _ONE) / (step_b + step_c),
        )
        surplus[spot] = max(of_one, of_two, (a + b + c - _ONE) / (step_a + step_b + step_c))


@rare_kernel
def _move_shares(at: Shares, blend: Blend) -> None:
    aim, share, step, first = at.aim, at.share, at.share_step, at.first_share
    for piece in at.open_pieces[: at.open_count]:
        base, width = piece * PLACES, at.width[piece]
        for place in range(width):
            column = base + place
            aim[place] = share[column] - step[column] * (at.cost[column] + charge_of(at, column))
            at.guest_charge[column] = 0
        surplus = _surplus(at, base, width)
        for place in range(width):
            column = base + place
            new = max(aim[place] - surplus * step[column], _ZERO)
            share[column] = _blended(blend, new, share[column], first[column])


@kernel
def _surplus(at: Shares, base: int, width: int) -> Single:
    """Likewise for a piece's aims, by Newton's method from the rooms that it had at first."""
    aim, step = at.aim, at.share_step
    excess, slope = -_ONE, _ZERO
    for place in range(width):
        used = Single((at.first_share[base + place] > 0) | (place == 0))
        excess += aim[place] * used
        slope += step[base + place] * used
    while True:
        surplus, excess, slope = excess / slope, -_ONE, _ZERO
        for place in range(width):
            used = Single(aim[place] > surplus * step[base + place])
            excess += aim[place] * used
            slope += step[base + place] * used
        if slope == 0 or not excess / slope > surplus:
            return surplus
