"""What a tuning scores a run by: its diversity at the end, or its mean diversity on the way."""

import math
from typing import TYPE_CHECKING

from pastune.errors import InputError, respelt, unknown

if TYPE_CHECKING:  # the settings import this module, and must not bring numpy
    from pastune.runs.run import Outcome

FINAL, ANYTIME = OBJECTIVES = "final", "anytime"


def parse_objective(name: str) -> str:
    """The name in its proper letter case. Raises InputError if there is no such objective."""
    if (known := respelt(str(name), OBJECTIVES)) not in OBJECTIVES:
        raise InputError(unknown("objective", str(name), OBJECTIVES))
    return known


def score_of(outcome: "Outcome", objective: str) -> float:
    """The run's score under that objective. Higher is better.

    Raises:
        InputError: If the stored run does not say how its diversity grew.
    """
    if objective == FINAL:
        return outcome.diversity
    score = mean_diversity(outcome)
    if math.isnan(score):
        raise InputError(
            "--objective anytime cannot use the runs in this folder, since pastune 0.2.0 recorded "
            "only their entropy over time; give a new --out"
        )
    return score


def mean_diversity(outcome: "Outcome") -> float:
    """The area under the trajectory, on a linear scale of proposals, divided by the proposals.

    It is the diversity to expect if the run is stopped at a random proposal.
    """
    proposals, diversity = outcome.trajectory["proposals"], outcome.trajectory["diversity"]
    if len(proposals) == 1:  # an algorithm shows only its final population
        return math.nan
    if proposals[-1] == 0:
        return outcome.diversity
    areas = (proposals[1:] - proposals[:-1]) * (diversity[1:] + diversity[:-1]) / 2
    return math.fsum(areas) / float(proposals[-1])


def quantity_under(objective: str, quantity: str) -> str:
    """What the objective makes of a quantity such as "entropy", in words."""
    return quantity if objective == FINAL else f"mean {quantity} over the run"
