"""A parameter space: the one description that both tuning back ends are given."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from pastune.errors import InputError, respelt, unknown
from pastune.operators.expressions import Expression
from pastune.operators.parameters import Categorical, Parameter, Real, Value, format_value

Configuration = dict[str, Value]  # the active parameters' values


class Space:
    def __init__(self, parameters: Iterable[Parameter] = (), forbidden: Iterable[str] = ()) -> None:
        declared: dict[str, Parameter] = {}
        for parameter in parameters:
            if not isinstance(parameter, Parameter):
                raise InputError(f"{parameter!r} is no parameter; write Integer('x', 1, 9) or such")
            if declared.setdefault(parameter.name, parameter) != parameter:
                raise parameter.error("it is declared twice, differently; rename one")
        self.conditions = {name: Expression(p.when) for name, p in declared.items() if p.when}
        texts = [forbidden] if isinstance(forbidden, str) else dict.fromkeys(forbidden)
        self.forbidden = [Expression(text) for text in texts]
        for expression in (*self.conditions.values(), *self.forbidden):
            _check(expression, declared)
        # Each parameter comes after those that its condition names, and otherwise as declared.
        needs = {name: condition.names for name, condition in self.conditions.items()}
        try:
            TopologicalSorter(needs).prepare()
        except CycleError as error:
            raise InputError(
                f"the conditions of {' and '.join(error.args[1][1:])} form a circle"
            ) from None
        self.parameters: dict[str, Parameter] = {}

        def add(name: str) -> None:
            for needed in needs.get(name, ()):
                add(needed)
            self.parameters.setdefault(name, declared[name])

        for name in declared:
            add(name)
        # The parameters that are the same in every configuration: None if never active.
        self.constants: dict[str, Value | None] = {}
        for name, parameter in self.parameters.items():
            active = self.verdict(self.conditions[name]) if name in self.conditions else True
            if active is False or (active and not parameter.tuned):
                self.constants[name] = parameter.default if active else None

    def verdict(self, expression: Expression) -> bool | None:
        """Its value if that is the same in every configuration, and otherwise None."""
        known = {name: self.constants[name] for name in expression.names if name in self.constants}
        if None in known.values():
            return False
        return expression.holds(known) if len(known) == len(expression.names) else None

    def __getitem__(self, name: str) -> Parameter:
        name = respelt(name, self.parameters)
        if name not in self.parameters:
            raise InputError(unknown("parameter", name, self.parameters))
        return self.parameters[name]

    def __or__(self, other: "Space") -> "Space":
        parameters = [*self.parameters.values(), *other.parameters.values()]
        return Space(
            parameters, [expression.text for expression in (*self.forbidden, *other.forbidden)]
        )

    @property
    def tuned(self) -> list[Parameter]:
        return [p for p in self.parameters.values() if p.tuned and p.name not in self.constants]

    def is_active(self, name: str, values: Mapping[str, Value]) -> bool:
        return name not in self.conditions or self.conditions[name].holds(values)

    def complete(self, given: Mapping[str, Any]) -> Configuration:
        """The given values in their proper types, with defaults, and without inactive ones."""
        parsed = {self[name].name: self[name].parse(value) for name, value in given.items()}
        values: Configuration = {}
        for name, parameter in self.parameters.items():
            if self.is_active(name, values):
                values[name] = parsed.get(name, parameter.default)
        return values

    def forbidden_by(self, values: Configuration) -> str | None:
        return next(
            (expression.text for expression in self.forbidden if expression.holds(values)), None
        )

    def configure(self, given: Mapping[str, Any]) -> Configuration:
        """Like `complete`, but refuses a forbidden combination."""
        values = self.complete(given)
        if expression := self.forbidden_by(values):
            raise InputError(
                f"{describe(values)} is forbidden by {expression!r}; change one of them"
            )
        return values

    def renamed(self, names: Mapping[str, str]) -> "Space":
        """The same space, in which each parameter has the name that `names` gives it."""
        parameters = []
        for name, parameter in self.parameters.items():
            when = self.conditions[name].renamed(names).text if name in self.conditions else None
            parameters.append(replace(parameter, name=names[name], when=when))
        return Space(parameters, [expression.renamed(names).text for expression in self.forbidden])

    def with_defaults(self, values: Mapping[str, Any]) -> "Space":
        changed = {self[name].name: replace(self[name], default=v) for name, v in values.items()}
        return Space(
            (self.parameters | changed).values(), [expression.text for expression in self.forbidden]
        )

    def adjusted(self, changes: Mapping[str, Any], forbidden: Iterable[str] = ()) -> "Space":
        """A value fixes a parameter. A list is its new range or choices; a table may add `log`."""
        parameters = dict(self.parameters)
        for name, change in changes.items():
            parameters[self[name].name] = _adjusted(self[name], change)
        return Space(
            parameters.values(), [*(expression.text for expression in self.forbidden), *forbidden]
        )


def describe(values: Mapping[str, Value]) -> str:
    return " ".join(f"{name}={format_value(value)}" for name, value in values.items())


def _check(expression: Expression, declared: dict[str, Parameter]) -> None:
    for name in expression.names:
        if name not in declared:
            raise InputError(f"in {expression.text!r}: {unknown('parameter', name, declared)}")
    words = [word for name in expression.names for word in getattr(declared[name], "words", ())]
    for word in expression.words:
        if word not in words:
            raise InputError(f"in {expression.text!r}: {unknown('choice', word, words)}")
    expression.holds({name: declared[name].default for name in expression.names})


def _adjusted(parameter: Parameter, change: Any) -> Parameter:
    if isinstance(parameter, Real) and isinstance(change, Mapping):
        for key in change:
            if key not in ("low", "high", "log"):
                raise parameter.error(unknown("key", key, ("low", "high", "log")))
        return replace(parameter, tuned=True, **change)
    if not isinstance(change, list | tuple):
        return parameter.fixed(change)
    values = [parameter.parse(value) for value in change]
    if len(set(values)) == 1:
        return parameter.fixed(values[0])
    if isinstance(parameter, Categorical):
        return replace(parameter, choices=values, tuned=True)
    if len(values) != 2:
        raise parameter.error(f"give a value or a range [low, high], not {list(change)}")
    return _adjusted(parameter, {"low": values[0], "high": values[1]})
