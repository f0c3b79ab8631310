"""Spends runs one to a configuration, wherever a model of all the runs so far sees promise."""

import itertools
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from pastune.execution.budget import MAX_USER_SEED
from pastune.operators.space import Configuration
from pastune.results.tuning_records import ScreeningDecision
from pastune.tuning.checkpoint import Checkpoint
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import Iteration, RunRequest, Scenario, distinct
from pastune.tuning.screening.coordinates import Coordinates
from pastune.tuning.screening.model import Array, Model

_BATCH = 8
_FEWEST_BLOCKS = 6  # so that one unlucky seed spoils little
_CANDIDATES = 300
_MOST_RUNS_MODELLED = 500
_LEADERS = 8


class Screening:
    """The cells take turns, each with a seed: a *block*. The first entrant runs on every block,
    which puts the others' scores on one scale."""

    def __init__(self, scenario: Scenario, run_log: RunLog, checkpoint: Checkpoint) -> None:
        self._scenario, self._run_log, self._checkpoint = scenario, run_log, checkpoint
        self._coordinates = Coordinates(scenario.space)
        self._blocks: list[tuple[int, int]] = []
        self._turn = 0
        self._settings: list[float] | None = None

    def screen(self, runs: int, entrants: int) -> Iteration:
        """Spends so many runs, and names so many of the most promising configurations."""
        run_log, begun = self._run_log, len(self._run_log.experiments)
        if not self._blocks:
            self._begin(runs)
        while (left := begun + runs - len(run_log.experiments)) > 0:
            batch = self._decide(partial(self._propose, min(left, _BATCH)))
            if not self._run(batch):
                break
        tried = [run_log.configurations[row[0]] for row in run_log.experiments[begun:]]
        return Iteration(
            distinct(tried), self._decide(partial(self._choose, entrants)), "screening"
        )

    def _begin(self, runs: int) -> None:
        scenario, source = self._scenario, self._source()
        count = max(1, min(max(len(scenario.cells), _FEWEST_BLOCKS), runs // 3))
        cells = itertools.islice(itertools.cycle(scenario.cell_order), count)
        self._blocks = [(cell, int(source.integers(MAX_USER_SEED))) for cell in cells]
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

    def _run(self, batch: list[Configuration]) -> bool:
        """Each on the next block that is new to it. Says whether any had one."""
        step: list[RunRequest] = []
        for values in batch:
            turns = (
                self._blocks[(self._turn + k) % len(self._blocks)] for k in range(len(self._blocks))
            )
            offered = (RunRequest(values, *block) for block in turns)
            step += itertools.islice(
                (e for e in offered if e not in step and not self._run_log.has(e)), 1
            )
            self._turn += 1
        self._run_log.evaluate(step)
        return bool(step)

    def _source(self) -> np.random.Generator:
        return np.random.default_rng([self._scenario.seed, len(self._run_log.experiments)])

    def _decide(self, choose: Any) -> list[Configuration]:
        """The folder keeps each decision, since linear algebra need not repeat to the last bit."""

        def decide() -> ScreeningDecision:
            points, groups, leads = self._observations()
            model = Model(points, self._coordinates.unordered, groups, leads)
            settings = model.fit(self._settings)
            return ScreeningDecision(settings, choose(model, points, self._source()))

        decision = self._checkpoint.remembered(decide)
        self._settings = decision.settings
        return decision.configurations

    def _observations(self) -> tuple[Array, Any, Array]:
        """Each run's point, its instance, alpha and block, and its lead."""
        run_log, cells = self._run_log, self._scenario.cells
        by_block = defaultdict(list)
        for number, cell, seed, score in run_log.experiments:
            by_block[cell, seed].append((number, score))
        # Blocks of one cell differ little, so its first score serves them all.
        scored = [row for row in reversed(run_log.experiments) if row[3] is not None]
        firsts = {cell: score for _, cell, _, score in scored}
        problems = list(dict.fromkeys(cell.problem for cell in cells))
        settings = list(dict.fromkeys((cell.alpha, cell.population) for cell in cells))
        rows = [
            (
                number,
                problems.index(cells[cell].problem),
                settings.index((cells[cell].alpha, cells[cell].population)),
                block,
                _lead(score, firsts.get(cell)),
            )
            for block, ((cell, _), runs) in enumerate(by_block.items())
            if not scored or any(score is not None for _, score in runs)
            for number, score in runs
        ]
        if len(rows) > _MOST_RUNS_MODELLED:  # evenly, so that poor regions stay known
            rows = [rows[k * len(rows) // _MOST_RUNS_MODELLED] for k in range(_MOST_RUNS_MODELLED)]
        table = np.array(rows)
        points = self._coordinates.of([run_log.configurations[row[0]] for row in rows])
        return points, table[:, 1:4].astype(np.int64), _warped(table[:, 4])

    def _candidates(
        self, model: Model, points: Array, source: np.random.Generator
    ) -> list[Configuration]:
        """Mostly the best points so far with a few parameters changed, and some from anywhere."""
        known, size = np.unique(points, axis=0), points.shape[1]
        leaders = known[np.argsort(-model.mean(known))[:_LEADERS]]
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
        self, count: int, model: Model, points: Array, source: np.random.Generator
    ) -> list[Configuration]:
        """Thompson sampling: each is the best in one draw of how things might be."""
        candidates = self._candidates(model, points, source)
        draws = model.draws(self._coordinates.of(candidates), count, source)
        return [candidates[index] for index in draws.argmax(axis=1)]

    def _choose(
        self, count: int, model: Model, points: Array, source: np.random.Generator
    ) -> list[Configuration]:
        """The best by the model's mean, then those that most raise the expected best of all."""
        candidates = self._candidates(model, points, source)
        draws = model.draws(self._coordinates.of(candidates), 200, source)
        chosen = [int(model.mean(self._coordinates.of(candidates)).argmax())]
        while len(chosen) < min(count, len(candidates)):
            best = np.maximum(draws, draws[:, chosen].max(axis=1, keepdims=True)).mean(axis=0)
            best[chosen] = -np.inf
            chosen.append(int(best.argmax()))
        return [candidates[index] for index in chosen]


def _lead(score: float | None, first: float | None) -> float:
    """From -2 to 2, and about the share by which it is higher. A failure is worst."""
    if score is None or first is None:
        return np.nan
    return 2 * (score - first) / (abs(score) + abs(first)) if score != first else 0.0


def _warped(leads: Array) -> Array:
    """Draws in the very poor leads, which would drown the differences among the good ones."""
    known = leads[~np.isnan(leads)]
    if not len(known):
        return np.zeros_like(leads)
    middle, high = np.quantile(known, [0.4, 0.9])
    width = 2 * (high - middle) or known.std() or 1.0
    warped = np.arcsinh((leads - high) / width)
    return np.nan_to_num(warped, nan=np.nanmin(warped) - 1)
