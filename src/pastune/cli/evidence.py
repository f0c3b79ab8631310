"""`pastune report` and `verify`."""

from dataclasses import asdict
from typing import Annotated

import typer

import pastune
from pastune.cli import options as o
from pastune.cli.display import print_json
from pastune.errors import InputError
from pastune.study.options import USUAL_SAMPLE
from pastune.study.settings import METRIC_HELP
from pastune.support.notices import counted

_DISAGREEMENTS_LISTED = 20


def report(
    folder: o.FolderArgument = o.DEFAULT_FOLDER,
    metric: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"{METRIC_HELP} [repeatable]")
    ] = None,
    plugin: o.PluginsOption = None,
    no_seconds: Annotated[
        bool,
        typer.Option(
            "--no-seconds",
            help="Leave the seconds out of runs.csv and the tables, so that two machines write "
            "the same files.",
        ),
    ] = False,
    as_json: o.JsonOption = False,
) -> None:
    """Write report.html, with tables as CSV and LaTeX and figures as PDF and PNG."""
    page = pastune.write_report(
        folder, metrics=metric or (), plugins=plugin or (), with_seconds=not no_seconds
    )
    if as_json:
        print_json(report=str(page))
    else:
        print(f"Wrote {page}")


def verify(
    folder: o.FolderArgument = o.DEFAULT_FOLDER,
    runs: Annotated[
        int | None,
        typer.Option(help=f"How many of the runs to compute again. [default: {USUAL_SAMPLE}]"),
    ] = None,
    every_run: Annotated[bool, typer.Option("--all", help="Compute every run again.")] = False,
    plugin: o.PluginsOption = None,
    no_stored_plugins: Annotated[
        bool,
        typer.Option(
            "--no-stored-plugins",
            help="Import no code from the folder. The runs that need it are only checked.",
        ),
    ] = False,
    seed: Annotated[int, typer.Option(help="The seed that draws the sample.")] = 1,
    jobs: o.JobsOption = None,
    scheduler: o.SchedulerOption = None,
    as_json: o.JsonOption = False,
) -> None:
    """Compute stored runs again from the folder alone, and say whether they agree.

    Every stored population is checked for its feasibility, its costs and its entropy. A sample of
    the runs is computed again. That imports the plug-ins which the folder holds, so it runs their
    code. The exit status is 0 if all agrees.
    """
    if every_run and runs is not None:
        raise InputError("give --runs or --all, not both")
    sample = USUAL_SAMPLE if runs is None else runs
    result = pastune.verify(
        folder,
        runs=None if every_run else sample,
        seed=seed,
        plugins=plugin or (),
        stored_plugins=not no_stored_plugins,
        jobs=jobs,
        scheduler=scheduler,
    )
    if as_json:
        print_json(agrees=result.agrees, **asdict(result))
    else:
        _print_verification(result)
    if not result.agrees:
        raise typer.Exit(1)


def _print_verification(result: "pastune.VerifyResult") -> None:
    print(
        f"Checked the feasibility, the costs and the entropy of "
        f"{counted(result.populations_checked, 'population')}."
    )
    print(f"Computed {result.runs_recomputed:,} of {counted(result.runs_stored, 'run')} again.")
    for reason, count in result.not_repeatable.items():
        print(f"{counted(count, 'run')} could not be computed again, since {reason}.")
    if result.agrees:
        print("All of that agrees.")
    elif result.disagreements:
        print(f"Found {counted(len(result.disagreements), 'disagreement')}:")
        for sentence in result.disagreements[:_DISAGREEMENTS_LISTED]:
            print(f"- {sentence}")
        if len(result.disagreements) > _DISAGREEMENTS_LISTED:
            print("--json lists them all.")
    else:
        print("Nothing could be verified.")
