"""Starts the `pastune` command, and decides how errors and Ctrl-C end it."""

import os
import signal
import socket
import sys
import threading
from contextlib import suppress

from pastune.errors import InputError, PastuneError
from pastune.support import progress
from pastune.support.machine import collect_garbage_seldom
from pastune.support.outputs import protecting_inputs


def _exit_on_ctrl_c() -> None:
    """All that has finished is committed and files are replaced whole, so nothing needs tidying.

    A thread does the leaving, because Python's own handler would wait for the main thread, which
    may be inside the compiler or a plug-in's endless loop.
    """
    heard, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.detach())
    signal.signal(signal.SIGINT, lambda *_: None)

    def watch() -> None:
        while heard.recv(1) != bytes([signal.SIGINT]):
            pass
        cursor = "\x1b[?25h" if os.isatty(2) else ""
        with suppress(OSError):
            os.write(
                2, f"{cursor}\nInterrupted. `irace` and `final` carry on if repeated.\n".encode()
            )
        os._exit(130)

    threading.Thread(target=watch, daemon=True).start()


def main() -> None:
    _exit_on_ctrl_c()
    collect_garbage_seldom()
    progress.is_always_shown = True
    # pastune's matrices are small, and its own threads need the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    sys.exit(run_command(sys.argv[1:]))


def run_command(arguments: list[str]) -> int:
    """Carries out one command line, and returns its exit status. An error is printed as a line."""
    try:
        with protecting_inputs():
            _dispatch(arguments)
    except SystemExit as ending:  # typer ends every command so
        if not isinstance(ending.code, int):
            raise
        return ending.code
    except PastuneError as error:
        print(f"Error: {error}", file=sys.stderr)
        return error.exit_status
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"Error: {place}{error.strerror or error}", file=sys.stderr)
        return InputError.exit_status
    except ImportError as error:
        cause = " ".join(str(error).split())
        print(
            f"Error: a library cannot be imported ({cause}); `pastune doctor` gives the fix",
            file=sys.stderr,
        )
        return PastuneError.exit_status
    return 0


def _dispatch(arguments: list[str]) -> None:
    if arguments in (["doctor"], ["doctor", "--json"]):  # it must work where typer does not
        from pastune.cli.doctor import examine

        sys.exit(examine(as_json="--json" in arguments))
    from pastune.cli.app import app

    app(arguments, prog_name="pastune")
