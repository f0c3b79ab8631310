"""Generated wards in which every bed is always taken, and their optimum by enumeration."""

import csv
import itertools
import random
from pathlib import Path

import numpy as np

MIXED_ROOM, TRANSFER, NEEDED = 5, 11, 5


def full_ward(seed, beds=None, nights=21):
    """Returns the rooms as (beds, has oxygen), and the patients as (gender, first, end, needs it).

    There are single rooms enough that the genders can always be kept apart.
    """
    draw = random.Random(seed)
    beds = beds or draw.choice([[1, 1, 2, 2], [1, 2, 2, 2], [1, 1, 2, 3], [1, 1, 1, 2, 2]])
    rooms = [(size, draw.random() < 0.5) for size in beds[:-1]] + [(beds[-1], True)]
    patients = []
    for _ in range(sum(beds)):
        first = 0
        while first < nights:
            end = min(first + draw.randint(2, 9), nights)
            patients.append((draw.choice("FM"), first, end, seed % 2 and draw.random() < 0.2))
            first = end
    return rooms, patients


def write_ward(folder, rooms, patients):
    tables = {
        "departments": [["department", "specialisms"], ["W", "care"]],
        "rooms": [["room", "department", "capacity", "gender_policy", "properties"]],
        "patients": [
            ["patient", "age", "gender", "admission", "discharge", "specialism", "needed"]
        ],
    }
    for number, (size, has_oxygen) in enumerate(rooms):
        tables["rooms"].append([f"R{number}", "W", size, "D", "oxygen" * has_oxygen])
    for number, (gender, first, end, needs) in enumerate(patients):
        tables["patients"].append([f"P{number}", 60, gender, first, end, "care", "oxygen" * needs])
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with Path(folder, f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return folder


def least_cost(rooms, patients, mixed_room=MIXED_ROOM):
    """A shortest path through all the ways to fill the beds in each night."""
    beds = [number for number, (size, _) in enumerate(rooms) for _ in range(size)]
    ways = np.array(sorted(set(itertools.permutations(beds))))
    lacks_oxygen = ~np.array([has_oxygen for _, has_oxygen in rooms])
    totals, before = np.zeros(len(ways)), []
    for night in range(max(end for _, _, end, _ in patients)):
        present = [k for k, (_, first, end, _) in enumerate(patients) if first <= night < end]
        moves = np.zeros((len(ways), len(ways)))
        for patient in set(present) & set(before):
            moves += ways[:, before.index(patient), None] != ways[:, present.index(patient)]
        totals = (totals[:, None] + TRANSFER * moves).min(axis=0)
        needs = np.array([bool(patients[k][3]) for k in present])
        totals += NEEDED * (lacks_oxygen[ways] & needs).sum(axis=1)
        is_man = np.array([patients[k][0] == "M" for k in present])
        for room in range(len(rooms)):
            is_mixed = (ways[:, is_man] == room).any(axis=1) & (ways[:, ~is_man] == room).any(
                axis=1
            )
            totals[is_mixed] += mixed_room
        before = present
    return totals.min()
