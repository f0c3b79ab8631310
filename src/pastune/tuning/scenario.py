"""What is to be tuned, on what, and the one way in which a back end tries it."""

import math
import random
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple, Protocol

from pastune.errors import InputError, PastuneError
from pastune.execution.problem import Problem
from pastune.execution.run import Budget, Run
from pastune.operators.built_in.measures import entropy
from pastune.operators.component import Component
from pastune.operators.interface import Operator
from pastune.operators.measure import Measure
from pastune.operators.parameters import Categorical, Parameter
from pastune.operators.space import Configuration, Space, describe
from pastune.problem.costs import format_alpha
from pastune.problem.schedule import max_entropy

USUAL_BUDGET = 300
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


class RunRequest(NamedTuple):
    configuration: Configuration  # in the scenario's space
    cell: int
    seed: int


# Gives each experiment's diversity, or None where the run failed.
Evaluate = Callable[[Sequence[RunRequest]], list[float | None]]


class Iteration(NamedTuple):
    raced: list[Configuration]
    elites: list[Configuration]  # the survivors, best first
    kind: str = "race"  # or "screening"


class Tuner(Protocol):
    """A back end's way with one scenario. Its course goes by the seed and the scores alone."""

    def resume(self, runs: int) -> list[Iteration]:
        """Spends so many more runs. The last iteration has the elites."""


def distinct(configurations: Iterable[Configuration]) -> list[Configuration]:
    return list({describe(values): values for values in configurations}.values())


@dataclass(frozen=True, eq=False)
class Scenario:
    contenders: Sequence[Contender]
    cells: Sequence[Cell]
    population: int
    run_budget: Budget
    budget: int  # in runs
    seed: int
    measure: Measure = entropy
    entrants: Sequence[Configuration] = ()  # the user's, in this scenario's space
    plain: bool = False  # irace with its own settings, and no screening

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
            forbidden += [expression.renamed(renamed).text for expression in space.forbidden]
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

    def nearest(self, contender: Contender, own: Mapping[str, Any]) -> Configuration:
        """The configuration of this scenario that is most like these values of one operator."""
        aliases = self._names(contender)
        given = {aliases[name]: value for name, value in own.items()}
        given |= {"operator": contender.operator.name} if len(self.contenders) > 1 else {}
        tuned = self.space.tuned
        return self.space.complete({p.name: p.nearest(given.get(p.name, p.default)) for p in tuned})

    @property
    def initial(self) -> list[Configuration]:
        """Each operator's default, or the nearest that the space has, then the user's entrants."""
        entrants = [*(self.nearest(each, {}) for each in self.contenders), *self.entrants]
        return distinct(values for values in entrants if not self.space.forbidden_by(values))

    @cached_property
    def cell_order(self) -> list[int]:
        """Every instance comes once before any comes again, and the alphas take turns."""
        source, by_problem = random.Random(self.seed), dict[Problem, list[int]]()
        for index, cell in enumerate(self.cells):
            by_problem.setdefault(cell.problem, []).append(index)
        groups = sorted(by_problem.values(), key=lambda _: source.random())
        turns = [
            group[k % len(group) :] + group[: k % len(group)] for k, group in enumerate(groups)
        ]
        return [index for turn in zip_longest(*turns) for index in turn if index is not None]

    @property
    def survivors(self) -> int:
        """How many elites irace keeps, and how many iterations it plans."""
        return math.floor(2 + math.log2(len(self.space.tuned)))

    @property
    def least_budget(self) -> int:
        """For irace with its own settings."""
        size = self.survivors
        return size * (size + 1) * (size + 5 + (size > 5))

    def all_forbidden(self) -> InputError:
        return InputError(f"every configuration drawn for {self.name} is forbidden")

    def check_budget(self) -> None:
        if self.budget < (least := self.least_budget):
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

    def run(
        self,
        operator: Operator,
        values: Configuration,
        cell: Cell,
        seed: int,
        budget: Budget | None = None,
    ) -> Run:
        budget = budget or self.budget_of(operator)
        return Run(*cell, operator, values, self.population, budget, seed, self.measure)
