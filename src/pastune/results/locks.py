"""Which kind of lock guards a folder's store. All processes on the folder must use the same."""

import os
import sys
import tempfile
from functools import cache
from pathlib import Path

from pastune.errors import InputError
from pastune.support.notices import notice_once

# Beside a store that is locked by a folder. SQLite names that folder with ".lock".
MARK_SUFFIX = ".lock-by-folder"

_FIRST_MARKED_FORMAT = 6
_FORMAT_BYTES = slice(60, 64)  # SQLite's user_version


def is_locked_by_folder(store: Path) -> bool:
    """Whether a folder stands in for the file system's locks.

    Many network file systems have none, and one machine may mount a folder with locks and another
    without. So the first command on a folder decides, and leaves a mark if it has no locks.

    Raises:
        InputError: If other commands use the file system's locks, which this one cannot see.
    """
    folder, mark = store.parent, store.with_name(store.name + MARK_SUFFIX)
    if not os.access(folder, os.W_OK):  # it can neither lock nor write
        return False
    if sys.platform == "win32":
        if mark.exists():
            notice_once(
                f"{folder} was begun without the locks that Windows uses, so let no other machine "
                "work in it meanwhile."
            )
        return False
    if reason := _why_no_locks(folder.absolute()):
        if not mark.exists() and _stored_format(store) >= _FIRST_MARKED_FORMAT:
            raise InputError(
                f"{folder}: its file system has no locks here ({reason}), but it was begun with "
                f"them. If no other command is working in it, create the empty file {mark}; all "
                "commands then lock it in another way"
            )
        mark.touch()
        notice_once(
            f"{folder}: its file system has no locks ({reason}), so the folder {store.name}.lock "
            "stands in for them."
        )
    return mark.exists()


@cache
def _why_no_locks(folder: Path) -> str | None:
    """Without locks, SQLite would wait for one, or blame the disk."""
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.strerror
    return None


def _stored_format(store: Path) -> int:
    """Read without a lock. Earlier formats did not say how they were locked."""
    if not store.exists():
        return 0
    with store.open("rb") as file:
        return int.from_bytes(file.read(_FORMAT_BYTES.stop)[_FORMAT_BYTES], "big")
