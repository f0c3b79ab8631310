"""What a folder remembers of one tuning's course, so that it can be replayed and go on."""

import json
from collections.abc import Callable
from typing import Any

from pastune.execution.store import Store
from pastune.files import sha256
from pastune.tuning.scenario import Scenario


class Checkpoint:
    """A tuning proceeds in *stages*, each to a higher budget, and each going on from the last."""

    def __init__(self, scenario: Scenario, backend: str, store: Store) -> None:
        space = scenario.space
        runs = [
            scenario.run(operator, {}, cell, seed=0).key
            for operator, _ in scenario.contenders
            for cell in scenario.cells
        ]
        declared = [
            (p.name, p.describe(), p.when, p.tuned, p.default) for p in space.parameters.values()
        ]
        expressions = [expression.text for expression in space.forbidden]
        setting = (
            runs,
            declared,
            expressions,
            scenario.initial,
            scenario.seed,
            scenario.plain,
            backend,
        )
        self._store, self._name = store, f"course/{sha256(json.dumps(setting))[:24]}"
        self._stored = store.documents(self._name)
        self._trail: list[int] = []
        self._decisions = 0
        own = self._stored.get(self._name, {})
        self.budgets: list[int] = own.get("budgets", [])
        self.seconds: float = own.get("seconds", 0.0)  # spent under a budget in time
        self.pace: float | None = own.get("pace")  # seconds for a run

    def save(self) -> None:
        own = {"budgets": self.budgets, "seconds": self.seconds, "pace": self.pace}
        self._store.put_document(self._name, own)

    def begin_stage(self, budget: int) -> None:
        self._trail.append(budget)
        if budget > max(self.budgets, default=0):
            self.budgets = list(self._trail)
            self.save()

    def remembered(self, decide: Callable[[], Any]) -> Any:
        """The next decision of this stage: as it was once made, or else made now."""
        self._decisions += 1
        name = f"{self._name}/{self._trail}/{self._decisions}"
        if name not in self._stored:
            self._store.put_document(name, decision := decide())
            return decision
        return self._stored[name]
