"""`pastune ablate`."""

from dataclasses import asdict
from typing import Annotated

import typer

import pastune
from pastune.cli import options as o
from pastune.cli.display import print_json, print_table
from pastune.cli.tally import counts, end, tally


def ablate(
    folder: o.FolderArgument = o.DEFAULT_FOLDER,
    operator: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="An operator whose elite is examined. [default: all that were tuned] [repeatable]",
        ),
    ] = None,
    plugin: o.PluginsOption = None,
    runs: Annotated[
        int | None,
        typer.Option(
            help="The least number of runs of each configuration. [default: 18, or 6 if they "
            "have the finals' length]"
        ),
    ] = None,
    jobs: o.JobsOption = None,
    scheduler: o.SchedulerOption = None,
    report: o.ReportOption = True,
    as_json: o.JsonOption = False,
) -> None:
    """Find out which parameters make an elite better than the default, one at a time."""
    result = pastune.ablate(
        folder,
        operators=operator,
        plugins=plugin or (),
        runs=runs,
        jobs=jobs,
        scheduler=scheduler,
        report=report,
    )
    if as_json:
        print_json(steps=list(map(asdict, result._steps)), **counts(result))
    else:
        rows = [
            [
                s.operator,
                s.parameter,
                s.change,
                _interval(s.lead, s.low, s.high),
                _interval(s.total, s.total_low, s.total_high),
                s.verdict,
            ]
            for s in result._steps
        ]
        columns = ["operator", "parameter", "change", "its lead (95% interval)", "in all", ""]
        if rows:
            print_table(columns, rows, left=6)
            print("Leads are in percent of the default.")
        print(f"{tally(result)} See {folder / 'report.html'}" if report else tally(result))
    end(result.failures)


def _interval(lead: float | None, low: float | None, high: float | None) -> str:
    return "-" if low is None else f"{lead:+.2f}% [{low:+.2f}, {high:+.2f}]"
