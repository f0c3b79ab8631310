"""Races a scenario with the real irace."""

import importlib.util
import json
import math
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple, Self

from pastune.files import write_file
from pastune.operators.space import Configuration
from pastune.tuning.irace import remedies
from pastune.tuning.irace.encoding import decoded
from pastune.tuning.irace.files import Heat, scenario_files
from pastune.tuning.irace.r_environment import clean_environment, look_again, rscript, version_tuple
from pastune.tuning.scenario import Evaluate, Experiment, Iteration, RaceError, Scenario

_LAST = 1e15


class IraceStatus(NamedTuple):
    versions: dict[str, str]
    problem: str | None = None  # why irace cannot be used
    remedy: str = ""


class _RProcess:
    def __init__(self, log: IO[bytes] | int = subprocess.DEVNULL) -> None:
        """All that R says goes straight to `log`, so that it outlasts a crash."""
        self._folder = tempfile.TemporaryDirectory(prefix="pastune-irace-")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", "pastune.tuning.irace.process", self._folder.name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            env=clean_environment() | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is the parent's business; the child ends with it
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._process.__exit__(None, None, None)  # closes the pipes and waits
        self._folder.cleanup()

    def receive(self) -> dict[str, Any]:
        assert self._process.stdout
        if line := self._process.stdout.readline():
            return json.loads(line)
        return {
            "versions": {},
            "problem": "R crashed",
            "result": ["error", "R crashed; repeat the command to carry on"],
        }

    def send(self, message: Any) -> None:
        with suppress(BrokenPipeError):  # `receive` reports it
            print(json.dumps(message), file=self._process.stdin, flush=True)


def irace_status() -> IraceStatus:
    """Starts R to see whether it works."""
    look_again()
    if not rscript():
        return IraceStatus({}, "R is not installed", remedies.full_install_command())
    if importlib.util.find_spec("rpy2") is None:
        return IraceStatus({}, "rpy2 is not installed", remedies.full_install_command())
    with _RProcess() as process:
        greeting = process.receive()
    versions, problem = greeting["versions"], greeting["problem"]
    if problem == "no irace":
        return IraceStatus(versions, "R lacks the irace package", remedies.irace_command())
    if problem:
        cause = problem.splitlines()[0][:120]
        return IraceStatus(versions, f"rpy2 cannot start R ({cause})", remedies.rpy2_command())
    if version_tuple(versions["irace"]) < (3, 5):
        old = f"irace {versions['irace']} is older than 3.5"
        return IraceStatus(versions, old, remedies.irace_command())
    return IraceStatus(versions)


def _costs(scores: list[float | None], survivors: int) -> list[float]:
    """irace minimises. Infinity rejects a configuration, but ends a race that is left with too
    few; then a failure only ranks last."""
    enough = sum(score is not None for score in scores) > survivors
    return [(math.inf if enough else _LAST) if score is None else -score for score in scores]


def race_with_irace(
    scenario: Scenario,
    evaluate: Evaluate,
    home: Path,
    heat: Heat | None = None,
    goes_on: bool = False,
) -> list[Iteration]:
    """Leaves the files that it raced, and irace's own log, in `home`."""
    files, space = scenario_files(scenario, heat), scenario.space
    known: dict[str, Configuration] = {}

    def experiment(line: str) -> Experiment:
        key, cell, seed, *words = line.split()
        given = decoded(space, dict(word.split("=") for word in words))
        known[key] = space.complete(given)
        if missing := [p.name for p in space.tuned if p.name in known[key] and p.name not in given]:
            raise RaceError(
                f"irace gave no value for the active parameter {missing[0]} of {scenario.name}, "
                "which is a fault in irace; use --backend optuna, or another version of irace"
            )
        return Experiment(known[key], scenario.cell_names.index(cell), int(seed))

    for name, text in files.items():
        write_file(home / name, text)
    with (home / "irace.log").open("ab" if goes_on else "wb") as log, _RProcess(log) as process:
        process.receive()
        process.send({"files": files, "home": str(home.absolute())})
        while "result" not in (message := process.receive()):
            scores = evaluate([experiment(line) for line in message["experiments"]])
            process.send(_costs(scores, scenario.survivors))
    status, *lines = message["result"]
    if status != "ok":
        raise RaceError(
            f"irace stopped on {scenario.name}: {' '.join(lines[0].split())[:400]} "
            f"(its output is in {home / 'irace.log'})"
        )
    groups = [[known[key] for key in line.split()] for line in lines]
    return [Iteration(*pair) for pair in zip(groups[::2], groups[1::2], strict=True)]
