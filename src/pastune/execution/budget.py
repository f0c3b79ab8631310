"""How long a run may take, and which seeds it may have."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass

from pastune.errors import InputError

# Final runs, tuning and validation take their seeds from ranges that cannot meet.
MAX_USER_SEED = 2**31 - 1
TUNING_SEEDS = 2**40
VALIDATION_SEEDS = 2**41

# The paper's budgets. It counts every offspring, so they are spent in proposals.
TUNING_RUN_LENGTH = 100_000
FINAL_RUN_LENGTH = 1_000_000

_MOST = 10**15
_FAR = 3  # at a third of the budget, rankings of the paper's operators already differ much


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

    def scaled(self, share: float) -> "Budget":
        """That share of each amount. A count stays whole, and at least 1."""
        if share == 1:
            return self
        return Budget(
            self.evaluations and max(1, round(share * self.evaluations)),
            self.proposals and max(1, round(share * self.proposals)),
            self.seconds and round(share * self.seconds, 12),
        )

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

    def in_papers_terms(self) -> str:
        """Its text, which says so if it counts as the paper does."""
        if list(self.amounts) == ["proposals"]:
            return f"{self} (the paper's evaluations)"
        return str(self)


def in_papers_terms(budgets: Iterable[Budget]) -> str:
    """The distinct budgets in words."""
    return "; ".join(budget.in_papers_terms() for budget in dict.fromkeys(budgets))
