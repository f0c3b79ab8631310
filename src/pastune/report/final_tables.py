"""The tables about the final runs."""

import math
import statistics
from collections.abc import Iterable, Sequence

from pastune.problem.protocols import FULL
from pastune.report import paper
from pastune.report.comparison import CellResults, Comparison
from pastune.report.robustness import DRAWS, PAIR_COUNTS, robustness
from pastune.report.significance import FEWEST_RUNS
from pastune.report.table import Column, Marks, ReportTable, TableEntry
from pastune.results.axes import Axis
from pastune.results.runs import StoredRuns
from pastune.results.series import Series
from pastune.runs.objectives import ANYTIME, mean_diversity, quantity_under


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _seconds(series: Sequence[Series]) -> float:
    return statistics.fmean(
        outcome.seconds for each in series for outcome in each.outcomes.values()
    )


def _protocol(comparison: Comparison) -> str:
    return f"The protocol is {comparison.protocol}."


def ranking_table(comparison: Comparison) -> ReportTable:
    """A row for each operator, over all of its cells."""
    first, axes = comparison.ranking[0], comparison.axes.of_cells
    rows: list[list[TableEntry]] = []
    for operator in comparison.ranking:
        own = comparison.of(operator)
        rows.append(
            [
                operator,
                comparison.cells_won(operator),
                None if operator == first else _percent(comparison.lead(operator, first)),
                _percent(comparison.share_of_bound(operator)),
                _percent(comparison.lead_over_paper(operator)),
                _seconds(own),
                _distinct(series.budget for series in own),
                comparison.protocol,
                *(_distinct(axis.values[series] for series in own) for axis in axes),
            ]
        )
    columns = [
        Column("operator"),
        Column("cells won", "d"),
        Column("against the best, %", "+.1f"),
        Column("of the bound, %", ".1f"),
        Column("against the paper's best, %", "+.1f"),
        Column("seconds a run", ".2f"),
        Column("budget"),
        Column("protocol"),
        *(Column(axis.title) for axis in axes),
    ]
    note = (
        f"By {comparison.quantity}; the bound is on entropy. Percentages are means over the cells, "
        f"and a cell goes to the highest mean, without a test. {_protocol(comparison)}"
    )
    return ReportTable("ranking", "Operators, best first", note, columns, rows, frozenset({0}))


def _distinct(values: Iterable[object]) -> str:
    return "; ".join(dict.fromkeys(map(str, values)))


def instance_table(comparison: Comparison) -> ReportTable:
    """A row for each instance, and for each version, weights, rules and start that it has."""
    problems = {(s.instance, s.problem.digest, s.problem.reference): s for s in comparison.series}
    axes, rows = comparison.axes.of_problems, []
    for series in problems.values():
        problem, instance = series.problem, series.problem.instance
        beds, nights = int(instance.capacity.sum()), instance.patient_nights
        row: list[TableEntry] = [instance.label, *(axis.values[series] for axis in axes)]
        row += [beds, len(instance.rooms), instance.horizon]
        row += [len(instance.patients), nights, problem.costs.mean_night_cost()]
        row += [100 * nights / (beds * instance.horizon), nights / len(instance.patients)]
        row += [problem.full_costs.total(problem.start) / 10, problem.reference / 10]
        rows.append([*row, comparison.role_in_tuning(series)])
    columns = [Column("instance"), *axis_columns(axes)]
    columns += [Column(title, "d") for title in ("beds", "rooms", "nights", "patients")]
    columns += [Column("patient-nights", "d"), Column("PRC", ".2f")]
    columns += [Column("occupancy, %", ".2f"), Column("mean stay", ".2f")]
    columns += [Column("start cost", ".1f"), Column("reference cost", ".1f"), Column("tuning")]
    note = (
        "PRC is the mean cost in tenths of a patient-night in a room. The cost limit is "
        "(1 + alpha) times the reference cost. For benchmark instances 1-6 that is by default the "
        "literature's best known cost, as recalled and not checked against a source."
    )
    return ReportTable("table1-instances", "Table 1. Instances", note, columns, rows)


