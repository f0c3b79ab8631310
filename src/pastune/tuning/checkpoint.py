"""What a folder remembers of one tuning's progress, so that it can be replayed and resumed."""

from collections.abc import Callable

from pastune.results.tuning_records import ScreeningDecision
from pastune.results.tunings import StoredTunings
from pastune.tuning.scenario import Scenario


class Checkpoint:
    """A tuning proceeds in *stages*, each to a higher budget, and each going on from the last.

    Attributes:
        state: The stages so far, and their time. `save` stores it.
    """

    def __init__(self, scenario: Scenario, backend: str, tunings: StoredTunings) -> None:
        setting = scenario.setting(backend)
        self._tunings, self._key = tunings, setting.key
        self._stages: list[int] = []
        self._decisions = 0
        # A record does not say which entrants there were, so with any it cannot stand in.
        self.state = tunings.checkpoint(self._key, None if scenario.entrants else setting)

    def save(self) -> None:
        self._tunings.save_checkpoint(self._key, self.state)

    def begin_stage(self, budget: int) -> None:
        self._stages.append(budget)
        if budget > max(self.state.budgets, default=0):
            self.state.budgets = list(self._stages)
            self.save()

    def remembered(self, decide: Callable[[], ScreeningDecision]) -> ScreeningDecision:
        """The next decision of this stage: as it was once made, or else made now."""
        self._decisions += 1
        decision = self._tunings.decision(self._key, self._stages, self._decisions)
        if decision is None:
            decision = decide()
            self._tunings.save_decision(self._key, self._stages, self._decisions, decision)
        return decision
