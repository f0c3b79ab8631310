"""The one place that writes files: atomically, and never over a file that it would destroy."""

import errno
import os
import shutil
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from pastune.errors import InputError
from pastune.support.files import CLOSE_ADVICE, may_be_held_open

_SIGNATURE_BYTES = 2048  # a file's kind shows within so many


class FileKind(NamedTuple):
    """What is being written. It replaces an existing file only if that is of the same kind."""

    name: str  # as in "it is not a plan"
    recognises: Callable[[Path], bool]


def kind_that_starts_with(name: str, *signatures: bytes) -> FileKind:
    """The kind of the files that begin with one of the signatures, or with a BOM and then that."""
    return FileKind(name, lambda path: _head(path).startswith(signatures))


def kind_that_mentions(name: str, signature: bytes) -> FileKind:
    """The kind of the files that have the signature near their beginning."""
    return FileKind(name, lambda path: signature in _head(path))


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_SIGNATURE_BYTES).removeprefix(b"\xef\xbb\xbf")


_BLANK = FileKind("blank", lambda path: not _head(path).strip())
# Whatever lies under the cache's names is pastune's own, also if it is damaged.
CACHE_ENTRY = FileKind("an entry of the cache", lambda path: True)

# They are shared by the whole process, since a command writes from several threads.
_inputs: dict[Path, str] = {}
_commands_running = 0
_lock = threading.Lock()


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Spans one command or call of the API. No file that is read in it can be replaced in it."""
    global _commands_running
    with _lock:
        _commands_running += 1
    try:
        yield
    finally:
        with _lock:
            _commands_running -= 1
            if not _commands_running:
                _inputs.clear()


def protect_input(path: Path, role: str) -> None:
    """Notes that the running command has read `path` as its `role`: instance, study or plug-in."""
    with _lock:
        if _commands_running:
            _inputs[path.absolute()] = role


def require_replaceable(path: Path, kind: FileKind) -> None:
    """The guard that every write passes. Long work calls it first, so that it is not in vain.

    Raises:
        InputError: If `path` is an input of the running command, holds something of another
            kind, or cannot be written.
    """
    folder = next((parent for parent in path.absolute().parents if parent.exists()), path)
    is_special = path.exists() and not path.is_file()
    if is_special or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot write a file there; choose another place")
    if not path.exists():
        return
    if role := _role_as_input(path):
        raise InputError(
            f"{path}: this command reads it as its {role}, and will not replace it; choose "
            "another --out"
        )
    try:
        path.open("rb").close()
    except OSError as error:  # then its kind cannot be told
        raise InputError(
            f"{path}: cannot write it ({error.strerror}); {_remedy(error, path)}"
        ) from None
    if not holds(path, kind) and not _is_blank(path):
        raise InputError(
            f"{path}: it exists and is not {kind.name}, so pastune will not replace it; choose "
            "another --out, or move the file away"
        )


def _is_blank(path: Path) -> bool:
    size = path.stat().st_size
    return size == 0 or (size < _SIGNATURE_BYTES and holds(path, _BLANK))


def holds(path: Path, kind: FileKind) -> bool:
    """Is the existing file of that kind? One that cannot be read is not."""
    try:
        return kind.recognises(path)
    except (InputError, OSError):
        return False


def _role_as_input(path: Path) -> str | None:
    with _lock:
        inputs = list(_inputs.items())
    for known, role in inputs:
        with suppress(OSError):
            if path.samefile(known):  # also through a link, or in other letter case
                return role
    return None


def write_file(path: Path, content: str | bytes, kind: FileKind, executable: bool = False) -> None:
    """Writes the whole file or nothing, and makes its folder if need be. Text is UTF-8.

    Raises:
        InputError: If `require_replaceable` refuses, or the system does.
    """
    data = content.encode() if isinstance(content, str) else content
    require_replaceable(path, kind)
    target = path.resolve()  # a link keeps pointing at the file
    scratch = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("wb") as file:
            with suppress(OSError):  # a plan that was private stays so
                shutil.copymode(target, scratch)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if executable:
            scratch.chmod(0o755)
        scratch.replace(target)
    except OSError as error:
        remedy = _remedy(error, path)
        raise InputError(f"{path}: cannot write it ({error.strerror}); {remedy}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def _remedy(error: OSError, path: Path) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "free some space or choose another place"
    if may_be_held_open(error, path):
        return f"{CLOSE_ADVICE}, or choose another name"
    return "choose another place"
