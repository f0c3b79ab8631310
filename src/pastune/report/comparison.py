"""The final runs grouped for comparison, and the verdict on them."""

import itertools
import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from pastune.execution.run import in_papers_terms
from pastune.experiment.series import Series, operator_order
from pastune.operators.space import describe
from pastune.problem.protocols import FULL, uncharged_warning
from pastune.report.paper import paper_best
from pastune.report.significance import RankTest, mann_whitney, rank_test

_ORIGINS = {
    "irace": "tuned by irace",
    "optuna": "tuned by Optuna",
    "paper": "the paper's",
    "default": "the default",
    "user": "set by the user",
}


@dataclass(frozen=True)
class CellResults:
    """The operators that have finished runs on one instance at one alpha."""

    series: Sequence[Series]

    @property
    def best(self) -> Series:
        return max(self.series, key=lambda series: series.mean)

    @cached_property
    def test(self) -> RankTest | None:
        return rank_test([series.scores for series in self.series])

    def of(self, operator: str) -> Series | None:
        return next((series for series in self.series if series.operator == operator), None)


class Comparison:
    def __init__(self, planned: Sequence[Series]) -> None:
        self.planned = planned
        self.series = [series for series in planned if series.outcomes]
        self.operators = sorted({series.operator for series in self.series}, key=operator_order)
        by_cell = itertools.groupby(self.series, lambda series: (series.instance, series.alpha))
        self.cells = [CellResults(list(group)) for _, group in by_cell]

    @property
    def protocol(self) -> str:
        """A folder has only one."""
        return self.planned[0].problem.protocol

    @property
    def quantity(self) -> str:
        """What is ranked by."""
        return quantity_of(self.planned[0].measure)

    def of(self, operator: str) -> list[Series]:
        return [series for series in self.series if series.operator == operator]

    def lead(self, operator: str, other: str) -> float | None:
        """The mean over their common cells of how much higher one's diversity is, as a share."""
        pairs = [(cell.of(operator), cell.of(other)) for cell in self.cells]
        return _mean((a.mean - b.mean) / abs(b.mean) for a, b in pairs if a and b and b.mean)

    @cached_property
    def ranking(self) -> list[str]:
        """By the mean shortfall from each cell's best, so that every cell counts alike."""

        def standing(operator: str) -> float:
            mine = [(series, cell) for cell in self.cells if (series := cell.of(operator))]
            rivalled = [(s, cell) for s, cell in mine if len(cell.series) > 1 and cell.best.mean]
            gaps = [(s.mean - cell.best.mean) / abs(cell.best.mean) for s, cell in rivalled]
            return statistics.fmean(gaps) if gaps else -math.inf

        return sorted(self.operators, key=standing, reverse=True)

    def share_of_bound(self, operator: str) -> float | None:
        return _mean(s.entropy / s.upper_bound for s in self.of(operator) if s.upper_bound)

    def lead_over_paper(self, operator: str) -> float | None:
        return _mean(s.mean / best - 1 for s in self.of(operator) if (best := paper_best(s)))

    def cells_won(self, operator: str) -> int:
        return sum(cell.best.operator == operator for cell in self.cells)

    def configuration(self, operator: str) -> str:
        texts = (
            f"{describe(s.configuration)} ({_ORIGINS[s.configured_by]})"
            for s in self.of(operator)
            if s.configuration
        )
        return "; ".join(dict.fromkeys(texts)) or "no parameters"

    def budget(self, operator: str) -> str:
        return "; ".join(dict.fromkeys(str(series.budget) for series in self.of(operator)))

    def headline(self) -> str:
        winner, *others = self.ranking
        lead = self.lead(winner, others[0]) if others else None
        if lead is None:
            share = self.share_of_bound(winner) or 0
            return f"{winner} reached {share:.1%} of the upper bound on entropy"
        if lead == 0:
            return f"{winner} and {others[0]} tied"
        return f"{winner} won, with {lead:.1%} more {self.quantity} than {others[0]}"

    def findings(self) -> list[str]:
        """What belongs beside the headline: the evidence, and its limits."""
        winner, *others = self.ranking
        lines = [
            f"Its configuration: {self.configuration(winner)}.",
            f"Each run had {in_papers_terms(self.budget(winner))}, under the {self.protocol} "
            "protocol.",
        ]
        if others:
            lines.append(
                f"It has the highest mean in {self.cells_won(winner)} of {len(self.cells)} cells "
                f"(an instance at an alpha). {self._significance(winner, others[0])}"
            )
        if (lead := self.lead_over_paper(winner)) is not None:
            pairs = [(s.mean, best) for s in self.of(winner) if (best := paper_best(s))]
            lines.append(
                f"Against the paper's best figure for each cell, it is {abs(lead):.1%} "
                f"{'higher' if lead > 0 else 'lower'} on average, and higher in "
                f"{sum(ours > best for ours, best in pairs)} of {len(pairs)}."
            )
        return lines

    def _significance(self, winner: str, second: str) -> str:
        signs = [
            sign
            for cell in self.cells
            if (one := cell.of(winner)) and (other := cell.of(second))
            if (sign := mann_whitney(one.scores, other.scores, len(cell.series)))
        ]
        if not signs:
            return f"There are too few runs to test it against {second}."
        return (
            f"It is significantly better than {second} in {signs.count('+')} and worse in "
            f"{signs.count('-')} of {len(signs)} (Mann-Whitney at 5%, Bonferroni-corrected)."
        )

    def cautions(self) -> list[str]:
        outcomes = [outcome for series in self.series for outcome in series.outcomes.values()]
        planned = sum(len(series.keys) for series in self.planned)
        capped = sum(outcome.stopped_by == "proposal cap" for outcome in outcomes)
        cautions = {
            f"These results are partial: {len(outcomes)} of {planned} runs have finished.": (
                len(outcomes) < planned
            ),
            "The budgets differ, so this compares neither equal evaluations nor equal time.": (
                len({series.budget for series in self.series}) > 1
            ),
            f"The cap on proposals ended {capped} runs before their evaluations.": capped > 0,
            "Runs limited by time are not reproducible.": any(
                s.budget.seconds for s in self.series
            ),
            "Generated instances are not the benchmark, so the paper has no figures for them.": any(
                series.problem.instance.generated for series in self.series
            ),
        }
        if self.series and self.protocol != FULL:
            dearest = max(self.series, key=lambda s: s.worst_full_cost / (s.limit or 1))
            cautions[
                f"Not for a ward: {uncharged_warning(dearest.worst_full_cost, dearest.limit)}."
            ] = True
        return [text for text, applies in cautions.items() if applies]


def quantity_of(measure: str) -> str:
    return measure if measure == "entropy" else f"{measure} diversity"


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return statistics.fmean(listed) if listed else None
