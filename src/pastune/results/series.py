"""A series: the runs of one configured operator in one cell, which differ only in their seeds."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from pastune.operators.interface import Operator
from pastune.operators.registry import BUILT_IN, PAPER_OPERATORS
from pastune.operators.space import Configuration
from pastune.results.tuned_for import Mismatch
from pastune.results.tuning_records import ProblemDigests, TuningSetting
from pastune.runs.problem import Problem, Transfers
from pastune.runs.run import Cell, Outcome, independent
from pastune.search.budget import Budget

BUILT_IN_OPERATORS = [each.name for each in BUILT_IN if isinstance(each, Operator)]

# Who chose a configuration, if no tuning did. Otherwise `configured_by` is the back end's name.
BY_PAPER, BY_DEFAULT, BY_USER = UNTUNED = "paper", "default", "user"


def origin_of_default(operator: str) -> str:
    """The defaults of the paper's operators are the paper's elites."""
    return BY_PAPER if operator in PAPER_OPERATORS else BY_DEFAULT


@dataclass(frozen=True)
class TuningBehind:
    """What a series keeps of the tuning of its elite, which a later tuning may replace.

    Attributes:
        ranges: By tuned parameter, in words.
        instances: What tells the instances that it was tuned on: digests, or else labels.
    """

    ranges: dict[str, str]
    instances: list[str]

    @classmethod
    def of(cls, setting: TuningSetting, operator: str) -> Self:
        seen = {problem.instance for problem in setting.problems.values()}
        if not seen:  # an earlier release noted less of the content
            seen = {name for cell in setting.cells for name in (cell.instance, cell.digest)}
        return cls(setting.ranges[operator], sorted(seen))

    def has_seen(self, problem: Problem) -> bool:
        """Was the problem's instance among those of the tuning?"""
        names = ProblemDigests.of(problem).instance, problem.instance.label, problem.instance.digest
        return any(name in self.instances for name in names)


@dataclass(frozen=True, eq=False)
class Series:
    """Costs are in the benchmark's units.

    Attributes:
        cell: What its runs share with those that they may be compared with.
        operator: The operator's name, or a variant's.
        base: The operator that it ran.
        configuration: That operator's parameters.
        configured_by: A back end's name, or one of UNTUNED.
        budget: Of each run.
        measure: The name of what the runs maximised.
        code: Tells the versions of a plug-in apart.
        keys: By seed, for every run that was planned.
        outcomes: By seed, for those that have finished.
        transfers: Where the schedules may have transfers, which the bound must allow for.
        stored_bound: The bound on entropy, once it has been worked out.
        added: Its place in the order in which the folder's series were first planned.
        updated: Its place in the order in which they were last planned.
        mismatches: How it differs from the tuning of its elite. Formats 1 to 5 have None.
        tuning: That tuning, if the series ran its best elite. Formats 1 to 5 have None.
    """

    cell: Cell
    operator: str
    base: str
    configuration: Configuration
    configured_by: str
    budget: Budget
    measure: str
    code: str
    keys: dict[int, str]
    outcomes: dict[int, Outcome]
    transfers: Transfers
    stored_bound: float | None
    added: int
    updated: int
    mismatches: list[Mismatch] | None
    tuning: TuningBehind | None

    @property
    def problem(self) -> Problem:
        return self.cell.problem

    @property
    def instance(self) -> str:
        """The instance's label."""
        return self.problem.instance.label

    @property
    def alpha(self) -> float:
        return self.cell.alpha

    @property
    def limit(self) -> float:
        return self.cell.limit / 10

    @property
    def is_of_algorithm(self) -> bool:
        return any(outcome.of_algorithm for outcome in self.outcomes.values())

    @cached_property
    def counted(self) -> dict[int, Outcome]:
        """The outcomes that statistics may use: all but those that merely repeat another."""
        return independent(self.outcomes)

    @property
    def scores(self) -> list[float]:
        """Each counted run's diversity, by the measure."""
        return [outcome.diversity for outcome in self.counted.values()]

    @property
    def seconds(self) -> float:
        """The mean over the runs."""
        return statistics.fmean(outcome.seconds for outcome in self.outcomes.values())

    @property
    def mean(self) -> float:
        return statistics.fmean(self.scores)

    @property
    def entropy(self) -> float:
        """The mean over the runs."""
        return statistics.fmean(outcome.entropy for outcome in self.counted.values())

    @property
    def worst_full_cost(self) -> float:
        return max(outcome.worst_full_cost for outcome in self.outcomes.values()) / 10

    @cached_property
    def upper_bound(self) -> float:
        if self.stored_bound is not None:
            return self.stored_bound
        return self.problem.entropy_bound(self.alpha, self.cell.population, self.transfers)


def operator_order(name: str) -> tuple[int, str]:
    """Sorts the built-in operators first, in the paper's order, and then the others by name."""
    if name in BUILT_IN_OPERATORS:
        return BUILT_IN_OPERATORS.index(name), name
    return len(BUILT_IN_OPERATORS), name


def repeated_runs(all_series: Sequence[Series]) -> list[str]:
    """A sentence for each algorithm of whose runs some count as one."""
    sentences = []
    for name in dict.fromkeys(s.operator for s in all_series if len(s.counted) < len(s.outcomes)):
        own = [series for series in all_series if series.operator == name]
        made = sum(len(series.outcomes) for series in own)
        counted = sum(len(series.counted) for series in own)
        sentences.append(
            f"{name} ignores the seed, or returns the same schedules for several, so its {made} "
            f"runs count as {counted}."
        )
    return sentences
