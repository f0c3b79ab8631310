"""One run of the EA as a frozen value, and what comes of it."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from pastune.formats.packing import pack_instance
from pastune.operators.algorithm import Algorithm
from pastune.operators.built_in.measures import entropy
from pastune.operators.component import Component
from pastune.operators.interface import Operator, replace_parent
from pastune.operators.measure import Measure
from pastune.operators.parameters import format_value
from pastune.operators.space import Configuration, describe
from pastune.problem.alpha import cost_limit, format_alpha
from pastune.problem.protocols import FULL
from pastune.problem.schedule import Population, max_entropy
from pastune.runs.problem import Problem, Transfers
from pastune.search.budget import LENGTHS, Budget
from pastune.search.trajectory import Trajectory
from pastune.support.files import sha256
from pastune.support.shell import shell_command

# Raise this when the same run would give another result, so that stored ones are not reused.
SEARCH_REVISION = 1
FOUNDERS_REVISION = 2  # likewise, for the runs that have founders

RunName = TypeVar("RunName")


@dataclass(frozen=True)
class Cell:
    """Everything that runs must share in order to be compared. irace calls it an instance.

    Attributes:
        problem: The instance with its weights and rules, the start and the reference cost.
        alpha: Gives the cost limit, with the reference cost.
        population: The number of schedules.
    """

    problem: Problem
    alpha: float
    population: int

    @property
    def limit(self) -> int:
        """The cost limit, in tenths."""
        return cost_limit(self.problem.reference, self.alpha)

    @property
    def key(self) -> tuple[str, float, str, int, int]:
        """Equal for two cells if they have the same content, under the same name and alpha."""
        problem = self.problem
        return problem.instance.label, self.alpha, problem.digest, self.limit, self.population

    @property
    def max_entropy(self) -> float:
        return max_entropy(self.problem.instance, self.population)

    def run(
        self,
        operator: Operator,
        configuration: Configuration,
        budget: Budget,
        seed: int,
        measure: Measure = entropy,
        debug: bool = False,
    ) -> "Run":
        """A run in this cell. Every run is made here."""
        return Run(self, operator, configuration, budget, seed, measure, debug)

    def trial_run(self, operator: Operator, measure: Measure) -> "Run":
        """The smallest run that needs the operator's machine code, which serves any cell."""
        defaults = operator.space.complete({})
        # A plug-in may need many members.
        is_built_in = all(each.built_in for each in (*operator.components, measure))
        size = 2 if is_built_in and self.problem.members is None else self.population
        return replace(self, population=size).run(
            operator, defaults, Budget(proposals=1), 0, measure
        )


