"""elites.json: the tuned configurations that `pastune final` uses."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from pastune.errors import InputError
from pastune.execution.store import Store
from pastune.experiment.folders import Terms
from pastune.files import peek_text, read_text
from pastune.operators.space import Configuration
from pastune.outputs import FileKind, write_file
from pastune.tuning.record import TuningRecord

FORMAT_VERSION = 1
FILE_NAME = "elites.json"
# By its keys alone, since tuning again is how one mends a damaged file.
ELITES_FILE = FileKind(
    "an elites.json of pastune",
    lambda path: bool(re.search(r'"format":.*"operators":', peek_text(path), re.DOTALL)),
)


class Elites(NamedTuple):
    backend: str
    configurations: list[Configuration]  # best first; empty for an operator that lost a race
    terms: Terms


def stored_records(store: Store) -> list[TuningRecord]:
    """Oldest first."""
    return [
        TuningRecord.from_document(document) for document in store.documents("tuning/").values()
    ]


def elites_by_operator(records: Iterable[TuningRecord]) -> dict[str, list[Configuration]]:
    return {
        operator: [values for name, values in record.elites if name == operator]
        for record in records
        for operator in record.ranges
    }


def write_elites(store: Store) -> None:
    """For each operator, from the latest tuning in the folder that had it."""
    operators = {
        operator: {
            "backend": record.backend,
            "versions": record.versions,
            "seed": record.seed,
            "budget": record.budget,
            "protocol": record.protocol,
            "measure": record.measure,
            "each_run": record.run_budget,
            "elites": configurations,
        }
        for record in stored_records(store)
        for operator, configurations in elites_by_operator([record]).items()
    }
    content = {"format": FORMAT_VERSION, "operators": dict(sorted(operators.items()))}
    write_file(store.folder / FILE_NAME, json.dumps(content, indent=2) + "\n", ELITES_FILE)


def elites_path(place: Path) -> Path:
    """`place` is a tuning's folder, or the file itself."""
    return place if place.is_file() else place / FILE_NAME


def read_elites(path: Path) -> dict[str, Elites]:
    try:
        content: Any = json.loads(read_text(path))
        if content["format"] > FORMAT_VERSION:
            raise InputError(f"{path}: its format is a later pastune's; upgrade pastune")
        return {
            operator: Elites(
                str(entry["backend"]),
                [dict(elite) for elite in entry["elites"]],
                Terms.of(entry),
            )
            for operator, entry in content["operators"].items()
        }
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: {error.msg}; tune again to rewrite it"
        ) from None
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{path}: this is not an {FILE_NAME} that `pastune irace` wrote") from None
