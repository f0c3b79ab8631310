"""The final runs in a folder: what was planned, and what of it has finished."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pastune.execution.problem import Problem, Transfers
from pastune.execution.run import Budget, Outcome, Run
from pastune.execution.store import Store
from pastune.experiment.folders import Terms, require_terms
from pastune.files import peek_text
from pastune.formats.packing import pack_instance, unpack_instance
from pastune.formats.spreadsheet import format_csv
from pastune.operators.interface import Operator
from pastune.operators.registry import BUILT_IN
from pastune.operators.space import Configuration, describe
from pastune.outputs import FileKind, require_replaceable, write_file
from pastune.problem.costs import Weights, cost_limit
from pastune.problem.instance import id_order
from pastune.problem.schedule import max_entropy

_FORMAT_1_COLUMNS = (
    *("instance", "alpha", "operator", "seed", "entropy", "max_entropy", "upper_bound"),
    *("cost_limit", "worst_cost", "evaluations", "proposals", "seconds", "stopped_by"),
    *("population", "budget", "configuration", "configured_by", "pastune", "key"),
)
COLUMNS = (*_FORMAT_1_COLUMNS, "protocol", "worst_full_cost", "measure", "diversity")
TRAJECTORY_COLUMNS = (*COLUMNS[:4], "evaluations", "proposals", "entropy")


def _has_rows_of_runs(path: Path) -> bool:
    """A spreadsheet may have saved it again, with other separators."""
    titles = re.findall(r"\w+", peek_text(path).partition("\n")[0])
    return {"instance", "alpha", "operator", "seed", "entropy"} <= set(titles)


_TABLE_OF_RUNS = FileKind("a table of pastune's runs", _has_rows_of_runs)


@dataclass(frozen=True, eq=False)
class Series:
    """The runs of one operator on one instance at one alpha."""

    problem: Problem
    alpha: float
    operator: str  # or the name of a variant
    configuration: Configuration
    configured_by: str  # irace, optuna, paper, default or user
    population: int
    budget: Budget
    keys: dict[int, str]  # by seed: all that were planned
    outcomes: dict[int, Outcome]  # by seed: those that have finished
    stored_bound: float | None
    measure: str
    transfers: Transfers  # what the bound allows for
    base: str  # the operator that it ran

    @property
    def instance(self) -> str:
        return self.problem.instance.label

    @property
    def scores(self) -> list[float]:
        """Each run's diversity, by the measure."""
        return [outcome.diversity for outcome in self.outcomes.values()]

    @property
    def mean(self) -> float:
        return float(np.mean(self.scores))

    @property
    def entropy(self) -> float:
        return float(np.mean([outcome.entropy for outcome in self.outcomes.values()]))

    @property
    def limit(self) -> float:
        return cost_limit(self.problem.reference, self.alpha) / 10

    @property
    def worst_full_cost(self) -> float:
        return max(outcome.worst_full_cost for outcome in self.outcomes.values()) / 10

    @property
    def max_entropy(self) -> float:
        return max_entropy(self.problem.instance, self.population)

    @cached_property
    def upper_bound(self) -> float:
        if self.stored_bound is not None:
            return self.stored_bound
        return self.problem.entropy_bound(self.alpha, self.population, self.transfers)


def _setting(run: Run) -> str:
    """Runs can be compared if this is the same."""
    measure = f" {run.description['measure']}" if "measure" in run.description else ""
    return f"{run.problem.digest} {run.problem.limit(run.alpha)} {run.population}{measure}"


def _bound_name(setting: str, transfers: str) -> str:
    return f"bound/{setting}" + f" {transfers}" * (transfers != "start")


def plan_series(
    store: Store, runs: Sequence[Run], configured_by: str, kind: str = "final", label: str = ""
) -> None:
    """Records which runs make up a series, in place of what stood there before.

    Other operators' series stay in the tables if they still compare. All runs stay in the store.
    """
    run, problem = runs[0], runs[0].problem
    require_terms(store, Terms(problem.protocol, run.measure.name), replaces_run=kind == "run")
    place = f"{kind}/{json.dumps([problem.instance.label, run.alpha])}/"
    setting = _setting(run)
    for name, document in store.documents(place if kind == "final" else f"{kind}/").items():
        if kind != "final" or document["setting"] != setting:
            store.drop_document(name)
    document = {
        "setting": setting,
        "instance": store.add_blob(pack_instance(problem.instance)),
        "start": store.add_blob(problem.start.astype("<u2").tobytes()),
        "weights": asdict(problem.weights),
        "reference": problem.reference,
        "protocol": problem.protocol,
        "measure": run.measure.name,
        "transfers": run.transfers,
        "alpha": run.alpha,
        "operator": label or run.operator.name,
        "base": run.operator.name,
        "configuration": run.configuration,
        "configured_by": configured_by,
        "population": run.population,
        "budget": run.budget.amounts,
        "runs": [[each.seed, each.key] for each in runs],
    }
    store.put_document(place + (label or run.operator.name), document)


