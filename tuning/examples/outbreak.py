"""A metric for a disruption of one's own: some patients turn out to need a room to themselves.

pastune report pastune-out --plugin tuning/examples/outbreak.py --metric outbreak
"""

import numpy as np

from pastune.plugin import metric

DRAWS, INFECTED = 50, 3


@metric()
def outbreak(task, schedules):
    """The room-mates that three random patients have in the schedule that gives them fewest."""
    model = task.model
    held = np.zeros((len(schedules), *model.open_beds.shape), dtype=int)
    members = np.arange(len(schedules))[:, None]
    np.add.at(held, (members, schedules, model.night_of), 1)
    mates = np.maximum.reduceat(
        held[members, schedules, model.night_of] - 1, model.offsets[:-1], axis=1
    )
    # The same draws for every run, so that all operators face the same outbreaks.
    infected = np.random.default_rng(0).integers(mates.shape[1], size=(DRAWS, INFECTED))
    return mates[:, infected].sum(axis=2).min(axis=0).mean()
