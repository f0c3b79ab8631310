"""The paper's open question: diversity when no optimum is known beforehand.

    pastune run generated01 --plugin tuning/examples/unknown_optimum.py --alpha 4% --seconds 10

It never looks at the start. It begins with a greedy schedule, and in each round looks for a cheaper
one, tightens its own limit to (1 + alpha) times that cost, and spreads the population within it.
"""

import numpy as np

from pastune.plugin import Integer, Real, algorithm

PARAMETERS = [
    Integer("rounds", 1, 8, default=3),
    Real("solving", 0.2, 0.9, default=0.6, help="share of the budget for the solver"),
]


@algorithm(PARAMETERS)
def unknown_optimum(task, params):
    """Tightens its limit as it finds cheaper schedules."""
    best = task.greedy()
    schedules = np.tile(best, (task.population, 1))
    # Each round has twice the budget of the one before, since a tighter limit undoes some of that.
    shares = 2.0 ** np.arange(params.rounds) / (2**params.rounds - 1)
    for number, share in enumerate(shares, 1):
        best = min(best, task.solve(best, share=share * params.solving), key=task.cost)
        limit = int((1 + task.alpha) * task.cost(best))
        if number == params.rounds:
            # Only the result is held to the true limit, so that it compares with other results.
            limit = min(limit, task.limit)
            if task.cost(best) > limit:
                raise ValueError("it found no schedule within the limit; give it a larger budget")
        # Members that are now too dear give way to the best. If most are, it begins afresh.
        is_too_dear = np.array([task.cost(schedule) > limit for schedule in schedules])
        schedules[is_too_dear] = best
        start = best if is_too_dear.mean() > 0.5 else schedules
        schedules = task.search(start=start, limit=limit, share=share * (1 - params.solving))
    return schedules
