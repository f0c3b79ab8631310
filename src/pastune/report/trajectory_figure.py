"""Draws any column of the runs' trajectories over any other."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from pastune.errors import InputError, unknown
from pastune.report.drawing import house_style, legend, log_scale, new_panels
from pastune.search.trajectory import Trajectory

_TIMES = {"proposals": "proposals", "evaluations": "valid offspring", "seconds": "seconds"}


class TrajectoryPanel(NamedTuple):
    """The runs of one cell, by operator, and the bound on their entropy if it is to be shown."""

    title: str
    runs: Mapping[str, Sequence[Trajectory]]
    upper_bound: float | None = None


@house_style()
def trajectory_figure(
    cells: Sequence[TrajectoryPanel], colours: Mapping[str, str], column: str, over: str
) -> Figure:
    """A panel for each cell. Lines are means, and bands reach from the lowest run to the highest.

    Raises:
        InputError: If no run has the `column`, or `over` is no measure of time.
    """
    known = [name for cell in cells for runs in cell.runs.values() for run in runs for name in run]
    if column not in known:
        raise InputError(unknown("column of the trajectory", column, known))
    if over not in _TIMES:
        raise InputError(unknown("axis", over, _TIMES))
    figure, panels = new_panels(len(cells), 3, height=2.4)
    ends = []
    for axes, cell in zip(panels, cells, strict=True):
        for name, runs in cell.runs.items():
            usable = [run for run in runs if column in run and not np.isnan(run[over]).any()]
            if usable:
                ends.append(_draw_runs(axes, usable, column, over, name, colours[name]))
        if column == "entropy" and cell.upper_bound is not None:
            axes.axhline(cell.upper_bound, color="black", ls=":", lw=1, label="upper bound")
        axes.set(title=textwrap.fill(cell.title, 38), xlabel=_TIMES[over], ylabel=column)
        if column == "entropy":
            axes.set_ylim(0, None)
    if not ends:
        raise InputError(f"these runs are an earlier release's, which did not record {over}")
    for axes in panels:
        if max(ends) > 5 * min(ends) > 5000:  # unequal budgets would squeeze the shorter runs
            log_scale(axes)
            axes.set_xlim(min(ends) / 1000, max(ends))
        if over != "seconds":
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    legend(figure)
    return figure


def _draw_runs(
    axes: Axes, runs: Sequence[Trajectory], column: str, over: str, name: str, colour: str
) -> float:
    """Returns where the longest run ends."""
    end = max(run[over][-1] for run in runs)
    if all(len(run[over]) == 1 for run in runs):  # an algorithm shows only its final population
        ends = [(run[over][0], run[column][0]) for run in runs]
        axes.plot(*np.transpose(ends), "D", ms=4, color=colour, label=name, clip_on=False)
        return end
    spent = runs[0][over] if len(runs) == 1 else end * np.linspace(0, 1, 101) ** 2
    values = np.array([np.interp(spent, run[over], run[column]) for run in runs])
    axes.plot(spent, values.mean(axis=0), color=colour, lw=1.2, label=name)
    axes.fill_between(spent, values.min(axis=0), values.max(axis=0), color=colour, alpha=0.25, lw=0)
    return end
