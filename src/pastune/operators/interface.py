"""The extension points of the EA's step: an operator makes an offspring, a selection picks the
member that it would replace, and an acceptance rule says whether it does."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from pastune.compiled.struct import Struct
from pastune.errors import InputError
from pastune.operators.component import Component, MemoryFactory, checked_name, plain_function
from pastune.operators.loading.references import reachable
from pastune.operators.parameters import Parameter
from pastune.operators.space import Space
from pastune.search.state import MOST_RECORDED, Search
from pastune.search.trajectory import COLUMNS

CutsFunction = Callable[[Search, Struct], Iterable[tuple[int, int]]]


@dataclass(frozen=True, eq=False)
class Acceptance(Component):
    """An acceptance rule, as the decorator `acceptance` makes it.

    Give it to `operator` as `accept`, or run it as `OPERATOR+NAME`.

    Attributes:
        name: The name for the command line and the tables.
        summary: The first line of the function's docstring.
    """


@dataclass(frozen=True, eq=False)
class Selection(Component):
    """A selection, as the decorator `selection` makes it.

    Give it to `operator` as `select`, or run it as `OPERATOR+NAME`.

    Attributes:
        name: The name for the command line and the tables.
        summary: The first line of the function's docstring.
    """


class Call(NamedTuple):
    """An operator that another calls; see `calls.py`.

    Attributes:
        declared: What the caller's code refers to.
        operator: The same, with its defaults for the run's measure.
        prefix: What its parameters and its memory have in front among the caller's.
        parameters: The caller's name for each of its parameters.
    """

    declared: "Operator"
    operator: "Operator"
    prefix: str
    parameters: dict[str, str]


@dataclass(frozen=True, eq=False)
class Operator(Component):
    """An operator, as the decorator `operator` makes it.

    Give it to `pastune.run`, `pastune.tune` or `pastune.final` in place of a name. Another operator
    can call it as `name(search, params, memory)`.

    Attributes:
        name: The name for the command line and the tables.
        summary: The first line of the function's docstring.
        accept: Its acceptance rule.
        select: Its selection.
    """

    accept: Acceptance = field(kw_only=True)
    streak: int = field(kw_only=True)
    proposals_per_evaluation: int = field(kw_only=True)
    tuning_cap: int | None = field(kw_only=True)
    select: Selection = field(kw_only=True)
    cuts: CutsFunction | None = field(kw_only=True)
    founders: Callable[[Search, Struct], int] | None = field(kw_only=True)
    defaults: Mapping[str, Mapping[str, Any]] = field(kw_only=True)  # by measure; "" is any other
    measure_name: str = field(kw_only=True, default="")
    record: tuple[str, ...] = field(kw_only=True, default=())
    # If not, the offspring of an operator that it calls are judged by that one's rule.
    has_own_rule: bool = field(kw_only=True, default=False)

    def __call__(self, search: Search, params: Struct, memory: Struct) -> bool:
        """In a run, `calls.py` puts the operator's function in its place."""
        raise InputError(
            f"only another operator can call {self.name}; give it to `pastune.run` to run it"
        )

    @cached_property
    def space(self) -> Space:
        """Its own parameters, its rule's and its selection's, and those of what it calls.

        The last are not tuned, unless it declares them itself or a study gives them a range.
        """
        space = self._declared_space
        for call in self.calls:
            theirs = call.operator.space.renamed(call.parameters)
            held = [
                replace(parameter, tuned=False)
                for name, parameter in theirs.parameters.items()
                if name not in space.parameters
            ]
            forbidden = [expression.text for expression in (*space.forbidden, *theirs.forbidden)]
            space = Space([*space.parameters.values(), *held], forbidden)
        return space.with_defaults(self.defaults.get(self.measure_name, self.defaults.get("", {})))

    @cached_property
    def _declared_space(self) -> Space:
        return self.own_space | self.accept.own_space | self.select.own_space

    @cached_property
    def calls(self) -> list[Call]:
        """The x of a called `fixed` is the caller's fixed_x, or its x if it has only that."""
        calls: list[Call] = []
        own = self._declared_space.parameters
        for declared in self._called(callers=()):
            prefix, names = f"{declared.name.replace('+', '_')}_", {}
            if any(prefix == call.prefix for call in calls):
                raise InputError(f"{self.place}: it calls two operators named {declared.name}")
            for name in declared.space.parameters:
                names[name] = name if name in own and prefix + name not in own else prefix + name
            under_measure = replace(declared, measure_name=self.measure_name)
            calls.append(Call(declared, under_measure, prefix, names))
        return calls

    def _called(self, callers: tuple[Any, ...]) -> list["Operator"]:
        if self.function in callers:
            raise InputError(f"{self.place}: {self.name} calls itself; use a loop instead")
        found = [each for each in reachable(self.function) if isinstance(each, Operator)]
        for each in found:
            each._called((*callers, self.function))
        return list(dict.fromkeys(found))

    def with_called(self, params: Struct) -> Iterator[tuple["Operator", Struct]]:
        """Itself and all that it calls, each with the parameters as it knows them."""
        yield self, params
        for call in self.calls:
            yield from call.operator.with_called(params._view(call.parameters))

    @property
    def cuts_stays(self) -> bool:
        return bool(self.cuts) or any(call.operator.cuts_stays for call in self.calls)

    def under(self, measure: Component) -> Self:
        """With the defaults that it has for that measure, if any."""
        if measure.name in self.defaults or self.calls:
            return replace(self, measure_name=measure.name)
        return self

    @property
    def components(self) -> tuple[Component, ...]:
        return self, self.accept, self.select

    @property
    def identity(self) -> tuple[Any, ...]:
        return super().identity, self.accept, self.has_own_rule

    @property
    def extras(self) -> dict[str, Any]:
        given = {"cuts": self.cuts, "founders": self.founders, "record": self.record}
        return {name: value for name, value in given.items() if value}

    def renewed(self) -> Self:
        return replace(self, accept=self.accept.renewed(), select=self.select.renewed())

    def with_rule(self, rule: Acceptance | Selection, *more: Acceptance | Selection) -> "Operator":
        """Combines the operator with another acceptance rule, another selection, or both.

        Args:
            rule: An acceptance rule or a selection.
            *more: One of the other kind.

        Returns:
            A new operator, named as in "fixed+metropolis".

        Raises:
            InputError: If two of one kind are given.
        """
        parts = [rule, *more]
        name = "+".join([self.name.partition("+")[0], *(part.name for part in parts)])
        roles: dict[str, Any] = {
            "accept" if isinstance(part, Acceptance) else "select": part for part in parts
        }
        if len(roles) < len(parts):
            raise InputError(f"{name}: give at most one acceptance rule and one selection")
        has_own_rule = self.has_own_rule or "accept" in roles
        return replace(self, name=name, has_own_rule=has_own_rule, **roles)


