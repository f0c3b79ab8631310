"""Chooses who gets a bed, and from which night, where there are not enough for all."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastune.errors import ConflictError, InputError
from pastune.problem.costs import Costs, Weights
from pastune.problem.instance import Instance
from pastune.solver.blocking import blocking_restrictions, cannot_be_placed, groups_of, in_words
from pastune.solver.conflicts import explain
from pastune.solver.placement import INFEASIBLE, SECONDS, Placement, groups_in
from pastune.support.notices import notice


class EarlierStay(NamedTuple):
    """Another applicant who is the same person, and comes first.

    Attributes:
        stays: That applicant's.
        is_followed_at_once: Whether the two are listed so. Then both get a bed, or neither.
        only_behind: Those of the second's stays that are on offer only to make way for the first.
    """

    stays: Sequence[int]
    is_followed_at_once: bool
    only_behind: Sequence[int]


@dataclass(frozen=True)
class Applicant:
    """One who is not in a bed yet.

    Attributes:
        stays: The stays that they could have, the earliest first, as patients of one instance.
        may_wait: Whether they may have none of them.
        claim: Those with a higher one come first.
        earlier: The same person's earlier stays, which this one must not overlap.
    """

    stays: Sequence[int]
    may_wait: bool
    claim: tuple[int, ...]
    earlier: list[EarlierStay] = field(default_factory=list)


Admissions = list[int | None]  # for each applicant: which of their stays they get, from 0


def fairest_admissions(
    costs: Costs, applicants: Sequence[Applicant], estimates: NDArray[np.float64]
) -> Iterator[Admissions]:
    """Yields the choices that are best by the claims, those of the lowest estimated cost first.

    Claim by claim from the highest, as many as can get a bed, and then as early as they can.

    Args:
        costs: Of an instance that has each stay which an applicant could have, and all who are in
            beds. Only what it bars counts.
        applicants: Those who may wait, or begin later.
        estimates: By patient of that instance, what having the stay would cost.

    Raises:
        InputError: If not even those who may not wait can be placed.
    """
    optional = [stay for each in applicants for stay in each.stays]
    placement = Placement(costs, groups_in(costs, range(costs.instance.horizon)), optional)
    # Each stay has a variable that is 1 if it is left out.
    variable_of = dict(
        zip(optional, range(placement.waits.start, placement.waits.stop), strict=True)
    )
    variables = [[variable_of[stay] for stay in each.stays] for each in applicants]
    placement.keep_at_most_one(variables, [not each.may_wait for each in applicants])
    for applicant in applicants:
        _keep_in_sequence(placement, costs.instance, applicant, variable_of)
    solution = None
    for claim in sorted({each.claim for each in applicants}, reverse=True):
        own = [variables[k] for k, each in enumerate(applicants) if each.claim == claim]
        loss, bed_value = np.zeros(placement.size), sum(len(each) - 1 for each in own) + 1
        for each in own:
            loss[each] = bed_value - np.arange(len(each))
        if solution is None or any(solution[each[0]] for each in own):
            solution = _solved(placement, loss, costs, applicants, solution)
        placement.require(loss, float(loss @ solution))
    assert solution is not None
    saving = np.zeros(placement.size)
    saving[placement.waits] = -estimates[optional]
    cheaper = placement.solve(saving, node_limit=1).x
    solution = solution if cheaper is None else cheaper.round()
    while solution is not None:
        yield [next((k for k, v in enumerate(each) if not solution[v]), None) for each in variables]
        left_out = np.zeros(placement.size)
        left_out[placement.waits] = solution[placement.waits]
        placement.require(left_out, left_out.sum() - 1)  # so that the next choice is another
        found = placement.solve(saving, node_limit=1).x
        solution = None if found is None else found.round()


def _keep_in_sequence(
    placement: Placement, instance: Instance, later: Applicant, left_out: dict[int, int]
) -> None:
    """Nobody has two beds in a night, or loses theirs between stays that follow at once."""

    def require_bed(if_any_of: Sequence[int], then_one_of: Sequence[int]) -> None:
        row = np.zeros(placement.size)
        row[[left_out[stay] for stay in then_one_of]] = 1
        row[[left_out[stay] for stay in if_any_of]] = -1
        placement.require(row, len(then_one_of) - len(if_any_of))

    for earlier in later.earlier:
        for one, other in itertools.product(earlier.stays, later.stays):
            if instance.patients[other].admission < instance.patients[one].discharge:
                row = np.zeros(placement.size)
                row[[left_out[one], left_out[other]]] = -1
                placement.require(row, -1)
        if earlier.is_followed_at_once:
            require_bed(if_any_of=earlier.stays, then_one_of=later.stays)
            require_bed(if_any_of=later.stays, then_one_of=earlier.stays)
    if later.earlier:
        behind_all = set.intersection(*(set(each.only_behind) for each in later.earlier))
        require_bed(sorted(behind_all), [stay for each in later.earlier for stay in each.stays])


def _solved(
    placement: Placement,
    loss: NDArray[np.float64],
    costs: Costs,
    applicants: Sequence[Applicant],
    known: NDArray[np.float64] | None,
) -> NDArray[np.float64]:
    """`known` is the solution for the higher claims, which is one for this claim too."""
    instance, result = costs.instance, placement.solve(loss, mip_rel_gap=0)
    if result.status == INFEASIBLE and known is None:
        needed = set(range(len(instance.patients)))
        for each in applicants:
            if each.may_wait or len(each.stays) > 1:
                needed -= set(each.stays)
        waiting_is_allowed = any(each.may_wait for each in applicants)
        explain(costs, range(instance.horizon), needed, waiting_is_allowed)
        raise ConflictError(
            instance.name,
            "not all can be given a bed by their latest_admission",
            "give --allow-waiting, or later dates",
        )
    if result.x is None and known is None:
        raise InputError(
            f"{instance.name}: no choice of who waits was found in {SECONDS} s; give fewer --hard "
            "rules, or fewer nights"
        )
    if not result.success:
        notice(
            f"The search for who gets a bed was ended after {SECONDS} s, so it is not "
            "reproducible, and fewer might have to wait."
        )
    return known if result.x is None else result.x.round()  # type: ignore[return-value]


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
