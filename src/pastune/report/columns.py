"""The columns that the tables about the finals share: which cell and which operator a row is of."""

from collections.abc import Mapping, Sequence

from pastune.report.comparison import Comparison
from pastune.report.table import Column, ReportTable, TableEntry
from pastune.results.axes import Axis
from pastune.results.series import Series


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


def numbered(comparison: Comparison, operator: str) -> str:
    """The operator with the number by which the marks of a test refer to it."""
    return f"{operator} ({comparison.operators.index(operator) + 1})"


def by_operator_table(
    comparison: Comparison,
    name: str,
    title: str,
    note: str,
    of_each: Sequence[Column],
    figures: Sequence[Mapping[str, Mapping[str, TableEntry]]],
) -> ReportTable:
    """The paper's layout: a row for each cell, and the columns `of_each` for each operator.

    The `figures` are by cell, operator and the column's title. One that is missing stays empty.
    """
    columns = [*cell_columns(comparison), Column("tuning")]
    for operator in comparison.operators:
        columns += [column._replace(group=numbered(comparison, operator)) for column in of_each]
    rows, instance_starts = [], dict[str, int]()
    for row, (cell, own) in enumerate(zip(comparison.cells, figures, strict=True)):
        instance_starts.setdefault(cell.best.instance, row)
        entries = [*cell_entries(comparison, cell.best), comparison.role_in_tuning(cell.best)]
        for operator in comparison.operators:
            entries += [own.get(operator, {}).get(column.title) for column in of_each]
        rows.append(entries)
    starts = frozenset(instance_starts.values())
    return ReportTable(name, title, note, columns, rows, cell_starts=starts)
