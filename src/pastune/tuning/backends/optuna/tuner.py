"""Races a scenario with Optuna, on the same budget in runs.

Trials are asked and told in fixed batches, so the course depends on the seed alone and a study
resumes by replay. A *block* is an instance with a seed. A trial meets the blocks in an order of
its own, until the Wilcoxon pruner drops it. Its score on a block is its lead over the first
configuration there, as a share of Hmax (or, for another measure, of that first score), so that no
instance outweighs another.
"""

import random
import statistics
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import optuna
from scipy import stats

from pastune.operators.parameters import Categorical, Integer, Ordinal, Parameter, Real, Value
from pastune.operators.space import Configuration, Space, describe
from pastune.results.tuning_records import Stage
from pastune.search.budget import MAX_USER_SEED
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import Iteration, RunRequest, Scenario

_BATCH = 4
_FEWEST_BLOCKS = 5
_RUN_OFF_SHARE = 0.2
_MOST_FRUITLESS_ASKS = 200

# Optuna warns that the pruner is experimental, and scipy that some samples are all ties.
warnings.filterwarnings("ignore", category=optuna.exceptions.ExperimentalWarning)
warnings.filterwarnings("ignore", module=r"scipy\.stats\._wilcoxon|optuna\.pruners")


@dataclass
class _Trial:
    trial: optuna.Trial
    configuration: Configuration
    to_meet: list[int]
    scores: dict[int, float] = field(default_factory=dict)  # by block
    failures: set[int] = field(default_factory=set)  # blocks
    failed: bool = False  # where another did not; a block on which all fail tells nothing

    def mean(self, blocks: Iterable[int]) -> float:
        scores = [self.scores[block] for block in blocks if block in self.scores]
        return -1.0 if self.failed or not scores else statistics.fmean(scores)

    def loses_to(self, other: "_Trial") -> bool:
        """Significantly, over the blocks that both have met."""
        leads = [
            other.scores[block] - score
            for block, score in self.scores.items()
            if block in other.scores
        ]
        return any(leads) and stats.wilcoxon(leads, alternative="greater").pvalue < 0.05


