"""The state of one search: the population, and the proposal that is being made."""

import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pastune.compiled.struct import Struct
from pastune.errors import InputError
from pastune.problem import limits
from pastune.problem.costs import Costs
from pastune.problem.instance import Instance
from pastune.problem.limits import UNLIMITED
from pastune.problem.schedule import Population, Schedule, entropy, entropy_terms, transfers_in_any
from pastune.search.masks import TILE
from pastune.search.tables import NONE, PairTables, Tables, padded, pair_tables_for, tables_for

# The planes of `Search.closed`. Plane CLASH + gender has the nights in which a patient of that
# gender would turn a one-gender room into a mixed one.
FULL, CLASH = 0, 1
OFFSPRING = -1  # in place of a member of the population
TRAJECTORY_POINTS = 100
MOST_RECORDED = 16  # values of an operator's memory


class Search(Struct):
    """One running search: the population, and the offspring that is being made.

    pastune makes it, and hands it to every function of a plug-in. Pass it on to the primitives. A
    plug-in may read the attributes below; all others are internal.

    Attributes:
        patients: The number of patients.
        pieces: The number of pieces, which equals that of patients unless some stay is cut.
        rooms: The number of rooms.
        nights: The number of nights in the horizon.
        population: The number of schedules in the population.
        parent: The member from which the offspring is being made.
        replaced: The member whose place the offspring would take. In a selection it is the parent.
        entropy: The population's entropy, in bits.
        diversity: The population's diversity by the run's measure.
        proposals: The offspring that have been tried so far.
        evaluations: Those of them that were feasible and within the limit.
        progress: The share of the budget that is spent, from 0 to 1.
    """

    _negative_indices = False
    _shared = (*Tables._fields, *PairTables._fields)

    def __init__(
        self,
        costs: Costs,
        start: Schedule,
        size: int,
        limit: int,
        seed: int,
        cuts: NDArray[np.bool_] | None = None,
        founders: Sequence[Schedule] = (),
        members: Population | None = None,
    ) -> None:
        """The population begins as `size` copies of the start, or as these `members`.

        It holds the fields of `Tables` as well as those that are set here. Costs are in tenths.
        """
        instance = costs.instance
        require_memory(instance, size)
        schedules = start[None] if members is None else members
        given_cuts = transfers_in_any(instance, [start, *schedules])
        tables = tables_for(costs, (given_cuts if cuts is None else cuts | given_cuts).tobytes())
        pair_tables = pair_tables_for(costs.pairs, tables)._asdict() if costs.pairs else {}
        patients, rooms = len(instance.patients), len(instance.rooms)
        pieces, words = len(tables.later_piece), tables.level_rooms.shape[1]
        room = schedules[:, tables.first_patient_night].astype(np.int16)
        counts, closed, mixed_nights = zip(
            *(_occupancy(instance, schedule, tables) for schedule in schedules), strict=True
        )
        first_in_room, next_in_room = zip(*(_room_lists(own, rooms) for own in room), strict=True)
        chosen = np.zeros((pieces, rooms), dtype=np.uint16)
        for own in room:
            chosen[np.arange(pieces), own] += size // len(schedules)

        def each(values: ArrayLike) -> NDArray:
            """For each member, from a value for each of `schedules`."""
            return np.broadcast_to(values, (size, *np.shape(values)[1:]))

        super().__init__(
            **tables._asdict(),
            patients=patients,
            pieces=pieces,
            rooms=rooms,
            nights=instance.horizon,
            population=size,
            limit=limit,
            mixed_room_cost=costs.mixed_room,
            transfer_cost=costs.transfer,
            # The population, by schedule.
            room=each(room),  # [schedule, piece]; NONE while a piece is removed
            occupants=each(counts).ravel(),  # for each site, 16 counts of women and 16 of men
            closed=each(closed).swapaxes(0, 1).reshape(3, -1),  # [plane, site], night masks
            tile_sites=padded(rooms),
            schedule_sites=closed[0].shape[1],
            first_in_room=each(first_in_room),  # linked lists of pieces, as last accepted
            next_in_room=each(next_in_room),
            schedule_cost=each([costs.total(schedule) for schedule in schedules]),
            schedule_mixed_nights=each(mixed_nights),
            start=start.astype(np.uint16),
            is_continued=members is not None,
            founders=np.array([start, *founders], dtype=np.int16)[:, tables.first_patient_night],
            chosen=chosen,  # [piece, room]: how many schedules have the piece in the room
            entropy=0.0 if members is None else entropy(members),
            entropy_step=np.append(np.diff(entropy_terms(size)), 0.0),  # h(n + 1) - h(n)
            # The measure of diversity, which `operators.engine` attaches.
            diversity=0.0,
            bits_per_unit=1.0,
            measure_memory=0,
            measure_hints=False,
            # The proposal: the parent schedule is changed in place, and restored if need be.
            parent=0,
            parent_site=0,
            replaced=0,  # the member whose place the offspring would take
            offspring_cost=0,
            mixed_nights=0,
            unplaced=0,
            touched=np.zeros(pieces + 1, dtype=np.uint32),
            touched_count=0,
            origin=np.full(pieces, NONE, dtype=np.int16),  # a touched piece's room in the parent
            # The course of the run.
            random_state=int.from_bytes(hashlib.sha256(b"%d" % seed).digest()[:8], signed=True),
            proposals=0,
            evaluations=0,
            last_gain=0,  # the last proposal that raised the diversity, or was made while hot
            hot_until=0.0,  # the progress until which a lull is no stagnation
            max_proposals=UNLIMITED,
            max_evaluations=UNLIMITED,
            max_seconds=0.0,  # for operators to read; 0 is no limit
            time_used=0.0,  # the share of a budget in seconds
            founding_seconds=0.0,
            progress=0.0,
            streak=1,
            # Rows of evaluations, proposals, entropy and diversity; see `trajectory.py`.
            trajectory=np.zeros((TRAJECTORY_POINTS + 1, 4)),
            trajectory_length=1,
            recorded_count=0,
            recorded_addresses=np.zeros(MOST_RECORDED, dtype=np.int64),
            recorded_words=np.zeros((TRAJECTORY_POINTS + 1, MOST_RECORDED), dtype=np.int64),
            # Scratch space.
            patient_order=np.arange(patients, dtype=np.uint16),
            drawn=np.zeros(patients + 16, dtype=np.int64),
            changed=np.zeros(pieces + 1, dtype=np.int64),
            residents=np.zeros(pieces + 1, dtype=np.int64),
            left_level=np.zeros(patients, dtype=np.uint32),
            is_drawn=np.zeros(patients, dtype=np.uint8),
            free_mask=np.zeros(words, dtype=np.int64),
            calm_mask=np.zeros(words, dtype=np.int64),
            found_mask=np.zeros(words, dtype=np.int64),
            listed_rooms=np.zeros(rooms, dtype=np.int64),
            listed_levels=np.zeros(rooms, dtype=np.int64),
            listed_sizes=np.zeros(rooms, dtype=np.int64),
            listed_costs=np.zeros(rooms, dtype=np.int64),
            listed_weights=np.zeros(rooms),
            **pair_tables,
        )

    def schedules(self) -> Population:
        """Copies out the whole population. Only plain Python, such as `memory`, can call this.

        Returns:
            A room's number for each member and patient-night.
        """
        return np.ascontiguousarray(self.room[:, self.piece_of], dtype=np.uint16)


