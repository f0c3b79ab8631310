"""Spends runs one to a configuration, wherever a model of all the runs so far sees promise."""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from pastune.execution.budget import MAX_USER_SEED
from pastune.operators.space import Configuration
from pastune.results.tuning_records import ScreeningDecision
from pastune.tuning.checkpoint import Checkpoint
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import Iteration, RunRequest, Scenario, distinct
from pastune.tuning.screening.coordinates import Coordinates
from pastune.tuning.screening.forecast import Forecast
from pastune.tuning.screening.observations import observations_of

_BATCH, _LONG_BATCH = 8, 4
_FEWEST_BLOCKS = 6  # so that one unlucky seed spoils little
_LONG_RUNS_FOR_A_BLOCK = 6
_CANDIDATES = 300
_LEADERS = 8

ChooseNext = Callable[[Forecast, np.random.Generator], list[Configuration]]


class Screening:
    """The cells take turns, each with a seed: a *block*. The first entrant runs on every block,
    which puts the others' scores on one scale."""

    def __init__(
        self, scenario: Scenario, run_log: RunLog, checkpoint: Checkpoint, length: int = 1
    ) -> None:
        """Its runs have this length. Long ones go on from short ones that are in the log."""
        self._scenario, self._run_log, self._checkpoint = scenario, run_log, checkpoint
        self._length = length
        self._coordinates = Coordinates(scenario.space)
        self._blocks: list[tuple[int, int]] = []
        self._turn = 0
        self._settings: list[float] | None = None

    def screen(self, runs: int, entrants: int) -> Iteration:
        """Spends so many runs, and names so many of the most promising configurations."""
        run_log, begun = self._run_log, len(self._run_log.experiments)
        is_long = self._length > 1
        if not self._blocks and is_long:
            self._begin_from_short_runs(runs)
        elif not self._blocks:
            self._begin_all_over_the_space(runs)
        while (left := begun + runs - len(run_log.experiments)) > 0:
            size = min(left, _LONG_BATCH if is_long else _BATCH)
            if not self._run(self._decide(partial(self._propose, size))):
                break
        tried = [run_log.configurations[run.configuration] for run in run_log.experiments[begun:]]
        kind = "long screening" if is_long else "screening"
        return Iteration(distinct(tried), self.most_promising(entrants), kind)

    def most_promising(self, count: int) -> list[Configuration]:
        """By the runs so far, the best first."""
        return self._decide(partial(self._choose, count))

    def _begin_all_over_the_space(self, runs: int) -> None:
        scenario, source = self._scenario, self._source()
        count = max(1, min(max(len(scenario.cells), _FEWEST_BLOCKS), runs // 3))
        self._blocks = self._new_blocks(count, source)
        size = len(scenario.space.tuned)
        spread = min(2 * size + 4, runs // 3)
        # A Latin hypercube: each parameter's range is covered evenly.
        layers = source.permuted(np.tile(np.arange(spread), (size, 1)), axis=1).T
        points = np.vstack(
            [
                (layers + source.random(layers.shape)) / (spread or 1),
                source.random((_CANDIDATES, size)),
            ]
        )
        if not (allowed := distinct([*scenario.initial, *self._coordinates.at(points)])):
            raise scenario.all_forbidden()
        first, *others = allowed
        self._run_log.evaluate([RunRequest(first, *block) for block in self._blocks])
        self._run(others[: min(len(scenario.initial) + spread, runs - count)])

    def _begin_from_short_runs(self, runs: int) -> None:
        """The user's entrants get a long run each, since short ones may not do them justice."""
        run_log, promising = self._run_log, self.most_promising(_LONG_BATCH)
        is_first_round = all(run.length == 1 for run in run_log.experiments)
        entrants = self._scenario.entrants if is_first_round else ()
        count = max(2, runs // _LONG_RUNS_FOR_A_BLOCK)
        self._blocks = self._new_blocks(count, self._source())
        first, *others = distinct([run_log.configurations[0], promising[0], *entrants, *promising])
        run_log.evaluate([RunRequest(first, *block, self._length) for block in self._blocks])
        self._run(others[: runs - count])

    def _new_blocks(self, count: int, source: np.random.Generator) -> list[tuple[int, int]]:
        cells = itertools.cycle(self._run_log.cells_in_turn(self._length))
        return [(next(cells), int(source.integers(MAX_USER_SEED))) for _ in range(count)]

    def _run(self, batch: list[Configuration]) -> bool:
        """Each on the next block that is new to it. Says whether any had one."""
        step: list[RunRequest] = []
        for values in batch:
            turns = (
                self._blocks[(self._turn + k) % len(self._blocks)] for k in range(len(self._blocks))
            )
            offered = (RunRequest(values, *block, self._length) for block in turns)
            step += itertools.islice(
                (e for e in offered if e not in step and not self._run_log.has(e)), 1
            )
            self._turn += 1
        self._run_log.evaluate(step)
        return bool(step)

    def _source(self) -> np.random.Generator:
        return np.random.default_rng([self._scenario.seed, len(self._run_log.experiments)])

    def _decide(self, choose: ChooseNext) -> list[Configuration]:
        """The folder keeps each decision, since linear algebra need not repeat to the last bit."""
        scenario, run_log, coordinates = self._scenario, self._run_log, self._coordinates

        def decide() -> ScreeningDecision:
            observations = observations_of(run_log, scenario, coordinates)
            forecast = Forecast(
                observations, coordinates.unordered, scenario.has_rounds, self._settings
            )
            chosen = choose(forecast, self._source())
            return ScreeningDecision(forecast.settings, chosen, self._leader(forecast))

        decision = self._checkpoint.remembered(decide)
        self._settings = decision.settings
        if decision.leader is not None:
            run_log.note_answer(decision.leader)
        return decision.configurations

    def _leader(self, forecast: Forecast) -> Configuration:
        """The best by the model of those that have had a run of the longest length so far."""
        run_log = self._run_log
        longest = max(run.length for run in run_log.experiments)
        numbers = {run.configuration for run in run_log.experiments if run.length == longest}
        tried = [run_log.configurations[number] for number in sorted(numbers)]
        return tried[int(forecast.mean(self._coordinates.of(tried)).argmax())]

    def _candidates(self, forecast: Forecast, source: np.random.Generator) -> list[Configuration]:
        """Mostly the best points so far with a few parameters changed, and some from anywhere."""
        known, size = forecast.known, forecast.known.shape[1]
        leaders = known[np.argsort(-forecast.mean(known))[:_LEADERS]]
        drawn = leaders[source.integers(len(leaders), size=_CANDIDATES)]
        reach = source.choice([0.05, 0.15, 0.4], size=(_CANDIDATES, 1))
        changed = source.random(drawn.shape) < source.uniform(min(1, 1.5 / size), 1, reach.shape)
        drawn += changed * reach * source.standard_normal(drawn.shape)
        redrawn = changed & self._coordinates.unordered & (source.random(drawn.shape) < reach)
        redrawn[: _CANDIDATES // 10] = True
        drawn[redrawn] = source.random(redrawn.sum())
        found = distinct(self._coordinates.at(np.vstack([leaders, drawn])))
        return [values for values in found if not self._run_log.has_failed(values)] or found

    def _propose(
        self, count: int, forecast: Forecast, source: np.random.Generator
    ) -> list[Configuration]:
        """Thompson sampling: each is the best in one draw of how things might be."""
        candidates = self._candidates(forecast, source)
        draws = forecast.draws(self._coordinates.of(candidates), count, source)
        return [candidates[index] for index in draws.argmax(axis=1)]

    def _choose(
        self, count: int, forecast: Forecast, source: np.random.Generator
    ) -> list[Configuration]:
        """The best by the model's mean, then those that most raise the expected best of all."""
        candidates = self._candidates(forecast, source)
        draws = forecast.draws(self._coordinates.of(candidates), 200, source)
        chosen = [int(forecast.mean(self._coordinates.of(candidates)).argmax())]
        while len(chosen) < min(count, len(candidates)):
            best = np.maximum(draws, draws[:, chosen].max(axis=1, keepdims=True)).mean(axis=0)
            best[chosen] = -np.inf
            chosen.append(int(best.argmax()))
        return [candidates[index] for index in chosen]
