"""Wishes that the cost model knows nothing of. Each holds for all stays of a patient."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError
from pastune.formats.fields import plain_id
from pastune.formats.stays import person_in
from pastune.problem.instance import Instance, Patient, Room
from pastune.problem.schedule import Population, kept_apart

Pair = tuple[str | int, str | int] | str  # two ids, or text such as "12,31" or "12:7"


class Apart(NamedTuple):
    pairs: list[tuple[int, int]]  # of stays

    def granted(self, instance: Instance, population: Population) -> NDArray[np.bool_]:
        return np.all([kept_apart(instance, population, *pair) for pair in self.pairs], axis=0)


class Rooms(NamedTuple):
    items: NDArray[np.int64]  # the patient's nights
    allowed: NDArray[np.bool_]  # by room

    def granted(self, instance: Instance, population: Population) -> NDArray[np.bool_]:
        return np.all(self.allowed[population[:, self.items]], axis=1)


Wishes = dict[str, Apart | Rooms]  # by their wording


def read_wishes(
    instance: Instance, apart: Iterable[Pair], avoid: Iterable[Pair], put: Iterable[Pair]
) -> Wishes:
    wishes: Wishes = {}
    for wish in apart:
        names = _split(wish, ",", "--apart P,Q")
        ones, others = (_find(instance, "patient", name) for name in names)
        if ones == others:
            raise InputError(f"--apart {wish}: name two different patients")
        pairs = [(one, other) for one in ones for other in others]
        wishes["keep {} apart from {}".format(*names)] = Apart(pairs)
    for option, given in (("avoid", avoid), ("put", put)):
        for wish in given:
            patient, room = _split(wish, ":", f"--{option} P:ROOM")
            items = np.flatnonzero(
                np.isin(instance.patient_of, _find(instance, "patient", patient))
            )
            named = np.arange(len(instance.rooms)) == _find(instance, "room", room)
            if option == "put":
                wishes[f"put {patient} in room {room}"] = Rooms(items, named)
            else:
                wishes[f"keep {patient} out of room {room}"] = Rooms(items, ~named)
    return wishes


def _split(wish: Pair, separator: str, shape: str) -> list[str]:
    names = wish.split(separator) if isinstance(wish, str) else list(map(str, wish))
    if len(names) != 2:
        raise InputError(f"cannot read the wish {wish!r}; write {shape}")
    return [name.strip() for name in names]


def _find(instance: Instance, kind: str, name: str) -> list[int]:
    """By id, or failing that by a name that only one has. A patient may have several stays."""
    if kind == "patient" and name in instance.waiting:
        raise InputError(f"patient {name} waits for a bed, and is in no schedule; drop the wish")
    entries: Sequence[Patient | Room] = instance.patients if kind == "patient" else instance.rooms
    ids = [person_in(entry.id) if isinstance(entry, Patient) else entry.id for entry in entries]
    by_id = [
        k for k, entry in enumerate(entries) if plain_id(name) in map(plain_id, (entry.id, ids[k]))
    ]
    found = by_id or [k for k, entry in enumerate(entries) if name and entry.name == name]
    if len({ids[k] for k in found}) != 1:
        inside = " with a night inside the horizon" if kind == "patient" else ""
        raise InputError(f"{instance.name} has no single {kind} {name!r}{inside}; give the id")
    return found
