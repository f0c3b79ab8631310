"""What is to be tuned, on what, and the one way in which a back end tries it."""

import json
import math
import random
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

from pastune.errors import InputError, PastuneError
from pastune.operators.built_in.measures import entropy
from pastune.operators.component import Component
from pastune.operators.interface import Operator
from pastune.operators.measure import Measure
from pastune.operators.parameters import Categorical, Parameter
from pastune.operators.space import Configuration, Space, describe
from pastune.problem.alpha import format_alpha
from pastune.results.tuning_records import CellName, ProblemDigests, TuningSetting
from pastune.runs.objectives import FINAL, score_of
from pastune.runs.problem import Problem
from pastune.runs.run import Cell, Failure, Outcome, Run, independent
from pastune.runs.small_runs import SHRINKAGE, SmallRuns
from pastune.search.budget import Budget
from pastune.support.files import sha256
from pastune.support.notices import counted

USUAL_BUDGET = 360  # in small runs
USUAL_BUDGET_OF_ONE_LENGTH = 300  # the paper's
LEAST_RACE = 24  # runs


class RaceError(PastuneError):
    """One scenario could not be raced to its end."""


class Contender(NamedTuple):
    """An operator as a study tunes or runs it."""

    operator: Operator
    space: Space  # the operator's, as the study has changed it

    @property
    def default(self) -> Configuration:
        """What tuning has to beat: the operator's defaults, with the values that a study fixes."""
        return self.space.complete({})


class RunRequest(NamedTuple):
    """A run that a back end asks for; irace calls it an experiment."""

    configuration: Configuration  # in the scenario's space
    cell: int
    seed: int
    is_full_size: bool = False  # only the last race asks for that


# Gives each run's score, or None where the run failed.
Evaluate = Callable[[Sequence[RunRequest]], list[float | None]]


class Iteration(NamedTuple):
    raced: list[Configuration]
    elites: list[Configuration]  # the survivors, best first
    kind: str = "race"  # or LAST_RACE
    asked: int = 0  # how many runs one call of irace had asked for by its end


def distinct(configurations: Iterable[Configuration]) -> list[Configuration]:
    return list({describe(values): values for values in configurations}.values())


def least_budget_for(iterations: int) -> int:
    """The runs that irace needs for so many iterations, if it keeps as many elites."""
    return iterations * (iterations + 1) * (iterations + (6 if iterations > 5 else 5))


