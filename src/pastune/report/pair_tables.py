"""The tables of the pairwise tests, and those of the metrics."""

import statistics
from collections.abc import Sequence

from pastune.report.columns import (
    by_operator_table,
    cell_columns,
    cell_entries,
    closing_columns,
    closing_entries,
)
from pastune.report.comparison import Comparison
from pastune.report.contest import Contest, seen_from
from pastune.report.significance import OperatorPair, PairTest, runs_for_a_cell
from pastune.report.table import Column, Marks, ReportTable, TableEntry
from pastune.results.metric_values import MetricRecord

_TEST_COLUMNS = (
    Column("operator"),
    Column("against"),
    Column("lead, %", "+.1f"),
    Column("A12", ".2f"),
    Column("p", ".2g"),
    Column("p, Holm", ".2g"),
    Column("verdict"),
)
_VERDICTS = {"+": "higher", "-": "lower", "*": "no significant difference", None: "too few runs"}
_METHOD = (
    "Mann-Whitney's two-sided test, which is exact for up to 60 runs of a pair in a cell. A12 is "
    "the chance that a run of the operator is higher than one of the other, with a tie as half."
)
_METRIC_COLUMNS = Column("mean", ".4g"), Column("sd", ".2g"), Column("stat")


def pair_tables(
    comparison: Comparison, contest: Contest, name: str, quantity: str
) -> list[ReportTable]:
    """Each pair of operators over all cells, and in each cell. `name` begins the files' names."""
    contests = {"all": contest}
    if contest is comparison.contest and comparison.held_out_contest:
        contests["held-out"] = comparison.held_out_contest
    overall = [
        [
            *_test_entries(own, pair, test),
            len(own.shared_cells(*pair)),
            label if contests.keys() > {"all"} else None,
        ]
        for label, own in contests.items()
        for pair, test in own.overall.items()
    ]
    rows: list[list[TableEntry]] = []
    cell_starts = set()
    for cell, samples, tests in zip(comparison.cells, contest.cells, contest.by_cell, strict=True):
        cell_starts.add(len(rows))
        alone, of_cell = Contest(contest.operators, [samples]), cell_entries(comparison, cell.best)
        rows += [[*of_cell, *_test_entries(alone, pair, test)] for pair, test in tests.items()]
    most = max(2, *map(len, contest.cells))
    return [
        ReportTable(
            name,
            f"Pairwise tests of {quantity}, over all cells",
            f"{_METHOD} Runs are ranked inside their cells (van Elteren). Holm's correction is "
            "over all pairs, and the verdict is at 5%.",
            [*_TEST_COLUMNS, Column("cells", "d"), Column("instances")],
            overall,
        ),
        ReportTable(
            f"{name}-by-cell",
            f"Pairwise tests of {quantity}, in each cell",
            f"{_METHOD} Holm's correction is over the pairs of the cell, and the verdict is at 5%. "
            f"Among {most} operators, a clean sweep needs {runs_for_a_cell(most)} runs of each.",
            [*cell_columns(comparison), *_TEST_COLUMNS],
            rows,
            cell_starts=frozenset(cell_starts),
        ),
    ]


def _test_entries(contest: Contest, pair: OperatorPair, test: PairTest) -> list[TableEntry]:
    """The operator that is ahead comes first, so that the row reads as a claim."""
    if test.a12 < 0.5:
        pair, test = (pair[1], pair[0]), test.reversed()
    lead = contest.lead(*pair)
    return [*pair, lead and 100 * lead, test.a12, test.p, test.corrected_p, _VERDICTS[test.sign]]


def metric_tables(comparison: Comparison, metric: MetricRecord) -> Sequence[ReportTable]:
    """Its values for each operator in each cell, and its tests."""
    contest, name = comparison.contest_in(metric), f"metric-{metric.name}"
    figures, rows = [], []
    for cell, samples, tests in zip(comparison.cells, contest.cells, contest.by_cell, strict=True):
        of_cell: dict[str, dict[str, TableEntry]] = {}
        for operator, values in samples.items():
            of_cell[operator] = {
                "mean": statistics.fmean(values),
                "sd": statistics.stdev(values) if len(values) > 1 else None,
                "stat": _marks(comparison, tests, operator),
            }
            series = cell.by_name[operator]
            names = [*cell_entries(comparison, series), operator, len(values)]
            rows.append([*names, *of_cell[operator].values(), *closing_entries(comparison, series)])
        figures.append(of_cell)
    title = f"The metric {metric.name}"
    note = (
        f"{metric.summary} Stat gives Mann-Whitney's tests at 5% with Holm's correction: X+ is "
        "higher than operator X, X- is lower, and X* is no significant difference. A pair with "
        "too few runs has no mark."
    ).strip()
    columns = [*cell_columns(comparison), Column("operator"), Column("runs", "d")]
    columns += [*_METRIC_COLUMNS, *closing_columns(comparison)]
    for_readers = by_operator_table(comparison, name, title, note, _METRIC_COLUMNS, figures)
    table = ReportTable(name, title, note, columns, rows, for_readers=for_readers)
    return [table, *pair_tables(comparison, contest, f"{name}-pairwise", metric.name)]


def _marks(
    comparison: Comparison, tests: dict[OperatorPair, PairTest], operator: str
) -> Marks | None:
    signs = [
        (number, test.sign)
        for number, other in enumerate(comparison.operators, 1)
        if (test := seen_from(tests, operator, other)) and test.sign
    ]
    return Marks(signs) if signs else None
