"""The process in which plug-ins run, so that one that hangs or crashes takes nothing with it."""

import logging
from contextlib import suppress
from functools import partial

from pastune.errors import PastuneError
from pastune.execution.algorithm_runs import run_algorithm
from pastune.execution.compute import PLAIN_PYTHON_TIMEOUTS, compute, set_up
from pastune.execution.serialization import deserialize_run
from pastune.execution.watchdog import Watchdog
from pastune.support.machine import collect_garbage_seldom
from pastune.support.notices import Notice, logger
from pastune.support.processes import channel_to_parent


def main() -> None:
    channel = channel_to_parent()

    class Relay(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            channel.send(("notice", Notice.of(record)))

    def supervisor(done: float, patience: float | None) -> None:
        channel.send(("patience", patience))
        channel.send(("progress", done))

    logger.addHandler(Relay())
    logger.propagate = False
    watchdog = Watchdog()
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
        main()
