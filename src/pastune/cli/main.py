"""The `pastune` command: its subcommands, and how errors and Ctrl-C end it."""

import os
import signal
import socket
import sys
import threading
from contextlib import suppress
from typing import Annotated

import typer

from pastune import __version__, notices
from pastune.cli import (
    ablation,
    doctor,
    instances,
    irace_tools,
    operators,
    results,
    schedules,
    search,
    studies,
)
from pastune.cli.display import progress
from pastune.collector import collect_seldom
from pastune.errors import InputError, PastuneError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pastune {__version__}")
        raise typer.Exit


@app.callback()
def _pastune(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Tune and run evolutionary diversity optimisation for Patient Admission Scheduling.

    Start with `pastune irace`, then `pastune final`.
    """


for _command in (
    *(
        studies.irace,
        studies.final,
        ablation.ablate,
        search.run,
        schedules.solve,
        schedules.check,
        search.bound,
    ),
    *(
        results.report,
        results.pick,
        results.view,
        operators.operators,
        irace_tools.export,
        doctor.doctor,
    ),
):
    app.command()(_command)
app.command(context_settings={"ignore_unknown_options": True})(irace_tools.target_runner)
app.add_typer(instances.app, name="instances")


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
    collect_seldom()
    notices.progress_display = progress
    # pastune's matrices are small, and its own threads need the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="pastune")
    except PastuneError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"Error: {place}{error.strerror or error}", file=sys.stderr)
        sys.exit(InputError.exit_status)
