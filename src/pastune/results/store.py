"""store.sqlite: its connection, its transactions, and the typed documents in it."""

import json
import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path, PurePath
from typing import Any, TypeVar
from urllib.parse import quote

from pydantic import TypeAdapter, ValidationError

from pastune.errors import InputError, PastuneError
from pastune.results.locks import is_locked_by_folder
from pastune.support.files import sha256

FILE_NAME = "store.sqlite"

Record = TypeVar("Record")

_WAIT_SECONDS = 120


class StoreError(PastuneError):
    """The store could not be read or written."""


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


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


class Store:
    """Safe to share between threads, and between processes on one folder.

    It keeps SQLite's rollback journal, since write-ahead logging fails on network file systems.
    Its methods raise StoreError if the file is locked or full, and InputError if it is damaged.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / FILE_NAME
        self._lock = threading.RLock()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._locks_by_folder = is_locked_by_folder(self.path)
            self._db = sqlite3.connect(
                sqlite_address(self.path.absolute(), self._locks_by_folder),
                # A lock that is a folder outlives a killed command, so it is given up on sooner.
                timeout=_WAIT_SECONDS / 20 if self._locks_by_folder else _WAIT_SECONDS,
                isolation_level=None,
                check_same_thread=False,
                uri=True,
            )
        except (OSError, sqlite3.Error) as error:
            why = getattr(error, "strerror", error)
            raise InputError(
                f"{folder}: cannot keep results here ({why}); choose another"
            ) from None

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def switch_to_copy(self) -> None:
        """From now on it works on a temporary copy, and leaves the folder's file as it is."""
        copy = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        with self._lock, self._explaining_errors():
            self._db.backup(copy)
            self._db.close()
            self._db = copy

    def query(self, statement: str, *values: Any) -> list[tuple[Any, ...]]:
        with self._lock, self._explaining_errors():
            return self._db.execute(statement, values).fetchall()

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise StoreError(
                    f"{self.path}: {error}. The runs that had finished are safe; free some space "
                    "or mend the access, then repeat the command to carry on"
                ) from None
            remedy = "wait for that one"
            if self._locks_by_folder:
                remedy += f", or remove {self.path}.lock if there is none"
            raise StoreError(f"{self.path}: another command holds its lock; {remedy}") from None
        except sqlite3.DatabaseError as error:
            raise self.damaged(error) from None

    def damaged(self, cause: object) -> InputError:
        """The error to raise for content that cannot be right."""
        return InputError(f"{self.path}: it is damaged ({cause}); restore it, or move it away")

    @contextmanager
    def transaction(self, writes: bool = True) -> Iterator[None]:
        """If it `writes`, no other command can, so files derived inside it stay consistent.

        Inside another transaction it is part of that one.
        """
        with self._lock:
            if self._db.in_transaction:
                yield
                return
            self.query("BEGIN IMMEDIATE" if writes else "BEGIN")
            try:
                yield
                self.query("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.rollback()

    def add_blob(self, content: bytes) -> str:
        """Returns the digest under which `blob` finds it."""
        digest = sha256(content)
        self.query("INSERT OR IGNORE INTO blobs VALUES (?, ?)", digest, content)
        return digest

    def blob(self, digest: str) -> bytes:
        found = self.query("SELECT content FROM blobs WHERE digest = ?", digest)
        if not found or sha256(found[0][0]) != digest:
            raise self.damaged("an instance or start is missing")
        return found[0][0]

    def put(self, name: str, record: object) -> None:
        """Stores a dataclass, a named tuple or plain data as JSON, in place of any of that name."""
        kind: Any = type(record)
        content = _adapter(kind).dump_python(record, by_alias=True, warnings=False)
        self.query("REPLACE INTO documents VALUES (?, ?)", name, json.dumps(content))

    def drop(self, name: str) -> None:
        self.query("DELETE FROM documents WHERE name = ?", name)

    def get(self, name: str, kind: type[Record]) -> Record | None:
        """The document of that name as a record of that kind, if there is one."""
        found = self.query("SELECT content FROM documents WHERE name = ?", name)
        return self._parsed(name, found[0][0], kind) if found else None

    def all(self, prefix: str, kind: type[Record]) -> dict[str, Record]:
        """The documents whose names begin so, by name. The one that was put last comes last."""
        rows = self.query(
            "SELECT name, content FROM documents WHERE instr(name, ?) = 1 ORDER BY rowid", prefix
        )
        return {name: self._parsed(name, content, kind) for name, content in rows}

    def _parsed(self, name: str, content: str, kind: Any) -> Any:
        try:
            return _adapter(kind).validate_python(json.loads(content))
        except (ValidationError, ValueError, RecursionError):
            raise self.damaged(f"its record {name[:60]!r} cannot be read") from None
