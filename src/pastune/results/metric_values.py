"""The values of metrics, so that a later report needs neither their code nor their time."""

from dataclasses import dataclass

from pastune.results.store import Store


@dataclass(frozen=True)
class MetricRecord:
    """One metric of a folder.

    Attributes:
        name: That of its column.
        summary: What it measures, in a sentence.
        code: Its fingerprint. Values of other code are not kept.
        values: By the run's key. None is where the metric has no value.
    """

    name: str
    summary: str
    code: str
    values: dict[str, float | None]


class StoredMetrics:
    def __init__(self, store: Store) -> None:
        self._store = store

    def all(self) -> list[MetricRecord]:
        """In the order of their names."""
        return sorted(self._store.all("metric/", MetricRecord).values(), key=lambda each: each.name)

    def get(self, name: str) -> MetricRecord | None:
        return self._store.get(f"metric/{name}", MetricRecord)

    def put(self, record: MetricRecord) -> None:
        self._store.put(f"metric/{record.name}", record)
