"""Turns the relaxation's shares into a schedule, by discounts on what is already favoured.

Each patient and room-night gets a discount in proportion to its shares, which grows while it
stays undecided. Prices keep adjusting meanwhile, so the others make way for each decision.
"""

import copy
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from pastune.problem.costs import Costs
from pastune.problem.schedule import Schedule
from pastune.solver.relaxation.hospital import MIXED, MODES, Floats, Ints
from pastune.solver.relaxation.program import Relaxation

_DECIDED = 0.97
_FIRST_ROUNDS = 25
_MOST_ROUNDS = 300
_ROUNDS_WITH_ROOM_CUTS = 45


class Discounts:
    """For the groups of a program: first `patients` of paths, then those of modes."""

    def __init__(
        self, patients: int, modes: int, cost_unit: float, haste: float, random: np.random.Generator
    ) -> None:
        # Modes decide first: once they have, most patients follow at no loss.
        self._strength = haste * cost_unit * np.repeat([0.1, 1.0], [patients, modes])
        self._patients, self._growth, self._random = patients, 1 + haste, random

    def next(self, share: Floats, groups: Ints) -> Floats:
        """By column. The noise breaks ties."""
        undecided = np.maximum.reduceat(share, groups[:-1]) < _DECIDED
        self._strength[undecided] *= self._growth
        noise = np.where(share > 0, 0.1 * self._random.random(len(share)), 0.0)
        return np.repeat(self._strength, np.diff(groups)) * (share + noise)


def cheap_schedules(
    costs: Costs, seed: int, is_late: Callable[[], bool]
) -> Iterator[Schedule | None]:
    """One for each attempt, with any transfers, until the time is up."""
    relaxation, random = Relaxation(costs), np.random.default_rng(seed)
    for _ in itertools.islice(relaxation.bounds(), _FIRST_ROUNDS):
        if is_late():
            return
    for attempt in itertools.count():
        if is_late():
            return
        # A quick one makes sure of a result; slower ones are cheaper.
        yield rounded_schedule(relaxation, random, 0.12 if attempt else 0.3, is_late)


def rounded_schedule(
    relaxation: Relaxation,
    random: np.random.Generator,
    haste: float = 0.1,
    is_late: Callable[[], bool] = bool,
) -> Schedule | None:
    """None unless the shares settle in time. `relaxation`, which is kept, is nearly solved."""
    relaxation, hospital = copy.copy(relaxation), relaxation.hospital
    patients = len(hospital.stay)
    discounts = Discounts(patients, len(hospital.gendered), relaxation.cost_unit, haste, random)
    for index in range(_MOST_ROUNDS):
        chosen = relaxation.paths[np.flatnonzero(relaxation.share > _DECIDED)]
        held = np.bincount(hospital.room_night(chosen.placements), minlength=len(hospital.beds))
        if len(chosen) == patients and (held <= hospital.beds).all():
            return chosen.rooms.astype(np.uint16)
        if is_late():
            break
        relaxation.reprice()
        relaxation.add_broken_cuts(whole_rooms=index < _ROUNDS_WITH_ROOM_CUTS and index % 3 == 0)
        discount = discounts.next(
            np.r_[relaxation.share, relaxation.mode_share], relaxation.groups()
        )
        discount[len(relaxation.paths) + MIXED :: MODES] = 0
        relaxation.improve(discount)
    return None
