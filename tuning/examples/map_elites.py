"""MAP-Elites: the cheapest schedule for each combination of two features.

    pastune run generated01 --plugin tuning/examples/map_elites.py

The features are the share of the patient-nights that have another room than in the start, and the
number of nights in which a room stands empty. pastune's own search makes the offspring.
"""

import numpy as np

from pastune.plugin import Integer, algorithm

PARAMETERS = [
    Integer("bins", 10, 100, default=40, help="steps of the share that has moved"),
    Integer("brood", 2, 10, default=4, help="offspring of one parent"),
    Integer("steps", 100, 20_000, default=4000, log=True, help="proposals for a brood"),
]


@algorithm(PARAMETERS)
def map_elites(task, params):
    """MAP-Elites over the distance from the start and the empty rooms."""
    random, model = np.random.default_rng(task.seed), task.model

    def features(schedule):
        is_used = np.zeros(model.open_beds.shape, dtype=bool)
        is_used[schedule, model.night_of] = True
        return int(params.bins * np.mean(schedule != task.start)), int((~is_used).sum())

    archive = {features(task.start): (task.cost(task.start), task.start)}
    while task.progress < 1:
        _, parent = list(archive.values())[random.integers(len(archive))]
        brood = task.search("fixed", start=parent, population=params.brood, proposals=params.steps)
        for schedule in brood:
            cost, niche = task.cost(schedule), features(schedule)
            if niche not in archive or cost <= archive[niche][0]:
                archive[niche] = cost, schedule
    return most_distant(np.array([schedule for _, schedule in archive.values()]), task.population)


def most_distant(elites, count):
    """Takes one after another the elite that differs most from those already taken."""
    taken, distance = [0], np.zeros(len(elites))
    while len(taken) < count:
        distance += np.sqrt((elites != elites[taken[-1]]).sum(axis=1))
        taken.append(np.argmax(distance))
    return elites[taken]
