"""elites.json: the tuned configurations that `pastune final` uses, and what they were tuned for."""

import json
import re
from collections.abc import Collection, Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from pastune.errors import InputError
from pastune.operators.space import Configuration
from pastune.results.credit import credit
from pastune.results.folder_settings import ProtocolAndMeasure
from pastune.results.migrations import amounts_in
from pastune.results.tuned_for import TunedFor
from pastune.results.tuning_records import ProblemDigests, TuningRecord
from pastune.runs.objectives import FINAL
from pastune.search.budget import Budget
from pastune.support.files import peek_text, read_text, sha256
from pastune.support.notices import notice
from pastune.support.outputs import FileKind, require_replaceable, write_file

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
    tuned_for: TunedFor


def require_may_write_elites(folder: Path) -> None:
    """Raises the InputError that `write_elites` would, before the tuning."""
    require_replaceable(path := folder / FILE_NAME, _ELITES_FILE)
    if path.is_file() and (found := re.search(r'"format":\s*([0-9]+)', peek_text(path))):
        _require_known_format(path, int(found[1]))


def _require_known_format(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: its format is a later pastune's; upgrade pastune")


def write_elites(folder: Path, records: Iterable[TuningRecord], tuned: Collection[str]) -> None:
    """Writes each operator's elites from the last of the records that has the operator.

    Args:
        folder: The folder of results.
        records: Its tunings, oldest first.
        tuned: The operators that have just been tuned. The file's entries for any others stay as
            they are, since the user may have edited them, or brought them from elsewhere.
    """
    path = folder / FILE_NAME
    operators = {name: _entry(each, name) for each in records for name in each.setting.ranges}
    operators |= {name: entry for name, entry in _entries_in(path).items() if name not in tuned}
    content = {"format": FORMAT_VERSION, "operators": dict(sorted(operators.items()))}
    write_file(path, json.dumps(content, indent=2) + "\n", _ELITES_FILE)


def _entries_in(path: Path) -> dict[str, Any]:
    """Those of the file that is about to be replaced. A damaged one is kept under another name."""
    if not path.is_file() or not path.stat().st_size:
        return {}
    try:
        read_elites(path)
    except InputError:
        copy = path.with_name(f"damaged-{sha256(content := path.read_bytes())[:8]}-{FILE_NAME}")
        write_file(copy, content, _ELITES_FILE)
        notice(f"{path} could not be read. It is written anew, and {copy.name} keeps what it held.")
        return {}
    return json.loads(read_text(path))["operators"]


def _entry(record: TuningRecord, operator: str) -> dict[str, Any]:
    setting = record.setting
    entry = {
        "backend": setting.backend,
        "versions": record.versions,
        "method": f"{record.name} was {credit(record)}",
        "seed": setting.seed,
        "budget": record.budget,
        "protocol": record.protocol_and_measure.protocol,
        "measure": record.protocol_and_measure.measure,
        "objective": setting.objective,
        "instances": setting.instances,
        "held_out": setting.held_out,
        "alphas": setting.alphas,
        "populations": setting.populations,
        "weights": setting.weights,
        "hard": setting.hard_rules,
        "costs": setting.cost_terms,
        "run_budget": setting.run_budgets[operator].amounts,
        "each_run": setting.run_budget_text,
        "small_runs": [
            {"population": population, "run_budget": budget.amounts}
            for population, budget in setting.small_sizes(operator)
        ],
        "elites": record.elites_of(operator),
        "code": setting.code.get(operator, ""),
        "problems": {label: asdict(digests) for label, digests in setting.problems.items()},
    }
    if not setting.key:  # formats 1 and 2 did not note the cost model
        del entry["weights"], entry["hard"], entry["costs"]
    return entry


def elites_of_record(record: TuningRecord, operator: str) -> Elites:
    """What elites.json says of this operator, if the record is its latest tuning."""
    return with_digests(_elites(_entry(record, operator)), record)


def with_digests(elites: Elites, record: TuningRecord) -> Elites:
    """An earlier release noted its instances' digests in the record, and not in elites.json."""
    digests = {cell.instance: cell.digest for cell in record.setting.cells if cell.digest}
    return elites._replace(tuned_for=replace(elites.tuned_for, digests=digests))


def elites_path(place: Path) -> Path:
    """`place` is a tuning's folder, or the file itself."""
    return place if place.is_file() else place / FILE_NAME


def read_elites(path: Path) -> dict[str, Elites]:
    """By operator. Raises InputError if the file is not one that `write_elites` wrote."""
    try:
        content: Any = json.loads(read_text(path))
        _require_known_format(path, content["format"])
        return {operator: _elites(entry) for operator, entry in content["operators"].items()}
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: {error.msg}; tune again to rewrite it"
        ) from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        raise InputError(f"{path}: this is not an {FILE_NAME} that `pastune irace` wrote") from None


def _elites(entry: dict[str, Any]) -> Elites:
    configurations = [dict(elite) for elite in entry["elites"]]

    def optional_names(key: str) -> list[str] | None:
        return list(map(str, entry[key])) if key in entry else None

    weights = None
    if "weights" in entry:
        weights = {name: float(weight) for name, weight in entry["weights"].items()}
    tuned_for = TunedFor(
        values=configurations[0] if configurations else {},
        protocol_and_measure=ProtocolAndMeasure(
            **{name: str(entry[name]) for name in ProtocolAndMeasure._fields if name in entry}
        ),
        objective=str(entry.get("objective", FINAL)),
        run_budget=_run_budget(entry),
        instances=optional_names("instances") or [],
        held_out=optional_names("held_out") or [],
        alphas=list(map(float, entry.get("alphas", ()))),
        populations=list(map(int, entry.get("populations", ()))),
        weights=weights,
        hard=optional_names("hard"),
        costs=optional_names("costs"),
        problems={name: ProblemDigests(**each) for name, each in entry.get("problems", {}).items()},
        code=str(entry.get("code", "")),
    )
    return Elites(str(entry["backend"]), configurations, tuned_for)


def _run_budget(entry: dict[str, Any]) -> Budget:
    """Earlier releases wrote only the text."""
    try:
        return Budget(**entry.get("run_budget") or amounts_in(entry.get("each_run", "")))
    except InputError as error:
        raise ValueError(error) from None
