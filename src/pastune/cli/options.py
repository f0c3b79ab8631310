"""Options that several commands share and that are no settings of a study."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pastune.experiment.options import DEFAULT_OUT

DEFAULT_FOLDER = Path(DEFAULT_OUT)

InstanceArgument = Annotated[
    str, Argument(help="A file, a workbook, a folder of CSV files, or a name such as testdata01.")
]
StudyArgument = Annotated[
    Path | None, Argument(help="A study file. Options on the command line override it.")
]
FolderArgument = Annotated[
    Path, Argument(metavar="DIR", help="The --out folder of an earlier command.")
]

AlphaOption = Annotated[
    str | None, Option(metavar="ALPHA", help="Allowed extra cost, as 0.02 or 2%. [default: 0.02]")
]
PopulationOption = Annotated[int | None, Option(help="Schedules in the population. [default: 50]")]
PluginsOption = Annotated[
    list[Path] | None, Option("--plugin", metavar="FILE", help="A file of your own operators.")
]
JobsOption = Annotated[int | None, Option(help="Runs at a time. [default: all cores]")]
SchedulerOption = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler for the runs.")
]
OutOption = Annotated[Path, Option(metavar="DIR", help="Where results go, and are resumed from.")]
ReportOption = Annotated[bool, Option(help="End by writing report.html.")]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON object.")]