def require_memory(instance: Instance, size: int) -> None:
    """Refuses a population that is too large, before anything is allocated for it."""
    if size < 1:
        raise InputError(f"the population must be 1 or more, not {size}")
    limits.require_at_most("schedules", size, limits.POPULATION, "the population")
    tiles = -(-instance.horizon // TILE)
    each = 44 * tiles * padded(len(instance.rooms)) + 6 * len(instance.patients)
    each += 24 * instance.patient_nights  # for checking the result
    if size * each > limits.RUN_BYTES:
        raise InputError(
            f"a population of {size:,} on {instance.name} would pass the memory limit of "
            f"{limits.RUN_BYTES >> 30} GB a run; use at most {limits.RUN_BYTES // each:,}"
        )


def _occupancy(instance: Instance, start: Schedule, tables: Tables) -> tuple[NDArray, NDArray, int]:
    """One schedule's part of `occupants` and of `closed`, and its mixed room-nights."""
    rooms, tiles = len(instance.rooms), -(-instance.horizon // TILE)
    counts = np.zeros((tiles, padded(rooms), 2, TILE), dtype=np.uint8)
    tile, night = np.divmod(instance.night_of, TILE)
    np.add.at(counts, (tile, start, instance.gender[instance.patient_of], night), 1)
    one_gender = np.pad(tables.one_gender > 0, (0, padded(rooms) - rooms))[:, None]
    women, men = ((counts[:, :, gender] > 0) & one_gender for gender in (0, 1))
    full = counts.sum(axis=2) >= tables.open_beds.reshape(women.shape)
    planes = np.stack([full, men & ~women, women & ~men])
    closed = (planes @ (1 << np.arange(TILE))).astype(np.uint16).reshape(3, -1)
    return counts, closed, int((women & men).sum())


def _room_lists(room: NDArray, rooms: int) -> tuple[NDArray, NDArray]:
    first, following = [NONE] * rooms, []
    for piece, index in enumerate(room.tolist()):
        following.append(first[index])
        first[index] = piece
    return np.array(first, dtype=np.int32), np.array(following, dtype=np.int32)
