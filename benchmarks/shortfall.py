"""Why does `fixed` fall short of the paper's figures? Each row changes one thing."""

import statistics

import numpy as np
from quality import on_all_cores

import pastune
from pastune.cli.display import print_table
from pastune.problem.catalogue import PAPER_INSTANCES
from pastune.problem.schedule import Schedule
from pastune.report.paper import ENTROPY
from pastune.runs.problem import Problem, load_problem


def genders(problem: Problem, schedule: Schedule) -> np.ndarray:
    """Patients by gender, room and night."""
    instance = problem.instance
    held = np.zeros((2, len(instance.rooms), instance.horizon), dtype=int)
    np.add.at(held, (instance.gender[instance.patient_of], schedule, instance.night_of), 1)
    return held


def packed(problem: Problem) -> Schedule:
    """The start at no higher cost, with patients crowded together so that rooms stand empty."""
    instance, costs, start = problem.instance, problem.costs, problem.start.copy()
    held = genders(problem, start)
    for patient in list(range(len(instance.patients))) * 8:
        nights, gender = instance.nights_of(patient), instance.gender[patient]
        room, when = start[nights.start], instance.night_of[nights]
        own, other = held[gender][:, when], held[1 - gender][:, when]
        own[room] -= 1
        cost = costs.night_cost[costs.profile_of[nights]].sum(axis=0)
        fits = ((own < instance.capacity[:, None]) & (other == 0)).all(axis=1) & (
            cost <= cost[room]
        )
        if fits.any():
            start[nights] = np.argmax(np.where(fits, own.sum(axis=1), -1))
            held[gender, room, when] -= 1
            held[gender, start[nights.start], when] += 1
    return start


def flipped(problem: Problem, result: pastune.RunResult) -> float:
    """Of the nights in shared rooms that are used now and in the start, the share that has
    changed gender. Unrelated schedules would have a half."""
    shared = problem.instance.capacity > 1
    before = np.sign(np.subtract(*genders(problem, problem.start)))[shared]
    after = np.array(
        [np.sign(np.subtract(*genders(problem, s)))[shared] for s in result.population]
    )
    return float((before * after < 0).sum() / (before * after != 0).sum())


VARIANTS = {
    "fixed, as specified": ("fixed", {}),
    "ten times the evaluations": ("fixed", {"evaluations": 10_000_000}),
    "a start with rooms left empty": ("fixed", {"start": packed}),
    "annealed acceptance": ("fixed+metropolis", {"parameters": {"x": 4}, "evaluations": 5_000_000}),
    "a mixed room costs 0.5": ("fixed", {"weights": {"mixed_room": 0.5}}),
    "a mixed room costs 0": ("fixed", {"weights": {"mixed_room": 0}}),
    "swap, as specified": ("swap", {}),
    "swap, a mixed room costs 0": ("swap", {"weights": {"mixed_room": 0}}),
    "anneal, against the paper's fixed": ("anneal", {}),
}


def measure(job: tuple[str, int]) -> tuple[float, float]:
    (operator, options), number = VARIANTS[job[0]], job[1]
    problem = load_problem(PAPER_INSTANCES[number - 1])
    start = options["start"](problem) if "start" in options else problem.start
    options = options | {"start": start, "reference_cost": problem.reference / 10}
    result = pastune.run(problem.instance, operator, **options)
    return result.entropy / ENTROPY[number, 0.02][operator != "swap"] - 1, flipped(problem, result)


if __name__ == "__main__":
    rows = []
    for variant in VARIANTS:
        leads, flips = zip(*on_all_cores(measure, [(variant, n) for n in range(1, 7)]), strict=True)
        rows.append([variant, *(f"{lead:+.0%}" for lead in leads), f"{statistics.mean(flips):.0%}"])
    print_table(["against the paper, on instance", *"123456", "gender changed"], rows)
