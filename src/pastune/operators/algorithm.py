"""The extension points in plain Python: a whole algorithm, and a metric that judges its result."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pastune.errors import InputError
from pastune.operators.component import Component, PlainComponent, checked_name, plain_function
from pastune.operators.interface import (
    Acceptance,
    Call,
    Operator,
    Selection,
    declared_space,
    improving,
    replace_parent,
)
from pastune.operators.parameters import Parameter
from pastune.operators.space import Space

_PROPOSALS_PER_EVALUATION = 100


@dataclass(frozen=True, eq=False)
class Algorithm(PlainComponent, Operator):
    """An algorithm, as the decorator `algorithm` makes it. It serves wherever an operator does.

    Attributes:
        name: The name for the command line and the tables.
        summary: The first line of the function's docstring.
    """

    @property
    def kind(self) -> type[Component]:
        return Operator

    def __call__(self, task: Any, params: Any) -> Any:  # type: ignore[override]
        """Lets one algorithm build on another."""
        return self.function(task, params)

    @cached_property
    def calls(self) -> list[Call]:
        """None: an operator that it gives to `Task.search` keeps its parameters to itself."""
        return []

    def with_rule(self, rule: Acceptance | Selection, *more: Acceptance | Selection) -> Operator:
        raise InputError(
            f"{self.name} is a whole algorithm, so it takes no acceptance rule or selection; "
            f"leave out +{rule.name}"
        )


def algorithm(
    parameters: Iterable[Parameter] = (), *, forbidden: Iterable[str] = (), name: str | None = None
) -> Callable[[Callable[..., Any]], Algorithm]:
    """Declares an algorithm: `f(task, params) -> schedules`, in plain Python.

    The function gets a `Task`, and returns `task.population` schedules as an array of rooms by
    member and patient-night. Each must be feasible and cost at most `task.limit`, or the run fails.
    Choose it with `--operator`.

    Args:
        parameters: As `Integer`, `Real`, `Categorical` and `Ordinal`; by default none. The function
            reads their values as `params.NAME`.
        forbidden: Combinations that a tuner must not try, such as "x > 40 and gamma < 10".
        name: The name for the command line and the tables; by default the function's.

    Returns:
        A decorator that turns the function into an `Algorithm`.

    Raises:
        InputError: If a parameter or the name is wrong, or the function takes other arguments.

    Example:
        >>> import pastune
        >>> from pastune.plugin import Real, algorithm
        >>> @algorithm([Real("first", 0.1, 0.9, default=0.5)])
        ... def two_phases(task, params):
        ...     spread = task.search("swap", share=params.first)
        ...     return task.search("fixed", start=spread)
        >>> pastune.run("generated05", two_phases, proposals=1000).proposals
        1000
    """
    space = declared_space(parameters, forbidden, "algorithm")

    def declare(function: Callable[..., Any]) -> Algorithm:
        plain = plain_function(function, "task, params")
        return Algorithm(
            checked_name(name or plain.__name__),
            plain,
            space,
            memory=None,
            # The parts of the EA's step are the usual ones, and are never used.
            accept=improving,
            select=replace_parent,
            cuts=None,
            founders=None,
            defaults={},
            streak=1,
            proposals_per_evaluation=_PROPOSALS_PER_EVALUATION,
            tuning_cap=None,
        )

    return declare


@dataclass(frozen=True, eq=False)
class Metric(PlainComponent):
    """A metric, as the decorator `metric` makes it. Give it, or its name, among the `metrics`.

    Attributes:
        name: The name for the command line, and of its column.
        summary: The first line of the function's docstring.
    """


def metric(name: str | None = None) -> Callable[[Callable[..., Any]], Metric]:
    """Declares a metric: `f(task, schedules) -> float`, in plain Python.

    The function judges a final population, which is an array of rooms by member and patient-night.
    It gets the `Task` of that run, and may return None where the metric has no value. No search
    sees it. Choose it with `--metric`.

    Args:
        name: The name for the command line, and of its column; by default the function's.

    Returns:
        A decorator that turns the function into a `Metric`.

    Raises:
        InputError: If the function takes other arguments, or the name is not a plain word.
    """
    if callable(name):
        raise InputError("write @metric() with its brackets")

    def declare(function: Callable[..., Any]) -> Metric:
        plain = plain_function(function, "task, schedules")
        return Metric(checked_name(name or plain.__name__), plain, Space(), memory=None)

    return declare
