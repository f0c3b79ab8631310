"""runs.csv and trajectories.csv: the final runs of a folder, as tables."""

import csv
import io
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pastune.formats.spreadsheet import format_csv
from pastune.operators.space import describe
from pastune.results.axes import AXIS_NAMES, Axes, Axis
from pastune.results.metric_values import MetricRecord
from pastune.results.runs import StoredRuns
from pastune.results.series import Series
from pastune.search.trajectory import COLUMNS
from pastune.support.files import peek_text, read_text
from pastune.support.outputs import FileKind, require_replaceable, write_file

RUNS_FILE, TRAJECTORIES_FILE = "runs.csv", "trajectories.csv"
SHOWN_KEY_LENGTH = 16

_RUN_COLUMNS = (
    *("instance", "alpha", "operator", "seed", "entropy", "max_entropy", "upper_bound"),
    *("cost_limit", "worst_cost", "evaluations", "proposals", "seconds", "stopped_by"),
    *("population", "budget", "configuration", "configured_by", "pastune", "key"),
    *("protocol", "worst_full_cost", "measure", "diversity"),
)
_POINT_COLUMNS = ("instance", "alpha", "operator", "seed", "evaluations", "proposals", "entropy")


def is_own_column(name: str) -> bool:
    """May runs.csv, or the summary of its rows, need a column of this name for itself?"""
    return name.casefold() in (*_RUN_COLUMNS, *AXIS_NAMES, "runs", "sd")


class DataTable(NamedTuple):
    """Its usual columns come first, and then one for each other setting that varies."""

    columns: list[str]
    rows: list[dict[str, object]]

    def csv(self, without: Sequence[str] = ()) -> str:
        columns = [name for name in self.columns if name not in without]
        return format_csv([columns, *([row.get(name) for name in columns] for row in self.rows)])


def runs_table(
    all_series: Sequence[Series], runs: StoredRuns, metrics: Sequence[MetricRecord]
) -> DataTable:
    """A row for each finished run. The metrics have the last columns."""
    finished = [series for series in all_series if series.outcomes]
    axes = [axis for axis in Axes(finished).all if axis.name not in _RUN_COLUMNS]
    rows = []
    for series in finished:
        of_series = _names(series, axes) | {
            "max_entropy": round(series.cell.max_entropy, 6),
            "upper_bound": round(series.upper_bound, 6),
            "cost_limit": series.limit,
            "population": series.cell.population,
            "budget": str(series.budget),
            "configuration": describe(series.configuration),
            "configured_by": series.configured_by,
            "protocol": series.problem.protocol,
            "measure": series.measure,
        }
        for seed, outcome in series.outcomes.items():
            key = series.keys[seed]
            of_run = {
                "seed": seed,
                "entropy": outcome.entropy,
                "diversity": outcome.diversity,
                "worst_cost": outcome.worst_cost / 10,
                "worst_full_cost": outcome.worst_full_cost / 10,
                "evaluations": outcome.evaluations,
                "proposals": outcome.proposals,
                "seconds": round(outcome.seconds, 3),
                "stopped_by": outcome.stopped_by,
                "pastune": runs.versions(key)["pastune"],
                "key": key[:SHOWN_KEY_LENGTH],
            }
            rows.append(of_series | of_run | {each.name: each.values.get(key) for each in metrics})
    added = [axis.name for axis in axes] + [metric.name for metric in metrics]
    return DataTable([*_RUN_COLUMNS, *added], rows)


def trajectories_table(all_series: Sequence[Series]) -> DataTable:
    """A row for each of the about 100 points of each finished run.

    It has no seconds, so that it is the same however often the runs were interrupted.
    """
    finished = [series for series in all_series if series.outcomes]
    axes, rows = Axes(finished).all, []
    usual = [*_POINT_COLUMNS, *(axis.name for axis in axes), "diversity"]
    recorded: dict[str, None] = {}
    for series in finished:
        names = _names(series, axes)
        for seed, outcome in series.outcomes.items():
            trajectory = outcome.trajectory
            own = {
                f"recorded.{name}" if name in usual else name: values
                for name, values in trajectory.items()
                if name not in COLUMNS
            }
            recorded |= dict.fromkeys(own)
            for point in range(len(trajectory["proposals"])):
                diversity = float(trajectory["diversity"][point])
                figures = {
                    "seed": seed,
                    "evaluations": int(trajectory["evaluations"][point]),
                    "proposals": int(trajectory["proposals"][point]),
                    "entropy": round(float(trajectory["entropy"][point]), 3),
                    "diversity": None if math.isnan(diversity) else round(diversity, 3),
                }
                rows.append(names | figures | {n: float(v[point]) for n, v in own.items()})
    return DataTable([*usual, *recorded], rows)


def _names(series: Series, axes: Sequence[Axis]) -> dict[str, object]:
    names = {"instance": series.instance, "alpha": series.alpha, "operator": series.operator}
    return names | {axis.name: axis.values[series] for axis in axes}


def listed_runs(folder: Path) -> list[dict[str, str]] | None:
    """The rows of the folder's runs.csv as text, or None if it is not there as pastune wrote it."""
    path = folder / RUNS_FILE
    if not path.is_file():
        return None
    reader = csv.DictReader(io.StringIO(read_text(path)), restval="")
    return list(reader) if {"key", "entropy"} <= set(reader.fieldnames or ()) else None


def _has_rows_of_runs(path: Path) -> bool:
    """A spreadsheet may have saved it again, with other separators."""
    titles = re.findall(r"\w+", peek_text(path).partition("\n")[0])
    return {"instance", "alpha", "operator", "seed", "entropy"} <= set(titles)


_TABLE_OF_RUNS = FileKind("a table of pastune's runs", _has_rows_of_runs)


def require_may_write_runs_tables(folder: Path) -> None:
    """Raises the InputError that writing the two files would, before the runs are made."""
    for name in (RUNS_FILE, TRAJECTORIES_FILE):
        require_replaceable(folder / name, _TABLE_OF_RUNS)


def write_runs_table(path: Path, table: DataTable, without: Sequence[str] = ()) -> None:
    """Writes either table as CSV, `without` some of its columns."""
    write_file(path, table.csv(without), _TABLE_OF_RUNS)
