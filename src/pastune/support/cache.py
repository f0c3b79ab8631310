"""The user's cache: downloads, starts, bounds and compiled code."""

import json
import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs

from pastune.errors import InputError
from pastune.support.files import sha256
from pastune.support.outputs import CACHE_ENTRY, write_file


def cache_folder(name: str) -> Path:
    """A writable folder in the user's cache, or under the temporary folder if there is none."""
    root = Path(os.environ.get("PASTUNE_CACHE") or platformdirs.user_cache_dir("pastune"))
    with suppress(OSError):
        (root / name).mkdir(parents=True, exist_ok=True)
        if os.access(root / name, os.W_OK):
            return root.absolute() / name
    folder = _private_temporary_folder() / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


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
    with suppress(OSError, ValueError, KeyError, TypeError):
        entry = json.loads(path.read_bytes())
        if entry["format"] == 1 and entry["sha256"] == sha256(json.dumps(entry["content"])):
            return entry["content"]
    return None


def write_cached(path: Path, content: Any) -> None:
    entry = {"format": 1, "sha256": sha256(json.dumps(content)), "content": content}
    with suppress(InputError):  # without room for it, it is only computed again
        write_file(path, json.dumps(entry, separators=(",", ":")) + "\n", CACHE_ENTRY)
