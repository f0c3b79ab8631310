"""Hop-skip-jump on HiGHS: each schedule avoids the rooms of the others, within the cost limit.

    pastune run generated01 --plugin tuning/examples/hop_skip_jump.py --seconds 20

One MIP with the rooms' genders as variables is far too slow. So two easy ones take turns. The first
moves single patients, while each room keeps its gender. The second moves whole parties of
room-mates, which changes the genders.
"""

import numpy as np
from scipy.optimize import Bounds, milp
from scipy.sparse import coo_array

from pastune.plugin import Integer, Real, algorithm

PARAMETERS = [
    Integer(
        "climb", 0, 100, default=20, help="tenths by which a stay or a party may become dearer"
    ),
    Integer("choices", 2, 100, default=20, log=True, help="rooms that each is offered"),
    Real("price", 0.01, 10, default=2.0, log=True, help="bits that a tenth of slack is worth"),
    Real("hops", 0.1, 1, default=0.5, help="share of the budget for making the members in turn"),
]
MIPS_FOR_A_MEMBER = 6  # under a budget that is not in seconds


@algorithm(PARAMETERS)
def hop_skip_jump(task, params):
    """Hop-skip-jump, by MIPs that move patients and parties in turn."""
    random, schedules = np.random.default_rng(task.seed), task.first_population
    size, mips, member = task.population, 0, 0
    while (progress := progress_after(task, mips)) < 1:
        if progress < params.hops:
            # Each member begins where the one before it has got to.
            reached, member = member, int(size * progress / params.hops)
            schedules[reached + 1 :] = schedules[reached]
            others = schedules[:member]
        else:
            member = (member + 1) % size
            others = np.delete(schedules, member, axis=0)
        for movers in (parties, patients):
            schedule = schedules[member]
            who = movers(task.model, schedule, random)
            moved = best_moves(task, params, schedule, others, who, random)
            # The MIP knows nothing of the costs of room-mates, which only cost terms add.
            if task.cost(moved) <= task.limit:
                schedules[member] = moved
            mips += 1
    return schedules


def progress_after(task, mips):
    if task.budget.seconds:
        return task.progress
    return max(task.progress, mips / (MIPS_FOR_A_MEMBER * task.population))


def patients(model, schedule, random):
    """Each patient-night's mover, the rooms that are barred to it, and the places in each room."""
    held = occupancy(model, schedule)
    # An empty room is kept for one gender, at random.
    held[random.integers(2, size=held.shape[1]), np.arange(held.shape[1])] += held.sum(axis=0) == 0
    is_closed = (held == 0) & model.one_gender[:, None] & (model.mixed_room_cost > 0)
    barred = is_closed[model.gender[model.patient_of], :, model.night_of]
    return model.patient_of, barred, model.open_beds


def parties(model, schedule, random):
    """Likewise. A party is those who have a room from when it fills until all of them have left."""
    held = occupancy(model, schedule)
    goes_on = np.zeros(model.open_beds.shape, dtype=bool)
    stays_on = np.append(False, np.diff(model.patient_of) == 0)
    goes_on[schedule[stays_on], model.night_of[stays_on]] = True
    party = np.cumsum(~goes_on).reshape(goes_on.shape)[schedule, model.night_of]
    women, men = held[:, schedule, model.night_of]
    is_too_small = model.open_beds.T[model.night_of] < (women + men)[:, None]
    would_mix = (women * men > 0)[:, None] & model.one_gender & (model.mixed_room_cost > 0)
    return (
        np.unique(party, return_inverse=True)[1],
        is_too_small | would_mix,
        np.ones_like(goes_on, dtype=int),
    )


def occupancy(model, schedule):
    held = np.zeros((2, *model.open_beds.shape), dtype=int)
    np.add.at(held, (model.gender[model.patient_of], schedule, model.night_of), 1)
    return held


def best_moves(task, params, schedule, others, movers, random):
    """One MIP, with a variable for each room that a mover is offered. It keeps any transfers."""
    model, (mover_of, barred, places) = task.model, movers
    items, (rooms, nights) = np.arange(len(schedule)), places.shape
    summed = coo_array((np.ones(len(items)), (mover_of, items))).tocsr()
    added = summed @ (model.night_cost - model.night_cost[items, schedule][:, None])
    is_transferred = (np.diff(schedule) != 0) & (np.diff(model.patient_of) == 0)
    is_fixed = np.isin(model.patient_of, model.patient_of[1:][is_transferred])
    allowed = (added <= params.climb) & (summed @ (barred | is_fixed[:, None]) == 0)
    movable = summed @ is_fixed == 0

    # A room costs the entropy that is forgone by repeating it, and the price of the slack it uses.
    repeats = np.bincount((items * rooms + others).ravel(), minlength=len(items) * rooms)
    counts = np.arange(task.population + 1)
    bits = np.diff(counts * np.log2(np.maximum(counts, 1)))[repeats].reshape(-1, rooms)
    loss = summed @ bits + params.price * added + 0.1 * random.random(added.shape)
    ranks = np.where(allowed, loss * (0.5 + random.random(added.shape)), np.inf).argsort().argsort()
    offered = allowed & (ranks < params.choices)
    offered[mover_of, schedule] = movable[mover_of]
    mover, room = np.nonzero(offered)
    if not len(mover):
        return schedule

    # A mover takes one place in each of its nights.
    is_there = coo_array((np.ones(len(items)), (mover_of, model.night_of))).toarray() > 0
    variable, night = np.nonzero(is_there[mover])
    takes = coo_array(
        (np.ones(len(night)), (room[variable] * nights + night, variable)),
        (places.size, len(mover)),
    )
    staying = np.unique(
        np.column_stack([mover_of, schedule, model.night_of])[~movable[mover_of]], axis=0
    )
    free = places.ravel() - np.bincount(
        staying[:, 1] * nights + staying[:, 2], minlength=places.size
    )
    one_room = coo_array(
        (np.ones(len(mover)), (mover, np.arange(len(mover)))), (len(movable), len(mover))
    )
    slack = task.limit - task.cost(schedule)
    stays = np.zeros_like(offered)
    stays[mover_of, schedule] = True
    constraints = [
        (takes, 0, free),
        (one_room, movable, movable),
        (added[mover, room], -np.inf, slack),
    ]

    def solved(may_use, whole):
        options = {"mip_rel_gap": 0.05, "node_limit": 1, "presolve": False}
        options["time_limit"] = max(task.seconds_left, 0.01)
        bounds = Bounds(0, may_use)
        return milp(
            loss[mover, room],
            integrality=whole,
            bounds=bounds,
            constraints=constraints,
            options=options,
        ).x

    # The relaxation is nearly whole, so the MIP gets only its rooms and the present ones.
    relaxed = solved(may_use=1, whole=0)
    chosen = None if relaxed is None else solved((relaxed > 1e-6) | stays[mover, room], whole=1)
    if chosen is None:
        return schedule
    new_room = np.full(len(movable), -1)
    new_room[mover[chosen > 0.5]] = room[chosen > 0.5]
    return np.where(movable[mover_of], new_room[mover_of], schedule)
