"""The runs that follow a race: which elites are validated, on which blocks, at which budget."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from pastune.execution.runner import Runner
from pastune.operators.algorithm import Algorithm
from pastune.operators.space import Configuration
from pastune.results.tuning_records import IS_THE_DEFAULT, Lead
from pastune.search.budget import FINAL_RUN_LENGTH, TUNING_RUN_LENGTH, Budget
from pastune.support.notices import notice
from pastune.tuning.scenario import Scenario
from pastune.tuning.validation import (
    Validation,
    fading_warnings,
    spread_blocks,
    validate,
    validation_blocks,
)

_USUAL_RIVALS = 4  # the elites and the default


@dataclass
class Findings:
    """What validation has found."""

    leads: list[Lead] = field(default_factory=list)  # at the budget that was tuned for
    final_budget: Budget | None = None  # if the best elite was tried at that too
    final_leads: list[Lead] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class OneLengthPlan:
    """Every elite runs at the tuning's budget, and the best one at the finals' too."""

    def __init__(self, scenario: Scenario, validation: Validation) -> None:
        self._scenario, self._validation = scenario, validation
        self._training = validation_blocks(scenario, scenario.cells, validation.pairs)
        self._held_out = validation_blocks(scenario, validation.held_out, validation.pairs)
        self._pairs = len(self._training) + len(self._held_out)
        long_pairs = min(validation.long_pairs, len(self._training))
        self._long = spread_blocks(scenario, scenario.cells, long_pairs)

    @property
    def guessed_runs(self) -> int:
        return 2 * (_USUAL_RIVALS * self._pairs + len(self._long))

    def reserve(self, affordable: float) -> float:
        """How many to keep back of the runs that a budget in time affords."""
        long_runs = 2 * len(self._long) * self._times_longer()
        if long_runs > affordable / 3:
            name = self._scenario.name
            notice(f"{name}: --minutes leaves no time to validate at the finals' budget.")
            self._long, long_runs = [], 0
        return _USUAL_RIVALS * self._pairs + long_runs

    def _times_longer(self) -> float:
        """How many of the tuning's runs one run of the finals is worth."""
        operator = self._scenario.contenders[0].operator.name
        long = self._validation.final_budgets.get(operator, Budget()).lengths
        short = self._scenario.run_budget.lengths
        if long.keys() & short.keys():
            return min(long[unit] / short[unit] for unit in long.keys() & short.keys())
        return FINAL_RUN_LENGTH / TUNING_RUN_LENGTH

    def run(self, elites: Sequence[Configuration], runner: Runner) -> Findings:
        scenario = self._scenario
        final_budget = self._validation.final_budgets.get(scenario.split(elites[0])[0].name)
        long_blocks = [] if final_budget == scenario.run_budget else self._long
        runner.expect(2 * (len(elites) * self._pairs + len(long_blocks)) - self.guessed_runs)
        short = validate(scenario, elites, self._training, "training", runner)
        short += validate(scenario, elites, self._held_out, "held-out", runner)
        leads = [each.lead for each in short]
        if not long_blocks or not final_budget:
            return Findings(leads)
        if isinstance(operator := scenario.split(elites[0])[0], Algorithm):  # it may be slow
            notice(
                f"The elite of {operator.name} is now tried at the finals' {final_budget}, in "
                f"{2 * len(long_blocks)} runs. --validation-runs 0 leaves those out, and [final] "
                "in a study sets another budget."
            )
        (long,) = validate(scenario, elites[:1], long_blocks, "training", runner, final_budget)
        return Findings(
            leads, final_budget, [long.lead], fading_warnings(short[0], long, final_budget)
        )


class FullSizePlan:
    """After small runs the best elite alone runs, and only at full size."""

    def __init__(self, scenario: Scenario, validation: Validation) -> None:
        self._scenario = scenario
        self._blocks = {
            label: spread_blocks(scenario, cells, validation.long_pairs)
            for label, cells in (("training", scenario.cells), ("held-out", validation.held_out))
            if cells and validation.long_pairs
        }

    @property
    def guessed_runs(self) -> int:
        return 2 * sum(map(len, self._blocks.values()))

    def reserve(self, affordable: float) -> float:
        """How many to keep back of the small runs that a budget in time affords."""
        small_runs = self._scenario.small_runs
        assert small_runs
        cost = self.guessed_runs / small_runs.share_for(max(self._scenario.populations))
        if self._blocks and cost > affordable / 2:
            notice(f"{self._scenario.name}: --minutes leaves no time to validate the elite.")
            self._blocks, cost = {}, 0
        return cost

    def run(self, elites: Sequence[Configuration], runner: Runner) -> Findings:
        scenario, findings = self._scenario, Findings()
        operator, values = scenario.split(elites[0])
        if values == scenario.contender_of(elites[0]).default:  # there is nothing to measure
            runner.expect(-self.guessed_runs)
            leads = [
                Lead(operator.name, 1, label, 0, 0.0, 0.0, 0.0, IS_THE_DEFAULT)
                for label in self._blocks
            ]
            return Findings(leads)
        for label, blocks in self._blocks.items():
            (validated,) = validate(scenario, elites[:1], blocks, label, runner)
            findings.leads.append(validated.lead)
            if validated.lead.verdict == "worse":
                findings.warnings.append(
                    f"on fresh seeds the best elite is worse than the default on the {label} "
                    "instances; `final --configs paper` runs the default"
                )
        return findings


def validation_plan(scenario: Scenario, validation: Validation) -> OneLengthPlan | FullSizePlan:
    """The plan that suits the scenario's runs."""
    return (FullSizePlan if scenario.small_runs else OneLengthPlan)(scenario, validation)
