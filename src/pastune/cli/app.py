"""The subcommands of `pastune`."""

from typing import Annotated

import typer

from pastune import __version__
from pastune.cli import (
    doctor,
    evidence,
    instances,
    irace_tools,
    operators,
    options,
    results,
    schedules,
    search,
    studies,
)
from pastune.cli.command_classes import GroupedCommands, StrictCommand

app = typer.Typer(
    cls=GroupedCommands,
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

    Try `pastune demo`. A study is `pastune irace`, and then `pastune final`.
    """


def _doctor(as_json: options.JsonOption = False) -> None:
    """Check R, irace and the libraries, and show the fix for each fault."""
    raise typer.Exit(doctor.examine(as_json))


_COMMANDS = (
    studies.irace,
    studies.final,
    studies.ablate,
    studies.demo,
    search.run,
    schedules.solve,
    schedules.check,
    search.bound,
    evidence.report,
    evidence.verify,
    results.pick,
    results.view,
    operators.operators,
    irace_tools.export,
)
for _command in _COMMANDS:
    app.command(cls=StrictCommand)(_command)
app.command("doctor", cls=StrictCommand)(_doctor)
app.command(cls=StrictCommand, context_settings={"ignore_unknown_options": True})(
    irace_tools.target_runner
)
app.add_typer(instances.app, name="instances")
