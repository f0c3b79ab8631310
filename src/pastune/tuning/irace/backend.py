"""Races a scenario with the real irace."""

import importlib.util
import json
import math
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from pastune.operators.space import Configuration
from pastune.tuning.irace import remedies
from pastune.tuning.irace.files import scenario_files
from pastune.tuning.scenario import Evaluate, Experiment, Iteration, RaceError, Scenario


class IraceStatus(NamedTuple):
    versions: dict[str, str]
    problem: str | None = None  # why irace cannot be used
    remedy: str = ""


class _RProcess:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "pastune.tuning.irace.process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is the parent's business; the child ends with it
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._process.__exit__(None, None, None)  # closes the pipes and waits

    def receive(self) -> dict[str, Any]:
        assert self._process.stdout
        if line := self._process.stdout.readline():
            return json.loads(line)
        return {"versions": {}, "problem": "R crashed", "result": ["error", "R crashed"]}

    def send(self, message: Any) -> None:
        with suppress(BrokenPipeError):  # `receive` reports it
            print(json.dumps(message), file=self._process.stdin, flush=True)


def irace_status() -> IraceStatus:
    """Starts R to see whether it works."""
    if not remedies.has_r():
        return IraceStatus({}, "R is not installed", remedies.full_install_command())
    if importlib.util.find_spec("rpy2") is None:
        return IraceStatus({}, "rpy2 is not installed", remedies.full_install_command())
    with _RProcess() as process:
        greeting = process.receive()
    versions, problem = greeting["versions"], greeting["problem"]
    if problem == "no irace":
        return IraceStatus(versions, "R lacks the irace package", remedies.irace_install_command())
    if problem:
        cause = problem.splitlines()[0][:120]
        return IraceStatus(versions, f"rpy2 cannot start R ({cause})", remedies.rpy2_command())
    if remedies.version_tuple(versions["irace"]) < (3, 5):
        old = f"irace {versions['irace']} is older than 3.5"
        return IraceStatus(versions, old, remedies.CRAN_COMMAND)
    return IraceStatus(versions)


def race_with_irace(scenario: Scenario, evaluate: Evaluate, home: Path) -> list[Iteration]:
    """Leaves irace's own log in `home`."""
    files = scenario_files(scenario)
    known: dict[str, Configuration] = {}

    def experiment(line: str) -> Experiment:
        key, cell, seed, *words = line.split()
        known[key] = scenario.space.complete(dict(word.split("=") for word in words))
        return Experiment(known[key], scenario.cell_names.index(cell), int(seed))

    with _RProcess() as process:
        process.receive()
        process.send({"files": files, "home": str(home.absolute())})
        while "result" not in (message := process.receive()):
            entropies = evaluate([experiment(line) for line in message["experiments"]])
            # irace minimises, and takes infinity to reject a configuration.
            process.send([math.inf if entropy is None else -entropy for entropy in entropies])
    status, *lines = message["result"]
    if status != "ok":
        raise RaceError(
            f"irace stopped on {scenario.name}: {' '.join(lines[0].split())[:400]} "
            f"(its output is in {home / 'irace.log'})"
        )
    groups = [[known[key] for key in line.split()] for line in lines]
    return [Iteration(*pair) for pair in zip(groups[::2], groups[1::2], strict=True)]
