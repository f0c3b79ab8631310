"""The figures about the final runs."""

import math
import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from pastune.problem.instance import Instance
from pastune.problem.schedule import Population
from pastune.report.comparison import Comparison
from pastune.report.drawing import Picture, legend, new_panels, to_picture
from pastune.report.paper import paper_best
from pastune.report.trajectory_figure import TrajectoryPanel, trajectory_figure
from pastune.results.runs import StoredRuns

_MOST_HEAT_MAPS = 12


def final_pictures(
    comparison: Comparison, runs: StoredRuns, colours: Mapping[str, str]
) -> list[Picture]:
    """The overview, the heat maps, and the trajectories at each alpha. `colours` is by operator."""
    alphas = sorted({series.alpha for series in comparison.series})
    if not alphas:
        return []
    trajectories = [_trajectories(comparison, alpha, colours) for alpha in alphas]
    return [_overview(comparison, alphas, colours), _heat_maps(comparison, runs), *trajectories]


def _overview(comparison: Comparison, alphas: list[float], colours: Mapping[str, str]) -> Picture:
    rows = list(dict.fromkeys(map(comparison.cell_text, comparison.series)))
    labels = [textwrap.fill(row, 44) for row in rows]
    lines = max(label.count("\n") for label in labels) + 1
    label_inches = 0.07 * max(len(line) for label in labels for line in label.split("\n"))
    width = 3.0 + max(0.0, label_inches - 1) / min(len(alphas), 3)
    height = 0.9 + max(0.32, 0.2 * lines) * len(rows)
    figure, panels = new_panels(len(alphas), 3, height, width)
    for series in comparison.series:
        axes, name = panels[alphas.index(series.alpha)], comparison.name(series)
        row, bound = rows.index(comparison.cell_text(series)), series.upper_bound or 1
        # Operators that tie would hide each other on one line.
        place = (comparison.operators.index(name) + 0.5) / len(comparison.operators)
        share = 100 * series.entropy / bound
        axes.plot(share, row + 0.5 * (place - 0.5), "o", ms=5, color=colours[name], label=name)
        if best := paper_best(series):
            axes.plot(100 * best / bound, row, "k|", ms=12, label="the paper's best")
    lowest = min(axes.get_xlim()[0] for axes in panels)
    for index, (axes, alpha) in enumerate(zip(panels, alphas, strict=True)):
        axes.set_yticks(range(len(rows)), labels if index % 3 == 0 else [])
        axes.set(title=f"alpha {alpha:g}", xlabel="entropy, % of the upper bound")
        axes.set(xlim=(min(lowest, 95), 100), ylim=(len(rows) - 0.5, -0.5))
        axes.grid(axis="y", color="0.9")
    legend(figure)
    return to_picture(figure, "overview", "Mean entropy against the upper bound", "")


def rooms_per_patient(instance: Instance, population: Population) -> np.ndarray:
    used = np.zeros((len(instance.patients), len(instance.rooms)), dtype=bool)
    used[instance.patient_of, population] = True
    return used.sum(axis=1)


def _heat_maps(comparison: Comparison, runs: StoredRuns) -> Picture:
    winner = comparison.ranking[0]
    own = comparison.of(winner)
    ends = min(series.alpha for series in own), max(series.alpha for series in own)
    shown = [series for series in own if series.alpha in ends][:_MOST_HEAT_MAPS]
    counts = [
        rooms_per_patient(s.problem.instance, runs.population(s.keys[min(s.outcomes)]))
        for s in shown
    ]
    figure, panels = new_panels(len(shown), 4, height=2.1, width=2.25)
    most = max(2, *(count.max() for count in counts))
    for axes, series, count in zip(panels, shown, counts, strict=True):
        side = math.ceil(math.sqrt(len(count)))
        grid = np.pad(count.astype(float), (0, side * side - len(count)), constant_values=np.nan)
        image = axes.imshow(grid.reshape(side, side), colormaps["RdYlBu"], vmin=1, vmax=most)
        axes.set_title(f"{textwrap.fill(comparison.cell_text(series), 28)}\nalpha {series.alpha:g}")
        axes.set_axis_off()
    ticks = MaxNLocator(integer=True)
    figure.colorbar(
        image, ax=panels, label="rooms for the patient", shrink=0.8, aspect=30, ticks=ticks
    )
    caption = (
        f"Each square is a patient, in id order, coloured by how many rooms they have across "
        f"the population. These are {winner}'s first runs."
    )
    return to_picture(figure, "figure2-rooms", "Rooms per patient", caption)


def trajectory_panels(comparison: Comparison, alpha: float | None) -> list[TrajectoryPanel]:
    """The runs of each cell at this alpha, or of every cell."""
    panels = []
    for cell in comparison.cells:
        if alpha in (None, cell.best.alpha):
            title = comparison.cell_text(cell.best)
            if alpha is None:
                title += f", alpha {cell.best.alpha:g}"
            runs = {
                name: [outcome.trajectory for outcome in series.outcomes.values()]
                for name, series in cell.by_name.items()
            }
            panels.append(TrajectoryPanel(title, runs, cell.best.upper_bound))
    return panels


def _trajectories(comparison: Comparison, alpha: float, colours: Mapping[str, str]) -> Picture:
    # The axis counts what the budgets do.
    valid_only = all(each.budget.evaluations for each in comparison.series if each.alpha == alpha)
    over, unit = ("evaluations", "valid offspring") if valid_only else ("proposals", "proposals")
    return to_picture(
        trajectory_figure(trajectory_panels(comparison, alpha), colours, "entropy", over),
        f"figure3-alpha-{alpha:g}",
        f"Entropy over {unit}, at alpha {alpha:g}",
        "Lines are means over the runs; bands reach from the lowest run to the highest.",
    )