_ENTROPY_COLUMNS = (
    Column("operator"),
    Column("runs", "d"),
    Column("mean", ".1f"),
    Column("sd", ".1f"),
    Column("paper", ".1f"),
    Column("stat"),
    Column("p", ".2g"),
    Column("entropy", ".1f"),
    Column("Hmax", ".1f"),
    Column("% of Hmax", ".1f"),
    Column("bound", ".1f"),
    Column("% of bound", ".1f"),
    Column("seconds", ".2f"),
    Column("limit", ".1f"),
    Column("worst full cost", ".1f"),
)


def entropy_table(comparison: Comparison) -> ReportTable:
    """A row for each operator in each cell."""
    rows: list[list[TableEntry]] = []
    best_rows, cell_starts = set(), set()
    for cell in comparison.cells:
        cell_starts.add(len(rows))
        for series in cell.series:
            if series is cell.best and len(cell.series) > 1:
                best_rows.add(len(rows))
            figures = _entropy_figures(comparison, cell, series)
            own = [figures.get(column.title) for column in _ENTROPY_COLUMNS]
            rows.append(
                [*cell_entries(comparison, series), *own, *closing_entries(comparison, series)]
            )
    title = "Table 3. Entropy of the final populations, in bits"
    if comparison.quantity != "entropy":
        title = f"Table 3. The {comparison.quantity} of the final populations, with their entropy"
    note = (
        "p is the cell's Kruskal-Wallis test. Stat gives Dunn's pairwise tests at 5% with "
        "Bonferroni's correction: X+ is better than operator X, X- is worse, and X* is no "
        f"significant difference. A test needs {FEWEST_RUNS} runs of each operator. It works on "
        "joint ranks, so among several operators it seldom separates neighbours, however far "
        f"apart they are. {_protocol(comparison)} The paper's figure is given only under the "
        "published protocol, and where the rest of the setting is the paper's too."
    )
    columns = [*cell_columns(comparison), *_ENTROPY_COLUMNS, *closing_columns(comparison)]
    return ReportTable(
        "table3-entropy", title, note, columns, rows, frozenset(best_rows), frozenset(cell_starts)
    )


def _entropy_figures(
    comparison: Comparison, cell: CellResults, series: Series
) -> dict[str, TableEntry]:
    """By the titles of the columns. One that is missing stays empty."""
    name, scores, most = comparison.name(series), series.scores, series.cell.max_entropy
    figures: dict[str, TableEntry] = {
        "operator": f"{name} ({comparison.operators.index(name) + 1})",
        "runs": len(scores),
        "mean": series.mean,
        "paper": paper.paper_entropy(series),
        "stat": _marks(comparison, cell, series),
        "Hmax": most,
        "% of Hmax": 100 * series.entropy / (most or 1),
        "bound": series.upper_bound,
        "% of bound": 100 * series.entropy / (series.upper_bound or 1),
        "seconds": _seconds([series]),
    }
    if len(scores) > 1:
        figures["sd"] = statistics.stdev(scores)
    if cell.test and series is cell.series[0]:
        figures["p"] = cell.test.p
    if comparison.quantity != "entropy":
        figures["entropy"] = series.entropy
    if comparison.protocol != FULL:
        figures |= {"limit": series.limit, "worst full cost": series.worst_full_cost}
    return figures


def _marks(comparison: Comparison, cell: CellResults, series: Series) -> TableEntry:
    if cell.test is None:
        return "too few runs" if len(cell.series) > 1 else None
    own = cell.series.index(series)
    return Marks(
        [
            (comparison.operators.index(name) + 1, cell.test.sign(own, other))
            for other, name in enumerate(cell.by_name)
            if other != own
        ]
    )


