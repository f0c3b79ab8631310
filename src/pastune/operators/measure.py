"""The extension point for what the EA, the tuner and the report maximise."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pastune.operators.component import Component, MemoryFactory, checked_name, plain_function
from pastune.operators.space import Space
from pastune.problem.schedule import Population
from pastune.search.state import Search


@dataclass(frozen=True, eq=False)
class Measure(Component):
    """A measure of diversity, as the decorator `measure` makes it.

    Give it, or its name, as the argument `measure`. It has no parameters, because a tuner would
    exploit them.

    Attributes:
        name: The name for the command line and the tables.
        summary: The first line of the function's docstring.
    """

    recompute: Callable[[Search, Population], float] = field(kw_only=True)
    keep: Callable[..., None] | None = field(kw_only=True)
    hint: Callable[..., float] | None = field(kw_only=True)
    bits: Callable[[Search], float] | None = field(kw_only=True)

    @property
    def extras(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("recompute", "keep", "hint", "bits")}


def measure(
    *,
    recompute: Callable[[Search, Population], float],
    memory: MemoryFactory | None = None,
    keep: Callable[..., None] | None = None,
    hint: Callable[..., float] | None = None,
    bits: Callable[[Search], float] | None = None,
    name: str | None = None,
) -> Callable[[Callable[..., float]], Measure]:
    """Declares a measure of diversity: `gain(search, memory, member) -> float`.

    The function returns the change in the measure if the offspring takes that member's place.

    Args:
        recompute: A plain Python function `(search, schedules)` that gives the whole measure, from
            a room for each member and patient-night. A run whose gains do not add up to it fails.
        memory: A plain Python function `(search)` that returns numbers and arrays by name, which
            make the gains quick to find. Make them from `search.schedules()`, since a continued run
            does not begin with copies of the start.
        keep: A function `(search, memory, member)` that updates the memory, just before the
            offspring takes the member's place.
        hint: A function `(search, memory, piece, room)` that says what the company in that room is
            worth to a removed piece. With it, the chain moves seek new room-mates.
        bits: A plain Python function `(search)` that says how many bits one unit of the measure
            counts for with an acceptance rule; by default 1.
        name: The name for the command line and the tables; by default the function's.

    Returns:
        A decorator that turns the function into a `Measure`.

    Raises:
        InputError: If one of the functions takes other arguments, or the name is not a plain word.
    """
    extras: dict[str, Any] = {
        "recompute": plain_function(recompute, "search, schedules"),
        "keep": keep and plain_function(keep, "search, memory, member"),
        "hint": hint and plain_function(hint, "search, memory, piece, room"),
        "bits": bits and plain_function(bits, "search"),
    }
    own_memory = memory and plain_function(memory, "search")

    def declare(function: Callable[..., float]) -> Measure:
        plain = plain_function(function, "search, memory, member")
        return Measure(checked_name(name or plain.__name__), plain, Space(), own_memory, **extras)

    return declare
