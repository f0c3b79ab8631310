"""The runs that a race has asked for, and what came of them."""

from collections.abc import Sequence

from pastune.operators.space import Configuration, describe
from pastune.problem.protocols import FULL, uncharged_warning
from pastune.runs.run import TUNING_SEEDS, Failure, Outcome, Run
from pastune.runs.runner import Runner
from pastune.tuning.scenario import Experiment, RaceError, Scenario

_HOPELESS_BLOCKS = 3  # with nothing but failures on so many instances and seeds, a race ends


class Ledger:
    """Configurations are numbered in the order in which they are first met."""

    def __init__(self, scenario: Scenario, runner: Runner) -> None:
        self._scenario, self._runner = scenario, runner
        self.configurations: list[Configuration] = []
        self.experiments: list[tuple[int, int, int, float | None]] = []  # as in `TuningRecord`
        self.entropies: list[float | None] = []  # of the experiments
        self.failures: list[Failure] = []
        self._numbers: dict[str, int] = {}
        self._outcomes: list[tuple[Run, Outcome]] = []

    def number(self, configuration: Configuration) -> int:
        if describe(configuration) not in self._numbers:
            self._numbers[describe(configuration)] = len(self.configurations)
            self.configurations.append(configuration)
        return self._numbers[describe(configuration)]

    def evaluate(self, step: Sequence[Experiment]) -> list[float | None]:
        scenario = self._scenario
        runs = [
            scenario.run(*scenario.split(configuration), scenario.cells[cell], TUNING_SEEDS + seed)
            for configuration, cell, seed in step
        ]
        scores: list[float | None] = []
        for experiment, run, result in zip(step, runs, self._runner.results(runs), strict=True):
            if isinstance(result, Failure):
                self.failures.append(result)
            else:
                self._outcomes.append((run, result))
            scores.append(result.diversity if isinstance(result, Outcome) else None)
            self.entropies.append(result.entropy if isinstance(result, Outcome) else None)
            number = self.number(experiment.configuration)
            self.experiments.append((number, experiment.cell, run.seed, scores[-1]))
        if len({row[1:3] for row in self.experiments}) >= _HOPELESS_BLOCKS:
            self.require_a_result()
        return scores

    def require_a_result(self) -> None:
        if not self._outcomes:
            raise RaceError(f"every run of {self._scenario.name} failed")

    def at_fault(self, number: int) -> bool:
        """Has it failed where another did not? A seed on which all fail tells nothing of any."""
        fair = {row[1:3] for row in self.experiments if row[3] is not None}
        own = [row for row in self.experiments if row[0] == number and row[1:3] in fair]
        return not own or any(row[3] is None for row in own)

    def warnings(self, best: int) -> list[str]:
        found = []
        own = [score for number, *_, score in self.experiments if number == best]
        if None in own:
            found.append(f"the best elite failed {own.count(None)} of its {len(own)} runs")
        if capped := sum(
            bool(run.budget.evaluations) and outcome.stopped_by.startswith("proposal")
            for run, outcome in self._outcomes
        ):
            found.append(
                f"the cap on proposals ended {capped} runs before their evaluations, which counts "
                "against wasteful configurations; --proposals sets another"
            )
        if self._scenario.protocol != FULL:
            costs = [(o.worst_full_cost, run.problem.limit(run.alpha)) for run, o in self._outcomes]
            dearest, limit = max(costs, key=lambda pair: pair[0] / (pair[1] or 1))
            found.append(uncharged_warning(dearest / 10, limit / 10))
        if self._scenario.run_budget.seconds:
            found.append("runs limited by time are not reproducible, so neither are these elites")
        return found
