"""Sends runs to a dask.distributed cluster. A task carries all that it needs."""

import pkgutil
import uuid
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import lru_cache
from typing import Any

from pastune import __version__
from pastune.errors import InputError, PastuneError, PluginError
from pastune.execution.compute import RunError, compute
from pastune.execution.executor import Job, RunExecutor
from pastune.execution.serialization import OtherRunError, deserialize_run
from pastune.runs.run import Outcome, Run
from pastune.support.source_code import CODE_DIGEST

_CONNECT_SECONDS = 15
_SUBMISSIONS = 10  # of one run; Dask gives up on each after it has lost a few workers


class ClusterError(PastuneError):
    """The cluster as a whole cannot be used."""


class ClusterWorkers:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs dask.distributed; install it with `pip install distributed`"
            ) from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: cannot connect ({error}); give the address of a running "
                "Dask scheduler, such as tcp://HOST:8786"
            ) from None
        self._command = uuid.uuid4().hex
        if fault := self._fault():
            self._client.close()
            raise InputError(
                f"--scheduler {address}: {fault}; install this very pastune {__version__} there, "
                "and restart it"
            )

    def _fault(self) -> str | None:
        # A function of Python's own, which a machine without pastune can still unpickle.
        question = pkgutil.resolve_name, "pastune.support.source_code:CODE_DIGEST"
        try:
            self._client.run_on_scheduler(*question)
        except (ImportError, AttributeError):
            return "the scheduler lacks pastune, or has an older one"
        for worker, code in self._client.run(*question, on_error="return").items():
            if isinstance(code, ImportError):
                return f"the worker {worker} lacks pastune, or has an older one"
            if code != CODE_DIGEST and not isinstance(
                code, OSError
            ):  # one that is lost does no harm
                return f"the pastune of the worker {worker} has other code"
        return None

    def submit(self, run: Run, keep_population: bool) -> Future[Outcome]:
        from distributed import KilledWorker

        result: Future[Outcome] = Future()
        try:
            arguments = tuple(Job.of(run)), run.built_in, keep_population, self._command
        except OtherRunError as error:
            raise InputError(f"--scheduler: {error}") from None

        def send(attempt: int) -> None:
            key = f"pastune-{self._command}-{attempt}-{keep_population}-{run.key}"
            task = self._client.submit(_work, *arguments, key=key)
            task.add_done_callback(lambda task: deliver(task, attempt))
            result.add_done_callback(lambda _: task.release())

        def deliver(task: Any, attempt: int) -> None:
            try:
                answer = task.result()
            except BaseException as error:
                if task.cancelled() or self._client.status != "running":
                    cause = "the Dask scheduler was lost"
                elif not isinstance(error, KilledWorker):
                    cause = f"a Dask worker cannot be used: {str(error) or repr(error)}"
                elif attempt < _SUBMISSIONS:
                    return send(attempt + 1)
                else:
                    cause = "Dask workers keep being lost; check their limits on time and memory"
                answer = ClusterError(f"{cause}. Repeat the command to carry on")
            with suppress(InvalidStateError):  # it was cancelled
                (result.set_exception if isinstance(answer, Exception) else result.set_result)(
                    answer
                )

        send(1)
        return result

    def close(self) -> None:
        self._client.close(timeout=1)


@lru_cache(maxsize=4)
def _executor(_command: str) -> RunExecutor:
    """Each command has children of its own, which import what plug-ins use afresh."""
    return RunExecutor()


def _work(
    fields: tuple[Any, ...], built_in: bool, keep_population: bool, command: str
) -> Outcome | PastuneError:
    """Returns what is the configuration's fault, and raises what is the worker's."""
    job = Job(*fields)
    try:
        if built_in:
            return compute(deserialize_run(job.serialized_run), keep_population)
        return _executor(command).in_child(job, {"keep_population": keep_population})
    except (RunError, PluginError) as error:
        return error
