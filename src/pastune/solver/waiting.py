"""Chooses as few patients as can be to go without a bed."""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pastune.errors import ConflictError, InputError
from pastune.notices import notice
from pastune.problem.costs import Weights, costs_of
from pastune.problem.instance import Instance
from pastune.solver.conflicts import explain
from pastune.solver.placement import INFEASIBLE, SECONDS, Placement, groups_in
from pastune.solver.start_solver import feasible_schedule


def with_fewest_waiting(instance: Instance, promised: Collection[str] = ()) -> Instance:
    """Nobody who is in a bed waits. Among equally few it spares the `promised`, then the early."""
    costs, nights = costs_of(instance, Weights()), range(instance.horizon)
    if (instance.census <= instance.open_beds.sum(axis=0)).all():
        with suppress(ConflictError):
            feasible_schedule(costs)
            return instance
    ids, in_beds = np.array([patient.id for patient in instance.patients]), instance.in_beds
    may_wait = [k for k, patient in enumerate(instance.patients) if patient.id not in in_beds]
    placement = Placement(costs, groups_in(costs, nights), may_wait)
    count, claim = np.zeros((2, placement.size))
    count[placement.waits] = 1
    fewest = placement.solve(count, mip_rel_gap=0)
    if fewest.status == INFEASIBLE:
        explain(costs, nights, set(range(len(ids))) - set(may_wait))
    if fewest.x is None:
        raise InputError(
            f"{instance.name}: no choice of who waits was found in {SECONDS} s; give fewer --hard "
            "rules, or fewer nights"
        )
    if (least := math.ceil(fewest.mip_dual_bound - 1e-6)) < round(fewest.fun):
        notice(
            f"The search for the fewest to wait was ended after {SECONDS} s, so it is not "
            f"reproducible; it found {round(fewest.fun)}, and at least {max(least, 0)} must."
        )
    placement.require(count, round(fewest.fun))
    claims = instance.horizon * (1 + np.isin(ids, list(promised))) - instance.admission
    claim[placement.waits] = claims[may_wait]
    fairest = placement.solve(claim, node_limit=1).x
    chosen = (fewest.x if fairest is None else fairest)[placement.waits] > 0.5
    return with_waiting(instance, ids[may_wait][chosen].tolist())


def with_waiting(instance: Instance, ids: Collection[str]) -> Instance:
    if len(ids) == len(instance.patients):
        raise InputError(f"{instance.name}: no patient can get a bed; check closures and rules")
    return replace(instance, waiting=instance.waiting.union(ids)) if ids else instance
