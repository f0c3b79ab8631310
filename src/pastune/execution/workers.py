"""Where runs are computed: the protocol, and threads on this machine."""

import threading
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Protocol

from pastune.compiled.cores import available_cores
from pastune.execution.executor import RunExecutor
from pastune.runs.run import Outcome, Run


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
