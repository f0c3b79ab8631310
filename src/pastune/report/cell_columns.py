"""The columns that say which cell, and which series in it, a row of a table is about."""

from collections.abc import Sequence

from pastune.report.comparison import Comparison
from pastune.report.table import Column, TableEntry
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
