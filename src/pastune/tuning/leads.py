"""A configuration's lead over another, from paired runs, in percent of the default."""

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from pastune.results.tuning_records import FEWEST_PAIRS, TOO_FEW_RUNS
from pastune.runs.run import Cell
from pastune.support.notices import notice_once

Block = tuple[Cell, int]  # a cell with a seed
BlockScores = Mapping[Block, float | None]  # None where the run failed


class Interval(NamedTuple):
    """A mean with Student's 95% confidence interval, as far as there are values for them."""

    mean: float | None
    low: float | None
    high: float | None

    @classmethod
    def of(cls, values: Sequence[float]) -> Self:
        from scipy.special import stdtrit  # slow to import

        if len(values) < 2:
            return cls(values[0] if values else None, None, None)
        mean = statistics.fmean(values)
        standard_error = statistics.stdev(values) / math.sqrt(len(values))
        margin = float(stdtrit(len(values) - 1, 0.975)) * standard_error
        return cls(mean, mean - margin, mean + margin)

    @property
    def verdict(self) -> str:
        """What it says of a lead."""
        if self.low is None or self.high is None:
            return TOO_FEW_RUNS
        if self.low > 0:
            return "better"
        return "worse" if self.high < 0 else "no measurable difference"


def lead_bases(default: BlockScores, elite: BlockScores) -> dict[Cell, float]:
    """What 100% is in each cell: the default's mean score there, or the elite's if that is 0."""
    bases, of_elite = _mean_by_cell(default), _mean_by_cell(elite)
    for cell, base in bases.items():
        if base == 0 and of_elite.get(cell):
            notice_once(
                f"The default scores 0 on {cell.problem.instance.label} at alpha {cell.alpha:g}, "
                "so a lead there is in percent of the elite."
            )
            bases[cell] = of_elite[cell]
    return bases


def paired_leads(
    ours: BlockScores, theirs: BlockScores, bases: Mapping[Cell, float]
) -> dict[Block, float]:
    """In percent of its cell's base, for each block on which neither run failed."""
    leads = {}
    for block, our_score in ours.items():
        their_score, base = theirs[block], bases.get(block[0])
        if our_score is not None and their_score is not None and base is not None:
            leads[block] = 100 * (our_score - their_score) / base if base else 0.0
    return leads


def relative_gains(ours: BlockScores, theirs: BlockScores) -> list[float]:
    """Each pair's difference as a share of its sum, which lies between -1 and 1.

    Verdicts and choices go by these. In percent of the default, one cell in which the default
    scores next to nothing would drown all the others. For small leads the two agree.
    """
    gains = []
    for block, our_score in ours.items():
        their_score = theirs.get(block)
        if our_score is not None and their_score is not None:
            size = abs(our_score) + abs(their_score)
            gains.append((our_score - their_score) / size if size else 0.0)
    return gains


def verdict_on(ours: BlockScores, theirs: BlockScores) -> str:
    """Whether ours are significantly better or worse, by Student's paired test at 5%."""
    gains = relative_gains(ours, theirs)
    return Interval.of(gains).verdict if len(gains) >= FEWEST_PAIRS else TOO_FEW_RUNS


def merit(ours: BlockScores, theirs: BlockScores) -> tuple[int, float]:
    """Ranks a configuration: first by how seldom it fails, and then by its mean relative gain."""
    return -list(ours.values()).count(None), mean_gain(ours, theirs)


def mean_gain(ours: BlockScores, theirs: BlockScores) -> float:
    """Our mean relative gain on the blocks that both have met, or 0 if there are none."""
    gains = relative_gains(ours, theirs)
    return statistics.fmean(gains) if gains else 0.0


def beats(ours: BlockScores, theirs: BlockScores) -> bool:
    """Is our mean gain, on the blocks that both have met, more than its standard error?

    A test at 5% would ask too much of a race's few pairs, and often keep a far worse default.
    """
    gains = relative_gains(ours, theirs)
    if len(gains) < 2:
        return False
    return statistics.fmean(gains) > statistics.stdev(gains) / math.sqrt(len(gains))


def _mean_by_cell(scores: BlockScores) -> dict[Cell, float]:
    by_cell = defaultdict(list)
    for (cell, _), score in scores.items():
        if score is not None:
            by_cell[cell].append(abs(score))
    return {cell: statistics.fmean(own) for cell, own in by_cell.items()}
