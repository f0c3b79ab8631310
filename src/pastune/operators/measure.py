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
    """Made by the `measure` decorator. It has no parameters, which a tuner would exploit."""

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
    """Declares `gain(search, memory, member) -> float`: the change if the offspring takes the
    member's place.

    `recompute(search, schedules)` is the whole measure in plain Python, which every run is
    checked against. `keep(search, memory, member)` updates what `memory(search)` gave, just before
    such a change. `bits(search)` is what a unit counts for with an acceptance rule, and
    `hint(search, memory, piece, room)` tells the chain moves what a piece's company is worth.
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
