"""The trajectories of the finals in the format of IOHprofiler, which IOHanalyzer reads."""

import io
import json
import zipfile
from collections.abc import Iterator

import numpy as np

from pastune.operators.space import describe
from pastune.report.comparison import Comparison
from pastune.report.own_files import IOH_FOLDER
from pastune.results.series import Series
from pastune.runs.run import Outcome

_FORMAT_VERSION = "0.3.18"  # of IOHexperimenter, whose files these are like
_NO_DATE = (1980, 1, 1, 0, 0, 0)  # so that the same runs give the same bytes


def ioh_archive(comparison: Comparison) -> bytes | None:
    """A cell is a function there, an operator an algorithm, and a proposal an evaluation.

    Returns None if no run has recorded its diversity over time.
    """
    files: dict[str, str] = {}
    for number, cell in enumerate(comparison.cells, 1):
        for name, series in cell.by_name.items():
            # A folder's name is a number, since an operator's may hold anything.
            folder = f"{IOH_FOLDER}/operator-{comparison.operators.index(name) + 1}"
            files |= {f"{folder}/{file}": text for file, text in _files(comparison, series, number)}
    if not files:
        return None
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for path, text in files.items():
            archive.writestr(zipfile.ZipInfo(path, _NO_DATE), text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _files(comparison: Comparison, series: Series, function: int) -> Iterator[tuple[str, str]]:
    runs = {seed: points for seed, run in series.counted.items() if (points := _points(run))}
    if not runs:
        return
    dimension = series.cell.population
    data_file = f"data_f{function}_cell/IOHprofiler_f{function}_DIM{dimension}.dat"
    lines, summaries = [], []
    for seed, points in runs.items():
        lines += [
            "evaluations raw_y",
            *(f"{spent} {value:.10f}" for spent, value in points.items()),
        ]
        best = max(points, key=points.__getitem__)
        best_point = {"evals": best, "y": points[best], "x": []}
        summaries.append({"instance": seed, "evals": max(points), "best": best_point})
    description = {
        "version": _FORMAT_VERSION,
        "suite": "pastune",
        "function_id": function,
        "function_name": f"{comparison.axes.cell_text(series)}, alpha {series.alpha:g}",
        "maximization": True,
        "algorithm": {"name": comparison.name(series), "info": describe(series.configuration)},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [{"dimension": dimension, "path": data_file, "runs": summaries}],
    }
    yield f"IOHprofiler_f{function}_cell.json", json.dumps(description, indent=1)
    yield data_file, "\n".join(lines) + "\n"


def _points(run: Outcome) -> dict[int, float]:
    """The diversity by proposals. The format counts from 1, and takes a 1 for a run's beginning."""
    proposals, diversity = run.trajectory["proposals"], run.trajectory["diversity"]
    if np.isnan(diversity).any():
        return {}
    points = {max(int(n), 1): float(value) for n, value in zip(proposals, diversity, strict=True)}
    return {1: 0.0} | points  # an algorithm has only its last point
