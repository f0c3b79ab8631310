"""The SQLite file in which each finished run is committed."""

import json
import os
import platform
import sqlite3
import tempfile
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path, PurePath
from typing import Any, Self
from urllib.parse import quote

import numba
import numpy as np

from pastune import __version__
from pastune.errors import InputError, PastuneError
from pastune.execution.run import FINAL_EVALUATIONS, TUNING_EVALUATIONS, TUNING_SEEDS, Outcome, Run
from pastune.files import sha256
from pastune.notices import notice
from pastune.problem.schedule import Population

FORMAT_VERSION = 2
FILE_NAME = "store.sqlite"

_APPLICATION_ID = 0x50415354  # "PAST"
_WAIT_SECONDS = 120
_OLD_DEFAULT, _PLAIN_RACES = "old default budget", "plain races"
_FORMAT_1 = (
    """CREATE TABLE runs (
        key TEXT PRIMARY KEY, description TEXT NOT NULL, versions TEXT NOT NULL,
        entropy REAL NOT NULL, evaluations INTEGER NOT NULL, proposals INTEGER NOT NULL,
        seconds REAL NOT NULL, stopped_by TEXT NOT NULL, worst_cost INTEGER NOT NULL,
        trajectory BLOB NOT NULL)""",
    "CREATE TABLE populations (key TEXT PRIMARY KEY, size INTEGER NOT NULL, rooms BLOB NOT NULL)",
    "CREATE TABLE blobs (digest TEXT PRIMARY KEY, content BLOB NOT NULL)",
    "CREATE TABLE documents (name TEXT PRIMARY KEY, content TEXT NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    "PRAGMA user_version = 1",
)
_TO_FORMAT_2 = (
    "ALTER TABLE runs ADD COLUMN worst_full_cost INTEGER",
    "ALTER TABLE runs ADD COLUMN diversity REAL",
    "PRAGMA user_version = 2",
)


class StoreError(PastuneError):
    """The store could not be read or written."""


@cache
def versions() -> dict[str, str]:
    return {
        "pastune": __version__,
        "python": platform.python_version(),
        "numba": numba.__version__,
        "numpy": np.__version__,
    }


@cache
def _has_locks(folder: Path) -> bool:
    """Many network file systems have none, and SQLite would wait for one, or blame the disk."""
    if os.name != "posix" or not os.access(folder, os.W_OK):
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            notice(
                f"{folder}: its file system has no locks ({error.strerror}), so the folder "
                f"{FILE_NAME}.lock stands in for them."
            )
            return False
    return True


def sqlite_address(path: PurePath, lock_by_folder: bool = False) -> str:
    """The URI by which SQLite opens the file at this absolute path.

    `Path.as_uri` would make the server of a Windows network path the URI's host, which SQLite
    refuses. It wants the host empty, and the server as part of the path.
    """
    text = path.as_posix()
    if path.drive:  # Windows, where a long path has a prefix
        text = text.replace("//?/UNC/", "//", 1).removeprefix("//?/")
    if not text.startswith("/"):
        text = f"/{text}"
    address = f"file://{quote(os.fsencode(text), safe='/:')}"
    return f"{address}?vfs=unix-dotfile" if lock_by_folder else address


