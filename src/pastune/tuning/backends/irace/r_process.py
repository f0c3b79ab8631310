"""Starts the child process in which R runs, and talks to it."""

import json
import subprocess
import sys
import tempfile
from contextlib import suppress
from typing import IO, Any, Self

from pastune.tuning.backends.irace.r_environment import clean_environment

_CHILD_MODULE = "pastune.tuning.backends.irace.process"


class RProcess:
    def __init__(self, log: IO[bytes] | int = subprocess.DEVNULL) -> None:
        """All that R says goes straight to `log`, so that it outlasts a crash."""
        self._folder = tempfile.TemporaryDirectory(prefix="pastune-irace-")
        self._process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-u",
                "-m",
                _CHILD_MODULE,
                self._folder.name,
            ],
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
