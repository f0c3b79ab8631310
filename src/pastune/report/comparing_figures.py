"""The figures that compare the operators: by cell, by rank, and along alpha or population."""

import statistics
import textwrap
from collections.abc import Callable, Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pastune.report.comparison import Comparison
from pastune.report.drawing import Picture, legend, log_scale, new_panels, to_picture
from pastune.report.paper import paper_best
from pastune.report.significance import CriticalDifference, critical_difference
from pastune.results.metric_values import MetricRecord
from pastune.results.series import Series
from pastune.support.notices import counted

_FEWEST_POINTS = 3  # of a curve
_FEWEST_CELLS = 2  # for ranks over the cells
_SPREAD = "Dots are means, and lines reach from the lowest run to the highest."

Colours = Mapping[str, str]  # by operator


def comparing_pictures(
    comparison: Comparison, metrics: Sequence[MetricRecord], colours: Colours
) -> list[Picture]:
    """Those that the runs allow."""
    pictures = [
        _overview(comparison, colours),
        _critical_difference(comparison, colours),
        _curves(comparison, "alpha", lambda series: series.alpha, colours),
        _curves(comparison, "population", lambda series: series.cell.population, colours),
        *(_metric(comparison, metric, colours) for metric in metrics),
    ]
    return [picture for picture in pictures if picture]


def _overview(comparison: Comparison, colours: Colours) -> Picture:
    def shares(series: Series) -> list[float]:
        return [100 * run.entropy / (series.upper_bound or 1) for run in series.counted.values()]

    figure, places = _dots(comparison, {s: shares(s) for s in comparison.series}, colours)
    for series, (axes, row) in places.items():
        if best := paper_best(series):
            axes.plot(100 * best / series.upper_bound, row, "k|", ms=12, label="the paper's best")
    lowest = min(axes.get_xlim()[0] for axes in figure.axes)
    for axes in figure.axes:
        axes.set(xlim=(min(lowest, 95), 100), xlabel="entropy, % of the upper bound")
    legend(figure)
    return to_picture(figure, "overview", "Entropy against the upper bound", _SPREAD)


def _metric(comparison: Comparison, metric: MetricRecord, colours: Colours) -> Picture | None:
    samples = {
        cell.by_name[name]: own
        for cell, of_cell in zip(comparison.cells, comparison.contest_in(metric).cells, strict=True)
        for name, own in of_cell.items()
    }
    if not samples:
        return None
    figure, _ = _dots(comparison, samples, colours)
    for axes in figure.axes:
        axes.set(xlabel=metric.name)
    legend(figure)
    return to_picture(figure, f"metric-{metric.name}", f"{metric.name}, by cell", _SPREAD)


def _dots(
    comparison: Comparison, samples: Mapping[Series, Sequence[float]], colours: Colours
) -> tuple[Figure, dict[Series, tuple[Axes, int]]]:
    """A panel for each alpha, and a row for each instance. It returns each series' place too."""
    alphas = sorted({series.alpha for series in samples})
    rows = list(dict.fromkeys(map(comparison.cell_text, samples)))
    labels = [textwrap.fill(row, 44) for row in rows]
    lines = max(label.count("\n") for label in labels) + 1
    label_inches = 0.07 * max(len(line) for label in labels for line in label.split("\n"))
    width = 3.0 + max(0.0, label_inches - 1) / min(len(alphas), 3)
    row_inches = max(0.32, 0.2 * lines, 0.08 * len(comparison.operators))
    figure, panels = new_panels(len(alphas), 3, 0.9 + row_inches * len(rows), width)
    places = {}
    for series, values in samples.items():
        axes, name = panels[alphas.index(series.alpha)], comparison.name(series)
        row = rows.index(comparison.cell_text(series))
        places[series] = axes, row
        # Operators that tie would hide each other on one line.
        place = (comparison.operators.index(name) + 0.5) / len(comparison.operators)
        height, colour = row + 0.7 * (place - 0.5), colours[name]
        axes.plot([min(values), max(values)], [height, height], "|-", ms=6, lw=1, color=colour)
        axes.plot(statistics.fmean(values), height, "o", ms=4, color=colour, label=name)
    for index, (axes, alpha) in enumerate(zip(panels, alphas, strict=True)):
        axes.set_yticks(range(len(rows)), labels if index % 3 == 0 else [])
        axes.set(title=f"alpha {alpha:g}", ylim=(len(rows) - 0.5, -0.5))
        for row in range(1, len(rows), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="0.95", lw=0, zorder=0)
    return figure, places


