"""Computes built-in operators' runs in this process, and plug-ins' in child processes."""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from pastune.errors import InputError, PastuneError
from pastune.execution.algorithm_runs import OVERRUN_ADVICE, run_algorithm
from pastune.execution.compute import (
    CHECK_ADVICE,
    PLAIN_PYTHON_TIMEOUTS,
    FatalRunError,
    compute,
    culprit,
    set_up,
)
from pastune.execution.meter import OverrunError, latest_end
from pastune.execution.serialization import OtherRunError, serialize_run
from pastune.execution.watchdog import HUNG_STATUS
from pastune.runs.run import Outcome, Run
from pastune.support.notices import Notice, notice
from pastune.support.processes import ChildProcess, ending_of, was_ended_from_outside

Pause = Callable[[float], None]

_PROPOSAL_TIMEOUT = 5.0
_ATTEMPTS = 3
_POLL_SECONDS = 0.25


class Job(NamedTuple):
    """A run for a child, with what it takes to say that it went wrong."""

    serialized_run: bytes
    culprit: str
    proposal_timeout: float
    seconds: float | None  # of its budget

    @classmethod
    def of(cls, run: Run) -> Self:
        return cls(serialize_run(run), culprit(run), proposal_timeout_of(run), run.budget.seconds)


def proposal_timeout_of(run: Run) -> float:
    """The seconds of processor time that one proposal may take."""
    if text := os.environ.get("PASTUNE_HANG_SECONDS"):
        with suppress(ValueError):
            if 0 < float(text) < 1e6:
                return float(text)
        raise InputError(f"PASTUNE_HANG_SECONDS={text}: give a number of seconds above 0")
    return min(_PROPOSAL_TIMEOUT, 1 + (run.budget.seconds or math.inf))


class RunExecutor:
    """Safe to share between threads. A child serves one run at a time, and is kept for the next."""

    def __init__(self, env: Mapping[str, str] | None = None) -> None:
        """Plug-ins get `env` beside this process's environment."""
        self._env = dict(env or {})
        self._idle: list[_Child] = []
        self._confined: set[str] = set()  # operators that cannot leave this process
        self._closed = False
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock:
            self._closed, idle, self._idle = True, self._idle, []
        if self._env or not _spare_children.keep(idle):
            for child in idle:
                child.end()

    def compute(
        self, run: Run, keep_population: bool = True, pause: Pause | None = None
    ) -> Outcome:
        def here() -> Outcome:
            if run.is_of_algorithm:
                supervisor = (lambda done, _: pause(done)) if pause else None
                return run_algorithm(run, keep_population, supervisor)
            return compute(run, keep_population, pause)

        return self._anywhere(run, {"keep_population": keep_population}, pause, here)

    def compile(self, run: Run) -> None:
        if not run.is_of_algorithm:
            self._anywhere(run, options=None, pause=None, here=lambda: set_up(run))

    def _anywhere(
        self, run: Run, options: dict[str, Any] | None, pause: Pause | None, here: Callable[[], Any]
    ) -> Any:
        """Sends a plug-in's run to a child with the `options` of `in_child`, or calls `here`."""
        name = run.operator.name
        if not (run.built_in or run.debug) and name not in self._confined:
            try:
                return self.in_child(Job.of(run), options, pause)
            except OtherRunError as error:
                if name not in self._confined:
                    self._confined.add(name)
                    notice(
                        f"{name} runs unguarded against hangs and crashes. In a process of its "
                        f"own, {error}."
                    )
        return here()

    def in_child(self, job: Job, options: dict[str, Any] | None, pause: Pause | None = None) -> Any:
        """`options` are those of `compute`; None only compiles."""
        for _ in range(_ATTEMPTS):
            with self._lock:
                child = self._idle.pop() if self._idle else self._new_child()
            try:
                kind, content = child.ask(
                    (job.serialized_run, job.proposal_timeout, options), pause
                )
            except BaseException:
                child.end()
                raise
            with self._lock:
                if kept := kind in ("result", "error") and not self._closed:
                    self._idle.append(child)
            if not kept:
                child.end()
            if kind == "result":
                return content
            if kind == "error":
                raise content
            if kind == "late":
                raise _late(job)
            if content == HUNG_STATUS or not was_ended_from_outside(content):
                raise _fatal(job, content)
        raise PastuneError(
            f"the process of {job.culprit} was ended from outside {_ATTEMPTS} times "
            f"({ending_of(content)}), perhaps for lack of memory; repeat the command to carry on"
        )

    def _new_child(self) -> "_Child":
        spare = None if self._env else _spare_children.take()
        return spare or _Child(self._env)


def _late(job: Job) -> FatalRunError:
    if job.seconds:
        return OverrunError(
            f"{job.culprit} overran its budget: it was stopped after {latest_end(job.seconds):g} "
            f"seconds of {job.seconds:g}; {OVERRUN_ADVICE}"
        )
    return FatalRunError(
        f"{job.culprit} ignored its budget: it was stopped after "
        f"{job.proposal_timeout * PLAIN_PYTHON_TIMEOUTS:g} s without a proposal; give it a "
        "budget in --seconds, count its work with task.spend, or raise PASTUNE_HANG_SECONDS",
        job.proposal_timeout,
    )


def _fatal(job: Job, status: int) -> FatalRunError:
    if status == HUNG_STATUS:
        return FatalRunError(
            f"{job.culprit} hung: it was stopped after {job.proposal_timeout:g} s or more on one "
            "step; look for an endless loop, or raise PASTUNE_HANG_SECONDS",
            job.proposal_timeout,
        )
    return FatalRunError(f"{job.culprit} crashed its process ({ending_of(status)}); {CHECK_ADVICE}")


class _Child(ChildProcess):
    def __init__(self, env: Mapping[str, str]) -> None:
        path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": path, **env}
        super().__init__("pastune.execution.child", environment)

    def ask(self, request: Any, pause: Pause | None) -> tuple[str, Any]:
        """Returns a "result", an "error", that it is "late", or how it "ended"."""
        done, patience = 0.0, math.inf
        with suppress(EOFError, ConnectionError):
            self.channel.send(request)
            while True:
                if self.channel.poll(_POLL_SECONDS):
                    kind, content = self.channel.recv()
                else:
                    kind, content = "progress", done
                    # Counting these, and not the clock, leaves out time spent suspended.
                    patience -= _POLL_SECONDS
                    if patience < -_POLL_SECONDS:
                        return "late", None
                if isinstance(content, Notice):
                    content.give()
                elif kind == "patience":  # the seconds within which an algorithm must report again
                    patience = math.inf if content is None else content
                elif kind != "progress":
                    return kind, content
                elif pause:
                    pause(done := content)
        return "ended", self.process.wait()


class _SpareChildren:
    """A command checks a plug-in in a child before it runs it, and a child takes seconds to start.

    So while a command lasts, the children that one executor is done with wait here for the next.
    """

    def __init__(self) -> None:
        self._children: list[_Child] = []
        self._commands = 0
        self._lock = threading.Lock()

    @contextmanager
    def during_a_command(self) -> Iterator[None]:
        with self._lock:
            self._commands += 1
        try:
            yield
        finally:
            with self._lock:
                self._commands -= 1
                left, self._children = self._children, []
            for child in left:
                child.end()

    def keep(self, children: list[_Child]) -> bool:
        with self._lock:
            if self._commands:
                self._children += children
            return self._commands > 0

    def take(self) -> _Child | None:
        with self._lock:
            return self._children.pop() if self._children else None


_spare_children = _SpareChildren()
reusing_children = _spare_children.during_a_command
