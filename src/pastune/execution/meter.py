"""Counts what an algorithm spends of its budget, and stops one that overruns it."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pastune.execution.compute import FatalRunError
from pastune.search.budget import Budget

# An algorithm may finish the step that it is in: by this share of its budget, and a little more.
_GRACE_SHARE = 0.1
_GRACE = {"seconds": 1.0, "proposals": 100, "evaluations": 100}
_SECONDS_BETWEEN_REPORTS = 0.05

# Is told the share of the budget that is spent, and within how many seconds the algorithm must
# report again. It may end the run by raising.
Supervisor = Callable[[float, float | None], None]


class OverrunError(FatalRunError):
    """An algorithm has ignored its budget. A busy machine may be why, so it is tried again."""


class Overrun(BaseException):
    """Unwinds the algorithm. It is no Exception, so that the user's own handlers let it pass."""


def latest_end(seconds: float) -> float:
    """When an algorithm with a budget of so many seconds is stopped."""
    return _most("seconds", seconds)


def _most(unit: str, amount: float) -> float:
    return amount * (1 + _GRACE_SHARE) + _GRACE[unit]


class Meter:
    """Its clock runs from when it is made.

    Attributes:
        budget: What the algorithm may spend.
        proposals: The schedules that it has evaluated, itself or through pastune's search.
        evaluations: Those of them that were within the limit.
    """

    def __init__(
        self, budget: Budget, supervisor: Supervisor | None = None, longest_step: float = math.inf
    ) -> None:
        """Without a budget in seconds, `longest_step` is the most time between two proposals."""
        self.budget, self._supervisor, self._longest_step = budget, supervisor, longest_step
        self.proposals = self.evaluations = 0
        self._began = time.perf_counter()
        self._reported = -math.inf
        self.report()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def left(self) -> dict[str, float]:
        """By unit, for those that the budget has."""
        return {unit: amount - getattr(self, unit) for unit, amount in self.budget.lengths.items()}

    @property
    def progress(self) -> float:
        shares = (getattr(self, unit) / amount for unit, amount in self.budget.lengths.items())
        return min(max(shares, default=0.0), 1.0)

    def spend(self, proposals: int, evaluations: int) -> None:
        """Raises Overrun once the budget and its grace are used up."""
        self.proposals += proposals
        self.evaluations += evaluations
        self.require_within_budget()
        if proposals:
            self.report()

    def require_within_budget(self) -> None:
        for unit, amount in self.budget.lengths.items():
            if (spent := getattr(self, unit)) > _most(unit, amount):
                raise Overrun(f"it used {round(spent, 1):,} {unit} of {amount:,.12g}")

    def report(self) -> None:
        """Tells the supervisor that the algorithm is at work."""
        if self._supervisor and time.perf_counter() > self._reported + _SECONDS_BETWEEN_REPORTS:
            self._reported, patience = time.perf_counter(), self._longest_step
            if self.budget.seconds:
                patience = latest_end(self.budget.seconds) - self.seconds
            self._supervisor(self.progress, patience)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For pastune's own compiling, which is not the algorithm's time."""
        before = time.perf_counter()
        if self._supervisor:
            self._supervisor(self.progress, None)
        try:
            yield
        finally:
            self._began += time.perf_counter() - before
            self._reported = -math.inf
            self.report()
