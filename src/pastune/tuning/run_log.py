"""The runs that a race has asked for, and what came of them."""

from collections.abc import Sequence
from typing import NamedTuple

from pastune.execution.runner import Runner
from pastune.operators.space import Configuration, describe
from pastune.problem.alpha import format_alpha
from pastune.problem.protocols import FULL, uncharged_warning
from pastune.results.tuning_records import Answer, ScoredRun
from pastune.runs.run import Cell, Failure, Outcome, Run
from pastune.search.budget import TUNING_SEEDS
from pastune.support.notices import counted, some
from pastune.tuning.leads import BlockScores
from pastune.tuning.scenario import RaceError, RunRequest, Scenario

_HOPELESS_BLOCKS = 3  # with nothing but failures on so many instances and seeds, a race ends


class _Key(NamedTuple):
    configuration: int
    cell: int
    seed: int
    length: int


class RunLog:
    """Configurations are numbered in the order in which they are first met."""

    def __init__(self, scenario: Scenario, runner: Runner) -> None:
        self._scenario, self._runner = scenario, runner
        self.configurations: list[Configuration] = []
        self.experiments: list[ScoredRun] = []
        self.entropies: list[float | None] = []  # of the experiments
        self.failures: list[Failure] = []
        self.proposals: list[int] = []  # of the experiments
        self.answers: list[Answer] = []
        self.computed = 0  # in the budget's unit, as against taken from the store
        self._scores: dict[_Key, float | None] = {}
        self._fair_blocks: set[tuple[int, int]] = set()
        self._numbers: dict[str, int] = {}
        self._outcomes: list[tuple[Run, Outcome]] = []

    def number(self, configuration: Configuration) -> int:
        if describe(configuration) not in self._numbers:
            self._numbers[describe(configuration)] = len(self.configurations)
            self.configurations.append(configuration)
        return self._numbers[describe(configuration)]

    def _key(self, experiment: RunRequest) -> _Key:
        configuration, cell, seed, is_full_size = experiment
        length = self._scenario.full_length if is_full_size else 1
        return _Key(self.number(configuration), cell, TUNING_SEEDS + seed, length)

    def run_for(self, request: RunRequest) -> Run:
        """The run that `evaluate` would make."""
        return self._run(self._key(request))

    def _run(self, key: _Key) -> Run:
        scenario = self._scenario
        operator, values = scenario.split(self.configurations[key.configuration])
        make = scenario.raced_run if key.length == 1 else scenario.run
        return make(operator, values, scenario.cells[key.cell], key.seed)

    @property
    def spent(self) -> int:
        """How much of the tuning's budget is gone."""
        return sum(run.length for run in self.experiments)

    def has(self, experiment: RunRequest) -> bool:
        return (
            describe(experiment.configuration) in self._numbers
            and self._key(experiment) in self._scores
        )

    def evaluate(self, step: Sequence[RunRequest]) -> list[float | None]:
        """A run that is asked for again is neither made nor counted again."""
        scenario, keys = self._scenario, list(map(self._key, step))
        new = [key for key in dict.fromkeys(keys) if key not in self._scores]
        runs = list(map(self._run, new))
        for key, run, result in zip(new, runs, self._runner.results(runs), strict=True):
            if isinstance(result, Failure):
                self.failures.append(result)
            else:
                self._outcomes.append((run, result))
                self._fair_blocks.add((key.cell, key.seed))
            self._scores[key] = scenario.score(result)
            self.entropies.append(result.entropy if isinstance(result, Outcome) else None)
            self.experiments.append(ScoredRun(*key[:3], self._scores[key], key.length))
            self.proposals.append(result.proposals if isinstance(result, Outcome) else 0)
            if run.key in self._runner.computed:
                self.computed += key.length
        if (
            not self._outcomes
            and len({key[1:] for key in self._scores}) >= _HOPELESS_BLOCKS
            and len(self.configurations) > 1
        ):
            self.require_a_result()
        return [self._scores[key] for key in keys]

    def note_answer(self, configuration: Configuration, runs: int | None = None) -> None:
        """Notes what the tuner rates best now, or rated best after so many runs."""
        runs = len(self.experiments) if runs is None else runs
        if self.answers and self.answers[-1].runs == runs:
            self.answers.pop()
        self.answers.append(Answer(runs, self.number(configuration)))

    def full_size_scores(self, configuration: Configuration) -> BlockScores:
        """Its scores in the last races."""
        number, cells = self._numbers.get(describe(configuration)), self._scenario.cells
        own = [run for run in self.experiments if run.configuration == number and run.length > 1]
        return {(cells[run.cell], run.seed): run.score for run in own}

    def require_a_result(self) -> None:
        if not self._outcomes:
            raise RaceError(f"every run of {self._scenario.name} failed")

    def at_fault(self, number: int) -> bool:
        """Has it failed where another did not? A seed on which all fail tells nothing of any."""
        scores = [
            run.score
            for run in self.experiments
            if run.configuration == number and (run.cell, run.seed) in self._fair_blocks
        ]
        return not scores or None in scores

    def has_failed(self, configuration: Configuration) -> bool:
        number = self._numbers.get(describe(configuration))
        return bool(self.failures) and number is not None and self.at_fault(number)

    def warnings(self, best: int) -> list[str]:
        """What a reader of the elites should know. `best` is the number of the best one."""
        found = []
        own = [run.score for run in self.experiments if run.configuration == best]
        if None in own:
            found.append(f"the best elite failed {own.count(None)} of its {len(own)} runs")
        found += self._unreached()
        small = self._scenario.small_runs
        failed = sum(run.score is None and run.length == 1 for run in self.experiments)
        if failed and small and not small.is_cut_short:
            found.append(
                f"{counted(failed, 'small run')} failed; if the plug-in needs more schedules than "
                "those have, give a larger --small-population"
            )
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

    def _unreached(self) -> list[str]:
        """Names each instance, alpha, population and candidate that had no run at all."""
        scenario, found = self._scenario, []

        def parts(cell: Cell) -> tuple[str, str, str]:
            alpha, size = format_alpha(cell.alpha), cell.population
            return cell.problem.instance.label, f"alpha {alpha}", f"the population of {size}"

        met = {part for run in self.experiments for part in parts(scenario.cells[run.cell])}
        every = dict.fromkeys(part for cell in scenario.cells for part in parts(cell))
        if unmet := [part for part in every if part not in met]:
            found.append(f"the budget did not reach {some(unmet)}")
        if unraced := [each for each in scenario.initial if describe(each) not in self._numbers]:
            names = "; ".join(map(describe, unraced))
            found.append(f"the budget left no place in the race for {names}")
        return found
