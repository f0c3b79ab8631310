"""Gives the results of runs: from the store where it has them, and from the workers otherwise."""

import math
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, NamedTuple, Protocol, Self

from pydantic import Field

from pastune.errors import InputError, PastuneError, PluginError
from pastune.execution.compute import FatalRunError, RunError
from pastune.execution.executor import RunExecutor, proposal_timeout_of
from pastune.execution.meter import OverrunError
from pastune.runs.run import Failure, Outcome, Run
from pastune.support.machine import available_cores
from pastune.support.notices import counted, notice
from pastune.support.progress import progress_of


class Workers(Protocol):
    def submit(self, run: Run, keep_population: bool) -> Future[Outcome]: ...

    def close(self) -> None:
        """Abandons whatever has not finished."""


def open_workers(jobs: int | None, scheduler: str | None) -> Workers:
    """Those of the Dask scheduler if there is one, and else `jobs` threads or one for each core."""
    if scheduler:
        from pastune.execution.cluster import ClusterWorkers

        return ClusterWorkers(scheduler)
    return ThreadWorkers(jobs or available_cores())


class ThreadWorkers:
    """Kernels release the GIL, so threads run built-in operators in parallel, compiled once."""

    def __init__(self, jobs: int) -> None:
        self._pool = ThreadPoolExecutor(jobs, thread_name_prefix="pastune-run")
        self._closed, self._executor = threading.Event(), RunExecutor()

    def submit(self, run: Run, keep_population: bool) -> Future[Outcome]:
        return self._pool.submit(self._executor.compute, run, keep_population, self._pause)

    def _pause(self, _progress: float) -> None:
        if self._closed.is_set():
            raise CancelledError

    def close(self) -> None:
        self._closed.set()
        self._pool.shutdown(wait=False, cancel_futures=True)
        self._executor.close()


Progress = Callable[[int, int], None]  # is told the runs done and the runs expected

_MOST_DEATHS = 3  # then a configuration that has done nothing else is given up


class Fatality(NamedTuple):
    """Why a run hung or crashed, and after how many seconds if it hung."""

    cause: str
    proposal_timeout: Annotated[float | None, Field(alias="patience")]  # as it is stored


class RunStore(Protocol):
    """Where finished runs are kept. They go by their keys."""

    def add(self, run: Run, outcome: Outcome) -> None: ...

    def outcome(self, key: str) -> Outcome | None: ...

    def has_population(self, key: str) -> bool: ...

    def add_fatality(self, key: str, fatality: Fatality) -> None: ...

    def fatality(self, key: str) -> Fatality | None: ...


class Tally(NamedTuple):
    """How many runs a command made and found in its folder, and those that failed."""

    computed: int
    reused: int
    failures: list[Failure]


