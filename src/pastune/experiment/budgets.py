"""The budget of each run: the study's, the folder's or the usual one."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from pastune.experiment.study_operators import StudyOperators
from pastune.operators.algorithm import Algorithm
from pastune.results.folder_settings import FolderDefaults
from pastune.search.budget import FINAL_RUN_LENGTH, TUNING_RUN_LENGTH, Budget
from pastune.study.settings import Study
from pastune.support.notices import notice


@dataclass
class BudgetResolver:
    """Settles budgets for the folder `out`, and gives each notice about them once."""

    out: Path | None
    defaults: FolderDefaults
    _said: set[str] = field(default_factory=set)

    def for_tuning(self, study: Study) -> Budget:
        return self._settled(study.tuning.given, TUNING_RUN_LENGTH)

    def for_finals(
        self, study: Study, operators: StudyOperators, names: Iterable[str]
    ) -> dict[str, Budget]:
        """By the names of operators and variants. A variant without its own has its operator's."""
        listed = study.final.budgets
        of_operators = {name: each for name, each in listed.items() if name not in study.variants}
        by_operator = operators.by_operator(of_operators, "budgets")
        budgets = {}
        for name in names:
            if variant := study.variants.get(name):
                operator = operators.contender(variant.operator).operator.name
                section = listed.get(name) or by_operator.get(operator)
            else:
                section = by_operator.get(name)
            given = section.given.or_else(study.final.given) if section else study.final.given
            budgets[name] = self._settled(given, FINAL_RUN_LENGTH)
            runs = operators.contender(variant.operator if variant else name).operator
            if isinstance(runs, Algorithm) and given.early_stops:
                rules = " and ".join(f"--{rule}" for rule in given.early_stops)
                self._say(
                    f"{name} is an algorithm, so {rules} ends its runs only if it sees to that."
                )
        return budgets

    def _settled(self, given: Budget, usual: int) -> Budget:
        if list(given.lengths) == ["evaluations"]:
            self._say(
                "--evaluations counts valid offspring only; the paper counts every "
                "offspring, as --proposals does."
            )
        if given:
            return given
        if not self.defaults.counts_valid_offspring:
            return given.or_else(Budget(proposals=usual))
        self._say(
            f"{self.out} was begun under the old default of {usual:,} valid offspring, and keeps "
            f"it; --proposals {usual} is the paper's budget."
        )
        return given.or_else(Budget(evaluations=usual))

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            notice(message)
