"""When a run ends, and which seeds it may have.

`pastune --help` imports this module, so it must not import numpy.
"""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Self

from pastune.errors import InputError
from pastune.problem.limits import UNLIMITED

if TYPE_CHECKING:
    from pastune.search.state import Search

# Final runs, tuning and validation take their seeds from ranges that cannot meet.
MAX_USER_SEED = 2**31 - 1
TUNING_SEEDS = 2**40
VALIDATION_SEEDS = 2**41

# The paper's budgets. It counts every offspring, so they are spent in proposals.
TUNING_RUN_LENGTH = 100_000
FINAL_RUN_LENGTH = 1_000_000

# The rules that give a run its length. `search.progress` is the share of that which is spent.
LENGTHS = ("evaluations", "proposals", "seconds")
# The rules whose amounts are real numbers. All others count offspring.
REAL_AMOUNTS = ("seconds",)

_MOST = 10**15
_FAR = 3  # at a third of the budget, rankings of the paper's operators already differ much


def check_seed(seed: int, most: int = MAX_USER_SEED) -> int:
    if not 0 <= seed <= most:
        raise InputError(f"the seed must be from 0 to {most:,}, not {seed}")
    return seed


@dataclass(frozen=True)
class Budget:
    """The stopping rules of a run. It ends as soon as one of those that are given is met.

    Attributes:
        evaluations: So many valid offspring.
        proposals: So many offspring, valid or not.
        seconds: So much time.
        stagnation: So many proposals in a row of which none has raised the diversity.
    """

    evaluations: int | None = None
    proposals: int | None = None
    seconds: float | None = None
    stagnation: int | None = None

    def __post_init__(self) -> None:
        for name, amount in self.amounts.items():
            if not (math.isfinite(amount) and 0 < amount <= _MOST):
                raise InputError(f"{name} must be above 0 and at most {_MOST:.0e}, not {amount}")
            if name not in REAL_AMOUNTS and amount != int(amount):
                raise InputError(f"{name} must be a whole number, not {amount}")
            object.__setattr__(self, name, float(amount) if name in REAL_AMOUNTS else int(amount))

    def proposals_left(self, search: "Search") -> dict[str, float]:
        """By rule, the proposals that the search can surely make before that rule is met.

        The search makes no more than that before it asks again, rounded up to a whole batch of 128.
        At 0 or less the run ends, and the rule's name is its `stopped_by`.
        """
        left: dict[str, float] = {}
        if self.evaluations:
            left["evaluations"] = self.evaluations - search.evaluations
        if self.proposals:
            left["proposals"] = self.proposals - search.proposals
        if self.seconds:
            left["seconds"] = 0 if search.time_used == 1 else UNLIMITED
        if self.stagnation:
            left["stagnation"] = search.last_gain + self.stagnation - search.proposals
        return left

    def set_clock_of(self, search: "Search") -> None:
        """Tells the search its length, from which it works out `progress`."""
        search.max_evaluations = self.evaluations or UNLIMITED
        search.max_proposals = self.proposals or UNLIMITED
        search.max_seconds = self.seconds or 0.0

    @property
    def amounts(self) -> dict[str, float]:
        """All the rules that are given, by name."""
        return {name: amount for name, amount in asdict(self).items() if amount is not None}

    @property
    def lengths(self) -> dict[str, float]:
        """Those that give the run its length."""
        return {name: amount for name, amount in self.amounts.items() if name in LENGTHS}

    @property
    def is_in_seconds_alone(self) -> bool:
        """Is time the only length that it has?"""
        return list(self.lengths) == ["seconds"]

    @property
    def early_stops(self) -> dict[str, float]:
        """The others, which may end the run before that."""
        return {name: amount for name, amount in self.amounts.items() if name not in LENGTHS}

    def __bool__(self) -> bool:
        """Does it give a run a length?"""
        return bool(self.lengths)

    def __str__(self) -> str:
        lengths = [f"{amount:,.12g} {name}" for name, amount in self.lengths.items()]
        stops = [
            f"{name.replace('_', ' ')} of {amount:,.12g}"
            for name, amount in self.early_stops.items()
        ]
        return " or ".join(lengths + stops)

    @classmethod
    def of(cls, amounts: dict[str, float]) -> Self:
        """The budget that has these `amounts`."""
        return cls(**amounts)  # type: ignore[arg-type]

    def or_else(self, other: "Budget") -> "Budget":
        """Its own length, or failing that the other's; and likewise each early stop."""
        return Budget.of((self.lengths or other.lengths) | other.early_stops | self.early_stops)

    def capped(self, proposals_per_evaluation: int | None) -> "Budget":
        """Rejected proposals are free under a budget in evaluations alone, so this limits them."""
        if not self.evaluations or not proposals_per_evaluation or len(self.lengths) > 1:
            return self
        return replace(self, proposals=min(proposals_per_evaluation * self.evaluations, _MOST))

    def scaled(self, share: float) -> "Budget":
        """That share of each amount. A count stays whole, and at least 1."""
        if share == 1:
            return self
        amounts: dict[str, float] = {}
        for name, amount in self.amounts.items():
            if name in REAL_AMOUNTS:
                amounts[name] = round(share * amount, 12)
            else:
                amounts[name] = max(1, round(share * amount))
        return Budget.of(amounts)

    def is_far_from(self, other: "Budget") -> bool:
        """Is one three times the other or more, or does one count offspring and the other time?"""
        ours, theirs = self._size, other._size
        if ours[0] != theirs[0]:
            return True
        return max(ours[1], theirs[1]) >= _FAR * min(ours[1], theirs[1])

    @property
    def _size(self) -> tuple[str, float]:
        counts = [count for count in (self.evaluations, self.proposals) if count]
        return ("offspring", min(counts)) if counts else ("seconds", self.seconds or 0)


def in_papers_terms(budgets: Iterable[Budget]) -> str:
    """The distinct budgets in words. It says so once if they count as the paper does."""
    distinct = list(dict.fromkeys(budgets))
    as_in_paper = [budget for budget in distinct if list(budget.amounts) == ["proposals"]]
    return "; ".join(
        f"{budget} (the paper's evaluations)" if budget in as_in_paper[:1] else str(budget)
        for budget in distinct
    )
