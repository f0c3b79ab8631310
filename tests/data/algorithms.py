"""Algorithms for the tests: a sound one, one that ignores its seed, and one with any fault."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from pastune.plugin import Categorical, Integer, algorithm

FAULTS = "overfull dear few short ragged nothing fractions wrapped raised_limit changed_start"
FAULTS += " raises exits spendthrift sleeps slow"


def move_somebody(task, schedule, random):
    offsets, moved = task.model.offsets, schedule.copy()
    patient = random.integers(len(offsets) - 1)
    moved[offsets[patient] : offsets[patient + 1]] = random.integers(len(task.model.open_beds))
    return moved if task.cost(moved) <= task.limit and task.is_feasible(moved) else schedule


@algorithm()
def shuffle(task, params):
    random, schedules = np.random.default_rng(task.seed), task.first_population
    while task.progress < 1:
        member = random.integers(task.population)
        schedules[member] = move_somebody(task, schedules[member], random)
    return schedules


@algorithm([Integer("tries", 1, 40, default=3)])
def stubborn(task, params):
    schedules = task.first_population
    for member in range(task.population):
        random = np.random.default_rng(member)
        for _ in range(params.tries):
            schedules[member] = move_somebody(task, schedules[member], random)
    return schedules


def too_dear(task):
    """Rooms of one size trade all their patients."""
    order, beds = np.arange(len(task.model.open_beds)), task.model.open_beds[:, 0]
    for size in set(beds):
        order[beds == size] = order[beds == size][::-1]
    return order[task.first_population]


@algorithm([Categorical("fault", FAULTS.split())])
def faulty(task, params):
    schedules = task.first_population
    match params.fault:
        case "overfull":
            schedules[2] = 0
        case "dear":
            return too_dear(task)
        case "few":
            return schedules[1:]
        case "short":
            return schedules[:, :5]
        case "ragged":
            return [*schedules[1:], schedules[0, :5]]
        case "nothing":
            return None
        case "fractions":
            return schedules + 0.5
        case "wrapped":
            return schedules.astype(int) + 2**16
        case "raised_limit":
            task.limit = 10**9
            return too_dear(task)
        case "changed_start":
            task.start[0] = 0
        case "raises":
            raise KeyError(3)
        case "exits":
            sys.exit(0)
        case "spendthrift":
            while True:
                try:
                    task.cost(task.start)
                except Exception:
                    continue
        case "sleeps":
            program = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
            Path("pid").write_text(str(program.pid))
            program.wait()
        case "slow":
            time.sleep(1.2)
    return schedules
