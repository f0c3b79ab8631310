"""The tables about the final runs."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import replace

from pastune.problem.protocols import FULL
from pastune.report import paper
from pastune.report.columns import (
    axis_columns,
    by_operator_table,
    cell_columns,
    cell_entries,
    closing_columns,
    closing_entries,
    numbered,
)
from pastune.report.comparison import CellResults, Comparison
from pastune.report.robustness import DRAWS, PAIR_COUNTS, robustness
from pastune.report.significance import FEWEST_RUNS
from pastune.report.table import Column, Marks, ReportTable, TableEntry, whole_rows
from pastune.results.runs import StoredRuns
from pastune.results.series import Series
from pastune.runs.objectives import ANYTIME, mean_diversity, quantity_under
from pastune.solver.starts import literature_cost


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _protocol(comparison: Comparison) -> str:
    return f"The protocol is {comparison.protocol}."


def ranking_table(comparison: Comparison) -> ReportTable:
    """A row for each operator, over all of its cells."""
    contest, axes = comparison.contest, comparison.axes.of_cells
    places = [(k, group[0], name) for k, group in enumerate(contest.groups, 1) for name in group]
    rows: list[list[TableEntry]] = []
    for group, first, operator in places:
        own = comparison.of(operator)
        rows.append(
            [
                operator,
                comparison.cells_won(operator),
                None if operator == first else _percent(contest.lead(operator, first)),
                _percent(comparison.share_of_bound(operator)),
                _percent(comparison.lead_over_paper(operator)),
                comparison.seconds(operator),
                _distinct(str(series.budget) for series in own),
                comparison.protocol,
                *(_distinct(axis.values[series] for series in own) for axis in axes),
                group if len(contest.groups) > 1 else None,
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
        Column("group", "d"),
    ]
    note = (
        f"By {comparison.quantity}; the bound is on entropy. Percentages are means over the cells, "
        f"and a cell goes to the highest mean, without a test. {_protocol(comparison)}"
    )
    if len(contest.groups) == 1:
        strong = whole_rows([0], columns)
        return ReportTable("ranking", "Operators, best first", note, columns, rows, strong)
    starts = frozenset(row for row, (_, first, name) in enumerate(places) if name == first)
    note += " Groups share no cell, so the order means something only inside a group."
    return ReportTable("ranking", "Operators, by group", note, columns, rows, cell_starts=starts)


def _distinct(values: Iterable[str | int | float]) -> TableEntry:
    first, *others = dict.fromkeys(values)
    return "; ".join(map(str, [first, *others])) if others else first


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
        "(1 + alpha) times the reference cost."
    )
    if any(literature_cost(series.problem.full_costs) for series in problems.values()):
        note += (
            " For benchmark instances 1-6 that is by default the literature's best known cost, as "
            "recalled and not checked against a source."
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
        "The highest mean of each cell is bold, and p is its Kruskal-Wallis test. Stat gives "
        "Dunn's pairwise tests at 5% with Bonferroni's correction: X+ is better than operator X, "
        f"X- is worse, and X* is no significant difference. These need {FEWEST_RUNS} runs of each "
        "operator. They work on joint ranks, so among several operators they seldom separate "
        f"neighbours, however far apart those are; the pairwise tests do. {_protocol(comparison)}"
    )
    if any(map(paper.paper_entropy, comparison.series)):
        note += " The paper's figure is given where the whole setting is the paper's."
    columns = [*cell_columns(comparison), *_ENTROPY_COLUMNS, *closing_columns(comparison)]
    return ReportTable(
        "table3-entropy",
        title,
        note,
        columns,
        rows,
        whole_rows(best_rows, columns),
        frozenset(cell_starts),
        for_readers=_in_papers_layout(comparison, title, note),
    )


def _in_papers_layout(comparison: Comparison, title: str, note: str) -> ReportTable:
    """A row for each cell, and a group of columns for each operator."""
    of_each = [c for c in _ENTROPY_COLUMNS if c.title in ("mean", "sd", "paper", "stat", "entropy")]
    figures = [
        {name: _entropy_figures(comparison, cell, series) for name, series in cell.by_name.items()}
        for cell in comparison.cells
    ]
    closing = [Column("p", ".2g"), Column("bound", ".1f"), Column("Hmax", ".1f")]
    ends: list[list[TableEntry]] = [
        [
            cell.test and cell.test.p,
            max(s.upper_bound for s in cell.series),
            cell.best.cell.max_entropy,
        ]
        for cell in comparison.cells
    ]
    table = by_operator_table(comparison, "table3-entropy", title, note, of_each, figures)
    means = [k for k, column in enumerate(table.columns) if column.title == "mean"]
    strong = {
        (row, means[comparison.operators.index(name)])
        for row, cell in enumerate(comparison.cells)
        for name, series in cell.by_name.items()
        if series.mean == cell.best.mean and len(cell.series) > 1
    }
    return replace(
        table,
        columns=[*table.columns, *closing],
        rows=[[*row, *end] for row, end in zip(table.rows, ends, strict=True)],
        strong=frozenset(strong),
    )


def _entropy_figures(
    comparison: Comparison, cell: CellResults, series: Series
) -> dict[str, TableEntry]:
    """By the titles of the columns. One that is missing stays empty."""
    name, scores, most = comparison.name(series), series.scores, series.cell.max_entropy
    figures: dict[str, TableEntry] = {
        "operator": numbered(comparison, name),
        "runs": len(scores),
        "mean": series.mean,
        "paper": paper.paper_entropy(series),
        "stat": _marks(comparison, cell, series),
        "Hmax": most,
        "% of Hmax": 100 * series.entropy / (most or 1),
        "bound": series.upper_bound,
        "% of bound": 100 * series.entropy / (series.upper_bound or 1),
        "seconds": series.seconds,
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
        "and is missing for algorithms, and for runs of 0.2.0 under another measure than entropy."
    )
    title = f"The {quantity_under(ANYTIME, comparison.quantity)}"
    return ReportTable("anytime", title, note, columns, rows, cell_starts=frozenset(cell_starts))


def robustness_table(comparison: Comparison, runs: StoredRuns) -> ReportTable:
    """A row for each operator in each cell, and one for the paper where it has that cell."""
    titles = [f"{name}, b={b}" for b in PAIR_COUNTS for name in ("Ratio", "Alt")]
    rows: list[list[TableEntry]] = []
    shown: list[list[TableEntry]] = []
    cell_starts = set()

    def add_row(
        names: list[TableEntry], samples: Sequence[Sequence[float]], closing: list[TableEntry]
    ) -> None:
        means = [statistics.fmean(own) if own else None for own in samples]
        sds = [statistics.stdev(own) if len(own) > 1 else None for own in samples]
        rows.append([*names, *means, *closing, *sds])
        both = (
            m if sd is None else f"{m:.1f} ± {sd:.1f}" for m, sd in zip(means, sds, strict=True)
        )
        shown.append([*names, *both, *closing])

    for cell in comparison.cells:
        cell_starts.add(len(rows))
        of_cell = cell_entries(comparison, cell.best)
        for name, series in cell.by_name.items():
            closing = closing_entries(comparison, series)
            add_row([*of_cell, name], _robustness_of_runs(series, runs), closing)
        if known := next(filter(None, map(paper.paper_cell, cell.series)), None):
            figures = [[figure] for pair in paper.ROBUSTNESS[known] for figure in pair]
            add_row([*of_cell, "(the paper)"], figures, [None for _ in closing])
    columns = [*cell_columns(comparison), Column("operator")]
    columns += [*(Column(title, ".1f") for title in titles), *closing_columns(comparison)]
    note = (
        f"Each of {DRAWS} draws takes b pairs of patients who share a room on some night of the "
        "start. Ratio is the percentage of draws for which some schedule keeps all b pairs apart, "
        "and Alt the mean number of such schedules. Both are means over the runs, with their "
        "standard deviation. They are missing where the start has fewer than b such pairs. "
        f"{_protocol(comparison)}"
    )
    name, title, starts = "table4-robustness", "Table 4. Robustness", frozenset(cell_starts)
    for_readers = ReportTable(name, title, note, columns, shown, cell_starts=starts)
    columns = [*columns, *(Column(f"sd of {title}", ".1f") for title in titles)]
    return replace(for_readers, columns=columns, rows=rows, for_readers=for_readers)


def _robustness_of_runs(series: Series, runs: StoredRuns) -> list[list[float]]:
    """Each run's Ratio and Alt, for each number of pairs."""
    populations = [runs.population(series.keys[seed]) for seed in series.counted]
    samples = []
    for pairs in PAIR_COUNTS:
        of_runs = [each for p in populations if (each := robustness(series.problem, p, pairs))]
        samples += [[each.ratio for each in of_runs], [each.alternatives for each in of_runs]]
    return samples
