"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pastune.errors import InputError

DEFAULT_OUT = Path("pastune-out")

Instance = Annotated[
    str, Argument(help="A file, a workbook, a folder of CSV files, or a name such as testdata01.")
]
Study = Annotated[Path | None, Argument(help="A study file. Options go before what it says.")]
Results = Annotated[Path, Argument(metavar="DIR", help="The --out folder of an earlier command.")]

Operators = Annotated[
    list[str] | None,
    Option("--operator", metavar="NAME", help="Repeatable. [default: the paper's four]"),
]
Instances = Annotated[
    list[str] | None,
    Option(
        "--instance",
        metavar="INSTANCE",
        help="Repeatable; or a folder of them. [default: testdata01-06]",
    ),
]
Alphas = Annotated[
    list[str] | None,
    Option("--alpha", metavar="ALPHA", help="Repeatable. [default: 0.02, 0.04, 0.16]"),
]
Alpha = Annotated[str, Option(metavar="ALPHA", help="Allowed extra cost, as 0.02 or 2%.")]
Plugins = Annotated[
    list[Path] | None, Option("--plugin", metavar="FILE", help="A file of your own operators.")
]
Weights = Annotated[
    list[str] | None,
    Option("--weight", metavar="NAME=VALUE", help="Changes a weight of the cost model."),
]
Start = Annotated[
    Path | None, Option(metavar="FILE", help="The start. [default: shipped, cached or solved]")
]
Hard = Annotated[
    list[str] | None,
    Option(metavar="RULE", help="Never to be broken: a weight's name, or a needed property."),
]
Previous = Annotated[
    Path | None, Option(metavar="FILE", help="An earlier day's plan, to keep where it fits.")
]
AllowWaiting = Annotated[
    bool, Option("--allow-waiting", help="Where beds are short, the fewest patients go without.")
]
ReferenceCost = Annotated[
    float | None, Option(help="The limit is (1 + alpha) times this. [default: the best known]")
]
Population = Annotated[int | None, Option(help="Schedules in the population. [default: 50]")]
Evaluations = Annotated[
    int | None, Option(help="Ends a run after so many valid offspring; not the paper's count.")
]
Proposals = Annotated[
    int | None, Option(help="Ends a run after so many offspring: the paper's evaluations.")
]
Protocol = Annotated[
    str | None,
    Option(
        metavar="full|published",
        help="published leaves mixed rooms uncharged, which reproduces the paper. [default: full]",
    ),
]
Measure = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="What is maximised: entropy, hamming, room-mates or a plug-in's. [default: entropy]",
    ),
]
Seconds = Annotated[float | None, Option(help="Ends a run after so long; not reproducible.")]
Budget = Annotated[
    int | None, Option(help="Runs for each operator; raising it goes on. [default: 300, or enough]")
]
Race = Annotated[
    bool | None, Option("--race", help="Race the operators against each other, on one budget.")
]
Seed = Annotated[int | None, Option(help="[default: 1]")]
Jobs = Annotated[int | None, Option(help="Runs at a time. [default: all cores]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler for the runs.")]
Out = Annotated[Path, Option(metavar="DIR", help="Where results go, and are resumed from.")]
Report = Annotated[bool, Option(help="End by writing report.html.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]


def assignments(texts: list[str] | None, option: str) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts or ()]
    for name, equals, _ in pairs:
        if not equals:
            raise InputError(f"{option} {name}: write it as NAME=VALUE")
    return {name.strip(): value.strip() for name, _, value in pairs}


def weights_of(texts: list[str] | None) -> dict[str, float] | None:
    weights = {}
    for name, text in assignments(texts, "--weight").items():
        try:
            weights[name] = float(text)
        except ValueError:
            raise InputError(f"--weight {name}={text}: give a number") from None
    return weights or None
