"""What the kernels look up about an instance. It never changes, so runs share it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError
from pastune.problem import limits
from pastune.problem.costs import Costs, PairCosts
from pastune.problem.instance import GENDERS, OTHER_GENDER
from pastune.problem.limits import BARRED
from pastune.problem.schedule import piece_starts
from pastune.search.masks import TILE, WORD

NONE = -1
GENDER_WORDS = (*GENDERS, OTHER_GENDER)
POLICY_WORDS = (*GENDER_WORDS, "D", "N")  # so that a policy equals the gender that it is for
PAIR_COSTS = "pair_costs"  # a search has this field only under a cost term for room-mates


class Tables(NamedTuple):
    """Its words, from piece to level, are in docs/glossary.md."""

    first_stay: int
    # by span
    admission: NDArray[np.uint16]
    length: NDArray[np.uint16]
    gender: NDArray[np.uint8]
    row: NDArray[np.uint32]
    lead_site: NDArray[np.uint32]  # the site of room 0 in the span's first tile
    lead_nights: NDArray[np.uint16]  # its night mask there
    spill: NDArray[np.uint16]  # how many of its nights lie in later tiles
    # by piece
    earlier_piece: NDArray[np.int32]
    later_piece: NDArray[np.int32]
    first_patient_night: NDArray[np.uint32]
    # by patient-night
    piece_of: NDArray[np.uint32]
    patient_of: NDArray[np.uint16]
    profile: NDArray[np.uint32]  # its row of `night_costs`
    # by patient
    age: NDArray[np.int64]
    is_plain: NDArray[np.uint8]  # is the stay one piece, within one tile of nights?
    stated_gender: NDArray[np.uint8]  # its place in GENDER_WORDS
    # by room
    policy: NDArray[np.uint8]  # its place in POLICY_WORDS
    department: NDArray[np.uint16]
    capacity: NDArray[np.uint8]
    one_gender: NDArray[np.uint16]  # a full night mask where mixing genders costs, else 0
    open_beds: NDArray[np.uint8]  # 16 counts for each site of one schedule
    night_costs: NDArray[np.int32]  # [profile, room]
    # by row
    cost: NDArray[np.uint32]  # [row, room]
    ranked_rooms: NDArray[np.uint16]  # [row, rank], cheapest first
    as_cheap: NDArray[np.uint16]  # [row, room]: how many rooms cost no more than this one
    level_of: NDArray[np.uint16]  # [row, room], counted from the row's first level
    first_level: NDArray[np.uint32]  # has one more item, the number of levels
    # by level
    level_cost: NDArray[np.uint32]
    level_rank: NDArray[np.uint16]  # how many rooms are cheaper
    level_rooms: NDArray[np.int64]  # [level, word], room masks
    cheaper_rooms: NDArray[np.int64]  # [level, word], room masks
    # A level's rival cost is a little above its own, and no higher than the next level's.
    rival_gap: NDArray[np.float64]  # (rival - cost) / (rival + cost + 2)
    rival_level: NDArray[np.uint32]  # the first whose rooms, if mixed, reach the rival cost


class PairTables(NamedTuple):
    """Two spans of ranks a < b pay `pair_costs[pair_row[a] + b]` for a night in one room."""

    pair_costs: NDArray[np.int32]
    pair_row: NDArray[np.int64]
    pair_rank: NDArray[np.int64]  # by span


def pair_tables_for(pairs: PairCosts, tables: Tables) -> PairTables:
    patients = tables.patient_of[tables.first_patient_night].astype(np.int64)
    if tables.first_stay:
        patients = np.concatenate([patients, np.arange(len(pairs.original))])
    overlaps = pairs.overlaps
    return PairTables(pairs.costs, overlaps.row, overlaps.rank[pairs.original[patients]])


def padded(rooms: int) -> int:
    """Rooms are laid out in whole words."""
    return -(-rooms // WORD) * WORD


@lru_cache(maxsize=32)
def tables_for(costs: Costs, packed_cuts: bytes) -> Tables:
    """`packed_cuts` holds a bool for each patient-night: does a later piece begin here?"""
    instance = costs.instance
    patients = len(instance.patients)
    cuts = np.frombuffer(packed_cuts, dtype=bool)
    starts = piece_starts(instance, cuts)
    lengths = np.diff(starts, append=instance.patient_nights)
    order = np.argsort(cuts[starts], kind="stable")  # first pieces, then later ones
    number = np.argsort(order)
    follows = np.flatnonzero(cuts[starts])
    earlier, later = np.full((2, len(starts)), NONE, dtype=np.int32)
    earlier[number[follows]], later[number[follows - 1]] = number[follows - 1], number[follows]
    first, length = starts[order], lengths[order]
    if cuts.any():
        first = np.concatenate([first, instance.offsets[:-1]])
        length = np.concatenate([length, np.diff(instance.offsets)])
    cost, rows = _cost_rows(costs, first, first + length)
    tile, night = np.divmod(instance.night_of[first], TILE)
    lead = np.minimum(length, TILE - night)
    return Tables(
        len(first) - patients,
        instance.night_of[first].astype(np.uint16),
        length.astype(np.uint16),
        instance.gender[instance.patient_of[first]].astype(np.uint8),
        rows,
        (tile * padded(len(instance.rooms))).astype(np.uint32),
        (((1 << lead) - 1) << night).astype(np.uint16),
        (length - lead).astype(np.uint16),
        earlier,
        later,
        starts[order].astype(np.uint32),
        np.repeat(number, lengths).astype(np.uint32),
        instance.patient_of.astype(np.uint16),
        costs.profile_of.astype(np.uint32),
        np.array([patient.age for patient in instance.patients], dtype=np.int64),
        ((later == NONE)[:patients] & (length == lead)[:patients]).astype(np.uint8),
        np.array([GENDER_WORDS.index(p.gender) for p in instance.patients], dtype=np.uint8),
        np.array([POLICY_WORDS.index(room.policy) for room in instance.rooms], dtype=np.uint8),
        instance.department.astype(np.uint16),
        instance.capacity.astype(np.uint8),
        np.where(instance.one_gender & (costs.mixed_room > 0), 0xFFFF, 0).astype(np.uint16),
        _by_site(instance.open_beds),
        costs.night_cost.astype(np.int32),
        cost,
        *_levels(cost, costs.mixed_room, instance.name),
    )


def _by_site(beds: NDArray) -> NDArray[np.uint8]:
    """Padding has no beds, so it is never free."""
    rooms, nights = beds.shape
    grid = np.pad(beds, ((0, padded(rooms) - rooms), (0, -nights % TILE)))
    return grid.reshape(len(grid), -1, TILE).swapaxes(0, 1).astype(np.uint8).ravel()


def _cost_rows(costs: Costs, firsts: NDArray, ends: NDArray) -> tuple[NDArray, NDArray]:
    """The distinct costs by room of these stretches of patient-nights, and the row of each."""
    by_profiles: dict[bytes, int] = {}
    by_cost: dict[bytes, int] = {}
    rows = []
    for first, end in zip(firsts.tolist(), ends.tolist(), strict=True):
        profiles = costs.profile_of[first:end]
        key = profiles.tobytes()
        if key not in by_profiles:
            total = costs.night_cost[profiles].sum(axis=0, dtype=np.int64)
            cost = np.minimum(total, BARRED).astype(np.uint32).tobytes()
            by_profiles[key] = by_cost.setdefault(cost, len(by_cost))
        rows.append(by_profiles[key])
    table = np.frombuffer(b"".join(by_cost), dtype=np.uint32).reshape(len(by_cost), -1)
    return table, np.array(rows, dtype=np.uint32)


def _levels(cost: NDArray, mixed_room: int, name: str) -> tuple[NDArray, ...]:
    ranked = np.argsort(cost, axis=1, kind="stable")
    ranked_cost = np.take_along_axis(cost, ranked, axis=1)
    opens_level = np.ones(cost.shape, dtype=bool)
    opens_level[:, 1:] = ranked_cost[:, 1:] != ranked_cost[:, :-1]
    shape = int(opens_level.sum()), padded(cost.shape[1]) // WORD
    if 16 * shape[0] * shape[1] > limits.RUN_BYTES // 2:
        raise InputError(f"{name}: its cost tables would pass the memory limit; split the hospital")
    level_rooms = np.zeros(shape, dtype=np.int64)
    rooms, level = ranked.ravel(), np.cumsum(opens_level) - 1
    np.add.at(level_rooms, (level, rooms // WORD), 1 << rooms % WORD)
    level_rooms[ranked_cost[opens_level] == BARRED] = 0  # so that no draw ever finds them
    last_rank = np.flatnonzero(np.roll(opens_level, -1)) % cost.shape[1]
    as_cheap = np.empty(cost.shape, dtype=np.uint16)
    np.put_along_axis(as_cheap, ranked, last_rank[level].reshape(cost.shape) + 1, axis=1)
    level_of = np.empty(cost.shape, dtype=np.uint16)
    np.put_along_axis(level_of, ranked, np.cumsum(opens_level, axis=1) - 1, axis=1)
    first_level = np.concatenate([[0], np.cumsum(opens_level.sum(axis=1))])
    row, level_rank = np.nonzero(opens_level)
    level_cost = ranked_cost[opens_level]
    earlier_rooms = np.bitwise_xor.accumulate(level_rooms) ^ level_rooms  # of earlier rows too
    return (
        ranked.astype(np.uint16),
        as_cheap,
        level_of,
        first_level.astype(np.uint32),
        level_cost,
        level_rank.astype(np.uint16),
        level_rooms,
        earlier_rooms ^ earlier_rooms[first_level[row]],
        *_rivals(row, level_cost.astype(np.int64), mixed_room),
    )


def _rivals(row: NDArray, cost: NDArray, mixed_room: int) -> tuple[NDArray, NDArray]:
    """`rival_gap` and `rival_level`, from the row and the cost of each level."""
    is_last = np.diff(row, append=-1) != 0
    rival = np.where(is_last, BARRED, np.roll(cost, -1))
    least = np.zeros_like(cost)
    if mixed_room:
        # At the usual gamma, a room that costs a quarter more weighs next to nothing.
        rival = np.minimum(rival, cost + np.minimum(cost // 4 + 2, mixed_room))
        least = np.maximum(rival - mixed_room, 0)
    order = row << 32  # sorts the levels of all rows as one list
    rival_level = (order + cost).searchsorted(order + least)
    gap = (rival - cost) / (rival + cost + 2) * (1 - 1e-9)  # rounding must not make it larger
    return gap, rival_level.astype(np.uint32)