def keep_bound(store: Store, run: Run) -> None:
    name = _bound_name(_setting(run), run.transfers)
    if name not in store.documents(name):
        store.put_document(
            name, run.problem.entropy_bound(run.alpha, run.population, run.transfers)
        )


def load_series(store: Store, kind: str | None = None) -> list[Series]:
    """The folder's finals, or else its single run, by instance, alpha and operator."""
    documents = store.documents(f"{kind or 'final'}/") or ({} if kind else store.documents("run/"))
    bounds, problems = store.documents("bound/"), dict[str, Problem]()

    def problem(document: dict[str, Any]) -> Problem:
        key = str([document[name] for name in ("instance", "start", "weights", "reference")])
        if key not in problems:
            problems[key] = Problem(
                unpack_instance(store.blob(document["instance"])),
                Weights(**document["weights"]),
                np.frombuffer(store.blob(document["start"]), dtype="<u2"),
                document["reference"],
                Terms.of(document).protocol,
            )
        return problems[key]

    series = [
        Series(
            problem(document),
            document["alpha"],
            document["operator"],
            document["configuration"],
            document["configured_by"],
            document["population"],
            Budget(**document["budget"]),
            dict(document["runs"]),
            {
                seed: outcome
                for seed, key in document["runs"]
                if store.has_population(key) and (outcome := store.outcome(key))
            },
            bounds.get(_bound_name(document["setting"], transfers)),
            Terms.of(document).measure,
            transfers,
            document.get("base", document["operator"]),
        )
        for document in documents.values()
        for transfers in [document.get("transfers", "start")]
    ]
    return sorted(series, key=lambda s: (id_order(s.instance), s.alpha, operator_order(s.operator)))


def operator_order(name: str) -> tuple[int, str]:
    """The paper's operators in its order, then the others."""
    names = [component.name for component in BUILT_IN if isinstance(component, Operator)]
    return (names.index(name) if name in names else len(names)), name


def _run_rows(store: Store, all_series: Sequence[Series]) -> list[tuple[Any, ...]]:
    """One row of COLUMNS for each finished run."""
    return [
        (
            *(series.instance, series.alpha, series.operator, seed, outcome.entropy),
            *(round(series.max_entropy, 6), round(series.upper_bound, 6)),
            *(series.limit, outcome.worst_cost / 10),
            *(outcome.evaluations, outcome.proposals, round(outcome.seconds, 3)),
            *(outcome.stopped_by, series.population, str(series.budget)),
            *(describe(series.configuration), series.configured_by),
            *(store.versions_of(series.keys[seed])["pastune"], series.keys[seed][:16]),
            *(series.problem.protocol, outcome.worst_full_cost / 10),
            *(series.measure, outcome.diversity),
        )
        for series in all_series
        for seed, outcome in series.outcomes.items()
    ]


def trajectory_rows(all_series: Sequence[Series]) -> list[tuple[Any, ...]]:
    return [
        (
            series.instance,
            series.alpha,
            series.operator,
            seed,
            int(valid),
            int(made),
            round(bits, 3),
        )
        for series in all_series
        for seed, outcome in series.outcomes.items()
        for valid, made, bits in outcome.trajectory.tolist()
    ]


def require_room_for_runs_table(folder: Path) -> None:
    """Raises the InputError that `write_runs_table` would, before the runs are made."""
    for name in ("runs.csv", "trajectories.csv"):
        require_replaceable(folder / name, _TABLE_OF_RUNS)


def write_runs_table(store: Store) -> list[tuple[Any, ...]]:
    """Writes trajectories.csv too. Returns the rows of runs.csv."""
    with store.transaction():  # of two commands on one folder, the later one writes last
        rows = _run_rows(store, all_series := load_series(store))
        points = format_csv([TRAJECTORY_COLUMNS, *trajectory_rows(all_series)])
        write_file(store.folder / "trajectories.csv", points, _TABLE_OF_RUNS)
        # A folder that is only read stays as its release wrote it.
        width = len(_FORMAT_1_COLUMNS if store.format == 1 else COLUMNS)
        table = format_csv([row[:width] for row in (COLUMNS, *rows)])
        write_file(store.folder / "runs.csv", table, _TABLE_OF_RUNS)
    return rows
