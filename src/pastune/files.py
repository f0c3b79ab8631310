"""Reading text as people save it, writing atomically, and the user's cache."""

import codecs
import hashlib
import json
import os
import re
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import platformdirs

from pastune.errors import InputError
from pastune.notices import notice

MAX_FILE_BYTES = 64 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Other code pages, read as Windows-1252, give runs of accents, or signs among the letters.
_LETTER, _SIGN = "[A-Za-zÀ-ž]", "[£¥¦¨©¬¯±³¶\xb8¹¼½¾¢¤ƒ†‡‰\u02c6\u02dc]"
_GARBLED = re.compile(
    rf"\ufffd|[^\x00-\x7f\xa0]{{4}}|[ÂÃ][^\x00-\x7fÀ-ÿ]|{_SIGN}{_LETTER}|{_LETTER}{_SIGN}(?<!m³)"
    rf"|{_LETTER}[“”„•§«»]{_LETTER}|(?<!{_LETTER})[À-ÿ]{{3}}(?!{_LETTER})"
)


def read_text(path: Path) -> str:
    """The file's text with plain newlines, whatever its encoding."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}); check the path") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
    text = _decode(data, path)
    if text is None or "\0" in text:
        raise InputError(f"{path}: this is not a text file, or it is damaged; save it as UTF-8")
    # Ctrl-Z is the end-of-file mark of DOS tools.
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def _decode(data: bytes, path: Path) -> str | None:
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) // 4:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    with suppress(UnicodeDecodeError):
        return data.decode(encodings[0] if encodings else "utf-8")
    return None if encodings or 0 in data else _as_western(data, path)


def _as_western(data: bytes, path: Path) -> str:
    """Nothing marks a code page, so Windows-1252 is assumed only if it gives likely words."""
    text = data.decode("cp1252", errors="replace")
    if odd := _GARBLED.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(
            f"{path}, line {line}: the text is not UTF-8, and its encoding "
            'cannot be told; save the file as UTF-8 (in Excel, as "CSV UTF-8")'
        )
    if word := re.search(r"\w*[^\W\x00-\x7f]\w*", text):
        notice(
            f"{path} is not UTF-8, and is read as Windows-1252; if {word[0]!r} is misspelt, save "
            "it as UTF-8."
        )
    return text


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path that takes the place of `path` if the block ends well."""
    scratch = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it ({error.strerror}); free some space or choose another place"
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def require_writable(path: Path) -> None:
    """For use before long work whose result is to go there."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot write a file there; choose another place")


def write_file(path: Path, content: str | bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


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
        write_file(path, json.dumps(entry, separators=(",", ":")) + "\n")


def sha256(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()
