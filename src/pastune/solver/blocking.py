"""Finds the rules and bars that keep some patients from all having a bed."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import TypeVar

from pastune.problem.cost_terms import TermTable
from pastune.problem.costs import Costs, Weights
from pastune.problem.instance import Bar, Instance
from pastune.solver.placement import INFEASIBLE, Group, Placement, groups_in

Item = TypeVar("Item")
Restriction = str | Bar | TermTable  # a text is a hard rule's name, or PINS

PINS = " pins"  # no rule's name begins with a space


def fewest(items: list[Item], conflict: Callable[[list[Item]], bool]) -> list[Item]:
    """Drops items, many at a time at first, for as long as the rest still conflict."""
    step = 2 * len(items)
    while step > 1:
        step = (step + 1) // 2
        for first in reversed(range(0, len(items), step)):
            if conflict(rest := items[:first] + items[first + step :]):
                items = rest
    return items


def groups_of(costs: Costs, nights: range, patients: Collection[int] | None) -> list[Group]:
    """Those of these patients alone, or of all."""
    groups, patient_of = groups_in(costs, nights), costs.instance.patient_of
    if patients is None:
        return groups
    own = (g._replace(items=[k for k in g.items if patient_of[k] in patients]) for g in groups)
    return [group for group in own if group.items]


def cannot_be_placed(costs: Costs, groups: list[Group]) -> bool:
    return bool(groups) and Placement(costs, groups).solve().status == INFEASIBLE


def blocking_restrictions(
    instance: Instance, nights: range, patients: Collection[int] | None = None
) -> list[Restriction]:
    """Some that keep the patients from being placed in these nights, and that are all needed."""
    restrictions: list[Restriction] = [*sorted(instance.hard), *[PINS] * bool(instance.pinned)]
    restrictions += [table for table in instance.term_tables if table.bars_any]
    restrictions += instance.bars  # the last are dropped first, so rules take the blame

    def conflict(kept: list[Restriction]) -> bool:
        names = {each for each in kept if isinstance(each, str)}
        relaxed = replace(
            instance,
            bars=tuple(each for each in kept if isinstance(each, Bar)),
            hard=frozenset(names - {PINS}),
            pinned=instance.pinned if PINS in names else frozenset(),
            cost_terms=tuple(each for each in kept if not isinstance(each, str | Bar)),
        )
        costs = Costs(relaxed, Weights())
        return cannot_be_placed(costs, groups_of(costs, nights, patients))

    return fewest(restrictions, conflict)


def in_words(restriction: Restriction) -> str:
    if isinstance(restriction, str):
        return "the pins" if restriction == PINS else f"the hard rule {restriction}"
    if isinstance(restriction, Bar):
        return restriction.reason
    return f"the cost term {restriction.name}"
