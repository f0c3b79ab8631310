"""One run of the EA as a frozen value, and what comes of it."""

import json
import math
import re
import shlex
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError
from pastune.execution.problem import Problem, Transfers
from pastune.files import sha256
from pastune.operators.built_in.measures import entropy
from pastune.operators.component import Component
from pastune.operators.interface import Operator, replace_parent
from pastune.operators.measure import Measure
from pastune.operators.parameters import format_value
from pastune.operators.space import Configuration, describe
from pastune.problem.costs import Weights, format_alpha
from pastune.problem.protocols import FULL
from pastune.problem.schedule import Population

# Raise this when the same run would give another result, so that stored ones are not reused.
SEARCH_REVISION = 1

# Final runs, tuning and validation take their seeds from ranges that cannot meet.
MAX_USER_SEED = 2**31 - 1
TUNING_SEEDS = 2**40
VALIDATION_SEEDS = 2**41

# The paper's budgets. It counts every offspring, so they are spent in proposals.
TUNING_EVALUATIONS = 100_000
FINAL_EVALUATIONS = 1_000_000

_MOST = 10**15


def check_seed(seed: int, most: int = MAX_USER_SEED) -> int:
    if not 0 <= seed <= most:
        raise InputError(f"the seed must be from 0 to {most:,}, not {seed}")
    return seed


@dataclass(frozen=True)
class Budget:
    """A run ends when the first of the given amounts is spent."""

    evaluations: int | None = None
    proposals: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        for name, amount in self.amounts.items():
            if not (math.isfinite(amount) and 0 < amount <= _MOST):
                raise InputError(f"{name} must be above 0 and at most {_MOST:.0e}, not {amount}")
            if name != "seconds" and amount != int(amount):
                raise InputError(f"{name} must be a whole number, not {amount}")
            object.__setattr__(self, name, float(amount) if name == "seconds" else int(amount))

    @property
    def amounts(self) -> dict[str, float]:
        return {name: amount for name, amount in asdict(self).items() if amount is not None}

    def __bool__(self) -> bool:
        return bool(self.amounts)

    def __str__(self) -> str:
        return " or ".join(f"{amount:,.12g} {name}" for name, amount in self.amounts.items())


def in_papers_terms(budget: str) -> str:
    """A budget's text, saying so if it counts as the paper does."""
    plain = re.fullmatch(r"[0-9,]+ proposals", budget)
    return f"{budget} (the paper's evaluations)" if plain else budget


@dataclass(frozen=True, eq=False)
class Run:
    problem: Problem
    alpha: float
    operator: Operator
    configuration: Configuration
    population: int
    budget: Budget
    seed: int
    measure: Measure = entropy
    debug: bool = False  # the plug-in runs as plain Python

    @property
    def max_proposals(self) -> int | None:
        """Rejected proposals are free under a budget in evaluations alone, so they are capped."""
        if self.budget.evaluations and not (self.budget.proposals or self.budget.seconds):
            return self.budget.evaluations * self.operator.proposals_per_evaluation
        return self.budget.proposals

    @cached_property
    def description(self) -> dict[str, Any]:
        """All that the result depends on."""
        operator = self.operator
        # Stores of format 1 have runs of these two that counted u in valid offspring.
        adapts = operator.fingerprint in ("adaptive", "biased") and not self.budget.evaluations
        # These enter only where they differ from the default, so that stored runs stay usable.
        optional = {
            "u_counts": adapts and "proposals",
            "selection": operator.select is not replace_parent and operator.select.fingerprint,
            "measure": self.measure is not entropy and self.measure.fingerprint,
            "departments": any(each.uses("department_of") for each in self.components)
            and sha256(self.problem.instance.department.astype("<u2").tobytes()),
            "debug": self.debug,
        }
        return {name: value for name, value in optional.items() if value} | {
            "revision": SEARCH_REVISION,
            "problem": self.problem.digest,
            "limit": self.problem.limit(self.alpha),
            "operator": [operator.fingerprint, operator.accept.fingerprint, operator.streak],
            "configuration": self.configuration,
            "population": self.population,
            "budget": [self.budget.evaluations, self.max_proposals, self.budget.seconds],
            "seed": self.seed,
        }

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
    def transfers(self) -> Transfers:
        """Where its schedules may have them, which the bound on entropy must allow for."""
        return "any" if self.operator.cuts else "start"

    @property
    def entrant(self) -> str:
        """The operator with its configuration, in words."""
        return f"{self.operator.name} with {describe(self.configuration) or 'no parameters'}"

    def command(self) -> str:
        """The command line that repeats this run."""
        problem, operator = self.problem, self.operator
        files = [each.source.path for each in self.components if each.source]
        usual = asdict(Weights())
        options = [
            ("operator", operator.name),
            *(("plugin", file) for file in dict.fromkeys(files)),
            *(("set", f"{n}={format_value(v)}") for n, v in self.configuration.items()),
            *(("weight", f"{n}={w}") for n, w in asdict(problem.weights).items() if w != usual[n]),
            *([("start", problem.start_file)] if problem.start_file else []),
            *([("protocol", problem.protocol)] if problem.protocol != FULL else []),
            *([("measure", self.measure.name)] if self.measure is not entropy else []),
            ("alpha", format_alpha(self.alpha)),
            ("reference-cost", problem.reference / 10),
            ("population", self.population),
            *self.budget.amounts.items(),
            ("seed", self.seed),
        ]
        words = [word for name, value in options for word in (f"--{name}", str(value))]
        return shlex.join(["pastune", "run", problem.source, *words])


@dataclass(frozen=True, eq=False)
class Outcome:
    entropy: float
    diversity: float  # by the run's measure
    evaluations: int
    proposals: int
    seconds: float  # the search alone
    stopped_by: str  # evaluations, proposals, seconds, or "proposal cap"
    worst_cost: int
    worst_full_cost: int  # the same, unless the protocol leaves some costs out
    trajectory: NDArray[np.float64]  # rows of (evaluations, proposals, entropy)
    population: Population | None


@dataclass(frozen=True)
class Failure:
    cause: str
    command: str

    def __str__(self) -> str:
        return f"{self.cause}\n  Repeat it with: {self.command}"