@dataclass(frozen=True, eq=False)
class Scenario:
    """One tuning: what is raced, on which cells, and with which budgets.

    Attributes:
        contenders: One operator with its space, or several that compete.
        cells: At full size.
        run_budget: That of a run at full size.
        budget: In runs. Where there are small runs, one at full size counts as ten.
        seed: Of all the back end's choices.
        measure: What the runs maximise.
        own_candidates: The study's own configurations, in this scenario's space.
        warm_candidates: Likewise, the elites of a warm start.
        earlier_elites: Likewise, those that an earlier release found for the same command.
        plain: Whether irace has its own settings throughout, as in the paper.
        objective: What a run is scored by.
        small_runs: How the back end's runs are shrunk. With None they are not.
        race_name: What it is called if several operators compete.
    """

    contenders: Sequence[Contender]
    cells: Sequence[Cell]
    run_budget: Budget
    budget: int
    seed: int
    measure: Measure = entropy
    own_candidates: Sequence[Configuration] = ()
    warm_candidates: Sequence[Configuration] = ()
    earlier_elites: Sequence[Configuration] = ()
    plain: bool = False
    objective: str = FINAL
    small_runs: SmallRuns | None = None
    race_name: str = "race"

    @property
    def name(self) -> str:
        return self.contenders[0].operator.name if len(self.contenders) == 1 else self.race_name

    @property
    def full_length(self) -> int:
        """What a run at full size counts for in the budget."""
        return SHRINKAGE if self.small_runs else 1

    @property
    def has_given_candidates(self) -> bool:
        """Does anything but the defaults enter the race?"""
        return bool(self.own_candidates or self.warm_candidates or self.earlier_elites)

    @property
    def components(self) -> list[Component]:
        of_operators = [part for each in self.contenders for part in each.operator.components]
        terms = self.cells[0].problem.instance.cost_terms if self.cells else ()
        return [*of_operators, self.measure, *(t for t in terms if isinstance(t, Component))]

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

    @property
    def populations(self) -> list[int]:
        return list(dict.fromkeys(cell.population for cell in self.cells))

    @cached_property
    def cell_words(self) -> list[str]:
        """A word for each cell, as in testdata01@0.02. `split_cell_word` reads it back."""
        words = []
        for cell in self.cells:
            word = f"{self.instance_words[cell.problem]}@{format_alpha(cell.alpha)}"
            words.append(f"{word}@{cell.population}" if len(self.populations) > 1 else word)
        return words

    @property
    def cell_names(self) -> list[CellName]:
        """The cells as a record names them."""
        return [
            CellName(instance.label, cell.alpha, cell.population, instance.digest)
            for cell, instance in ((cell, cell.problem.instance) for cell in self.cells)
        ]

    def setting(self, backend: str, held_out: Sequence[Cell] = ()) -> TuningSetting:
        """What a record says was tuned, and on what."""
        run_budgets, ranges, code = {}, {}, {}
        for operator, space in self.contenders:
            run_budgets[operator.name] = self.budget_of(operator)
            ranges[operator.name] = {each.name: each.describe() for each in space.tuned}
            code[operator.name] = code_digest(operator, self.measure)
        return TuningSetting(
            self.name,
            backend,
            self.seed,
            run_budgets,
            self.cell_names,
            ranges,
            weights=self.cells[0].problem.weights.unusual,
            hard_rules=sorted({rule for cell in self.cells for rule in cell.problem.instance.hard}),
            key=self._key(backend),
            cost_terms=[term.name for term in self.cells[0].problem.instance.cost_terms],
            objective=self.objective,
            full_length=self.full_length,
            plain=self.plain,
            small_runs=self.small_runs,
            problems={each.instance.label: ProblemDigests.of(each) for each in self.instance_words},
            held_out=list(dict.fromkeys(cell.problem.instance.label for cell in held_out)),
            code=code,
        )

    def _key(self, backend: str) -> str:
        """A digest of all that decides which runs a tuning asks for, apart from its budget."""
        key = self.released_key(backend)
        if self.tunes_as_released(backend):
            return key
        small, sizes = self.small_runs, self.populations
        shrunk = small and [(small.population_for(size), small.share_for(size)) for size in sizes]
        return sha256(json.dumps([key, shrunk]))[:24]

    def tunes_as_released(self, backend: str) -> bool:
        """Does it ask for the same runs as releases up to 0.3.0, which screened in other cases?"""
        return self.plain or (backend != "irace" and self.small_runs is None)

    def released_key(self, backend: str) -> str:
        """The key that those releases gave the tuning of the same command."""
        runs = [
            self.run(operator, {}, cell, seed=0).key
            for operator, _ in self.contenders
            for cell in self.cells
        ]
        parameters = self.space.parameters.values()
        declared = [(p.name, p.describe(), p.when, p.tuned, p.default) for p in parameters]
        forbidden = [expression.text for expression in self.space.forbidden]
        setting = [runs, declared, forbidden, self.initial, self.seed, self.plain, backend]
        if self.objective != FINAL:  # only then, so that stored tunings keep their keys
            setting.append(self.objective)
        if self.small_runs:
            setting.append(self.full_length)
        return sha256(json.dumps(setting))[:24]

    @cached_property
    def space(self) -> Space:
        """One operator's space, or a choice of operator on which each one's parameters depend."""
        if len(self.contenders) == 1:
            return self.contenders[0].space
        names = [contender.operator.name for contender in self.contenders]
        parameters: list[Parameter] = [Categorical("operator", names)]
        forbidden = []
        for contender in self.contenders:
            space = contender.space.renamed(self._names(contender))
            for parameter in space.parameters.values():
                when = f"operator == {contender.operator.name!r}"
                if parameter.when:
                    when += f" and ({parameter.when})"
                parameters.append(replace(parameter, when=when))
            forbidden += [expression.text for expression in space.forbidden]
        return Space(parameters, forbidden)

    def _names(self, contender: Contender) -> dict[str, str]:
        """The name that each of its parameters has in this scenario's space."""
        prefix = ""
        if len(self.contenders) > 1:
            prefix = f"{contender.operator.name.replace('+', '_')}_"
        return {name: prefix + name for name in contender.space.parameters}

    def contender_of(self, configuration: Configuration) -> Contender:
        """The one that a configuration of this scenario stands for."""
        if len(self.contenders) == 1:
            return self.contenders[0]
        return next(c for c in self.contenders if c.operator.name == configuration["operator"])

    def split(self, configuration: Configuration) -> tuple[Operator, Configuration]:
        """The operator that a configuration of this scenario stands for, and its own values."""
        contender = self.contender_of(configuration)
        names = self._names(contender).items()
        own = {name: configuration[alias] for name, alias in names if alias in configuration}
        return contender.operator, own

    def nearest(self, contender: Contender, own: Mapping[str, Any]) -> Configuration:
        """The configuration of this scenario that is most like these values of one operator."""
        aliases = self._names(contender)
        given = {aliases[name]: value for name, value in own.items()}
        if len(self.contenders) > 1:
            given["operator"] = contender.operator.name
        tuned = self.space.tuned
        return self.space.complete({p.name: p.nearest(given.get(p.name, p.default)) for p in tuned})

    @property
    def initial(self) -> list[Configuration]:
        """Each operator's default, or the nearest that the space has, then the user's own."""
        defaults = [self.nearest(each, {}) for each in self.contenders]
        candidates = [*defaults, *self.own_candidates, *self.warm_candidates, *self.earlier_elites]
        return distinct(values for values in candidates if not self.space.forbidden_by(values))

    def default_for(self, configuration: Configuration) -> Configuration | None:
        """The default of its operator, or the nearest in the space; None if that is forbidden."""
        default = self.nearest(self.contender_of(configuration), {})
        return None if self.space.forbidden_by(default) else default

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
        return least_budget_for(self.survivors)

    def all_forbidden(self) -> InputError:
        return InputError(f"every configuration drawn for {self.name} is forbidden")

    def check_budget(self) -> None:
        if self.budget < (least := self.least_budget):
            raise InputError(
                f"--budget {self.budget} is too small to race the "
                f"{counted(len(self.space.tuned), 'parameter')} of {self.name}; "
                f"the least is {least}"
            )

    def scale(self, cell: Cell, example: float) -> float:
        """What makes scores on this cell comparable with those on others."""
        scale = cell.max_entropy if self.measure is entropy else abs(example)
        return scale or 1.0

    def score(self, result: Outcome | Failure) -> float | None:
        """What the objective makes of a run, or None if it failed. Higher is better."""
        return score_of(result, self.objective) if isinstance(result, Outcome) else None

    def independent_scores(
        self, results: Mapping[tuple[Cell, int], Outcome | Failure]
    ) -> dict[tuple[Cell, int], float | None]:
        """By cell and seed, for a test. A run that only repeats another has None, as if failed."""
        counted: dict[tuple[Cell, int], Outcome] = {}
        for cell in dict.fromkeys(cell for cell, _ in results):
            own = {b: r for b, r in results.items() if b[0] == cell and isinstance(r, Outcome)}
            counted |= independent(own)
        return {
            block: self.score(counted[block]) if block in counted else None for block in results
        }

    def budget_of(self, operator: Operator, share: float = 1) -> Budget:
        """That of the operator's runs at full size, or this share of it."""
        return self.run_budget.scaled(share).capped(operator.tuning_cap)

    def run(
        self,
        operator: Operator,
        values: Configuration,
        cell: Cell,
        seed: int,
        budget: Budget | None = None,
    ) -> Run:
        """A run at full size, with that operator's budget unless another is given."""
        return cell.run(operator, values, budget or self.budget_of(operator), seed, self.measure)

    def raced_run(self, operator: Operator, values: Configuration, cell: Cell, seed: int) -> Run:
        """The run that a back end gets for this cell: a small one, if the scenario has those."""
        if self.small_runs is None:
            return self.run(operator, values, cell, seed)
        small_cell = replace(cell, population=self.small_runs.population_for(cell.population))
        budget = self.budget_of(operator, self.small_runs.share_for(cell.population))
        return self.run(operator, values, small_cell, seed, budget)


def code_digest(operator: Operator, measure: Measure) -> str:
    """Changes whenever the code of a plug-in does that takes part in the operator's runs."""
    return sha256(" ".join(each.fingerprint for each in (*operator.components, measure)))[:16]


def split_cell_word(word: str) -> tuple[str, str | None, int | None]:
    """The instance, the alpha and the population in a word of `Scenario.cell_words`."""
    found = re.fullmatch(r"(.+?)@([0-9][^@/]*)(?:@([0-9]+))?", word, re.DOTALL)
    if not found:
        return word, None, None
    return found[1], found[2], int(found[3]) if found[3] else None
