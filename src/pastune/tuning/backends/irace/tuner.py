"""Spends each stage's budget on one iterated race of irace."""

import math
from collections.abc import Sequence
from pathlib import Path

from pastune.operators.space import Configuration
from pastune.results.tuning_records import Stage
from pastune.support.outputs import CACHE_ENTRY, write_file
from pastune.tuning.backends.irace.encoding import decoded
from pastune.tuning.backends.irace.own_files import (
    TARGET_RUNNERS,
    part_of_scenario,
    write_scenario_files,
)
from pastune.tuning.backends.irace.r_process import RProcess
from pastune.tuning.backends.irace.scenario_text import elites_kept, scenario_files
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import (
    Evaluate,
    Iteration,
    RaceError,
    RunRequest,
    Scenario,
    least_budget_for,
)


class IraceTuner:
    def __init__(self, scenario: Scenario, run_log: RunLog, home: Path, way: str) -> None:
        """`way` is how R is run."""
        self._scenario, self._run_log, self._home, self._way = scenario, run_log, home, way

    def resume(self, stage: Stage) -> list[Iteration]:
        if stage.runs < least_budget_for(iterations=1):  # an earlier release stored such stages
            return []
        run_log = self._run_log
        logged = [len(run_log.experiments)]  # by the number of runs that irace has asked for

        def evaluate(step: Sequence[RunRequest]) -> list[float | None]:
            scores = run_log.evaluate(step)
            logged.extend([len(run_log.experiments)] * len(step))
            return scores

        iterations = race_with_irace(self._scenario, evaluate, self._home, stage, self._way)
        for iteration in iterations:
            run_log.note_answer(iteration.elites[0], logged[min(iteration.asked, len(logged) - 1)])
        return iterations


_LAST = 1e15


def _costs(scores: list[float | None], survivors: int) -> list[float]:
    """irace minimises. Infinity rejects a configuration, but ends a race that is left with too
    few; then a failure only ranks last."""
    enough = sum(score is not None for score in scores) > survivors
    return [(math.inf if enough else _LAST) if score is None else -score for score in scores]


def race_with_irace(
    scenario: Scenario, evaluate: Evaluate, home: Path, stage: Stage, way: str
) -> list[Iteration]:
    """Leaves the files that it raced in `home`, with irace's log of this and all earlier stages."""
    files, space, goes_on = scenario_files(scenario, stage), scenario.space, stage.number > 0
    known: dict[str, Configuration] = {}

    def request(line: str) -> RunRequest:
        key, cell, seed, *words = line.split()
        given = decoded(space, dict(word.split("=") for word in words))
        known[key] = space.complete(given)
        if missing := [p.name for p in space.tuned if p.name in known[key] and p.name not in given]:
            raise RaceError(
                f"irace gave no value for the active parameter {missing[0]} of {scenario.name}, "
                "which is a fault in irace; use --backend optuna, or another version of irace"
            )
        return RunRequest(known[key], scenario.cell_words.index(cell), int(seed))

    write_scenario_files(home, files)
    with (
        (home / "irace.log").open("ab" if goes_on else "wb") as log,
        RProcess(way, log, home) as process,
    ):
        # irace insists on a target-runner, though it is never called.
        for name, text in (files | dict.fromkeys(TARGET_RUNNERS, "")).items():
            write_file(process.folder / name, text, CACHE_ENTRY, executable=name in TARGET_RUNNERS)
        status, lines = process.receive()
        if status == "versions":
            process.send(["goes on" if goes_on else "begins"])
            status, lines = process.receive()
        while status == "experiments":
            costs = _costs(evaluate(list(map(request, lines))), elites_kept(scenario, stage))
            process.send(float(cost).hex() for cost in costs)  # R reads those exactly
            status, lines = process.receive()
        if status == "ok":
            content = (process.folder / "irace.Rdata").read_bytes()
            write_file(home / "irace.Rdata", content, part_of_scenario(home))
    if status != "ok":
        raise RaceError(
            f"irace stopped on {scenario.name}: {' '.join(lines[0].split())[:400]} "
            f"(its output is in {home / 'irace.log'})"
        )

    def configurations(line: str) -> list[Configuration]:
        return [known[key] for key in line.split()]

    return [
        Iteration(configurations(raced), configurations(elites), asked=int(asked))
        for raced, elites, asked in zip(lines[::3], lines[1::3], lines[2::3], strict=True)
    ]
