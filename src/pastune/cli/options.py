"""Options that several commands share and that are no settings of a study."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pastune.study.options import DEFAULT_OUT

DEFAULT_FOLDER = Path(DEFAULT_OUT)

InstanceArgument = Annotated[
    str,
    Argument(
        help="The instance: a file, a workbook, a folder of CSV files, or a name such as "
        "testdata01."
    ),
]
StudyArgument = Annotated[
    Path | None, Argument(help="A study file. Options on the command line override it.")
]
FolderArgument = Annotated[
    Path, Argument(metavar="DIR", help="The --out folder of an earlier command.")
]

AlphaOption = Annotated[
    str | None,
    Option(
        metavar="ALPHA",
        help="How much a schedule may cost above the reference cost, as 0.02 or 2%. "
        "[default: 0.02]",
    ),
]
PopulationOption = Annotated[
    int | None, Option(help="The number of schedules in the population. [default: 50]")
]
PluginsOption = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE", help="A Python file with your own plug-ins. [repeatable]"),
]
SeedOption = Annotated[int, Option(help="The seed of all random choices.")]
JobsOption = Annotated[
    int | None, Option(help="How many runs are made at a time. [default: one for each core]")
]
SchedulerOption = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="The address of a Dask scheduler whose workers make the runs."),
]
OutOption = Annotated[
    Path,
    Option(
        metavar="DIR", help="The folder of results. Runs that it already holds are not made again."
    ),
]
ReportOption = Annotated[bool, Option(help="Write report.html at the end.")]
JsonOption = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]
