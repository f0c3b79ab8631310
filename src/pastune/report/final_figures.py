"""The paper's figures about the final runs: rooms per patient, and trajectories."""

import math
import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from pastune.problem.instance import Instance
from pastune.problem.schedule import Population
from pastune.report.comparison import Comparison
from pastune.report.drawing import Picture, new_panels, to_picture
from pastune.report.trajectory_figure import TrajectoryPanel, trajectory_figure
from pastune.results.runs import StoredRuns

_MOST_HEAT_MAPS = 12


def final_pictures(
    comparison: Comparison, runs: StoredRuns, colours: Mapping[str, str]
) -> list[Picture]:
    """The heat maps, and the trajectories at each alpha. `colours` is by operator."""
    alphas = sorted({series.alpha for series in comparison.series})
    trajectories = [_trajectories(comparison, alpha, colours) for alpha in alphas]
    return [_heat_maps(comparison, runs), *trajectories]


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
    own = [series for series in comparison.series if series.alpha == alpha]
    over, unit = "proposals", "proposals"
    if all(series.budget.evaluations for series in own):
        over, unit = "evaluations", "valid offspring"
    caption = "Lines are means over the runs; bands reach from the lowest run to the highest."
    if any(series.is_of_algorithm for series in own):
        caption += " An algorithm shows only its end, and counts proposals in its own way."
    return to_picture(
        trajectory_figure(trajectory_panels(comparison, alpha), colours, "entropy", over),
        f"figure3-alpha-{alpha:g}",
        f"Entropy over {unit}, at alpha {alpha:g}",
        caption,
    )
