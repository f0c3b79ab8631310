"""What is to be tuned, on what, and the one way in which a back end tries it."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from pastune.errors import InputError, PastuneError
from pastune.operators.built_in.measures import entropy
from pastune.operators.component import Component
from pastune.operators.interface import Operator
from pastune.operators.measure import Measure
from pastune.operators.parameters import Categorical, Parameter
from pastune.operators.space import Configuration, Space
from pastune.problem.costs import format_alpha
from pastune.problem.schedule import max_entropy
from pastune.runs.inputs import Problem
from pastune.runs.run import Budget, Run

RACE = "race"  # the name of a scenario in which operators compete


class RaceError(PastuneError):
    """One scenario could not be raced to its end."""


class Contender(NamedTuple):
    operator: Operator
    space: Space  # the operator's, as the study has changed it


class Cell(NamedTuple):
    """What irace calls an instance."""

    problem: Problem
    alpha: float

    def __str__(self) -> str:
        return f"{self.problem.instance.label} at alpha {format_alpha(self.alpha)}"


class Experiment(NamedTuple):
    configuration: Configuration  # in the scenario's space
    cell: int
    seed: int


# Gives each experiment's diversity, or None where the run failed.
Evaluate = Callable[[Sequence[Experiment]], list[float | None]]


class Iteration(NamedTuple):
    raced: list[Configuration]
    elites: list[Configuration]  # the survivors, best first


@dataclass(frozen=True, eq=False)
class Scenario:
    contenders: Sequence[Contender]
    cells: Sequence[Cell]
    population: int
    run_budget: Budget
    budget: int  # in runs
    seed: int
    measure: Measure = entropy

    @property
    def name(self) -> str:
        return self.contenders[0].operator.name if len(self.contenders) == 1 else RACE

    @property
    def components(self) -> list[Component]:
        return [each for operator, _ in self.contenders for each in operator.components] + [
            self.measure
        ]

    @property
    def protocol(self) -> str:
        return self.cells[0].problem.protocol

    @cached_property
    def instance_words(self) -> dict[Problem, str]:
        """A distinct word for each instance that R and a shell can pass on unharmed."""
        words: dict[Problem, str] = {}
        for problem in dict.fromkeys(cell.problem for cell in self.cells):
            word = re.sub(r"[^A-Za-z0-9_]+", "-", problem.instance.name).strip("-") or "instance"
            while word.lower() in map(str.lower, words.values()):
                word += "_"
            words[problem] = word
        return words

    @cached_property
    def cell_names(self) -> list[str]:
        return [f"{self.instance_words[c.problem]}@{format_alpha(c.alpha)}" for c in self.cells]

    @cached_property
    def space(self) -> Space:
        """One operator's space, or a choice of operator on which each one's parameters depend."""
        if len(self.contenders) == 1:
            return self.contenders[0].space
        names = [contender.operator.name for contender in self.contenders]
        parameters: list[Parameter] = [Categorical("operator", names)]
        forbidden = []
        for contender in self.contenders:
            renamed, space = self._names(contender), contender.space
            for name, parameter in space.parameters.items():
                when = f"operator == {contender.operator.name!r}"
                if name in space.conditions:
                    when += f" and ({space.conditions[name].renamed(renamed).text})"
                parameters.append(replace(parameter, name=renamed[name], when=when))
            forbidden += [rule.renamed(renamed).text for rule in space.forbidden]
        return Space(parameters, forbidden)

    def _names(self, contender: Contender) -> dict[str, str]:
        prefix = f"{contender.operator.name.replace('+', '_')}_" * (len(self.contenders) > 1)
        return {name: prefix + name for name in contender.space.parameters}

    def split(self, configuration: Configuration) -> tuple[Operator, Configuration]:
        """The operator that a configuration of this scenario stands for, and its own values."""
        contender = self.contenders[0]
        if len(self.contenders) > 1:
            by_name = {each.operator.name: each for each in self.contenders}
            contender = by_name[str(configuration["operator"])]
        names = self._names(contender).items()
        own = {name: configuration[alias] for name, alias in names if alias in configuration}
        return contender.operator, own

    @property
    def initial(self) -> list[Configuration]:
        """Each operator's default, or the nearest that the space has. They enter the race first."""
        nearest = {each.name: each.nearest(each.default) for each in self.space.tuned}
        racing = len(self.contenders) > 1
        choices = [{"operator": each.operator.name} if racing else {} for each in self.contenders]
        entrants = [self.space.complete(nearest | choice) for choice in choices]
        return [values for values in entrants if not self.space.broken_rule(values)]

    @property
    def survivors(self) -> int:
        """How many elites irace keeps, and how many iterations it plans."""
        return math.floor(2 + math.log2(len(self.space.tuned)))

    def check_budget(self) -> None:
        size = self.survivors
        least = size * (size + 1) * (size + 5 + (size > 5))
        if self.budget < least:
            raise InputError(
                f"--budget {self.budget} is too small to race the {len(self.space.tuned)} "
                f"parameters of {self.name}; the least is {least}"
            )

    def scale(self, cell: Cell, example: float) -> float:
        """What makes scores on this cell comparable with those on others."""
        known = self.measure is entropy
        return (
            max_entropy(cell.problem.instance, self.population) if known else abs(example)
        ) or 1.0

    def budget_of(self, operator: Operator) -> Budget:
        budget = self.run_budget
        if operator.tuning_cap and budget.evaluations and len(budget.amounts) == 1:
            return replace(budget, proposals=operator.tuning_cap * budget.evaluations)
        return budget

    @property
    def run_budget_text(self) -> str:
        budgets = (str(self.budget_of(contender.operator)) for contender in self.contenders)
        return "; ".join(dict.fromkeys(budgets))

    def run(self, operator: Operator, values: Configuration, cell: Cell, seed: int) -> Run:
        return Run(
            *cell, operator, values, self.population, self.budget_of(operator), seed, self.measure
        )
