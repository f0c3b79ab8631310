"""Ends a plug-in's process once it has used too much processor time on one step."""

import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from pastune.execution.compute import PLAIN_PYTHON_TIMEOUTS
from pastune.search.state import Search
from pastune.support.processes import end_if_orphaned

# The exit status of a process that the watchdog has ended.
if sys.platform == "win32":
    HUNG_STATUS = 124
else:
    HUNG_STATUS = -signal.SIGPROF


class Watchdog:
    """The system's timer needs neither the GIL nor the plug-in's help, and stands still while the
    process is suspended. Windows has no such timer, so there the patrol reads the same clock."""

    def __init__(self) -> None:
        self._search: Search | None = None
        self._patience = 0.0
        self._deadline = math.inf  # on Windows
        self._lock = threading.Lock()
        threading.Thread(target=self._patrol, daemon=True).start()

    @contextmanager
    def watching(self, proposal_timeout: float, search: Search | None) -> Iterator[None]:
        """Each proposal of the search starts the timer again. Without one, it runs on."""
        self._set(search, proposal_timeout if search else proposal_timeout * PLAIN_PYTHON_TIMEOUTS)
        try:
            yield
        finally:
            self._set(None, 0)

    def _set(self, search: Search | None, patience: float) -> None:
        with self._lock:
            self._search, self._patience = search, patience
            self._start_timer()

    def _start_timer(self) -> None:
        if sys.platform == "win32":
            self._deadline = time.process_time() + (self._patience or math.inf)
        else:
            signal.setitimer(signal.ITIMER_PROF, self._patience)

    def _patrol(self) -> None:
        seen = 0
        while True:
            end_if_orphaned()
            time.sleep(0.1)
            with self._lock:
                if self._search and self._search.proposals != seen:
                    seen = self._search.proposals
                    self._start_timer()
                if time.process_time() > self._deadline:
                    os._exit(HUNG_STATUS)
