"""The user's cache: downloads, starts, bounds and compiled code."""

import json
import os
import shutil
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs

from pastune.errors import InputError
from pastune.support.files import sha256
from pastune.support.notices import notice_once
from pastune.support.outputs import CACHE_ENTRY, write_file


def cache_folder(name: str) -> Path:
    """A writable folder in the user's cache, or under the temporary folder if there is none."""
    own = _root() / name
    with suppress(OSError):
        own.mkdir(parents=True, exist_ok=True)
        if os.access(own, os.W_OK):
            return own
    spare = _private_temporary_folder()
    notice_once(f"The cache {_root()} cannot be written, so new entries go to {spare}.")
    (spare / name).mkdir(exist_ok=True)
    return spare / name


def cache_entry(name: str, entry: str) -> Path:
    """Where to read and write a file or a folder of the cache's folder `name`.

    If a read-only cache has the entry, this is a copy of it, since numba reads a cache only where
    it could write too.
    """
    path, kept = cache_folder(name) / entry, _root() / name / entry
    if path != kept and not path.exists():
        scratch = path.with_name(f".{uuid.uuid4().hex}.part")
        with suppress(OSError):  # the cache lacks it, or another process has been quicker
            _copy_content(kept, scratch)
            scratch.rename(path)
        shutil.rmtree(scratch, ignore_errors=True)
    return path


def _root() -> Path:
    root = os.environ.get("PASTUNE_CACHE") or platformdirs.user_cache_dir("pastune")
    return Path(root).absolute()


def _copy_content(source: Path, target: Path) -> None:
    """Without the permissions, which would leave the copy read-only."""
    if source.is_dir():
        target.mkdir()
        for entry in source.iterdir():
            _copy_content(entry, target / entry.name)
    else:
        shutil.copyfile(source, target)


def _private_temporary_folder() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"pastune-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    # Compiled code is loaded from here, so a folder that somebody else made will not do.
    if folder.lstat().st_uid != user:
        raise InputError("no writable cache folder; set PASTUNE_CACHE to a folder of your own")
    return folder


def read_cached(path: Path) -> Any:
    """What `write_cached` wrote, or None if the file is absent or damaged."""
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        entry = json.loads(path.read_bytes())
        if entry["format"] == 1 and entry["sha256"] == sha256(json.dumps(entry["content"])):
            return entry["content"]
    return None


def write_cached(path: Path, content: Any) -> None:
    entry = {"format": 1, "sha256": sha256(json.dumps(content)), "content": content}
    with suppress(InputError):  # without room for it, it is only computed again
        write_file(path, json.dumps(entry, separators=(",", ":")) + "\n", CACHE_ENTRY)
