"""The shipped starts: `starts.py make|gaps [INSTANCE...]`.

`make` goes on from the annealed starts in `shipped_starts/earlier/`, and writes those that it
improves. No budget is a time, so it writes the same starts again. `gaps` prints their bounds.
"""

import itertools
import sys
import time
from typing import NamedTuple

import numpy as np
from polishing import Part, Polisher

import pastune
from pastune.cli.display import print_table
from pastune.formats.catalogue import BENCHMARK, is_at_hand
from pastune.problem.costs import Costs, Weights, costs_of
from pastune.problem.schedule import Schedule
from pastune.solver.cost_bound import assignment_bound, cost_lower_bound
from pastune.solver.relaxation.program import Relaxation
from pastune.solver.relaxation.rounding import rounded_schedule
from pastune.solver.starts import SHIPPED, literature_cost, load_start, save_start


class Recipe(NamedTuple):
    roundings: int
    reach: float  # in tenths; see `Polisher`
    stages: list[tuple[int, int]]  # how many of the cheapest go on, and the steps of each
    parts: list[Part]


def parts(*values: list) -> list[Part]:
    return [Part(*each) for each in itertools.product(*values)]


# Instances 1-6 have many rooms that tie and few deep minima, so they need several attempts.
SHORT = Recipe(
    4,
    25,
    [(5, 70), (3, 100), (2, 150)],
    parts([6, 9, 14], [50, 90, 200], [200, 400, 600], [0.15, 0.3]),
)
LONG = Recipe(2, 70, [(1, 500)], parts([4, 7, 11], [60, 200], [150, 300], [0.15, 0.3]))


def improved(costs: Costs, start: Schedule, seed: int) -> Schedule:
    """Polishes the start beside rounded schedules, until one has the reference cost."""
    random, goal = np.random.default_rng(seed), literature_cost(costs) or 0
    if costs.total(start) <= goal:
        return start
    recipe, relaxation = SHORT if goal else LONG, Relaxation(costs)
    list(itertools.islice(relaxation.bounds(), 60))
    rounded = [rounded_schedule(relaxation, random) for _ in range(recipe.roundings)]
    schedules = [start, *(schedule for schedule in rounded if schedule is not None)]
    polisher = Polisher(relaxation, schedules, recipe.reach)
    choices = sorted(map(polisher.choice, schedules), key=polisher.cost)
    for survivors, steps in recipe.stages:
        print(costs.instance.name, [polisher.cost(choice) / 10 for choice in choices], flush=True)
        for _, index in itertools.product(range(steps), range(min(survivors, len(choices)))):
            mate = choices[random.integers(len(choices)) if random.random() < 0.5 else index]
            part = recipe.parts[random.integers(len(recipe.parts))]
            choices[index] = polisher.polish(choices[index], mate, part, random)
            if polisher.cost(choices[index]) <= goal:
                return polisher.schedule(choices[index])
        choices.sort(key=polisher.cost)
    return polisher.schedule(choices[0])


def annealed_start(costs: Costs) -> Schedule:
    earlier = load_start(costs, SHIPPED / "earlier")
    return load_start(costs, SHIPPED) if earlier is None else earlier


def make(all_costs: list[Costs]) -> None:
    for costs in all_costs:
        annealed = annealed_start(costs)
        start = min(annealed, improved(costs, annealed, seed=1), key=costs.total)
        print(costs.instance.name, costs.total(annealed) / 10, "to", costs.total(start) / 10)
        save_start(costs, start, SHIPPED)


def gaps(all_costs: list[Costs]) -> None:
    rows = []
    for costs in all_costs:
        cost, reference = costs.total(load_start(costs, SHIPPED)), literature_cost(costs)
        began = time.perf_counter()
        bound = cost_lower_bound(costs, cost, seconds=30)
        seconds = time.perf_counter() - began
        figures = assignment_bound(costs), bound, costs.total(annealed_start(costs)), cost
        over = f"{cost / reference - 1:.2%}" if reference else ""
        shares = f"{cost / bound - 1:.2%}", over, f"{seconds:.0f}"
        rows.append([costs.instance.name, *(tenths / 10 for tenths in figures), *shares])
    heads = "assignment bound", "bound", "annealed", "shipped", "gap", "over the reference"
    print_table(["instance", *heads, "seconds"], rows)


if __name__ == "__main__":
    command, *names = sys.argv[1:] or ["gaps"]
    instances = map(pastune.load_instance, names or filter(is_at_hand, BENCHMARK))
    {"make": make, "gaps": gaps}[command]([costs_of(each, Weights()) for each in instances])
