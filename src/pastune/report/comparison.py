"""The final runs, grouped into cells, inside which alone they are compared."""

import itertools
import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from pastune.report.paper import paper_best
from pastune.report.significance import RankTest, rank_test
from pastune.results.axes import Axes
from pastune.results.series import Series, operator_order
from pastune.results.tuning_records import ProblemDigests, TuningRecord, TuningSetting
from pastune.runs.objectives import quantity_under


@dataclass(frozen=True)
class CellResults:
    """The series that have finished runs in one cell, by the names that the report gives them."""

    by_name: Mapping[str, Series]

    @property
    def series(self) -> list[Series]:
        return list(self.by_name.values())

    @property
    def best(self) -> Series:
        return max(self.series, key=lambda series: series.mean)

    @cached_property
    def test(self) -> RankTest | None:
        return rank_test([series.scores for series in self.series])


class Comparison:
    """An operator here is a name in the tables: an operator's or a variant's, with whatever tells
    it from another series of that name.

    Attributes:
        planned: Every series, also those without a finished run.
        series: Those with one.
        axes: What varies between them.
        operators: Their names, in the order of the tables.
        cells: They themselves, by cell.
        elites: The series that ran a tuning's best elite, each with that tuning.
    """

    def __init__(self, planned: Sequence[Series], tunings: Sequence[TuningRecord] = ()) -> None:
        """`planned` is sorted by cell. `tunings` are those that found the configurations."""
        self.planned = planned
        self.series = [series for series in planned if series.outcomes]
        self.axes = Axes(self.series)
        in_order = sorted(self.series, key=lambda each: (operator_order(each.operator), each.added))
        self.operators = list(dict.fromkeys(map(self.name, in_order)))
        self.cells = [
            CellResults({self.name(series): series for series in group})
            for _, group in itertools.groupby(self.series, lambda series: series.cell.key)
        ]
        self.elites = [(s, each) for each in tunings for s in self.series if is_behind(each, s)]
        self._held_out = _held_out(self.series, [record.setting for _, record in self.elites])

    def name(self, series: Series) -> str:
        return self.axes.operator_text(series)

    @property
    def protocol(self) -> str:
        """A folder has only one."""
        return self.planned[0].problem.protocol

    @property
    def quantity(self) -> str:
        """What is ranked by."""
        return quantity_of(self.planned[0].measure)

    @property
    def held_out_instances(self) -> list[str]:
        """The labels of those that no tuning has seen."""
        return list(dict.fromkeys(s.instance for s in self.series if s in self._held_out))

    def role_in_tuning(self, series: Series) -> str | None:
        """What the series' instance was to the tuning, or None if no instance was held out."""
        if not self._held_out:
            return None
        return "held-out" if series in self._held_out else "training"

    def cell_text(self, series: Series) -> str:
        """How a figure names the series' cell, apart from its alpha."""
        text = self.axes.cell_text(series)
        return f"{text}, held-out" if series in self._held_out else text

    def of(self, operator: str) -> list[Series]:
        return [series for series in self.series if self.name(series) == operator]

    def shared_cells(self, operator: str, other: str) -> list[CellResults]:
        return [cell for cell in self.cells if operator in cell.by_name and other in cell.by_name]

    def lead(self, operator: str, other: str) -> float | None:
        """The mean over their common cells of how much higher one's diversity is, as a share."""
        means = [
            (cell.by_name[operator].mean, cell.by_name[other].mean)
            for cell in self.shared_cells(operator, other)
        ]
        return _mean((ours - theirs) / abs(theirs) for ours, theirs in means if theirs)

    @cached_property
    def ranking(self) -> list[str]:
        """By the mean shortfall from each cell's best, so that every cell counts alike."""
        contested = [cell for cell in self.cells if len(cell.series) > 1 and cell.best.mean]

        def standing(operator: str) -> float:
            gaps = [
                (cell.by_name[operator].mean - cell.best.mean) / abs(cell.best.mean)
                for cell in contested
                if operator in cell.by_name
            ]
            return statistics.fmean(gaps) if gaps else -math.inf

        return sorted(self.operators, key=standing, reverse=True)

    def share_of_bound(self, operator: str) -> float | None:
        return _mean(s.entropy / s.upper_bound for s in self.of(operator) if s.upper_bound)

    def lead_over_paper(self, operator: str) -> float | None:
        return _mean(s.mean / best - 1 for s in self.of(operator) if (best := paper_best(s)))

    def cells_won(self, operator: str) -> int:
        """In how many of the contested cells it has the highest mean."""
        return sum(self.name(cell.best) == operator for cell in self.contested_cells)

    @property
    def contested_cells(self) -> list[CellResults]:
        """Where there are several operators, a cell that one has to itself is no contest."""
        return [cell for cell in self.cells if len(cell.series) > 1 or len(self.operators) == 1]


def is_behind(record: TuningRecord, series: Series) -> bool:
    """Did the series run this tuning's best elite?"""
    best = record.elites_of(series.base)[:1]
    return series.configured_by == record.setting.backend and best == [series.configuration]


def _held_out(all_series: Sequence[Series], behind: Sequence[TuningSetting]) -> set[Series]:
    """Those on an instance that none of the tunings behind the finals' elites was tuned on."""
    seen: set[str] = set()
    for setting in behind:
        seen |= {problem.instance for problem in setting.problems.values()}
        if not setting.problems:  # an earlier release noted less of the content
            seen |= {name for cell in setting.cells for name in (cell.instance, cell.digest)}

    def names(series: Series) -> list[str]:
        content = ProblemDigests.of(series.problem).instance
        return [content, series.instance, series.problem.instance.digest]

    return {series for series in all_series if behind and seen.isdisjoint(names(series))}


def quantity_of(measure: str) -> str:
    return measure if measure == "entropy" else f"{measure} diversity"


def scored_quantity(record: TuningRecord) -> str:
    """What the tuning scored a run by, in words."""
    return quantity_under(
        record.setting.objective, quantity_of(record.protocol_and_measure.measure)
    )


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return statistics.fmean(listed) if listed else None
