"""The process in which plug-ins run, so that one that hangs or crashes takes nothing with it."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection

from pastune.errors import PastuneError
from pastune.execution.algorithm_runs import run_algorithm
from pastune.execution.compute import PLAIN_PYTHON_TIMEOUTS, compute, set_up
from pastune.execution.serialization import deserialize_run
from pastune.search.state import Search
from pastune.support.machine import collect_garbage_seldom
from pastune.support.notices import Notice, logger


class _Watchdog:
    """Has the system end this process once a plug-in uses too much processor time on one step.

    The timer needs neither the GIL nor the plug-in's help, and stands still while suspended.
    """

    def __init__(self) -> None:
        self._search: Search | None = None
        self._patience = 0.0
        self._lock = threading.Lock()

    @contextmanager
    def watching(self, proposal_timeout: float, search: Search | None) -> Iterator[None]:
        self._set(search, proposal_timeout if search else proposal_timeout * PLAIN_PYTHON_TIMEOUTS)
        try:
            yield
        finally:
            self._set(None, 0)

    def _set(self, search: Search | None, proposal_timeout: float) -> None:
        with self._lock:
            self._search, self._patience = search, proposal_timeout
            signal.setitimer(signal.ITIMER_PROF, proposal_timeout)

    def patrol(self, parent: int) -> None:
        seen = 0
        while os.getppid() == parent:
            time.sleep(0.1)
            with self._lock:
                if self._search and self._search.proposals != seen:
                    seen = self._search.proposals
                    signal.setitimer(signal.ITIMER_PROF, self._patience)
        os.killpg(os.getpid(), signal.SIGKILL)  # with any programs that an algorithm has started


def main(channel: Connection, parent: int) -> None:
    class Relay(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            channel.send(("notice", Notice.of(record)))

    def supervisor(done: float, patience: float | None) -> None:
        channel.send(("patience", patience))
        channel.send(("progress", done))

    os.set_inheritable(channel.fileno(), False)
    logger.addHandler(Relay())
    logger.propagate = False
    watchdog = _Watchdog()
    threading.Thread(target=watchdog.patrol, args=[parent], daemon=True).start()
    while True:
        serialized_run, proposal_timeout, options = channel.recv()
        watch = partial(watchdog.watching, proposal_timeout)
        try:
            run = deserialize_run(serialized_run)
            if options is None:
                set_up(run, watch)
                outcome = None
            elif run.is_of_algorithm:
                longest_step = proposal_timeout * PLAIN_PYTHON_TIMEOUTS
                keep_population = options.get("keep_population", True)
                outcome = run_algorithm(run, keep_population, supervisor, longest_step)
            else:
                outcome = compute(
                    run, pause=lambda done: channel.send(("progress", done)), watch=watch, **options
                )
            channel.send(("result", outcome))
        except PastuneError as error:
            channel.send(("error", error))
        except Exception as error:  # the machine's fault or ours, not the configuration's
            channel.send(("error", PastuneError(f"a run could not be made: {error!r}")))


if __name__ == "__main__":
    collect_garbage_seldom()
    with suppress(EOFError, ConnectionError):
        main(Connection(int(sys.argv[1])), int(sys.argv[2]))
