"""The metrics that come with pastune, and how any metric is called."""

import math
import statistics

import numpy as np

from pastune.errors import PluginError
from pastune.execution.algorithm_runs import seeded_globally
from pastune.execution.meter import Meter
from pastune.execution.task import Task
from pastune.operators.algorithm import Metric, metric
from pastune.operators.loading.error_messages import own_line_error
from pastune.operators.measure import Measure
from pastune.problem.model import Model
from pastune.problem.schedule import Population
from pastune.runs.run import Cell
from pastune.search.budget import Budget
from pastune.solver.room_closure import fewest_moves


@metric()
def cost_spread(task: Task, schedules: Population) -> float:
    """The cost of the dearest schedule less that of the cheapest, in the units of the weights."""
    costs = [task.cost(schedule) for schedule in schedules]
    return (max(costs) - min(costs)) / 10


@metric()
def closure_moves(task: Task, schedules: Population) -> float | None:
    """If a room closes, the fewest patients who must move from the best schedule; a mean."""
    return _mean_moves(task.model, schedules)


@metric()
def closure_ratio(task: Task, schedules: Population) -> float | None:
    """If a room closes, the moves from the best schedule as a share of those from the start."""
    ours, of_start = _mean_moves(task.model, schedules), _mean_moves(task.model, task.start[None])
    return ours / of_start if ours is not None and of_start else None


BUILT_IN_METRICS = cost_spread, closure_moves, closure_ratio


def _mean_moves(model: Model, schedules: Population) -> float | None:
    """Over the rooms that the hospital can do without, or None if there are none."""
    rooms = range(len(model.open_beds))
    moves = [n for room in rooms if (n := fewest_moves(model, schedules, room)) is not None]
    return statistics.fmean(moves) if moves else None


def metric_value(
    metric: Metric,
    cell: Cell,
    seed: int,
    budget: Budget,
    population: Population,
    measure: Measure | None,
    where: str,
) -> float | None:
    """What the metric makes of the population of a run with that cell, seed, budget and measure.

    Raises:
        PluginError: If it raises, or gives no number. The message says `where`.
    """
    task = Task(cell, seed, budget, measure, Meter(Budget()))
    try:
        with seeded_globally(seed):
            value = metric.function(task, population)
    except (Exception, SystemExit) as error:
        if metric.built_in:
            raise
        cause = own_line_error(metric.function.__code__.co_filename, error, metric.files)
        raise PluginError(
            f"the metric {metric.name} failed {where}: {cause}. No run is lost; mend it, and "
            "repeat the command"
        ) from None
    if value is None:
        return None
    if isinstance(value, int | float | np.integer | np.floating | np.bool_) and not math.isinf(
        value
    ):
        return None if math.isnan(value) else float(value)
    raise PluginError(
        f"{metric.place}: the metric {metric.name} gave {value!r:.60} {where}; return a finite "
        "number, or None"
    )
