"""The figure of one tuning's course: its runs, and what it would have answered on the way."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator
from numpy.typing import NDArray

from pastune.report.drawing import NotebookFigure, house_style, legend
from pastune.report.effects import lead_at_the_time, run_leads
from pastune.results.tuning_records import TuningRecord

_MOST_CELLS_NAMED = 24


@house_style()
def race_figure(record: TuningRecord, colours: Mapping[str, str]) -> Figure:
    """Each run's lead: above by configuration and cell, and below against the proposals spent."""
    leads = run_leads(record.experiments)
    # The poorest would squeeze all the others into one colour, and one line.
    low, high = np.nanquantile(leads, [0.15, 1])
    low = min(low, high - 0.1, 0)
    height = 1.2 + 0.14 * min(len(record.setting.cells), _MOST_CELLS_NAMED)
    figure = NotebookFigure((9, height + 2.4), layout="constrained")
    grid, climb = figure.subplots(2, height_ratios=[height, 2.4])
    dots = _draw_grid(grid, record, leads)
    dots.set_clim(low, high)
    figure.colorbar(dots, ax=grid, label="lead, %", extend="min", pad=0.01)

    if record.proposals:
        spent = np.cumsum([0, *record.proposals])  # by the number of runs made
        climb.set(xlabel="proposals spent", ylabel="lead, %")
        climb.xaxis.set_major_formatter(EngFormatter())
    else:
        spent = np.arange(len(leads) + 1)
        climb.set(xlabel="runs", ylabel="lead, %")
    _draw_runs(climb, record, spent[1:], np.maximum(leads, low), colours)
    _draw_answers(climb, record, spent)
    legend(figure)
    return figure


def _draw_grid(axes: Axes, record: TuningRecord, leads: NDArray) -> PathCollection:
    cell_texts, failed = record.setting.cell_texts, np.isnan(leads)
    numbers = np.array([run.configuration + 1 for run in record.experiments])
    cells = np.array([run.cell for run in record.experiments])
    sizes = [36 if run.length > 1 else 14 for run in record.experiments]
    dots = axes.scatter(numbers, cells, sizes, leads, marker="s", linewidths=0)
    if failed.any():
        axes.plot(numbers[failed], cells[failed], "x", ms=4, color="black", label="failed")
    best = record.iterations[-1].elites[0] + 1
    axes.axvline(best, color="black", lw=0.6, ls=":", label="the best elite")
    axes.set(xlabel="configuration", ylim=(len(cell_texts) - 0.5, -0.5))
    labels = cell_texts if len(cell_texts) <= _MOST_CELLS_NAMED else []
    axes.set_yticks(range(len(labels)), labels, fontsize=7)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return dots


def _draw_runs(
    axes: Axes, record: TuningRecord, spent: NDArray, leads: NDArray, colours: Mapping[str, str]
) -> None:
    runs = record.experiments
    operators = np.array([record.configurations[run.configuration].operator for run in runs])
    sizes = np.array([24 if run.length > 1 else 6 for run in runs])
    for operator in dict.fromkeys(operators):
        own, label = operators == operator, f"a run of {operator}"
        colour = colours[operator]
        axes.scatter(spent[own], leads[own], sizes[own], colour, alpha=0.5, lw=0, label=label)


def _draw_answers(axes: Axes, record: TuningRecord, spent: NDArray) -> None:
    """Until its first answer the tuner has only its first configuration, whose lead is 0."""
    if record.answers:
        when = [0, *(spent[answer.runs] for answer in record.answers)]
        leads = [0.0, *(lead_at_the_time(record.experiments, each) for each in record.answers)]
        axes.step(when, leads, where="post", color="black", label="the tuner's answer at the time")
    for lead in record.leads[:1]:
        if lead.difference is not None and lead.low is not None:
            margin, label = lead.difference - lead.low, "the elite on fresh seeds"
            place = 1.03 * spent[-1]
            axes.errorbar(place, lead.difference, margin, fmt="D", ms=4, color="black", label=label)