def acceptance(
    space: Iterable[Parameter] = (),
    *,
    forbidden: Iterable[str] = (),
    memory: MemoryFactory | None = None,
    name: str | None = None,
) -> Callable[[Callable[..., bool]], Acceptance]:
    """Declares an acceptance rule: `rule(search, params, memory, gain, added_cost) -> bool`.

    The rule says whether the offspring takes the place of the member `search.replaced`. It is asked
    only about offspring that are feasible and within the limit. `gain` is the change in diversity,
    in bits, and `added_cost` is the change in that member's cost, in tenths.

    Args:
        space: The parameters, as `Integer`, `Real`, `Categorical` and `Ordinal`; by default none.
        forbidden: Combinations that a tuner must not try, such as "x > 40 and gamma < 10".
        memory: A plain Python function `(search, params)` that is called once in each run. It
            returns the numbers, arrays and lists that are kept between proposals, by name.
        name: The name for the command line and the tables; by default the function's.

    Returns:
        A decorator that turns the function into an `Acceptance`.

    Raises:
        InputError: If a parameter or another argument is wrong, or the function takes other
            arguments.
    """
    declared = declared_space(space, forbidden, "acceptance")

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
    """Declares a selection: `select(search, params, memory) -> int`.

    The function returns the member whose place the offspring takes if the acceptance rule agrees.
    It may return `OFFSPRING` to drop the offspring without asking that rule.

    Args:
        space: The parameters, as `Integer`, `Real`, `Categorical` and `Ordinal`; by default none.
        forbidden: Combinations that a tuner must not try, such as "x > 40 and gamma < 10".
        memory: A plain Python function `(search, params)` that is called once in each run. It
            returns the numbers, arrays and lists that are kept between proposals, by name.
        name: The name for the command line and the tables; by default the function's.

    Returns:
        A decorator that turns the function into a `Selection`.

    Raises:
        InputError: If a parameter or another argument is wrong, or the function takes other
            arguments.
    """
    declared = declared_space(space, forbidden, "selection")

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
    record: Iterable[str] = (),
    name: str | None = None,
) -> Callable[[Callable[..., bool]], Operator]:
    """Declares an operator: `mutate(search, params, memory) -> bool`.

    The function changes the parent in place, with the primitives. It returns False if it made no
    offspring, and pastune then restores the parent.

    Args:
        space: The parameters, as `Integer`, `Real`, `Categorical` and `Ordinal`; by default none.
        forbidden: Combinations that a tuner must not try, such as "x > 40 and gamma < 10".
        memory: A plain Python function `(search, params)` that is called once in each run. It
            returns the numbers, arrays and lists that are kept between proposals, by name.
        accept: The acceptance rule. By default an offspring is kept if it raises the diversity.
        select: The selection. By default an offspring competes with its parent.
        cuts: A plain Python function `(search, params)` that gives (patient, night) pairs. A new
            piece of the stay begins at each, so that the operator can make a transfer there.
        founders: A plain Python function `(search, params)` that says how many distant schedules
            pastune should try to find before the run, for `relay` to go on from.
        defaults: Other default values of the parameters, by the name of a measure.
        streak: How many proposals in a row have the same parent; by default 1. Every 128th proposal
            ends a streak.
        proposals_per_evaluation: A run whose budget is in evaluations also ends after this many
            times as many proposals; by default 100.
        tuning_cap: A lower such factor that holds while tuning; by default none.
        record: The names of up to 16 numbers in the memory. Each becomes a column of the
            trajectory.
        name: The name for the command line and the tables; by default the function's.

    Returns:
        A decorator that turns the function into an `Operator`.

    Raises:
        InputError: If a parameter or another argument is wrong, or the function takes other
            arguments.

    Example:
        >>> import pastune
        >>> from pastune.plugin import Integer, draw_patients, operator, reassign
        >>> @operator([Integer("x", 1, 20, default=5)])
        ... def greedy(search, params, memory):
        ...     return reassign(search, draw_patients(search, params.x), 100.0)
        >>> pastune.run("generated05", greedy, proposals=1000).entropy > 0
        True
    """
    declared = declared_space(space, forbidden, "operator")
    if not isinstance(accept, Acceptance | None):
        raise InputError("accept= takes a function declared with @acceptance(...)")
    if not isinstance(select, Selection | None):
        raise InputError("select= takes a function declared with @selection(...)")
    if min(streak, proposals_per_evaluation, 1 if tuning_cap is None else tuning_cap) < 1:
        raise InputError("streak, proposals_per_evaluation and tuning_cap must be 1 or more")
    recorded = _recorded_names(record)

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
            record=recorded,
            has_own_rule=accept is not None,
        )

    return declare


def _recorded_names(record: Iterable[str]) -> tuple[str, ...]:
    names = tuple(dict.fromkeys([record] if isinstance(record, str) else record))
    if len(names) > MOST_RECORDED or not all(isinstance(name, str) for name in names):
        raise InputError(f"record= takes up to {MOST_RECORDED} names of numbers in the memory")
    if taken := [name for name in names if name in COLUMNS]:
        raise InputError(f"record=: every trajectory has the column {taken[0]}; rename yours")
    return names


def declared_space(
    parameters: Iterable[Parameter], forbidden: Iterable[str], decorator: str
) -> Space:
    """The space that is given to the decorator of that name."""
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
