"""Gives the results of runs: from the store where it has them, and from the workers otherwise."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future
from dataclasses import replace
from functools import partial
from typing import Self

from pastune.errors import InputError, PastuneError
from pastune.notices import notice
from pastune.runs.compute import RunError
from pastune.runs.run import Failure, Outcome, Run
from pastune.runs.store import Store
from pastune.runs.workers import Workers

Progress = Callable[[int, int], None]  # is told the runs done and the runs expected


class Runner:
    """Several threads may ask at once. Each result is committed the moment that it arrives."""

    def __init__(self, store: Store, workers: Workers, progress: Progress | None = None) -> None:
        self.store, self._workers, self._progress = store, workers, progress
        self.computed: set[str] = set()
        self.reused: set[str] = set()
        self.failures: list[Failure] = []
        self._asked: dict[str, Outcome | Failure | None] = {}  # None while it is computed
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
        usable = not keep_population or self.store.has_population(run.key)
        if usable and (stored := self.store.outcome(run.key)):
            self._settle(run, stored, self.reused)
        else:
            self._workers.submit(run, keep_population).add_done_callback(
                partial(self._arrived, run)
            )

    def _arrived(self, run: Run, future: Future[Outcome]) -> None:
        try:
            error = future.exception()
            if error is None:
                self.store.add(run, future.result())
                self._settle(run, replace(future.result(), population=None), self.computed)
            elif isinstance(error, CancelledError) or _concerns_every_run(error):
                raise error
            else:
                cause = str(error) if isinstance(error, PastuneError) else repr(error)
                self._settle(run, Failure(cause, run.command()), set())
        except BaseException as fatal:
            self.abort(fatal)

    def _settle(self, run: Run, result: Outcome | Failure, tally: set[str]) -> None:
        with self._changed:
            if isinstance(result, Failure):
                self.failures.append(result)
                if len(self.failures) == 1:
                    notice(f"A run failed, and the others go on: {result.cause}")
            self._asked[run.key] = result
            tally.add(run.key)
            self._count(1)
            self._changed.notify_all()

    def _count(self, runs: int) -> None:
        self._done += runs
        if self._progress:
            self._progress(self._done, max(self._expected, self._done))


def _concerns_every_run(error: BaseException) -> bool:
    return isinstance(error, PastuneError) and not isinstance(error, RunError | InputError)