def anytime_table(comparison: Comparison) -> ReportTable:
    """A row for each operator in each cell, if any ran an elite that was tuned for that."""
    rows: list[list[TableEntry]] = []
    cell_starts = set()
    is_wanted = any(record.setting.objective == ANYTIME for _, record in comparison.elites)
    for cell in comparison.cells if is_wanted else ():
        cell_starts.add(len(rows))
        for name, series in cell.by_name.items():
            means = list(map(mean_diversity, series.outcomes.values()))
            figures: list[TableEntry] = [None, None]
            if all(map(math.isfinite, means)):
                figures = [statistics.fmean(means), statistics.stdev(means) if means[1:] else None]
            of_cell, closing = cell_entries(comparison, series), closing_entries(comparison, series)
            rows.append([*of_cell, name, len(means), *figures, series.mean, *closing])
    columns = [*cell_columns(comparison), Column("operator"), Column("runs", "d")]
    columns += [Column(title, ".1f") for title in ("mean over the run", "sd", "at the end")]
    columns += closing_columns(comparison)
    note = (
        "This is what `--objective anytime` tunes for. The mean is on a linear scale of proposals, "
        "and is missing for runs of 0.2.0 under another measure than entropy."
    )
    title = f"The {quantity_under(ANYTIME, comparison.quantity)}"
    return ReportTable("anytime", title, note, columns, rows, cell_starts=frozenset(cell_starts))


def robustness_table(comparison: Comparison, runs: StoredRuns) -> ReportTable:
    """A row for each operator in each cell, and one for the paper where it has that cell."""
    rows: list[list[TableEntry]] = []
    cell_starts = set()
    for cell in comparison.cells:
        cell_starts.add(len(rows))
        of_cell = cell_entries(comparison, cell.best)
        for name, series in cell.by_name.items():
            closing = closing_entries(comparison, series)
            rows.append([*of_cell, name, *_mean_robustness(series, runs), *closing])
        if known := next(filter(None, map(paper.paper_cell, cell.series)), None):
            figures = [figure for pair in paper.ROBUSTNESS[known] for figure in pair]
            rows.append([*of_cell, "(the paper)", *figures, *(None for _ in closing)])
    columns = [*cell_columns(comparison), Column("operator")]
    columns += [Column(f"{name}, b={b}", ".1f") for b in PAIR_COUNTS for name in ("Ratio", "Alt")]
    columns += closing_columns(comparison)
    note = (
        f"Each of {DRAWS} draws takes b pairs of patients who share a room on some night of the "
        "start. Ratio is the percentage of draws for which some schedule keeps all b pairs apart, "
        "and Alt the mean number of such schedules; both are means over the runs. They are "
        f"missing where the start has fewer than b such pairs. {_protocol(comparison)}"
    )
    title = "Table 4. Robustness"
    return ReportTable(
        "table4-robustness", title, note, columns, rows, cell_starts=frozenset(cell_starts)
    )


def _mean_robustness(series: Series, runs: StoredRuns) -> list[TableEntry]:
    """Ratio and Alt for each number of pairs."""
    populations = [runs.population(series.keys[seed]) for seed in series.outcomes]
    figures: list[TableEntry] = []
    for pairs in PAIR_COUNTS:
        of_runs = [each for p in populations if (each := robustness(series.problem, p, pairs))]
        if of_runs:
            figures.append(statistics.fmean(each.ratio for each in of_runs))
            figures.append(statistics.fmean(each.alternatives for each in of_runs))
        else:
            figures += [None, None]
    return figures


def axis_columns(axes: Sequence[Axis]) -> list[Column]:
    """A column for each setting that varies."""
    is_numeric = (not any(isinstance(value, str) for value in a.values.values()) for a in axes)
    return [
        Column(axis.title, "g" if numeric else "")
        for axis, numeric in zip(axes, is_numeric, strict=True)
    ]


def cell_columns(comparison: Comparison) -> list[Column]:
    """The instance, the alpha, and whatever else varies between the cells."""
    return [Column("instance"), Column("alpha", "g"), *axis_columns(comparison.axes.of_cells)]


def cell_entries(comparison: Comparison, series: Series) -> list[TableEntry]:
    """What a row of this series has under `cell_columns`."""
    varying = [axis.values[series] for axis in comparison.axes.of_cells]
    return [series.instance, series.alpha, *varying]


def closing_columns(comparison: Comparison) -> list[Column]:
    """Whether the instance was held out, and whatever else varies between the rows."""
    return [Column("tuning"), *axis_columns(comparison.axes.of_rows)]


def closing_entries(comparison: Comparison, series: Series) -> list[TableEntry]:
    """What a row of this series has under `closing_columns`."""
    varying = [axis.values[series] for axis in comparison.axes.of_rows]
    return [comparison.role_in_tuning(series), *varying]
