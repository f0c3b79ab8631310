"""The figures about the final runs."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from pastune.execution.store import Store
from pastune.experiment.series import Series
from pastune.problem.instance import Instance
from pastune.problem.schedule import Population
from pastune.report.comparison import Comparison
from pastune.report.drawing import COLOURS, Picture, legend, log_scale, new_panels, to_picture
from pastune.report.paper import paper_best

_MOST_HEAT_MAPS = 12


def final_pictures(comparison: Comparison, store: Store) -> list[Picture]:
    alphas = sorted({series.alpha for series in comparison.series})
    courses = [_trajectories(comparison, alpha) for alpha in alphas]
    return [_overview(comparison), _heat_maps(comparison, store), *courses] if alphas else []


def _colour(comparison: Comparison, operator: str) -> str:
    return COLOURS[comparison.operators.index(operator) % len(COLOURS)]


def _overview(comparison: Comparison) -> Picture:
    alphas = sorted({series.alpha for series in comparison.series})
    instances = list(dict.fromkeys(series.instance for series in comparison.series))
    figure, panels = new_panels(len(alphas), 3, height=0.9 + 0.32 * len(instances))
    for index, (axes, alpha) in enumerate(zip(panels, alphas, strict=True)):
        for series in comparison.series:
            if series.alpha == alpha:
                row, bound = instances.index(series.instance), series.upper_bound or 1
                colour = _colour(comparison, series.operator)
                # Operators that tie would hide each other on one line.
                place = comparison.operators.index(series.operator) + 0.5
                height = row + 0.5 * (place / len(comparison.operators) - 0.5)
                share = 100 * series.entropy / bound
                axes.plot(share, height, "o", ms=5, color=colour, label=series.operator)
                if best := paper_best(series):
                    axes.plot(100 * best / bound, row, "k|", ms=12, label="the paper's best")
        axes.set_yticks(range(len(instances)), instances if index % 3 == 0 else [])
        axes.set(title=f"alpha {alpha:g}", xlabel="entropy, % of the upper bound")
        axes.set_ylim(len(instances) - 0.5, -0.5)
        axes.grid(axis="y", color="0.9")
    lowest = min(axes.get_xlim()[0] for axes in panels)
    for axes in panels:
        axes.set_xlim(min(lowest, 95), 100)
    legend(figure)
    return to_picture(figure, "overview", "Mean entropy against the upper bound", "")


def rooms_per_patient(instance: Instance, population: Population) -> np.ndarray:
    used = np.zeros((len(instance.patients), len(instance.rooms)), dtype=bool)
    used[instance.patient_of, population] = True
    return used.sum(axis=1)


def _heat_maps(comparison: Comparison, store: Store) -> Picture:
    winner = comparison.ranking[0]
    own = comparison.of(winner)
    ends = min(series.alpha for series in own), max(series.alpha for series in own)
    shown = [series for series in own if series.alpha in ends][:_MOST_HEAT_MAPS]
    counts = [
        rooms_per_patient(s.problem.instance, store.population(s.keys[min(s.outcomes)]))
        for s in shown
    ]
    figure, panels = new_panels(len(shown), 4, height=2.1, width=2.25)
    most = max(2, *(count.max() for count in counts))
    for axes, series, count in zip(panels, shown, counts, strict=True):
        side = math.ceil(math.sqrt(len(count)))
        grid = np.pad(count.astype(float), (0, side * side - len(count)), constant_values=np.nan)
        image = axes.imshow(grid.reshape(side, side), colormaps["RdYlBu"], vmin=1, vmax=most)
        axes.set_title(f"{series.instance}\nalpha {series.alpha:g}")
        axes.set_axis_off()
    ticks = MaxNLocator(integer=True)
    figure.colorbar(
        image, ax=panels, label="rooms for the patient", shrink=0.8, aspect=30, ticks=ticks
    )
    caption = (
        f"Each square is a patient, in id order, coloured by how many rooms they have across "
        f"the population. These are {winner}'s first runs."
    )
    return to_picture(figure, "figure2-rooms", "Figure 2. Rooms per patient", caption)


def _trajectories(comparison: Comparison, alpha: float) -> Picture:
    cells = [cell for cell in comparison.cells if cell.best.alpha == alpha]
    figure, panels = new_panels(len(cells), 3, height=2.4)
    # The axis counts what the budgets do.
    valid_only = all(series.budget.evaluations for cell in cells for series in cell.series)
    column, unit = (0, "valid offspring") if valid_only else (1, "proposals")
    ends = []
    for axes, cell in zip(panels, cells, strict=True):
        ends += [
            _draw_trajectory(axes, s, column, _colour(comparison, s.operator)) for s in cell.series
        ]
        axes.axhline(cell.best.upper_bound, color="black", ls=":", lw=1, label="upper bound")
        axes.set(title=cell.best.instance, xlabel=unit, ylabel="entropy", ylim=(0, None))
    for axes in panels:
        if max(ends) > 5 * min(ends) > 5000:  # unequal budgets would squeeze the shorter runs
            log_scale(axes)
            axes.set_xlim(min(ends) / 1000, max(ends))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    legend(figure)
    return to_picture(
        figure,
        f"figure3-alpha-{alpha:g}",
        f"Figure 3. Entropy over {unit}, at alpha {alpha:g}",
        "Lines are means over the runs; bands reach from the lowest run to the highest.",
    )


def _draw_trajectory(axes: Axes, series: Series, column: int, colour: str) -> float:
    paths = [outcome.trajectory for outcome in series.outcomes.values()]
    end = max(path[-1, column] for path in paths)
    spent = end * np.linspace(0, 1, 101) ** 2
    entropy = np.array([np.interp(spent, path[:, column], path[:, 2]) for path in paths])
    axes.plot(spent, entropy.mean(axis=0), color=colour, lw=1.2, label=series.operator)
    axes.fill_between(
        spent, entropy.min(axis=0), entropy.max(axis=0), color=colour, alpha=0.25, lw=0
    )
    return end
