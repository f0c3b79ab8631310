"""The two extension points: an operator makes offspring, an acceptance rule keeps or drops them."""

import inspect
import re
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from pastune.compiled.struct import Struct
from pastune.errors import InputError
from pastune.operators.fingerprint import Fingerprint, fingerprint
from pastune.operators.parameters import Parameter
from pastune.operators.sources import Source
from pastune.operators.space import Space
from pastune.search.state import Search

MemoryFactory = Callable[[Search, Struct], Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class Component:
    name: str
    function: Callable[..., bool]
    own_space: Space
    memory: MemoryFactory | None

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    @property
    def built_in(self) -> bool:
        return self.function.__module__.startswith("pastune.")

    @cached_property
    def source(self) -> Source | None:
        return self.function.__globals__.get("__pastune_source__")

    @property
    def files(self) -> set[str]:
        """The user's files that its code is known to be in."""
        codes = [getattr(each, "__code__", None) for each in (self.function, self.memory)]
        files = {code.co_filename for code in codes if code}
        return files | set(self.source.files if self.source else ())

    @property
    def place(self) -> str:
        code = self.function.__code__
        return f"{code.co_filename}, line {code.co_firstlineno}"

    @cached_property
    def _fingerprint(self) -> Fingerprint:
        if self.built_in:
            return Fingerprint(self.function.__name__)
        # A run's configuration has neither the order of words nor inactive parameters' defaults.
        implied = [
            (each.name, each.default, words)
            for each in self.own_space.parameters.values()
            if (words := getattr(each, "words", None)) or each.when
        ]
        return fingerprint(self.function, self.memory, *implied)

    @property
    def fingerprint(self) -> str:
        """Changes whenever a user's code does. Built-in code goes by the search's revision."""
        return self._fingerprint.digest

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why the same fingerprint might give other results."""
        return self._fingerprint.doubts

    @cached_property
    def salt(self) -> str:
        """Keeps what a component with doubts computes from being found again later."""
        return uuid.uuid4().hex if self.doubts else ""

    def renewed(self) -> Self:
        """The same, to be fingerprinted again: a notebook's globals may have changed."""
        return self if self.built_in else replace(self)


@dataclass(frozen=True, eq=False)
class Acceptance(Component):
    """Made by the `acceptance` decorator."""


@dataclass(frozen=True, eq=False)
class Operator(Component):
    """Made by the `operator` decorator."""

    accept: Acceptance = field(kw_only=True)
    streak: int = field(kw_only=True)
    proposals_per_evaluation: int = field(kw_only=True)
    tuning_cap: int | None = field(kw_only=True)

    @cached_property
    def space(self) -> Space:
        """Its own parameters and its acceptance rule's."""
        return self.own_space | self.accept.own_space

    @property
    def components(self) -> tuple[Component, ...]:
        return self, self.accept

    def renewed(self) -> Self:
        return replace(self, accept=self.accept.renewed())

    def with_rule(self, rule: Acceptance) -> "Operator":
        return replace(self, name=f"{self.name.partition('+')[0]}+{rule.name}", accept=rule)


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
        plain = _plain(function, "search, params, memory, gain, added_cost")
        return Acceptance(_name(name or plain.__name__), plain, declared, memory)

    return declare


def operator(
    space: Iterable[Parameter] = (),
    *,
    forbidden: Iterable[str] = (),
    memory: MemoryFactory | None = None,
    accept: Acceptance | None = None,
    streak: int = 1,
    proposals_per_evaluation: int = 100,
    tuning_cap: int | None = None,
    name: str | None = None,
) -> Callable[[Callable[..., bool]], Operator]:
    """Declares `mutate(search, params, memory) -> bool`, which is False if it made no offspring.

    `memory(search, params)` gives the numbers and arrays to keep between proposals, by name.
    `streak` proposals in a row have the same parent. A budget in evaluations also ends after
    `proposals_per_evaluation` times as many proposals, or while tuning `tuning_cap` times.
    """
    declared = _space(space, forbidden, "operator")
    if not isinstance(accept, Acceptance | None):
        raise InputError("accept= takes a function declared with @acceptance(...)")
    if min(streak, proposals_per_evaluation, 1 if tuning_cap is None else tuning_cap) < 1:
        raise InputError("streak, proposals_per_evaluation and tuning_cap must be 1 or more")

    def declare(function: Callable[..., bool]) -> Operator:
        plain = _plain(function, "search, params, memory")
        return Operator(
            _name(name or plain.__name__),
            plain,
            declared,
            memory,
            accept=accept or improving,
            streak=streak,
            proposals_per_evaluation=proposals_per_evaluation,
            tuning_cap=tuning_cap,
        )

    return declare


def _space(parameters: Iterable[Parameter], forbidden: Iterable[str], decorator: str) -> Space:
    if callable(parameters):
        raise InputError(f"write @{decorator}() with its brackets, and any parameters inside them")
    return Space(parameters, forbidden)


def _plain(function: Callable[..., bool], arguments: str) -> Callable[..., bool]:
    """The Python function, also where the user has already put @njit on it."""
    function = getattr(function, "py_func", function)
    if len(inspect.signature(function).parameters) != len(arguments.split(",")):
        raise InputError(f"{function.__name__} must take ({arguments})")
    return function


def _name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(f"the name {name!r} must be letters, digits and _, starting with a letter")
    return name


@acceptance()
def improving(search: Search, params: Struct, memory: Struct, gain: float, added_cost: int) -> bool:
    """The paper's rule: keep an offspring only if it raises the entropy."""
    return gain > 0