def _critical_difference(comparison: Comparison, colours: Colours) -> Picture | None:
    names = comparison.ranking
    cells = [cell for cell in comparison.cells if cell.by_name.keys() >= set(names)]
    if len(names) < 2 or len(cells) < _FEWEST_CELLS:
        return None
    found = critical_difference([[cell.by_name[name].mean for name in names] for cell in cells])
    caption = (
        f"Operators are ranked by their mean {comparison.quantity} in each of the "
        f"{counted(len(cells), 'cell')} that have them all. Friedman's test gives p = "
        f"{found.p:.2g}. A bar joins those that it and Nemenyi's test cannot tell apart at 5%; the "
        f"critical difference is {found.difference:.2f}. A cell counts as one result here, so this "
        "is more cautious than the pairwise tests."
    )
    figure = _rank_diagram(names, found, colours)
    return to_picture(figure, "critical-difference", "Mean ranks over the cells", caption)


def _rank_diagram(names: Sequence[str], found: CriticalDifference, colours: Colours) -> Figure:
    """The better half of the names stands on the left."""
    ranked, cliques = sorted(zip(found.mean_ranks, names, strict=True)), found.cliques()
    count, left = len(names), (len(names) + 1) // 2
    top = 0.45 * len(cliques) + 0.8  # the first name's depth below the axis
    name_inches = 0.075 * max(map(len, names)) + 0.6
    figure, (axes,) = new_panels(1, 1, 0.5 + 0.24 * (top + left), 4 + 2 * name_inches)
    margin = 0.08 * (count - 1)
    for place, (rank, name) in enumerate(ranked):
        is_left = place < left
        depth = top + (place if is_left else count - 1 - place)
        end = 1 - margin if is_left else count + margin
        axes.plot([rank, rank, end], [0, depth, depth], color=colours[name], lw=1.2)
        text = f" {name} ({rank:.2f}) "
        axes.text(end, depth, text, ha="right" if is_left else "left", va="center")
    for place, ends in enumerate(cliques, 1):
        axes.plot(ends, [0.45 * place] * 2, color="black", lw=3, solid_capstyle="projecting")
    axes.set(xlim=(1 - margin, count + margin), ylim=(top + left - 0.5, 0), yticks=[])
    axes.set_xticks(range(1, count + 1))
    axes.xaxis.tick_top()
    axes.set_title(f"mean rank; the critical difference is {found.difference:.2f}")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, count))
    return figure


def _curves(
    comparison: Comparison, setting: str, value_of: Callable[[Series], float], colours: Colours
) -> Picture | None:
    """A panel for each set of cells that differ in this setting alone."""
    panels: dict[str, list[Series]] = {}
    for series in comparison.series:
        words = [series.instance] + [f"alpha {series.alpha:g}"] * (setting != "alpha")
        # Where a cost limit is an axis, it changes with alpha. The reference cost does not.
        for axis in comparison.axes.of_cells:
            if axis.name == "cost_limit":
                words.append(f"reference cost {series.problem.reference / 10:g}")
            elif axis.name != setting:
                words.append(axis.text(series))
        panels.setdefault(", ".join(words), []).append(series)
    panels = {
        title: own
        for title, own in panels.items()
        if len(set(map(value_of, own))) >= _FEWEST_POINTS
    }
    if not panels:
        return None
    figure, all_axes = new_panels(len(panels), 3, height=2.3)
    for axes, (title, own) in zip(all_axes, panels.items(), strict=True):
        for name in comparison.operators:
            if line := sorted((s for s in own if comparison.name(s) == name), key=value_of):
                places, colour = list(map(value_of, line)), colours[name]
                axes.plot(places, [s.mean for s in line], "o-", ms=3, color=colour, label=name)
                lowest, highest = ([pick(s.scores) for s in line] for pick in (min, max))
                axes.fill_between(places, lowest, highest, color=colour, alpha=0.25, lw=0)
        values = sorted(set(map(value_of, own)))
        if values[-1] >= 8 * values[0] > 0:
            log_scale(axes)
            axes.minorticks_off()
        if len(values) <= 6:
            axes.set_xticks(values)
        axes.set(title=textwrap.fill(title, 38), xlabel=setting, ylabel=comparison.quantity)
    legend(figure)
    return to_picture(
        figure,
        f"diversity-by-{setting}",
        f"The {comparison.quantity} by {setting}",
        "Lines are means over the runs; bands reach from the lowest run to the highest.",
    )
