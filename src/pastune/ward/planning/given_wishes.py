"""Reads the wishes that are given to `pick`, and tells which schedules grant one."""

import csv
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError
from pastune.problem.costs import entries_used
from pastune.problem.instance import Instance
from pastune.problem.limits import BARRED
from pastune.problem.schedule import Population
from pastune.support.notices import notice
from pastune.ward.tables.situation import patient_named, room_named
from pastune.ward.wishes import ALONE, APART, AVOID, PUT, Wish, person_in

Pair = tuple[str | int, str | int] | str  # two ids, or text such as "12,31" or "12:7"
Wishes = dict[str, Wish]  # by their wording, in the user's own words for patients and rooms


def granted(wish: Wish, instance: Instance, schedules: Population) -> NDArray[np.bool_]:
    """For each schedule: does it grant the wish?"""
    table = instance.table_of(wish.bar_in(instance))
    return np.array([BARRED not in entries_used(instance, table, each)[1] for each in schedules])


def given_wishes(
    instance: Instance,
    apart: Iterable[Pair] = (),
    avoid: Iterable[Pair] = (),
    put: Iterable[Pair] = (),
    alone: Iterable[str | int] = (),
) -> Wishes:
    """Leaves out, with a notice, a wish about somebody who has no night in the horizon.

    Raises:
        InputError: If a wish cannot be read, or names nobody, no room, or one who waits.
    """
    typed = [Wish(APART, *_two_names(instance, APART, pair)) for pair in apart]
    for kind, pairs in ((AVOID, avoid), (PUT, put)):
        typed += [Wish(kind, *_two_names(instance, kind, pair)) for pair in pairs]
    typed += [Wish(ALONE, str(patient).strip()) for patient in alone]
    present = {own for patient in instance.stays for own in (patient.id, person_in(patient.id))}
    wishes = {}
    for words in typed:
        wish = _with_ids(instance, words)
        absent = [patient for patient in wish.patients if patient not in present]
        if waiting := instance.waiting.intersection(absent):
            raise InputError(
                f"patient {min(waiting)} waits for a bed, and is in no schedule; drop the wish"
            )
        if absent:
            notice(f"Ignoring the wish to {words.name}: {absent[0]} has no night in the horizon.")
        else:
            wishes[words.name] = wish
    return wishes


def _with_ids(instance: Instance, words: Wish) -> Wish:
    ids = []
    for name in words.patients:
        if (found := patient_named(name, instance.listed_patients)) is None:
            raise InputError(f"{instance.name} has no single patient {name!r}; give the id")
        ids.append(found)
    if words.kind == APART and ids[0] == ids[1]:
        raise InputError(f"--apart {words.patient},{words.other}: name two different patients")
    if words.kind in (PUT, AVOID):
        if (room := room_named(words.other, instance.rooms)) is None:
            raise InputError(f"{instance.name} has no single room {words.other!r}; give the id")
        ids.append(room.id)
    return Wish(words.kind, *ids)


def _two_names(instance: Instance, kind: str, pair: Pair) -> list[str]:
    """An id may hold the separator, so the text is split wherever that gives two known names."""
    separator, shape = (",", "P,Q") if kind == APART else (":", "P:ROOM")
    readings = [list(map(str, pair))] if not isinstance(pair, str) else _splits(pair, separator)
    readings = [[name.strip() for name in names] for names in readings if len(names) == 2]
    if not readings:
        raise InputError(f"cannot read the wish {pair!r}; write --{kind} {shape}")
    known = []
    for names in readings:
        try:
            known.append((_with_ids(instance, Wish(kind, *names)), names))
        except InputError:
            continue
    if len(dict(known)) > 1:
        raise InputError(
            f"--{kind} {pair} can be read in two ways; put the ids in double quotes, as in "
            f"""'"{known[0][1][0]}"{separator}"{known[0][1][1]}"'"""
        )
    return known[0][1] if known else readings[0]


def _splits(text: str, separator: str) -> list[list[str]]:
    places = [place for place, character in enumerate(text) if character == separator]
    as_csv = list(csv.reader([text], delimiter=separator)) if '"' in text else []
    return as_csv + [[text[:place], text[place + 1 :]] for place in places]
