"""How a setting of the study is offered as an option of commands, and as an argument in Python."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pastune.errors import InputError

DEFAULT_OUT = "pastune-out"
USUAL_SAMPLE = 24  # the runs that `pastune verify` makes again

# The commands that offer a setting, from the narrowest group to the widest.
TUNINGS = ("irace", "export")
STUDIES = (*TUNINGS, "final")
EXPERIMENTS = (*STUDIES, "run")
WITH_START = (*EXPERIMENTS, "bound")
WITH_DAY = (*EXPERIMENTS, "solve", "check")
WITH_COSTS = (*WITH_DAY, "bound")

# A setting that is marked with one of these holds paths, which are relative to the study file.
FILES, INSTANCES = "paths of files", "paths or names of instances"


@dataclass(frozen=True)
class Option:
    """Marks a setting of the study as an option. Its type and its default are the setting's.

    Attributes:
        flag: As in --population.
        help: For --help. The setting's default is added, unless it is empty.
        commands: Those that have the option, and whose Python function has the argument.
        metavar: What --help shows for the value.
        from_text: Turns what was typed into the setting's value, if typer cannot. A setting that
            holds several values gets a list of texts.
    """

    flag: str
    help: str
    commands: tuple[str, ...] = EXPERIMENTS
    metavar: str | None = None
    from_text: Callable[[Any], Any] | None = None


def assignments(texts: list[str], flag: str) -> dict[str, str]:
    """Reads NAME=VALUE texts. Raises InputError for another form, or a name that comes twice."""
    values: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"{flag} {name}: write it as NAME=VALUE")
        if name.casefold() in map(str.casefold, values):
            raise InputError(f"{flag} {name} is given twice; keep one")
        values[name] = value
    return values


def weights_from_text(texts: list[str]) -> dict[str, float]:
    """Reads --weight transfer=8."""
    weights = {}
    for name, text in assignments(texts, "--weight").items():
        try:
            weights[name] = float(text)
        except ValueError:
            raise InputError(f"--weight {name}={text}: give a number") from None
    return weights


def parameters_from_text(texts: list[str]) -> dict[str, dict[str, str]]:
    """Reads --set fixed.gamma=3, into values by operator and parameter."""
    parameters: dict[str, dict[str, str]] = {}
    for name, value in assignments(texts, "--set").items():
        operator, dot, parameter = name.partition(".")
        if not dot:
            raise InputError(f"--set {name}: name the operator too, as in fixed.{name}={value}")
        parameters.setdefault(operator, {})[parameter] = value
    return parameters


def variants_from_text(texts: list[str]) -> dict[str, dict[str, object]]:
    """Reads --variant wide=fixed,x=25."""
    variants: dict[str, dict[str, object]] = {}
    for name, text in assignments(texts, "--variant").items():
        operator, *values = text.split(",")
        parameters = assignments(values, "--variant")
        variants[name] = {"operator": operator.strip(), "parameters": parameters}
    return variants