@dataclass(frozen=True, eq=False)
class Run:
    """One run of the EA. Its result depends on nothing else, so its hash is its `key`."""

    cell: Cell
    operator: Operator
    configuration: Configuration
    budget: Budget
    seed: int
    measure: Measure
    debug: bool  # the plug-in runs as plain Python

    @property
    def problem(self) -> Problem:
        return self.cell.problem

    @property
    def alpha(self) -> float:
        return self.cell.alpha

    @property
    def population(self) -> int:
        return self.cell.population

    @property
    def is_of_algorithm(self) -> bool:
        """Does a plug-in's plain Python take the place of the whole EA?"""
        return isinstance(self.operator, Algorithm)

    @property
    def capped_budget(self) -> Budget:
        """The stopping rules that the search has."""
        return self.budget.capped(self.operator.proposals_per_evaluation)

    @cached_property
    def description(self) -> dict[str, Any]:
        """All that the result depends on."""
        operator = self.operator
        # These enter only where they differ from the default, so that stored runs stay usable.
        optional: dict[str, Any] = {}
        # A built-in's fingerprint is its name. These two once counted u in valid offspring always.
        if operator.fingerprint in ("adaptive", "biased") and not self.budget.evaluations:
            optional["u_counts"] = "proposals"
        if operator.select is not replace_parent:
            optional["selection"] = operator.select.fingerprint
        if self.measure is not entropy:
            optional["measure"] = self.measure.fingerprint
        if any(each.uses("department_of") for each in self.components):
            departments = self.problem.instance.department
            optional["departments"] = sha256(departments.astype("<u2").tobytes())
        if operator.calls and operator.has_own_rule:
            optional["rule_judges_calls"] = True
        if self.budget.early_stops:
            optional["early_stops"] = self.budget.early_stops
        if self._asks_for_founders:  # they were once rounded in another way
            optional["founders"] = FOUNDERS_REVISION
        if self.debug:
            optional["debug"] = True
        if self.is_of_algorithm:  # it can read the alpha, and all of the instance
            seen = pack_instance(self.problem.instance)
            optional["algorithm"] = [self.alpha, sha256(zlib.decompress(seen))]
        return optional | {
            "revision": SEARCH_REVISION,
            "problem": self.problem.digest,
            "limit": self.problem.limit(self.alpha),
            "operator": [operator.fingerprint, operator.accept.fingerprint, operator.streak],
            "configuration": self.configuration,
            "population": self.population,
            "budget": [getattr(self.capped_budget, name) for name in LENGTHS],
            "seed": self.seed,
        }

    @property
    def _asks_for_founders(self) -> bool:
        """Under a budget in seconds alone, no result is promised."""
        operator = self.operator
        if self.budget.is_in_seconds_alone:
            return False
        if operator.founders and not operator.built_in:
            return True
        counts = [n for name, n in self.configuration.items() if name.endswith("founders")]
        has_any = bool(operator.founders or operator.calls)
        return has_any and any(isinstance(count, int) and count > 0 for count in counts)

    @property
    def components(self) -> tuple[Component, ...]:
        return *self.operator.components, self.measure

    @property
    def built_in(self) -> bool:
        return all(each.built_in for each in self.components)

    @cached_property
    def key(self) -> str:
        salt = "".join(each.salt for each in self.components)
        return sha256(json.dumps(self.description, sort_keys=True) + salt)

    @property
    def code_digest(self) -> str:
        """A digest of all in `description` that the tables have no column for.

        It tells apart the runs of a plug-in before and after an edit, for example.
        """
        shown = ("problem", "limit", "configuration", "population", "budget", "early_stops", "seed")
        implied = ("departments", "u_counts", "algorithm")  # by the cell and the budget
        rest = {k: value for k, value in self.description.items() if k not in (*shown, *implied)}
        salt = "".join(each.salt for each in self.components)
        return sha256(json.dumps(rest, sort_keys=True) + salt)[:12]

    @property
    def transfers(self) -> Transfers:
        """Where its schedules may have them, which the bound on entropy must allow for."""
        return "any" if self.operator.cuts_stays else "start"

    @property
    def configured_operator(self) -> str:
        """The operator with its configuration, in words."""
        return f"{self.operator.name} with {describe(self.configuration) or 'no parameters'}"

    def command(self) -> str:
        """The command line that repeats this run."""
        problem = self.problem
        words = ["pastune", "run", problem.source, "--operator", self.operator.name]
        for file in dict.fromkeys(each.source.path for each in self.components if each.source):
            words += ["--plugin", file]
        for name, value in self.configuration.items():
            words += ["--set", f"{name}={format_value(value)}"]
        for name, weight in problem.weights.unusual.items():
            words += ["--weight", f"{name}={weight}"]
        words += problem.options
        if problem.start_file:
            words += ["--start", problem.start_file]
        if problem.protocol != FULL:
            words += ["--protocol", problem.protocol]
        if self.measure is not entropy:
            words += ["--measure", self.measure.name]
        words += ["--alpha", format_alpha(self.alpha)]
        words += ["--reference-cost", str(problem.reference / 10)]
        words += ["--population", str(self.population)]
        for name, amount in self.budget.amounts.items():
            words += [f"--{name.replace('_', '-')}", str(amount)]
        return shell_command([*words, "--seed", str(self.seed)])


class AlgorithmFacts(NamedTuple):
    """What only the run of an algorithm can show, since pastune does not know its ways."""

    used_seed: bool
    adds_transfers: bool  # to those of the start
    digest: str  # of its schedules, in whatever order


@dataclass(frozen=True, eq=False)
class Outcome:
    """What came of a run. Costs are in tenths."""

    entropy: float
    diversity: float  # by the run's measure
    evaluations: int
    proposals: int
    seconds: float  # the search alone
    stopped_by: str  # the name of a rule of `Budget`, "proposal cap" or "algorithm"
    worst_cost: int
    worst_full_cost: int  # the same, unless the protocol leaves some costs out
    trajectory: Trajectory
    population: Population | None
    of_algorithm: AlgorithmFacts | None = None

    @property
    def adds_transfers(self) -> bool:
        """Did an algorithm make any? An operator says so beforehand, in `Run.transfers`."""
        return bool(self.of_algorithm and self.of_algorithm.adds_transfers)


def independent(outcomes: Mapping[RunName, Outcome]) -> dict[RunName, Outcome]:
    """Of runs that differ only in their seeds, those that count as evidence of their own.

    An algorithm's runs count as one if they never used the seed, or returned the same schedules.
    """
    counted, seen = {}, set[str]()
    for name, outcome in outcomes.items():
        if facts := outcome.of_algorithm:
            marks = {facts.digest} if facts.used_seed else {facts.digest, "without a seed"}
            if marks & seen:
                continue
            seen |= marks
        counted[name] = outcome
    return counted


@dataclass(frozen=True)
class Failure:
    """Why a run failed, and the command line that repeats it."""

    cause: str
    command: str

    def __str__(self) -> str:
        return f"{self.cause}\n  Repeat it with: {self.command}"
