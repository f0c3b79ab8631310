"""Starts the child process in which R runs, through rpy2 or Rscript, and talks to it.

R takes one thread, changes directory, loses Ctrl-C and may end the process. In a process of its
own it can do no harm, and several races can share the workers.

A message from R is the line "pastune: KIND COUNT" and then so many lines. An answer is one line,
with commas between its parts. `serve.R` says which messages there are.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple, Self

from pastune.support.processes import APART_FROM_CTRL_C
from pastune.tuning.backends.irace.r_environment import clean_environment, rscript

RPY2, RSCRIPT = "rpy2", "Rscript"  # the ways to run R

_HEADING = "pastune: "
_SCRIPTS = Path(__file__).parent


class Message(NamedTuple):
    kind: str
    lines: list[str]


class RProcess:
    """To be used in a `with` block.

    Attributes:
        folder: The temporary folder in which R works.
    """

    def __init__(
        self, way: str, log: IO[bytes] | int = subprocess.DEVNULL, home: Path | None = None
    ) -> None:
        """All that R says goes straight to `log`, so that it outlasts a crash.

        `home` is where the scenario is kept, with irace's log of any earlier stages.
        """
        self._temporary = tempfile.TemporaryDirectory(
            prefix="pastune-irace-", ignore_cleanup_errors=True
        )
        self.folder = Path(self._temporary.name)
        environment = clean_environment() | {
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
            "TMPDIR": str(self.folder),
            "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
            "PASTUNE_R_SCRIPTS": str(_SCRIPTS),
            "PASTUNE_SCENARIO_HOME": str(home.absolute()) if home else "",
        }
        if way == RPY2:
            command = [sys.executable, "-P", "-u", "-m", f"{__package__}.through_rpy2"]
        else:
            command = [rscript() or RSCRIPT, "--vanilla", str(_SCRIPTS / "through_rscript.R")]
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            encoding="utf-8",
            errors="replace",
            cwd=self.folder,
            env=environment,
            **APART_FROM_CTRL_C,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._process.__exit__(None, None, None)  # closes the pipes, on which R ends, and waits
        self._temporary.cleanup()

    def receive(self) -> Message:
        """R's next message, which is an error if R has ended."""
        output = self._process.stdout
        assert output
        for line in output:
            if line.startswith(_HEADING):  # a program that R starts may print too
                kind, count = line.removeprefix(_HEADING).split()
                lines = [output.readline() for _ in range(int(count))]
                if all(each.endswith("\n") for each in lines):
                    return Message(kind, [each.removesuffix("\n") for each in lines])
        return Message("error", ["R crashed; repeat the command to carry on"])

    def send(self, parts: Iterable[str]) -> None:
        with suppress(OSError):  # `receive` reports it
            print(",".join(parts), file=self._process.stdin, flush=True)
