"""An instance made ready for the EA: with weights, a start and a reference cost."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pastune.errors import InputError, unknown
from pastune.formats.packing import pack_schedule
from pastune.problem.alpha import cost_limit, format_alpha
from pastune.problem.costs import Costs, Weights, costs_of, say_what_bound_leaves_out
from pastune.problem.instance import Instance
from pastune.problem.limits import BARRED
from pastune.problem.protocols import FULL, search_weights
from pastune.problem.schedule import Population, Schedule, transfers_in_any
from pastune.support.cache import cache_entry, read_cached, write_cached
from pastune.support.files import sha256

InstanceLike = Instance | str | os.PathLike[str]
ScheduleLike = Schedule | str | os.PathLike[str]
Transfers = Literal["start", "none", "any"]


@dataclass(frozen=True, eq=False)
class Problem:
    """An instance with all that the EA needs besides alpha: weights, a start and a reference."""

    instance: Instance
    weights: Weights  # the full model's
    start: Schedule
    reference: int  # O*, in tenths
    protocol: str = FULL
    source: str = ""  # how a command line names the instance
    start_file: str = ""
    options: tuple[str, ...] = ()  # the words that give a command line its rules and its day
    members: Population | None = None  # what the population begins as, if not copies of the start

    @property
    def first_schedules(self) -> list[Schedule]:
        """The start and any members. Stays are cut where one of them has a transfer."""
        return [self.start] if self.members is None else [self.start, *self.members]

    @property
    def costs(self) -> Costs:
        """What the search is charged, and the limit applies to."""
        return costs_of(self.instance, search_weights(self.weights, self.protocol))

    @property
    def full_costs(self) -> Costs:
        return costs_of(self.instance, self.weights)

    @cached_property
    def start_cost(self) -> int:
        return self.costs.total(self.start)

    @cached_property
    def _dearest_beginning(self) -> int:
        """The cost of the start, or of the dearest of the members."""
        return self.start_cost if self.members is None else max(map(self.costs.total, self.members))

    @cached_property
    def digest(self) -> str:
        start = sha256(pack_schedule(self.start))
        if self.members is not None:
            start += f" {sha256(pack_schedule(self.members))}"
        protocol = "" if self.protocol == FULL else f" {self.protocol}"
        return sha256(f"{self.instance.digest} {self.weights} {start}{protocol}")

    def limit(self, alpha: float) -> int:
        """The cost limit in tenths. A start above it is refused."""
        limit = cost_limit(self.reference, alpha)
        if self.instance.has_rules and limit >= BARRED:
            raise InputError(
                f"{self.instance.name}: with pins, hard rules or bars the cost limit must be under "
                f"{BARRED // 10:,}; lower alpha or the weights"
            )
        if (cost := self._dearest_beginning) > limit:
            least = -(-10_000 * cost // self.reference) / 10_000 - 1 if limit else 0
            which = "the start" if self.members is None else "a schedule of the start"
            raise InputError(
                f"{self.start_file or self.instance.name}: {which} costs {cost / 10}, "
                f"above the limit of {limit / 10} (alpha {format_alpha(alpha)} on the reference "
                f"cost {self.reference / 10}); give a cheaper start, "
                + (f"an alpha of {format_alpha(round(least, 4))} or more, " if least else "")
                + "or a higher reference cost"
            )
        return limit

    def entropy_bound(self, alpha: float, size: int, covering: Transfers = "start") -> float:
        """`start` covers all that a run can return: transfers only where the start has them."""
        say_what_bound_leaves_out(self.costs, "the entropy")
        if (known := self.known_entropy_bound(alpha, size, covering)) is not None:
            return known
        from pastune.solver.entropy_bound import entropy_bound  # scipy is slow to import

        if covering not in ("start", "none", "any"):
            raise InputError(unknown("kind of transfers", covering, ("start", "none", "any")))
        # A schedule that changes room every night has a transfer wherever one can be.
        every_night = np.arange(len(self.start), dtype=np.uint16)
        models = {"start": self.first_schedules, "none": [0 * self.start], "any": [every_night]}
        cuts = transfers_in_any(self.instance, models[covering])
        bound = entropy_bound(self.costs, cost_limit(self.reference, alpha), size, cuts)
        write_cached(self._bound_file(alpha, size, covering), bound)
        return bound

    def known_entropy_bound(self, alpha: float, size: int, covering: str = "start") -> float | None:
        return read_cached(self._bound_file(alpha, size, covering))

    def _bound_file(self, alpha: float, size: int, covering: str) -> Path:
        key = sha256(f"1 {self.digest} {cost_limit(self.reference, alpha)} {size} {covering}")
        return cache_entry("bounds", f"{key[:32]}.json")


def as_schedule(instance: Instance, schedule: np.ndarray) -> Schedule:
    fits = schedule.shape == (instance.patient_nights,) and schedule.dtype.kind in "iu"
    if not fits or schedule.min() < 0 or schedule.max() >= len(instance.rooms):
        raise InputError(
            f"a schedule for {instance.name} is {instance.patient_nights} room indices from 0 to "
            f"{len(instance.rooms) - 1}"
        )
    return schedule.astype(np.uint16)


def as_population(instance: Instance, schedules: ArrayLike) -> Population:
    """Raises InputError unless they are one or more schedules of the instance, feasible or not."""
    try:
        rooms = np.asarray(schedules)
    except ValueError:
        raise InputError("the schedules differ in length") from None
    if rooms.ndim != 2 or not len(rooms) or rooms.shape[1] != instance.patient_nights:
        found = f"the shape {rooms.shape}" if rooms.ndim else f"{schedules!r:.60}"
        raise InputError(
            f"a population is an array by member and patient-night, of which {instance.name} has "
            f"{instance.patient_nights}, and not {found}"
        )
    if rooms.dtype.kind == "f" and np.isin(rooms, np.arange(len(instance.rooms))).all():
        rooms = rooms.astype(np.int64)  # as a MIP solver or np.zeros gives them
    return np.array([as_schedule(instance, schedule) for schedule in rooms])
