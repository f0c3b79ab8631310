"""The finished runs of a folder, by their keys."""

import json
import platform
import zlib
from functools import cache
from typing import Any

import numba
import numpy as np

from pastune import __version__
from pastune.execution.runner import Fatality
from pastune.operators.loading.sources import Source
from pastune.problem.schedule import Population
from pastune.results.store import Store
from pastune.runs.run import AlgorithmFacts, Outcome, Run
from pastune.search.trajectory import Trajectory

_OUTCOME_COLUMNS = (
    "entropy",
    "diversity",
    "evaluations",
    "proposals",
    "seconds",
    "stopped_by",
    "worst_cost",
    "worst_full_cost",
)
_TRAJECTORY_COLUMNS = ("trajectory", "recorded_names", "recorded", "trajectory_seconds")
_FIRST_COLUMNS = ("evaluations", "proposals", "entropy")  # what the first of those holds


@cache
def software_versions() -> dict[str, str]:
    """What is stored with each result, by name."""
    return {
        "pastune": __version__,
        "python": platform.python_version(),
        "numba": numba.__version__,
        "numpy": np.__version__,
    }


class StoredRuns:
    """No run is ever taken out, whatever the tables show."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._kept_plugins: set[str] = set()

    def add(self, run: Run, outcome: Outcome, overwrite: bool = False) -> None:
        """A stored result stands, unless this one brings the population that it lacks."""
        names = {
            "instance": run.problem.instance.label,
            "operator_name": run.operator.name,
            "alpha": run.alpha,
        }
        row = {
            "key": run.key,
            "description": json.dumps(run.description | names),
            "versions": json.dumps(software_versions()),
            **_stored_trajectory(outcome.trajectory),
            **{name: getattr(outcome, name) for name in _OUTCOME_COLUMNS},
        }
        statement = f"REPLACE INTO runs ({', '.join(row)}) VALUES ({', '.join('?' for _ in row)})"
        # Night by night, a patient's rooms repeat, which is what makes this small.
        rooms = None if outcome.population is None else _compressed(outcome.population.T, "<u2")
        with self._store.transaction():
            if self.has_population(run.key) and not overwrite:
                return
            self._store.query(statement, *row.values())
            self._keep_plugins_of(run)
            if outcome.of_algorithm:
                self._store.put(f"algorithm/{run.key}", outcome.of_algorithm._asdict())
            if rooms:
                self._store.query(
                    "REPLACE INTO populations VALUES (?, ?, ?)", run.key, run.population, rooms
                )

    def _keep_plugins_of(self, run: Run) -> None:
        """With their code, `pastune verify` can make the run again from the folder alone."""
        for component in run.components:
            if component.source and component.fingerprint not in self._kept_plugins:
                self._store.put(f"plug-in/{component.fingerprint}", component.source)
                self._kept_plugins.add(component.fingerprint)

    def plugin_of(self, fingerprint: str) -> Source | None:
        """The file that declared this component. Formats 1 to 5 kept none."""
        return self._store.get(f"plug-in/{fingerprint}", Source)

    def descriptions(self) -> dict[str, dict[str, Any]]:
        """By key: each run's `Run.description`, with its instance, operator_name and alpha."""
        rows = self._store.query("SELECT key, description FROM runs ORDER BY key")
        try:
            return {key: json.loads(text) for key, text in rows}
        except (ValueError, RecursionError) as error:
            raise self._store.damaged(error) from None

    def outcome(self, key: str) -> Outcome | None:
        """The stored result without its population, or None if the run has not finished."""
        columns = ", ".join((*_OUTCOME_COLUMNS, *_TRAJECTORY_COLUMNS))
        found = self._store.query(f"SELECT {columns} FROM runs WHERE key = ?", key)
        if not found:
            return None
        figures = dict(zip(_OUTCOME_COLUMNS, found[0], strict=False))
        trajectory = self._trajectory(*found[0][len(figures) :])
        if "diversity" not in trajectory:  # the run is from before format 4
            unknown = np.full_like(trajectory["entropy"], np.nan)
            is_entropy = figures["diversity"] == figures["entropy"]
            trajectory["diversity"] = trajectory["entropy"] if is_entropy else unknown
            trajectory["seconds"] = unknown
        facts = None
        if figures["stopped_by"] == "algorithm":
            facts = self._store.get(f"algorithm/{key}", AlgorithmFacts)
        return Outcome(**figures, trajectory=trajectory, population=None, of_algorithm=facts)

    def _trajectory(
        self, points: bytes, names: str | None, recorded: bytes, seconds: bytes
    ) -> Trajectory:
        columns = self._decompressed(points, "<f8").reshape(-1, len(_FIRST_COLUMNS)).T
        trajectory = dict(zip(_FIRST_COLUMNS, columns, strict=True))
        if names:
            others = self._decompressed(recorded, "<f8").reshape(-1, columns.shape[1])
            diversity, *own = zip(json.loads(names), others, strict=True)
            trajectory |= [diversity, ("seconds", self._decompressed(seconds, "<f8")), *own]
        return trajectory

    def versions(self, key: str) -> dict[str, str]:
        """The software that computed a finished run, by name."""
        return json.loads(self._store.query("SELECT versions FROM runs WHERE key = ?", key)[0][0])

    def has_population(self, key: str) -> bool:
        """Only final and single runs keep theirs."""
        return bool(self._store.query("SELECT 1 FROM populations WHERE key = ?", key))

    def population(self, key: str) -> Population:
        """The schedules of a run for which `has_population` holds."""
        found = self._store.query("SELECT size, rooms FROM populations WHERE key = ?", key)
        size, rooms = found[0]
        try:
            return np.ascontiguousarray(self._decompressed(rooms, "<u2").reshape(-1, size).T)
        except ValueError as error:
            raise self._store.damaged(error) from None

    def problems(self) -> dict[str, str]:
        """The instance's label for the digest of each problem that there are runs of."""
        return {run["problem"]: run["instance"] for run in self.descriptions().values()}

    def add_fatality(self, key: str, fatality: Fatality) -> None:
        """Notes that the run hung or crashed, so that it is not tried again."""
        self._store.put(
            f"fatality/{key}", {"cause": fatality.cause, "patience": fatality.proposal_timeout}
        )

    def fatality(self, key: str) -> Fatality | None:
        return self._store.get(f"fatality/{key}", Fatality)

    def _decompressed(self, content: bytes, dtype: str) -> np.ndarray:
        try:
            return np.frombuffer(zlib.decompress(content), dtype=dtype)
        except zlib.error as error:
            raise self._store.damaged(error) from None


def _stored_trajectory(trajectory: Trajectory) -> dict[str, str | bytes]:
    """The seconds are kept apart from all that a repeated run would give again."""
    names = [name for name in trajectory if name not in (*_FIRST_COLUMNS, "seconds")]
    values = (
        _compressed(np.column_stack([trajectory[name] for name in _FIRST_COLUMNS]), "<f8"),
        json.dumps(names),
        _compressed(np.array([trajectory[name] for name in names]), "<f8"),
        _compressed(trajectory["seconds"], "<f8"),
    )
    return dict(zip(_TRAJECTORY_COLUMNS, values, strict=True))


def _compressed(array: np.ndarray, dtype: str) -> bytes:
    return zlib.compress(array.astype(dtype).tobytes(), 3)
