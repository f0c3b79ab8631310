"""Which costs a search is charged: all of them, or those that reproduce the paper."""

from dataclasses import replace
from typing import TYPE_CHECKING

from pastune.errors import InputError, respelt, unknown

if TYPE_CHECKING:  # the settings import this module, and must not bring numpy
    from pastune.problem.costs import Weights

FULL, PUBLISHED = PROTOCOLS = "full", "published"


def parse_protocol(name: str) -> str:
    if (known := respelt(str(name), PROTOCOLS)) not in PROTOCOLS:
        raise InputError(unknown("protocol", str(name), PROTOCOLS))
    return known


def search_weights(weights: "Weights", protocol: str) -> "Weights":
    return replace(weights, mixed_room=0) if protocol == PUBLISHED else weights


def uncharged_warning(full_cost: float, limit: float) -> str:
    """What to say wherever schedules of the published protocol are shown."""
    return (
        "the published protocol does not charge rooms that mix the genders; under the full model "
        f"its schedules cost up to {full_cost:.1f}, against a limit of {limit:.1f}"
    )
