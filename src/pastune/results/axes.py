"""What varies between the rows of a table, besides the instance, the alpha and the operator."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import asdict
from typing import NamedTuple

from pastune.operators.space import describe
from pastune.problem.rules import digest_without_rules
from pastune.results.series import Series

# All that `Axes` may find. No metric can have one of these names.
AXIS_NAMES = (
    *("instance_version", "weights", "hard_rules", "costs", "costs_version", "start"),
    *("population", "cost_limit", "base_operator", "budget", "configuration", "code_version"),
)


class Axis(NamedTuple):
    """One setting that varies."""

    name: str  # as the column of a CSV file
    values: dict[Series, str | int | float]

    @property
    def title(self) -> str:
        return self.name.replace("_", " ")

    def text(self, series: Series) -> str:
        return f"{self.title} {self.values[series]}"


class Axes:
    """Works out once, for all tables, figures and CSV files, what tells these series apart.

    Attributes:
        of_problems: What varies in the instances, their weights, rules and terms, and starts.
        of_cells: Those, and what else varies between cells.
        of_operators: What varies between series of the same operator inside one cell.
        of_rows: The budget if it varies at all, and what varies between one operator's series.
        all: `of_cells` and `of_rows`.
    """

    def __init__(self, series: Sequence[Series]) -> None:
        self._series = sorted(series, key=lambda each: each.added)
        self.of_problems = _present(
            self._numbered("instance_version", _content, within=lambda each: each.instance),
            self._weights(),
            self._varying("hard_rules", _hard_rules),
            self._varying("costs", _cost_terms),
            self._numbered("costs_version", _term_tables, within=_ward_and_terms),
            self._numbered("start", lambda each: each.problem.digest, within=_model),
        )
        self.of_cells = self.of_problems + _present(
            self._varying("population", lambda each: each.cell.population), self._cost_limits()
        )
        self.of_rows = _present(
            self._varying("base_operator", lambda each: each.base, within=_operator),
            self._varying("budget", lambda each: str(each.budget)),
            self._varying("configuration", _configuration, within=_operator),
            self._code_versions(),
        )
        self.of_operators = [
            axis for axis in self.of_rows if _varies(self._series, axis.values.__getitem__, _row)
        ]
        self.all = [*self.of_cells, *self.of_rows]
        self._operator_texts = self._tell_operators_apart()

    def cell_text(self, series: Series) -> str:
        """The instance, with whatever besides alpha tells its cell from the others."""
        return ", ".join([series.instance, *(axis.text(series) for axis in self.of_cells)])

    def operator_text(self, series: Series) -> str:
        """The operator's name, with what tells it from other series of that name in a cell."""
        return self._operator_texts[series]

    def _tell_operators_apart(self) -> dict[Series, str]:
        texts = {}
        for operator, own in _groups(self._series, _operator).items():
            telling = [
                axis for axis in self.of_operators if _varies(own, axis.values.__getitem__, _row)
            ]
            for series in own:
                details = ", ".join(
                    axis.text(series) if axis.name == "code_version" else str(axis.values[series])
                    for axis in telling
                )
                texts[series] = f"{operator} [{details}]" if telling else series.operator
        return texts

    def _varying(
        self,
        name: str,
        value: Callable[[Series], str | int | float],
        within: Callable[[Series], Hashable] = lambda each: None,
    ) -> Axis | None:
        """The axis, if its value differs between two series that are alike in `within`."""
        if not _varies(self._series, value, within):
            return None
        return Axis(name, {series: value(series) for series in self._series})

    def _numbered(
        self, name: str, value: Callable[[Series], str], within: Callable[[Series], Hashable]
    ) -> Axis | None:
        """For values that are digests: each gets a number from 1, in the order of their coming."""
        numbers = _numbers(self._series, value, within)
        return self._varying(name, numbers.__getitem__, within)

    def _weights(self) -> Axis | None:
        weights = {series: asdict(series.problem.weights) for series in self._series}
        pairs = {pair for own in weights.values() for pair in own.items()}
        names = [name for name, _ in pairs]

        def varying_weights(series: Series) -> str:
            return " ".join(f"{n}={w:g}" for n, w in weights[series].items() if names.count(n) > 1)

        return self._varying("weights", varying_weights)

    def _cost_limits(self) -> Axis | None:
        """A limit follows from the other columns, unless a problem has two reference costs."""
        if not _varies(self._series, lambda each: each.problem.reference, within=_problem):
            return None
        return Axis("cost_limit", {series: series.limit for series in self._series})

    def _code_versions(self) -> Axis | None:
        numbers = _numbers(self._series, lambda each: each.code, _operator)
        # An earlier release kept no digest of the code, which counts only where all else is equal.
        with_digest = [series for series in self._series if series.code]
        if _varies(with_digest, numbers.__getitem__, within=lambda s: (s.operator, s.base)):
            return Axis("code_version", dict(numbers))
        return self._varying("code_version", numbers.__getitem__, within=_all_but_code)


def _present(*axes: Axis | None) -> list[Axis]:
    return [axis for axis in axes if axis is not None]


def _groups(
    series: Sequence[Series], key: Callable[[Series], Hashable]
) -> dict[Hashable, list[Series]]:
    groups = defaultdict(list)
    for each in series:
        groups[key(each)].append(each)
    return groups


def _varies(
    series: Sequence[Series],
    value: Callable[[Series], Hashable],
    within: Callable[[Series], Hashable],
) -> bool:
    return any(len(set(map(value, group))) > 1 for group in _groups(series, within).values())


def _numbers(
    series: Sequence[Series], value: Callable[[Series], str], within: Callable[[Series], Hashable]
) -> dict[Series, int]:
    numbers: dict[Series, int] = {}
    for group in _groups(series, within).values():
        distinct = list(dict.fromkeys(map(value, group)))
        numbers |= {each: distinct.index(value(each)) + 1 for each in group}
    return numbers


def _content(series: Series) -> str:
    return digest_without_rules(series.problem.instance)


def _hard_rules(series: Series) -> str:
    return " and ".join(sorted(series.problem.instance.hard)) or "none"


def _cost_terms(series: Series) -> str:
    return " and ".join(term.name for term in series.problem.instance.cost_terms) or "none"


def _term_tables(series: Series) -> str:
    return " ".join(table.digest for table in series.problem.instance.term_tables)


def _ward_and_terms(series: Series) -> Hashable:
    return series.instance, _content(series), _cost_terms(series)


def _configuration(series: Series) -> str:
    return describe(series.configuration)


def _model(series: Series) -> Hashable:
    return series.instance, series.problem.instance.digest, series.problem.weights


def _problem(series: Series) -> Hashable:
    return series.instance, series.problem.digest


def _operator(series: Series) -> Hashable:
    return series.operator


def _row(series: Series) -> Hashable:
    return series.cell.key, series.operator


def _all_but_code(series: Series) -> Hashable:
    return _row(series), series.base, series.budget, _configuration(series)
