"""Finds the rules and wishes that keep some patients from all having a bed."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import TypeVar

from pastune.problem.cost_terms import TermTable
from pastune.problem.costs import Costs, Weights
from pastune.problem.instance import Instance
from pastune.problem.wishes import Wish
from pastune.solver.placement import INFEASIBLE, Group, Placement, groups_in

Item = TypeVar("Item")
Restriction = str | Wish | TermTable  # a text is a hard rule's name, or PINS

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
    restrictions += instance.state.wishes  # the last are dropped first, so rules take the blame

    def conflict(kept: list[Restriction]) -> bool:
        names = {each for each in kept if isinstance(each, str)}
        relaxed = replace(
            instance.with_wishes([each for each in kept if isinstance(each, Wish)]),
            hard=frozenset(names - {PINS}),
            pinned=instance.pinned if PINS in names else frozenset(),
            cost_terms=tuple(each for each in kept if not isinstance(each, str | Wish)),
        )
        costs = Costs(relaxed, Weights())
        return cannot_be_placed(costs, groups_of(costs, nights, patients))

    return fewest(restrictions, conflict)


def in_words(restriction: Restriction) -> str:
    if isinstance(restriction, str):
        return "the pins" if restriction == PINS else f"the hard rule {restriction}"
    if isinstance(restriction, Wish):
        return f"the wish to {restriction.name}"
    return f"the cost term {restriction.name}"


def why_no_bed(instance: Instance, patient: int) -> str:
    """Why this patient does not fit in beside all the others of the instance."""
    stay = range(instance.admission[patient], instance.discharge[patient])
    beds = instance.open_beds.sum(axis=0)
    for night in stay:
        if instance.census[night] > beds[night]:
            taken = {0: "no bed is open", 1: "the one open bed is taken"}
            cause = taken.get(beds[night], f"all {beds[night]} open beds are taken")
            return f"{cause} in {instance.night_name(night)}"
    costs = Costs(instance, Weights())
    for nights in (*(range(night, night + 1) for night in stay), range(instance.horizon)):
        for patients, cause in (([patient], "no room is allowed"), (None, "no bed is left")):
            if cannot_be_placed(costs, groups_of(costs, nights, patients)):
                when = (
                    f"in {instance.night_name(nights[0])}" if len(nights) == 1 else "for the stay"
                )
                rules = map(in_words, blocking_restrictions(instance, nights, patients))
                return f"{cause} {when} under {' and '.join(rules)}"
    return "the search for a bed was cut short"