class Runner:
    """Several threads may ask at once. Each result is committed the moment that it arrives."""

    def __init__(self, store: RunStore, workers: Workers, progress: Progress | None = None) -> None:
        self._store, self._workers, self._progress = store, workers, progress
        self.computed: set[str] = set()
        self.reused: set[str] = set()
        self.failures: list[Failure] = []
        self._asked: dict[str, Outcome | Failure | None] = {}  # None while it is computed
        # By configured operator: hangs and crashes, whether a run has ended well, unfinished runs.
        self._deaths = Counter[str]()
        self._sound: set[str] = set()
        self._waiting = defaultdict[str, set[Future[Outcome]]](set)
        self._done = self._expected = 0
        self._fatal: BaseException | None = None
        self._changed = threading.Condition()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.abort(CancelledError())
        self._workers.close()

    def abort(self, reason: BaseException) -> None:
        """Makes every waiting and later request raise the first reason given."""
        with self._changed:
            self._fatal = self._fatal or reason
            self._changed.notify_all()

    @property
    def tally(self) -> Tally:
        return Tally(len(self.computed), len(self.reused), self.failures)

    def expect(self, runs: int) -> None:
        """Adds to, or takes from, the number of runs that progress is measured against."""
        with self._changed:
            self._expected += runs
            self._count(0)

    def results(
        self, runs: Sequence[Run], keep_populations: bool = False
    ) -> list[Outcome | Failure]:
        for run in runs:
            self._request(run, keep_populations)
        found = []
        with self._changed:
            for run in runs:
                while not self._fatal and (result := self._asked[run.key]) is None:
                    self._changed.wait(0.25)  # the time-out lets Ctrl-C through everywhere
                if self._fatal:
                    raise self._fatal
                found.append(result)
        return found  # type: ignore[return-value]

    def _request(self, run: Run, keep_population: bool) -> None:
        with self._changed:
            if self._fatal:
                raise self._fatal
            if run.key in self._asked:
                self._count(1)
                return
            self._asked[run.key] = None
        usable = not keep_population or self._store.has_population(run.key)
        if usable and (stored := self._store.outcome(run.key)):
            self._settle(run, stored, self.reused)
        elif error := self._remembered_fatality(run):
            self._fail(run, error)
        elif self._is_hopeless(run):
            self._fail(run, _left_out(run))
        else:
            future = self._workers.submit(run, keep_population)
            with self._changed:
                self._waiting[run.configured_operator].add(future)
            future.add_done_callback(partial(self._arrived, run))

    def _remembered_fatality(self, run: Run) -> FatalRunError | None:
        """A run that hung is tried again only with a longer timeout."""
        known = self._store.fatality(run.key)
        if not known or (known.proposal_timeout or math.inf) < proposal_timeout_of(run):
            return None
        return FatalRunError(f"{known.cause} (seen earlier, and not run again)")

    def _is_hopeless(self, run: Run) -> bool:
        with self._changed:
            return (
                self._deaths[run.configured_operator] >= _MOST_DEATHS
                and run.configured_operator not in self._sound
            )

    def _arrived(self, run: Run, future: Future[Outcome]) -> None:
        try:
            with self._changed:
                self._waiting[run.configured_operator].discard(future)
            if future.cancelled() and not self._fatal:
                self._fail(run, _left_out(run))
            elif (error := future.exception()) is None:
                self._store.add(run, future.result())
                self._settle(run, replace(future.result(), population=None), self.computed)
            elif isinstance(error, RunError | PluginError):
                if isinstance(error, FatalRunError) and not isinstance(error, OverrunError):
                    self._store.add_fatality(run.key, Fatality(str(error), error.proposal_timeout))
                self._fail(run, error)
            elif isinstance(error, MemoryError):
                raise PastuneError("the memory ran out; repeat the command with fewer --jobs")
            else:  # not the configuration's fault, so it must not count against it
                raise error
        except BaseException as fatal:
            self.abort(fatal)

    def _fail(self, run: Run, error: PastuneError) -> None:
        failure, is_fatal = Failure(str(error), run.command()), isinstance(error, FatalRunError)
        with self._changed:
            self.failures.append(failure)
            self._deaths[run.configured_operator] += is_fatal
            if len(self.failures) == 1 or (is_fatal and self._deaths[run.configured_operator] == 1):
                notice(f"A run failed, and the others go on: {failure}")
            doomed = (
                list(self._waiting[run.configured_operator])
                if is_fatal and self._is_hopeless(run)
                else []
            )
            self._settle(run, failure, set())
        for future in doomed:
            future.cancel()

    def _settle(self, run: Run, result: Outcome | Failure, tally: set[str]) -> None:
        with self._changed:
            if isinstance(result, Outcome):
                self._sound.add(run.configured_operator)
            self._asked[run.key] = result
            tally.add(run.key)
            self._count(1)
            self._changed.notify_all()

    def _count(self, runs: int) -> None:
        self._done += runs
        if self._progress:
            self._progress(self._done, max(self._expected, self._done))


@dataclass(frozen=True)
class WorkerOptions:
    """Where a command's runs are computed. None of it changes a result.

    Attributes:
        jobs: Runs at a time on this machine; by default one for each core.
        scheduler: The address of a Dask scheduler, to compute there instead.
        progress: Is told the runs done and the runs expected; or whether to show a bar.
    """

    jobs: int | None = None
    scheduler: str | None = None
    progress: Progress | bool | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"--jobs must be 1 or more, not {self.jobs}")

    @contextmanager
    def start_runner(self, store: RunStore, title: str) -> Iterator[Runner]:
        """Starts the workers for a `with` block. `title` names the work in a progress bar."""
        with (
            progress_of(title, "runs", self.progress) as update,
            Runner(store, open_workers(self.jobs, self.scheduler), update) as runner,
        ):
            try:
                yield runner
            except KeyboardInterrupt:
                kept = counted(len(runner.computed | runner.reused), "finished run")
                notice(f"Interrupted. The folder keeps {kept}; repeat the call to carry on.")
                raise


def _left_out(run: Run) -> RunError:
    fault = "overrun its budget or crashed" if run.is_of_algorithm else "hung or crashed"
    return RunError(f"{run.configured_operator} was left out: it has {fault} in every run so far")
