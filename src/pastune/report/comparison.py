"""The final runs, grouped into cells, inside which alone they are compared."""

import itertools
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from pastune.report.contest import Contest
from pastune.report.paper import paper_best
from pastune.report.significance import RankTest, Sample, rank_test
from pastune.results.axes import Axes
from pastune.results.metric_values import MetricRecord
from pastune.results.series import UNTUNED, Series, TuningBehind, operator_order
from pastune.results.tuning_records import TuningRecord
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
        contest: Their diversity, for the ranking and the tests.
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
        self._tunings = {s: TuningBehind.of(each.setting, s.base) for s, each in self.elites}
        self._tunings |= {series: series.tuning for series in self.series if series.tuning}
        self._held_out = {
            series
            for series in self.series
            if self._tunings and not any(t.has_seen(series.problem) for t in self._distinct_tunings)
        }
        self.contest = self._contest(self.cells, lambda series: series.scores)

    @cached_property
    def _distinct_tunings(self) -> list[TuningBehind]:
        return list({str(each): each for each in self._tunings.values()}.values())

    def _contest(self, cells: Sequence[CellResults], values: Callable[[Series], Sample]) -> Contest:
        samples = [{name: values(s) for name, s in cell.by_name.items()} for cell in cells]
        present = [{name: own for name, own in cell.items() if own} for cell in samples]
        return Contest(self.operators, present)

    def contest_in(self, metric: MetricRecord) -> Contest:
        """By the runs for which the metric has a value."""

        def values(series: Series) -> list[float]:
            found = (metric.values.get(series.keys[seed]) for seed in series.counted)
            return [value for value in found if value is not None]

        return self._contest(self.cells, values)

    @cached_property
    def held_out_contest(self) -> Contest | None:
        """On the instances that no tuning has seen, if there are any."""
        cells = [cell for cell in self.cells if cell.best in self._held_out]
        return self._contest(cells, lambda series: series.scores) if cells else None

    def tuning_of(self, series: Series) -> TuningBehind | None:
        """The tuning whose best elite the series ran, as far as the folder knows it."""
        return self._tunings.get(series)

    def is_tuned(self, operator: str) -> bool:
        return any(series.configured_by not in UNTUNED for series in self.of(operator))

    def have_like_budgets(self, one: str, other: str) -> bool:
        """An algorithm's proposals may be any amount of work, so it compares only by time."""
        for cell in self.cells:
            if one in cell.by_name and other in cell.by_name:
                ours, theirs = cell.by_name[one], cell.by_name[other]
                if ours.budget != theirs.budget:
                    return False
                is_timed = ours.budget.is_in_seconds_alone
                if not is_timed and (ours.is_of_algorithm or theirs.is_of_algorithm):
                    return False
        return True

    def seconds(self, operator: str) -> float:
        """The mean for a run."""
        return statistics.fmean(series.seconds for series in self.of(operator))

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

    @property
    def ranking(self) -> list[str]:
        """The largest group of operators that can be compared, best first."""
        return self.contest.groups[0]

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
    if not record.has_chosen(series.base, series.configuration, series.configured_by):
        return False
    return series.tuning in (None, TuningBehind.of(record.setting, series.base))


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
