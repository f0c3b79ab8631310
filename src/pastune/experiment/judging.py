"""Finds metrics by name, and computes them from a folder's stored populations."""

from collections.abc import Iterable, Sequence

from pastune.errors import InputError
from pastune.execution.compute import warn_of_uncached
from pastune.execution.metrics import BUILT_IN_METRICS, metric_value
from pastune.operators.algorithm import Metric
from pastune.operators.component import Component
from pastune.operators.measure import Measure
from pastune.operators.registry import BUILT_IN, Registry
from pastune.results.folder import Results
from pastune.results.metric_values import MetricRecord
from pastune.results.runs_table import is_own_column
from pastune.support.notices import notice
from pastune.support.progress import progress_of


def metrics_named(names: Iterable[str], plugins: Sequence[Component]) -> list[Metric]:
    """Among pastune's own metrics and those of these plug-ins.

    Raises:
        InputError: If a name is unknown, or is that of another column.
    """
    registry = Registry([*BUILT_IN_METRICS, *plugins])
    metrics = list(dict.fromkeys(map(registry.metric, names)))
    for metric in metrics:
        if is_own_column(metric.name):
            raise InputError(
                f"{metric.place}: runs.csv has a column {metric.name} already; rename the metric"
            )
    return metrics


def add_metrics(results: Results, metrics: Sequence[Metric], plugins: Sequence[Component]) -> None:
    """Computes each metric for the folder's runs that lack it, and stores the values.

    Args:
        results: The folder, open for writing. Its finals are judged, or else its single run.
        metrics: What to compute. Values that other code has given under these names are replaced.
        plugins: All that the user has imported. A metric may need the runs' measure from them.

    Raises:
        PluginError: If a metric raises, or gives no number. The values until then are kept.
    """
    warn_of_uncached(metrics)
    measures = {each.name: each for each in (*BUILT_IN, *plugins) if isinstance(each, Measure)}
    all_series = results.finals.reported()
    for metric in metrics:
        earlier, values = results.metrics.get(metric.name), {}
        if earlier and earlier.code == metric.fingerprint:
            values = earlier.values
        elif earlier:
            notice(f"The code of the metric {metric.name} has changed, so it is computed again.")
        lacking = [
            (series, seed)
            for series in all_series
            for seed in series.outcomes
            if series.keys[seed] not in values
        ]
        try:
            with progress_of(f"The metric {metric.name}", "runs", None) as update:
                for done, (series, seed) in enumerate(lacking, 1):
                    key, measure = series.keys[seed], measures.get(series.measure)
                    population = results.runs.population(key)
                    where = (
                        f"for {series.operator} on {series.instance} at alpha {series.alpha:g}, "
                        f"seed {seed}"
                    )
                    values[key] = metric_value(
                        metric, series.cell, seed, series.budget, population, measure, where
                    )
                    if update:
                        update(done, len(lacking))
        finally:
            if values:
                record = MetricRecord(metric.name, metric.summary, metric.fingerprint, values)
                results.metrics.put(record)