class OptunaTuner:
    def __init__(self, scenario: Scenario, run_log: RunLog) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self.scenario, self.run_log, self.runs_left = scenario, run_log, 0
        self.random = random.Random(scenario.seed)
        self.blocks: list[tuple[int, int]] = []
        self.baseline: dict[int, float] = {}
        self.raced_blocks = 0
        self.candidates: dict[str, _Trial] = {}
        self.cell_order = self._shuffled(len(scenario.cells))
        if scenario.small_runs:  # on runs of one length, stored tunings have the shuffled order
            self.cell_order = scenario.cell_order
        self.sampler = optuna.samplers.TPESampler(seed=scenario.seed, n_startup_trials=2 * _BATCH)
        self.study = optuna.create_study(
            direction="maximize",
            sampler=self.sampler,
            pruner=optuna.pruners.WilcoxonPruner(p_threshold=0.25),
        )
        for configuration in scenario.initial:
            enqueue(self.study, scenario.space, configuration)

    def resume(self, stage: Stage) -> list[Iteration]:
        runs = stage.runs
        self.runs_left += runs
        reserve = int(_RUN_OFF_SHARE * runs)
        if not self.raced_blocks:
            self.raced_blocks = len(self._add_blocks(max(_FEWEST_BLOCKS, runs // 50)))
        iterations: list[Iteration] = []
        while size := min(_BATCH, (self.runs_left - reserve) // self.raced_blocks):
            if not (batch := self._ask(size)):
                break
            self._race(batch)
            iterations.append(_iteration(batch, self._leaders()))
            if iterations[-1].elites:
                self.run_log.note_answer(iterations[-1].elites[0])
        if not self.candidates:
            raise self.scenario.all_forbidden()
        finalists = self._leaders()
        if finalists:  # fresh blocks decide among those that chance may have favoured
            fresh = self._add_blocks(self.runs_left // len(finalists) if len(finalists) > 1 else 0)
            self._meet([(each, block) for block in fresh for each in finalists])
        sound = [each for each in finalists if not each.failed]
        common = [block for block in self.baseline if all(block in c.scores for c in sound)]
        ranked = sorted(sound, key=lambda each: -each.mean(common))
        if not ranked:  # each has failed somewhere, so the one that has come furthest must do
            ranked = [
                max(self.candidates.values(), key=lambda c: (len(c.scores), -len(c.failures)))
            ]
        self.run_log.note_answer(ranked[0].configuration)
        return [
            *iterations,
            _iteration(finalists, [c for c in ranked if not c.loses_to(ranked[0])]),
        ]

    def _seed(self) -> int:
        return int(self.random.random() * MAX_USER_SEED)

    def _add_blocks(self, count: int) -> range:
        wanted, cells = len(self.blocks) + count, len(self.scenario.cells)
        while len(self.blocks) < wanted:
            cell = self.cell_order[len(self.blocks) % cells]
            self.blocks.append((cell, self._seed()))
        return range(wanted - count, wanted)

    def _shuffled(self, count: int) -> list[int]:
        return sorted(range(count), key=lambda _: self.random.random())

    def _ask(self, size: int) -> list[_Trial]:
        batch: list[_Trial] = []
        space = self.scenario.space
        for attempt in range(_MOST_FRUITLESS_ASKS):
            if attempt == 5 * _BATCH:  # the model keeps offering what is known or forbidden
                self.study.sampler = optuna.samplers.RandomSampler(len(self.study.trials))
            trial = self.study.ask()
            values = suggest(trial, space)
            if space.forbidden_by(values):
                self.study.tell(trial, state=optuna.trial.TrialState.PRUNED)
            elif describe(values) in self.candidates:
                self.study.tell(trial, state=optuna.trial.TrialState.FAIL)
            else:
                batch.append(_Trial(trial, values, self._shuffled(self.raced_blocks)))
                self.candidates[describe(values)] = batch[-1]
            if len(batch) == size:
                break
        self.study.sampler = self.sampler
        return batch

    def _race(self, batch: list[_Trial]) -> None:
        if not self.baseline:  # nothing can be pruned yet, and the first one sets the baseline
            self._meet([(each, each.to_meet.pop()) for each in batch for _ in self.blocks])
        running = [each for each in batch if each.to_meet]
        while running:
            self._meet([(each, each.to_meet.pop()) for each in running])
            running = [c for c in running if c.to_meet and not (c.failed or c.trial.should_prune())]
        for each in batch:
            self.study.tell(each.trial, each.mean(range(self.raced_blocks)))

    def _meet(self, meetings: list[tuple[_Trial, int]]) -> None:
        experiments = [RunRequest(c.configuration, *self.blocks[block]) for c, block in meetings]
        self.runs_left -= len(meetings)
        for (candidate, block), score in zip(
            meetings, self.run_log.evaluate(experiments), strict=True
        ):
            if score is None:
                candidate.failures.add(block)
                continue
            baseline = self.baseline.setdefault(block, score)
            scale = self.scenario.scale(self.scenario.cells[self.blocks[block][0]], baseline)
            candidate.scores[block] = (score - baseline) / scale
            if block < self.raced_blocks:
                candidate.trial.report(candidate.scores[block], block)
        for candidate in self.candidates.values():
            candidate.failed = not candidate.failures.isdisjoint(self.baseline)

    def _leaders(self) -> list[_Trial]:
        """The best that met every block."""
        whole = [each for each in self.candidates.values() if not (each.to_meet or each.failed)]
        return sorted(
            (each for each in whole if each.scores),
            key=lambda each: -each.mean(range(self.raced_blocks)),
        )[: self.scenario.survivors]


def _iteration(raced: list[_Trial], elites: list[_Trial]) -> Iteration:
    return Iteration([c.configuration for c in raced], [c.configuration for c in elites])


def enqueue(study: optuna.Study, space: Space, configuration: Configuration) -> None:
    """Makes this configuration one of the study's next trials."""
    tuned = [each for each in space.tuned if each.name in configuration]
    study.enqueue_trial({each.name: _encoded(each, configuration[each.name]) for each in tuned})


def suggest(trial: optuna.Trial, space: Space) -> Configuration:
    """The trial's value for each parameter that is active in it."""
    values = Configuration()
    for name, parameter in space.parameters.items():
        if space.is_active(name, values):
            values[name] = _suggest(trial, parameter)
    return values


def _encoded(parameter: Parameter, value: Value) -> Value:
    return parameter.choices.index(value) if isinstance(parameter, Ordinal) else value


def _suggest(trial: optuna.Trial, parameter: Parameter) -> Value:
    name = parameter.name
    if not parameter.tuned:
        return parameter.default
    if isinstance(parameter, Integer):
        return trial.suggest_int(name, int(parameter.low), int(parameter.high), log=parameter.log)
    if isinstance(parameter, Real):
        value = trial.suggest_float(name, parameter.low, parameter.high, log=parameter.log)
        return parameter.nearest(value)  # the decimals that irace would keep
    assert isinstance(parameter, Categorical)
    if isinstance(parameter, Ordinal):
        return parameter.choices[trial.suggest_int(name, 0, len(parameter.choices) - 1)]
    return parameter.parse(trial.suggest_categorical(name, parameter.choices))
