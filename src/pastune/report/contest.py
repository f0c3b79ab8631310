"""Who is ahead of whom in some quantity: in each cell, and over the cells."""

import itertools
import statistics
from collections.abc import Mapping, Sequence
from functools import cached_property

from pastune.report.significance import OperatorPair, PairTest, Sample, pair_tests

CellSamples = Mapping[str, Sample]  # the values of the runs in one cell, by operator


class Contest:
    """The diversity, or a metric, of some operators in some cells."""

    def __init__(self, operators: Sequence[str], cells: Sequence[CellSamples]) -> None:
        self.operators, self.cells = operators, cells

    def shared_cells(self, one: str, other: str) -> list[tuple[Sample, Sample]]:
        """The values of the two, in each cell that has both."""
        return [(cell[one], cell[other]) for cell in self.cells if one in cell and other in cell]

    def lead(self, one: str, other: str) -> float | None:
        """The mean over their common cells of how much higher one's mean is, as a share."""
        means = [tuple(map(statistics.fmean, pair)) for pair in self.shared_cells(one, other)]
        leads = [(ours - theirs) / abs(theirs) for ours, theirs in means if theirs]
        return statistics.fmean(leads) if leads else None

    @cached_property
    def overall(self) -> dict[OperatorPair, PairTest]:
        """The test over all cells, for each pair that shares one, in the order of the operators."""
        pairs = {}
        for pair in itertools.combinations(self.operators, 2):
            # Where the limit never binds, two alphas give the very same runs. Those count once.
            cells = {(tuple(ours), tuple(theirs)) for ours, theirs in self.shared_cells(*pair)}
            if cells:
                pairs[pair] = sorted(cells)
        return pair_tests(pairs)

    @cached_property
    def by_cell(self) -> list[dict[OperatorPair, PairTest]]:
        """The tests inside each cell, which are corrected for the pairs of that cell."""
        return [Contest(self.operators, [cell]).overall for cell in self.cells]

    @cached_property
    def groups(self) -> list[list[str]]:
        """The operators that can be ranked against each other, since shared cells link them.

        Each group is in the order of the mean shortfall from each cell's best.
        """
        groups: list[set[str]] = []
        for cell in filter(None, self.cells):
            linked = [group for group in groups if group & cell.keys()]
            groups = [group for group in groups if group not in linked]
            groups.append(set(cell).union(*linked))
        listed = [[name for name in self.operators if name in group] for group in groups]
        listed.sort(key=lambda group: (-len(group), self.operators.index(group[0])))
        return [sorted(group, key=self._shortfall) for group in listed]

    def _shortfall(self, operator: str) -> float:
        """In each cell it is a share of the best, so that every cell counts alike."""
        gaps = []
        for cell in self.cells:
            if operator in cell and len(cell) > 1:
                best = max(map(statistics.fmean, cell.values()))
                gaps.append((best - statistics.fmean(cell[operator])) / (abs(best) or 1))
        return statistics.fmean(gaps) if gaps else 0.0


def seen_from(tests: Mapping[OperatorPair, PairTest], one: str, other: str) -> PairTest | None:
    """As seen from the one. None if the two were not tested."""
    if (other, one) in tests:
        return tests[other, one].reversed()
    return tests.get((one, other))