class Store:
    """Safe to share between threads, and between processes on one folder.

    It keeps SQLite's rollback journal, since write-ahead logging fails on network file systems.
    A store of an earlier format is read as it is, and upgraded only to add to it (`create`).
    """

    def __init__(self, folder: Path, create: bool = False) -> None:
        self.folder, self.path = folder, folder / FILE_NAME
        self._lock = threading.RLock()
        if not create and not self.path.is_file():
            raise InputError(
                f"{folder}: there are no results here; give the --out folder of `pastune irace`, "
                "`final` or `run`"
            )
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._by_folder = not _has_locks(folder.absolute())
            self._db = sqlite3.connect(
                sqlite_address(self.path.absolute(), lock_by_folder=self._by_folder),
                timeout=_WAIT_SECONDS / (20 if self._by_folder else 1),
                isolation_level=None,
                check_same_thread=False,
                uri=True,
            )
        except (OSError, sqlite3.Error) as error:
            why = getattr(error, "strerror", error)
            raise InputError(
                f"{folder}: cannot keep results here ({why}); choose another"
            ) from None
        try:
            self._check_format()
            if create and self.format < FORMAT_VERSION:
                self._upgrade()
        except BaseException:
            self._db.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._db.close()

    def _check_format(self) -> None:
        if not self._query("SELECT 1 FROM sqlite_master"):
            with self.transaction():
                if not self._query("SELECT 1 FROM sqlite_master"):  # nobody was quicker
                    for statement in (*_FORMAT_1, *_TO_FORMAT_2):
                        self._query(statement)
        if self._query("PRAGMA application_id") != [(_APPLICATION_ID,)]:
            raise InputError(f"{self.path}: this is not a pastune store; choose another folder")
        if (version := self.format) > FORMAT_VERSION:
            raise InputError(f"{self.path}: format {version} is a later pastune's; upgrade pastune")

    @property
    def format(self) -> int:
        return self._query("PRAGMA user_version")[0][0]

    def _upgrade(self) -> None:
        with self.transaction():
            if self.format == 1:  # nobody was quicker
                if self.has_old_default():
                    self.put_document(_OLD_DEFAULT, True)
                if self.has_plain_races():
                    self.put_document(_PLAIN_RACES, True)
                for statement in _TO_FORMAT_2:
                    self._query(statement)

    def has_old_default(self) -> bool:
        """Was it begun under the default budgets of format 1, which counted valid offspring?"""
        if self.format > 1:
            return bool(self.documents(_OLD_DEFAULT))
        return any(
            run["budget"][0]
            == (TUNING_EVALUATIONS if run["seed"] >= TUNING_SEEDS else FINAL_EVALUATIONS)
            for run in self._descriptions()
        )

    def has_plain_races(self) -> bool:
        """Was tuning begun here in format 1, which knew no screening?"""
        if self.format > 1:
            return bool(self.documents(_PLAIN_RACES))
        return any(run["seed"] >= TUNING_SEEDS for run in self._descriptions())

    def problems(self) -> dict[str, str]:
        """The instance's name for the digest of each problem that it has runs of."""
        return {run["problem"]: run["instance"] for run in self._descriptions()}

    def _descriptions(self) -> Iterator[dict[str, Any]]:
        return (json.loads(text) for (text,) in self._query("SELECT description FROM runs"))

    def _query(self, statement: str, *values: Any) -> list[tuple[Any, ...]]:
        with self._lock:
            try:
                return self._db.execute(statement, values).fetchall()
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                    stale = f", or remove {self.path}.lock if there is none" * self._by_folder
                    raise StoreError(
                        f"{self.path}: another command holds its lock; wait for that one{stale}"
                    ) from None
                raise StoreError(
                    f"{self.path}: {error}. The runs that had finished are safe; free some space "
                    "or mend the access, then repeat the command to carry on"
                ) from None
            except sqlite3.DatabaseError as error:
                raise self._damaged(error) from None

    def _damaged(self, error: object) -> InputError:
        return InputError(f"{self.path}: it is damaged ({error}); restore it, or move it away")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Also keeps other commands from writing, so files derived inside it stay consistent."""
        with self._lock:
            self._query("BEGIN IMMEDIATE")
            try:
                yield
                self._query("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.rollback()

    def add(self, run: Run, outcome: Outcome, overwrite: bool = False) -> None:
        """A stored result stands, unless this one brings the population that it lacks."""
        names = {
            "instance": run.problem.instance.label,
            "operator_name": run.operator.name,
            "alpha": run.alpha,
        }
        row = (
            *(run.key, json.dumps(run.description | names), json.dumps(versions())),
            *(outcome.entropy, outcome.evaluations, outcome.proposals, outcome.seconds),
            *(outcome.stopped_by, outcome.worst_cost, _pack(outcome.trajectory, "<f8")),
            *(outcome.worst_full_cost, outcome.diversity),
        )
        population = outcome.population
        # Night by night, a patient's rooms repeat, which is what makes this small.
        rooms = None if population is None else _pack(population.T, "<u2")
        with self.transaction():
            if overwrite or not self.has_population(run.key):
                self._query(f"REPLACE INTO runs VALUES ({', '.join('?' * len(row))})", *row)
                if rooms:
                    self._query(
                        "REPLACE INTO populations VALUES (?, ?, ?)", run.key, run.population, rooms
                    )

    def outcome(self, key: str) -> Outcome | None:
        """The stored result, without its population."""
        for row in self._query("SELECT * FROM runs WHERE key = ?", key):
            entropy, evaluations, proposals, seconds, stopped_by, worst_cost, trajectory = row[3:10]
            full_cost, diversity = row[10:] or (None, None)  # runs of format 1 have neither
            return Outcome(
                entropy,
                entropy if diversity is None else diversity,
                *(evaluations, proposals, seconds, stopped_by, worst_cost),
                worst_cost if full_cost is None else full_cost,
                self._unpack(trajectory, "<f8").reshape(-1, 3),
                None,
            )
        return None

    def versions_of(self, key: str) -> dict[str, str]:
        return json.loads(self._query("SELECT versions FROM runs WHERE key = ?", key)[0][0])

    def has_population(self, key: str) -> bool:
        return bool(self._query("SELECT 1 FROM populations WHERE key = ?", key))

    def population(self, key: str) -> Population:
        ((size, rooms),) = self._query("SELECT size, rooms FROM populations WHERE key = ?", key)
        return np.ascontiguousarray(self._unpack(rooms, "<u2").reshape(-1, size).T)

    def add_blob(self, content: bytes) -> str:
        self._query("INSERT OR IGNORE INTO blobs VALUES (?, ?)", sha256(content), content)
        return sha256(content)

    def blob(self, digest: str) -> bytes:
        found = self._query("SELECT content FROM blobs WHERE digest = ?", digest)
        if not found or sha256(found[0][0]) != digest:
            raise self._damaged("an instance or start is missing")
        return found[0][0]

    def put_document(self, name: str, content: Any) -> None:
        self._query("REPLACE INTO documents VALUES (?, ?)", name, json.dumps(content))

    def drop_document(self, name: str) -> None:
        self._query("DELETE FROM documents WHERE name = ?", name)

    def documents(self, prefix: str) -> dict[str, Any]:
        """By name, oldest first."""
        rows = self._query(
            "SELECT name, content FROM documents WHERE instr(name, ?) = 1 ORDER BY rowid", prefix
        )
        return {name: json.loads(content) for name, content in rows}

    def _unpack(self, packed: bytes, dtype: str) -> np.ndarray:
        try:
            return np.frombuffer(zlib.decompress(packed), dtype=dtype)
        except zlib.error as error:
            raise self._damaged(error) from None


def _pack(array: np.ndarray, dtype: str) -> bytes:
    return zlib.compress(array.astype(dtype).tobytes(), 3)
