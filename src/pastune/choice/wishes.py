"""Picks the schedules of a population that grant wishes which the model knows nothing of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.choice.offer import Offer
from pastune.errors import InputError
from pastune.formats.fields import plain_id
from pastune.formats.schedule_files import write_schedule
from pastune.formats.stays import person_of
from pastune.notices import notice
from pastune.problem.instance import Instance, Patient, Room
from pastune.problem.protocols import FULL
from pastune.problem.schedule import Population

Pair = tuple[str | int, str | int] | str  # two ids, or text such as "12,31" or "12:7"


class Choice(NamedTuple):
    schedule: int  # its number in the population, from 1
    cost: float


@dataclass(frozen=True, eq=False)
class PickResult:
    schedules: list[Choice]  # the distinct ones that grant every wish, cheapest first
    granted_by: dict[str, int]  # for each wish, how many schedules grant it
    blocking: list[str]  # if no schedule will do: wishes that cannot all be granted
    run: str  # which population was searched
    instance: Instance
    population: Population
    protocol: str = FULL
    full_costs: dict[int, float] = field(default_factory=dict)  # by number, copies too
    start_cost: float = 0.0

    @property
    def distinct(self) -> int:
        return len(np.unique(self.population, axis=0))

    def write(self, path: str | Path, schedule: int | None = None) -> None:
        """Writes the cheapest, or the one of that number: as a table if it is .csv or .xlsx."""
        numbers = [choice.schedule for choice in self.schedules]
        if not numbers or (schedule is not None and schedule not in self.full_costs):
            raise InputError(
                f"schedule {schedule or 'none'} does not grant the wishes; pick a listed one"
            )
        write_schedule(self.instance, self.population[(schedule or numbers[0]) - 1], Path(path))


def kept_apart(
    instance: Instance, population: Population, one: int, other: int
) -> NDArray[np.bool_]:
    """For each schedule: do the two patients never share a room?"""
    first = max(instance.admission[one], instance.admission[other])
    nights = max(0, min(instance.discharge[one], instance.discharge[other]) - first)
    mine, theirs = (instance.offsets[p] + first - instance.admission[p] for p in (one, other))
    return (population[:, mine : mine + nights] != population[:, theirs : theirs + nights]).all(1)


class Wishes(NamedTuple):
    apart: Sequence[Pair]
    avoid: Sequence[Pair]
    put: Sequence[Pair]


def pick_schedules(offer: Offer, wishes: Wishes) -> PickResult:
    problem, population = offer.problem, offer.population
    instance = problem.instance
    grants = _grants(instance, population, wishes)

    def granting(wishes: Iterable[str]) -> NDArray[np.int64]:
        return np.flatnonzero(np.all([np.ones(len(population)), *(grants[w] for w in wishes)], 0))

    costs = problem.costs
    firsts = set(offer.distinct)
    granted = granting(grants).tolist()
    choices = [Choice(k + 1, costs.total(population[k]) / 10) for k in granted if k in firsts]
    if choices and problem.start_cost / 10 < min(choice.cost for choice in choices):
        will_do = all(_grants(instance, problem.start[None], wishes).values())
        notice(
            f"The start costs {problem.start_cost / 10}, less than any of these, "
            + ("and grants every wish too." if will_do else "but does not grant every wish.")
        )
    blocking = [] if choices else list(grants)
    # Drop the easiest wishes first, for as long as the rest still cannot be granted.
    for wish in sorted(blocking, key=lambda wish: -grants[wish].sum()):
        if not len(granting(other for other in blocking if other != wish)):
            blocking.remove(wish)
    return PickResult(
        sorted(choices, key=lambda choice: choice.cost),
        {wish: int(granted.sum()) for wish, granted in grants.items()},
        blocking,
        offer.run,
        instance,
        population,
        problem.protocol,
        {k + 1: problem.full_costs.total(population[k]) / 10 for k in granted},
        problem.start_cost / 10,
    )


def _grants(
    instance: Instance, population: Population, wishes: Wishes
) -> dict[str, NDArray[np.bool_]]:
    """For each wish, which schedules grant it. A wish holds for all stays of a patient."""
    grants = {}
    for wish in wishes.apart:
        names = _split(wish, ",", "--apart P,Q")
        ones, others = (_find(instance, "patient", name) for name in names)
        if ones == others:
            raise InputError(f"--apart {wish}: name two different patients")
        kept = [kept_apart(instance, population, one, other) for one in ones for other in others]
        grants["keep {} apart from {}".format(*names)] = np.all(kept, axis=0)
    for option, there in (("avoid", False), ("put", True)):
        for wish in getattr(wishes, option):
            patient, room = _split(wish, ":", f"--{option} P:ROOM")
            rooms = population[:, np.isin(instance.patient_of, _find(instance, "patient", patient))]
            words = (
                f"put {patient} in room {room}" if there else f"keep {patient} out of room {room}"
            )
            grants[words] = ((rooms == _find(instance, "room", room)) == there).all(1)
    return grants


def _split(wish: Pair, separator: str, shape: str) -> list[str]:
    names = wish.split(separator) if isinstance(wish, str) else list(map(str, wish))
    if len(names) != 2:
        raise InputError(f"cannot read the wish {wish!r}; write {shape}")
    return [name.strip() for name in names]


def _find(instance: Instance, kind: str, name: str) -> list[int]:
    """By id, or failing that by a name that only one has. A patient may have several stays."""
    entries: Sequence[Patient | Room] = instance.patients if kind == "patient" else instance.rooms
    ids = [person_of(entry) if isinstance(entry, Patient) else entry.id for entry in entries]
    by_id = [
        k for k, entry in enumerate(entries) if plain_id(name) in map(plain_id, (entry.id, ids[k]))
    ]
    found = by_id or [k for k, entry in enumerate(entries) if name and entry.name == name]
    if len({ids[k] for k in found}) != 1:
        inside = " with a night inside the horizon" if kind == "patient" else ""
        raise InputError(f"{instance.name} has no single {kind} {name!r}{inside}; give the id")
    return found
