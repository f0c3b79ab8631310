"""How loose the bound on the entropy is, on generated wards that are small and crowded.

Every schedule within the limit is listed. A linear program over that list gives an entropy that no
population can pass, and `anneal` gives one that a population has. The best lies between the two.
"""

import statistics

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import pastune
from pastune.cli.display import print_table
from pastune.problem.costs import Costs, Weights, costs_of

SEEDS, ALPHAS, POPULATION = range(1, 11), (0.02, 0.08, 0.16), 50
PATIENTS, ROOMS, NIGHTS, BEDS = 16, 5, 6, 12


def schedules_within(costs: Costs, limit: int) -> np.ndarray:
    """A row for each schedule without transfers, with a room for each patient."""
    instance = costs.instance
    by_patient = np.split(costs.night_cost[costs.profile_of], instance.offsets[1:-1])
    stay_cost = np.array([nights.sum(axis=0) for nights in by_patient])
    least = stay_cost.min(axis=1)
    chosen, cost = np.zeros((1, 0), dtype=np.int8), np.zeros(1, dtype=np.int64)
    lying = np.zeros((1, 2, len(instance.rooms), instance.horizon), dtype=np.int8)  # by gender
    for patient, gender in enumerate(instance.gender):
        nights = instance.night_of[instance.patient_of == patient]
        longer = []
        for room in range(len(instance.rooms)):
            own, other = lying[:, gender, room][:, nights], lying[:, 1 - gender, room][:, nights]
            mixed = ((own == 0) & (other > 0)).sum(axis=1) * instance.one_gender[room]
            total = cost + stay_cost[patient, room] + costs.mixed_room * mixed
            has_bed = (own + other < instance.open_beds[room, nights]).all(axis=1)
            kept = has_bed & (total + least[patient + 1 :].sum() <= limit)
            after = lying[kept]
            after[:, gender, room, nights] += 1
            longer.append((np.insert(chosen[kept], patient, room, axis=1), total[kept], after))
        chosen, cost, lying = map(np.concatenate, zip(*longer, strict=True))
    return chosen


def most_entropy(schedules: np.ndarray, stays: np.ndarray, rooms: int) -> float:
    """Of any mixture of the schedules. Each further use of a room by a patient gains less."""
    count, patients = schedules.shape
    pairs = patients * rooms
    uses = sparse.csr_array(
        (
            np.ones(schedules.size),
            ((schedules + rooms * np.arange(patients)).ravel(), np.arange(count).repeat(patients)),
        ),
        shape=(pairs, count),
    )
    shares = np.arange(1, POPULATION + 1) / POPULATION
    gains = np.outer(stays.repeat(rooms), np.diff(-shares * np.log2(shares), prepend=0)).ravel()
    counted = sparse.kron(sparse.eye_array(pairs), np.ones((1, POPULATION)))
    result = linprog(
        np.r_[np.zeros(count), -gains],
        A_eq=sparse.block_array([[uses, -counted], [np.ones((1, count)), None]]),
        b_eq=np.r_[np.zeros(pairs), POPULATION],
        bounds=[(0, None)] * count + [(0, 1)] * len(gains),
    )
    return -result.fun


def shares_of_the_bound(seed: int, alpha: float) -> tuple[int, float, float]:
    """The number of schedules, the best entropy at most, and the entropy of `anneal`."""
    ward = pastune.generate(PATIENTS, ROOMS, NIGHTS, seed, beds=BEDS, departments=2, varied=True)
    start = pastune.solve(ward, hard=["transfer"], proposals=200_000).schedule
    result = pastune.run(ward, "anneal", start=start, alpha=alpha, hard=["transfer"])
    bound = pastune.bound(ward, start=start, alpha=alpha, hard=["transfer"])
    schedules = schedules_within(costs_of(ward, Weights()), round(10 * result.cost_limit))
    best = most_entropy(schedules, np.diff(ward.offsets), ROOMS)
    assert result.entropy - 1e-6 <= best <= bound + 1e-6
    return len(schedules), best / bound, result.entropy / bound


if __name__ == "__main__":
    rows = []
    for alpha in ALPHAS:
        counts, best, reached = zip(*(shares_of_the_bound(s, alpha) for s in SEEDS), strict=True)
        shares = (
            f"{statistics.mean(each):.0%} ({min(each):.0%} to {max(each):.0%})"
            for each in (best, reached)
        )
        rows.append([alpha, f"{min(counts)} to {max(counts)}", *shares])
    print_table(["alpha", "schedules", "the best, of the bound", "anneal, of the bound"], rows)
