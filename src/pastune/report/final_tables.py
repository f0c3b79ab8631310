"""The tables about the final runs."""

import statistics
from collections.abc import Sequence

from pastune.execution.store import Store
from pastune.experiment.series import Series
from pastune.problem.protocols import FULL
from pastune.report import paper
from pastune.report.comparison import CellResults, Comparison
from pastune.report.robustness import DRAWS, PAIR_COUNTS, robustness
from pastune.report.significance import FEWEST_RUNS
from pastune.report.table import Column, Marks, ReportTable, TableEntry

_CELL = (Column("instance"), Column("alpha", "g"))


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _seconds(series: Sequence[Series]) -> float:
    return statistics.fmean(
        outcome.seconds for each in series for outcome in each.outcomes.values()
    )


def _protocol(comparison: Comparison) -> str:
    return f"The protocol is {comparison.protocol}."


def ranking_table(comparison: Comparison) -> ReportTable:
    winner = comparison.ranking[0]
    return ReportTable(
        "ranking",
        "Operators, best first",
        f"By {comparison.quantity}; the bound is on entropy. Percentages are means over the cells. "
        f"{_protocol(comparison)}",
        [
            *(Column("operator"), Column("cells won", "d"), Column("against the best, %", "+.1f")),
            *(Column("of the bound, %", ".1f"), Column("against the paper's best, %", "+.1f")),
            *(Column("seconds a run", ".2f"), Column("budget"), Column("protocol")),
        ],
        [
            [
                *(operator, comparison.cells_won(operator)),
                None if operator == winner else _percent(comparison.lead(operator, winner)),
                _percent(comparison.share_of_bound(operator)),
                _percent(comparison.lead_over_paper(operator)),
                *(_seconds(comparison.of(operator)), comparison.budget(operator)),
                comparison.protocol,
            ]
            for operator in comparison.ranking
        ],
        frozenset({0}),
    )


def instance_table(comparison: Comparison) -> ReportTable:
    rows: list[list[TableEntry]] = []
    for problem in dict.fromkeys(series.problem for series in comparison.planned):
        instance = problem.instance
        beds, nights = int(instance.capacity.sum()), instance.patient_nights
        rows.append(
            [
                *(instance.label, beds, len(instance.rooms), instance.horizon),
                *(len(instance.patients), nights, problem.costs.mean_night_cost()),
                *(100 * nights / (beds * instance.horizon), nights / len(instance.patients)),
                *(problem.full_costs.total(problem.start) / 10, problem.reference / 10),
            ]
        )
    counts = ("beds", "rooms", "nights", "patients", "patient-nights")
    return ReportTable(
        "table1-instances",
        "Table 1. Instances",
        "PRC is the mean cost in tenths of a patient-night in a room. The cost limit is "
        "(1 + alpha) times the reference cost. For benchmark instances 1-6 that is by default the "
        "literature's best known cost, as recalled and not checked against a source.",
        [
            *(Column("instance"), *(Column(title, "d") for title in counts), Column("PRC", ".2f")),
            *(Column("occupancy, %", ".2f"), Column("mean stay", ".2f")),
            *(Column("start cost", ".1f"), Column("reference cost", ".1f")),
        ],
        rows,
    )


def entropy_table(comparison: Comparison) -> ReportTable:
    number = {operator: k for k, operator in enumerate(comparison.operators, 1)}
    rows: list[list[TableEntry]] = []
    best, uncharged = set(), comparison.protocol != FULL
    by_entropy = comparison.quantity == "entropy"
    for cell in comparison.cells:
        for series in cell.series:
            if series is cell.best and len(cell.series) > 1:
                best.add(len(rows))
            scores, first = series.scores, series is cell.series[0]
            rows.append(
                [
                    *(
                        series.instance,
                        series.alpha,
                        f"{series.operator} ({number[series.operator]})",
                    ),
                    *(len(scores), series.mean),
                    statistics.stdev(scores) if len(scores) > 1 else None,
                    *(paper.paper_entropy(series), _marks(cell, series, number)),
                    cell.test.p if cell.test and first else None,
                    None if by_entropy else series.entropy,
                    *(series.max_entropy, 100 * series.entropy / (series.max_entropy or 1)),
                    *(series.upper_bound, 100 * series.entropy / (series.upper_bound or 1)),
                    _seconds([series]),
                    *([series.limit, series.worst_full_cost] if uncharged else [None, None]),
                ]
            )
    return ReportTable(
        "table3-entropy",
        "Table 3. Entropy of the final populations, in bits"
        if by_entropy
        else f"Table 3. The {comparison.quantity} of the final populations, with their entropy",
        "p is the cell's Kruskal-Wallis test. Stat gives Dunn's pairwise tests at 5% with "
        "Bonferroni's correction: X+ is better than operator X, X- is worse, and X* is no "
        f"significant difference. A test needs {FEWEST_RUNS} runs of each operator. It works on "
        "joint ranks, so among several operators it seldom separates neighbours, however far "
        f"apart they are. {_protocol(comparison)} The paper's figure is given only under the "
        "published protocol, and where the rest of the setting is the paper's too.",
        [
            *(*_CELL, Column("operator"), Column("runs", "d"), Column("mean", ".1f")),
            *(Column("sd", ".1f"), Column("paper", ".1f"), Column("stat"), Column("p", ".2g")),
            Column("entropy", ".1f"),
            *(Column("Hmax", ".1f"), Column("% of Hmax", ".1f"), Column("bound", ".1f")),
            *(Column("% of bound", ".1f"), Column("seconds", ".2f")),
            *(Column("limit", ".1f"), Column("worst full cost", ".1f")),
        ],
        rows,
        frozenset(best),
    )


def _marks(cell: CellResults, series: Series, number: dict[str, int]) -> TableEntry:
    if cell.test is None:
        return "too few runs" if len(cell.series) > 1 else None
    own = cell.series.index(series)
    others = [(k, other) for k, other in enumerate(cell.series) if k != own]
    return Marks([(number[other.operator], cell.test.sign(own, k)) for k, other in others])


def robustness_table(comparison: Comparison, store: Store) -> ReportTable:
    rows: list[list[TableEntry]] = []
    for cell in comparison.cells:
        for series in cell.series:
            by_run = [
                [robustness(series.problem, population, pairs) for pairs in PAIR_COUNTS]
                for population in (store.population(series.keys[seed]) for seed in series.outcomes)
            ]
            row: list[TableEntry] = [series.instance, series.alpha, series.operator]
            for runs in zip(*by_run, strict=True):
                row += map(statistics.fmean, zip(*runs, strict=True)) if runs[0] else [None, None]
            rows.append(row)
        if known := next(filter(None, map(paper.paper_cell, cell.series)), None):
            figures = [figure for pair in paper.ROBUSTNESS[known] for figure in pair]
            rows.append([cell.best.instance, cell.best.alpha, "(the paper)", *figures])
    figures_of = [Column(f"{name}, b={b}", ".1f") for b in PAIR_COUNTS for name in ("Ratio", "Alt")]
    return ReportTable(
        "table4-robustness",
        "Table 4. Robustness",
        f"Each of {DRAWS} draws takes b pairs of patients who share a room on some night of the "
        "start. Ratio is the percentage of draws for which some schedule keeps all b pairs apart, "
        "and Alt the mean number of such schedules; both are means over the runs. They are "
        f"missing where the start has fewer than b such pairs. {_protocol(comparison)}",
        [*_CELL, Column("operator"), *figures_of],
        rows,
    )
