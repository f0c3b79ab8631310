"""What no schedule may do: overfill a room, move a pinned patient, or break a rule or a bar."""

import re
from collections.abc import Iterable
from dataclasses import fields, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from pastune.errors import InputError, unknown
from pastune.problem.cost_terms import TermTable
from pastune.problem.costs import Weights, entries_used
from pastune.problem.instance import BedClosure, Closure, CostTermLike, Instance
from pastune.problem.limits import BARRED
from pastune.problem.schedule import Schedule, mixed_rooms, overfull_rooms, transfers
from pastune.problem.violations import PINNED, violations_of
from pastune.support.notices import notice, some

AnyInstance = TypeVar("AnyInstance", bound=Instance)

KINDS = tuple(field.name for field in fields(Weights))


def with_hard_rules(instance: AnyInstance, names: Iterable[str]) -> AnyInstance:
    """A rule is a kind of violation, or one property that those who need it must have."""
    needed = set().union(*(patient.needed for patient in instance.listed_patients))
    properties = needed.union(*(room.properties for room in instance.rooms))
    known = {_plain(rule): rule for rule in (*sorted(properties), *KINDS)}
    rules = set(instance.hard)
    for name in names:
        if _plain(name) not in known:
            raise InputError(unknown("hard rule", name, [*KINDS, *sorted(properties)]))
        rules.add(rule := known[_plain(name)])
        if rule not in (*KINDS, *needed):
            notice(
                f"No patient of {instance.name} needs {rule}, so that rule changes nothing.",
                routine="1 rule that nobody needs",
            )
    return instance if rules == instance.hard else replace(instance, hard=frozenset(rules))


def with_cost_terms(instance: Instance, terms: Iterable[CostTermLike]) -> Instance:
    """The instance under these terms too. Each takes the place of any of the same name."""
    by_name = {term.name: term for term in (*instance.cost_terms, *terms)}
    cost_terms = tuple(term for _, term in sorted(by_name.items()))
    if cost_terms == instance.cost_terms:
        return instance
    return replace(instance, cost_terms=cost_terms)


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def require_beds(instance: Instance, where: str) -> None:
    census, beds = instance.census, instance.open_beds.sum(axis=0)
    if (census > beds).any():
        night = int(np.argmax(census > beds))
        closures: list[Closure | BedClosure] = [*instance.closures, *instance.closed_beds]
        closed = list({each.room: None for each in closures if each.first <= night < each.end})
        raise InputError(
            f"{where}: {instance.night_name(night)} has {census[night]} patients for {beds[night]} "
            + (f"beds, with closures in {some(closed)}" if closed else "beds")
            + ", so no schedule exists; add beds, remove patients, or give `solve`, `run` or "
            "`check` --allow-waiting"
        )


def faults(instance: Instance, schedule: Schedule) -> list[str]:
    """One sentence for each thing that makes the schedule infeasible."""
    broken = _broken_rules(instance, schedule) if instance.has_rules else []
    return instance.impossible_stays + overfull_rooms(instance, schedule) + broken


def _broken_rules(instance: Instance, schedule: Schedule) -> list[str]:
    violations, found = violations_of(instance), []
    for rule, barred in violations.bars().items():
        broken = barred[violations.profile_of, schedule]
        if rule == "transfer":
            broken |= transfers(instance, schedule)
        items = np.flatnonzero(broken)
        for item in items[np.unique(instance.patient_of[items], return_index=True)[1]]:
            patient = instance.patients[instance.patient_of[item]].id
            found.append(
                f"patient {patient} is in room {instance.rooms[schedule[item]].id} in "
                f"{instance.night_name(int(instance.night_of[item]))}, "
                + (
                    f"but is pinned to {instance.current_rooms[patient]}"
                    if rule == PINNED
                    else f"against the hard rule {rule}"
                )
            )
    if "mixed_room" in instance.hard:
        found += [
            f"room {instance.rooms[room].id} holds both genders in "
            f"{instance.night_name(int(night))}, against the hard rule mixed_room"
            for room, night in np.argwhere(mixed_rooms(instance, schedule))
        ]
    for table in instance.term_tables:
        if table.bars_any:
            found += _broken_bars(
                instance, table, schedule, f"which the cost term {table.name} bars"
            )
    if any(BARRED in entries_used(instance, t, schedule)[1] for t in instance.bar_tables):
        for bar in instance.bars:
            table = instance.table_of(bar)
            found += _broken_bars(instance, table, schedule, f"against {bar.reason}")
    return found


def _broken_bars(instance: Instance, table: TermTable, schedule: Schedule, why: str) -> list[str]:
    """A sentence for the first barred night of each patient, or of each pair."""
    items, entries = entries_used(instance, table, schedule)
    sentences: dict[tuple[int, ...], str] = {}
    for own in sorted(items[entries == BARRED].tolist()):
        patients = tuple(instance.patient_of[own].tolist())
        ids = " and ".join(instance.patients[patient].id for patient in patients)
        who = f"patient {ids} is in" if len(patients) == 1 else f"patients {ids} share"
        night = instance.night_name(int(instance.night_of[own[0]]))
        room = instance.rooms[schedule[own[0]]].id
        sentences.setdefault(patients, f"{who} room {room} in {night}, {why}")
    return list(sentences.values())


@lru_cache(maxsize=64)
def digest_without_rules(instance: Instance) -> str:
    """Identifies the ward itself, under whatever hard rules and cost terms it is planned."""
    if instance.hard or instance.cost_terms:
        return replace(instance, hard=frozenset(), cost_terms=()).digest
    return instance.digest
