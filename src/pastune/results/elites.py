"""elites.json: the tuned configurations that `pastune final` uses."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from pastune.errors import InputError
from pastune.execution.budget import Budget
from pastune.execution.objectives import FINAL
from pastune.files import peek_text, read_text
from pastune.operators.space import Configuration
from pastune.outputs import FileKind, require_replaceable, write_file
from pastune.results.migrations import amounts_in
from pastune.results.terms import Terms
from pastune.results.tuning_records import TuningRecord

FORMAT_VERSION = 1
FILE_NAME = "elites.json"
# By its keys alone, since tuning again is how one mends a damaged file.
_ELITES_FILE = FileKind(
    "an elites.json of pastune",
    lambda path: bool(re.search(r'"format":.*"operators":', peek_text(path), re.DOTALL)),
)


class Elites(NamedTuple):
    """One operator's entry."""

    backend: str
    configurations: list[Configuration]  # best first; empty for an operator that lost a race
    terms: Terms
    run_budget: Budget  # that they were tuned for; empty if the file does not say
    objective: str


def require_may_write_elites(folder: Path) -> None:
    """Raises the InputError that `write_elites` would, before the tuning."""
    require_replaceable(folder / FILE_NAME, _ELITES_FILE)


def write_elites(folder: Path, records: Iterable[TuningRecord]) -> None:
    """Writes each operator's elites from the last of the records that has the operator."""
    operators = {}
    for record in records:
        setting = record.setting
        for operator, run_budget in setting.run_budgets.items():
            operators[operator] = {
                "backend": setting.backend,
                "versions": record.versions,
                "seed": setting.seed,
                "budget": record.budget,
                "protocol": record.terms.protocol,
                "measure": record.terms.measure,
                "objective": setting.objective,
                "instances": setting.instances,
                "alphas": setting.alphas,
                "populations": setting.populations,
                "weights": setting.weights,
                "hard": setting.hard_rules,
                "costs": setting.cost_terms,
                "run_budget": run_budget.amounts,
                "each_run": setting.run_budget_text,
                "elites": record.elites_of(operator),
            }
    content = {"format": FORMAT_VERSION, "operators": dict(sorted(operators.items()))}
    write_file(folder / FILE_NAME, json.dumps(content, indent=2) + "\n", _ELITES_FILE)


def elites_path(place: Path) -> Path:
    """`place` is a tuning's folder, or the file itself."""
    return place if place.is_file() else place / FILE_NAME


def read_elites(path: Path) -> dict[str, Elites]:
    """By operator. Raises InputError if the file is not one that `write_elites` wrote."""
    try:
        content: Any = json.loads(read_text(path))
        if content["format"] > FORMAT_VERSION:
            raise InputError(f"{path}: its format is a later pastune's; upgrade pastune")
        return {
            operator: Elites(
                str(entry["backend"]),
                [dict(elite) for elite in entry["elites"]],
                Terms(**{name: str(entry[name]) for name in Terms._fields if name in entry}),
                _run_budget(entry),
                str(entry.get("objective", FINAL)),
            )
            for operator, entry in content["operators"].items()
        }
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: {error.msg}; tune again to rewrite it"
        ) from None
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{path}: this is not an {FILE_NAME} that `pastune irace` wrote") from None


def _run_budget(entry: dict[str, Any]) -> Budget:
    """Earlier releases wrote only the text."""
    try:
        return Budget(**entry.get("run_budget") or amounts_in(entry.get("each_run", "")))
    except InputError as error:
        raise ValueError(error) from None
