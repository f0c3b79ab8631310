"""The extension points of the EA's step: an operator makes an offspring, a selection picks the
member that it would replace, and an acceptance rule says whether it does."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from pastune.compiled.struct import Struct
from pastune.errors import InputError
from pastune.operators.component import Component, MemoryFactory, checked_name, plain_function
from pastune.operators.parameters import Parameter
from pastune.operators.space import Space
from pastune.search.state import Search

CutsFunction = Callable[[Search, Struct], Iterable[tuple[int, int]]]


@dataclass(frozen=True, eq=False)
class Acceptance(Component):
    """Made by the `acceptance` decorator."""


@dataclass(frozen=True, eq=False)
class Selection(Component):
    """Made by the `selection` decorator."""


@dataclass(frozen=True, eq=False)
class Operator(Component):
    """Made by the `operator` decorator."""

    accept: Acceptance = field(kw_only=True)
    streak: int = field(kw_only=True)
    proposals_per_evaluation: int = field(kw_only=True)
    tuning_cap: int | None = field(kw_only=True)
    select: Selection = field(kw_only=True)
    cuts: CutsFunction | None = field(kw_only=True)
    founders: Callable[[Search, Struct], int] | None = field(kw_only=True)
    defaults: Mapping[str, Mapping[str, Any]] = field(kw_only=True)  # by measure; "" is any other
    measure_name: str = field(kw_only=True, default="")

    @cached_property
    def space(self) -> Space:
        """Its own parameters, its acceptance rule's and its selection's."""
        space = self.own_space | self.accept.own_space | self.select.own_space
        return space.with_defaults(self.defaults.get(self.measure_name, {}))

    def under(self, measure: Component) -> Self:
        """With the defaults that it has for that measure, if any."""
        return replace(self, measure_name=measure.name) if measure.name in self.defaults else self

    @property
    def components(self) -> tuple[Component, ...]:
        return self, self.accept, self.select

    @property
    def extras(self) -> dict[str, Any]:
        functions = {"cuts": self.cuts, "founders": self.founders}
        return {name: function for name, function in functions.items() if function}

    def renewed(self) -> Self:
        return replace(self, accept=self.accept.renewed(), select=self.select.renewed())

    def with_rule(self, rule: Acceptance | Selection, *more: Acceptance | Selection) -> "Operator":
        """With another acceptance rule, another selection, or both."""
        parts = [rule, *more]
        name = "+".join([self.name.partition("+")[0], *(part.name for part in parts)])
        roles: dict[str, Any] = {
            "accept" if isinstance(part, Acceptance) else "select": part for part in parts
        }
        if len(roles) < len(parts):
            raise InputError(f"{name}: give at most one acceptance rule and one selection")
        return replace(self, name=name, **roles)


def acceptance(
    space: Iterable[Parameter] = (),
    *,
    forbidden: Iterable[str] = (),
    memory: MemoryFactory | None = None,
    name: str | None = None,
) -> Callable[[Callable[..., bool]], Acceptance]:
    """Declares `rule(search, params, memory, gain, added_cost) -> bool`.

    It is asked only about offspring that are feasible and within the limit.
    """
    declared = _space(space, forbidden, "acceptance")

    def declare(function: Callable[..., bool]) -> Acceptance:
        plain = plain_function(function, "search, params, memory, gain, added_cost")
        return Acceptance(checked_name(name or plain.__name__), plain, declared, memory)

    return declare


def selection(
    space: Iterable[Parameter] = (),
    *,
    forbidden: Iterable[str] = (),
    memory: MemoryFactory | None = None,
    name: str | None = None,
) -> Callable[[Callable[..., int]], Selection]:
    """Declares `select(search, params, memory) -> int`: the member whose place the offspring
    takes if the acceptance rule agrees, or OFFSPRING to drop it unasked."""
    declared = _space(space, forbidden, "selection")

    def declare(function: Callable[..., int]) -> Selection:
        plain = plain_function(function, "search, params, memory")
        return Selection(checked_name(name or plain.__name__), plain, declared, memory)

    return declare


def operator(
    space: Iterable[Parameter] = (),
    *,
    forbidden: Iterable[str] = (),
    memory: MemoryFactory | None = None,
    accept: Acceptance | None = None,
    select: Selection | None = None,
    cuts: CutsFunction | None = None,
    founders: Callable[[Search, Struct], int] | None = None,
    defaults: Mapping[str, Mapping[str, Any]] | None = None,
    streak: int = 1,
    proposals_per_evaluation: int = 100,
    tuning_cap: int | None = None,
    name: str | None = None,
) -> Callable[[Callable[..., bool]], Operator]:
    """Declares `mutate(search, params, memory) -> bool`, which is False if it made no offspring.

    `memory(search, params)` gives the numbers and arrays to keep between proposals, by name.
    `cuts(search, params)` gives the (patient, night) pairs at which a new piece of a stay begins.
    `founders(search, params)` says how many schedules to try to round, for `relay` to go on from.
    `defaults` has other default values by the name of a measure.
    `streak` proposals in a row have the same parent, but every 128th proposal ends a streak.
    A budget in evaluations also ends after `proposals_per_evaluation` times as many proposals, or
    while tuning `tuning_cap` times.
    """
    declared = _space(space, forbidden, "operator")
    if not isinstance(accept, Acceptance | None):
        raise InputError("accept= takes a function declared with @acceptance(...)")
    if not isinstance(select, Selection | None):
        raise InputError("select= takes a function declared with @selection(...)")
    if min(streak, proposals_per_evaluation, 1 if tuning_cap is None else tuning_cap) < 1:
        raise InputError("streak, proposals_per_evaluation and tuning_cap must be 1 or more")

    def declare(function: Callable[..., bool]) -> Operator:
        plain = plain_function(function, "search, params, memory")
        return Operator(
            checked_name(name or plain.__name__),
            plain,
            declared,
            memory,
            accept=accept or improving,
            select=select or replace_parent,
            cuts=cuts and plain_function(cuts, "search, params"),
            founders=founders and plain_function(founders, "search, params"),
            defaults=defaults or {},
            streak=streak,
            proposals_per_evaluation=proposals_per_evaluation,
            tuning_cap=tuning_cap,
        )

    return declare


def _space(parameters: Iterable[Parameter], forbidden: Iterable[str], decorator: str) -> Space:
    if callable(parameters):
        raise InputError(f"write @{decorator}() with its brackets, and any parameters inside them")
    return Space(parameters, forbidden)


@acceptance()
def improving(search: Search, params: Struct, memory: Struct, gain: float, added_cost: int) -> bool:
    """The paper's rule: keep an offspring only if it raises the diversity."""
    return gain > 0


@selection()
def replace_parent(search: Search, params: Struct, memory: Struct) -> int:
    """The paper's selection: an offspring competes with its parent alone."""
    return search.parent
