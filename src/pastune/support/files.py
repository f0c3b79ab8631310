"""Reading files as people save them."""

import codecs
import errno
import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path

from pastune.errors import InputError
from pastune.support.notices import notice

MAX_FILE_BYTES = 64 * 2**20
CLOSE_ADVICE = "close it if it is open in Excel or another program"

_PEEK_BYTES = 2**18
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


def require_readable(path: Path) -> None:
    """Raises InputError if the file is missing, closed to this user or too large."""
    try:
        size = path.stat().st_size
        if not path.is_fifo():  # a pipe can be opened only once
            path.open("rb").close()
    except OSError as error:
        remedy = "check the path"
        if may_be_held_open(error, path) and not path.is_dir():
            remedy = f"{CLOSE_ADVICE}, or check who may read it"
        raise InputError(f"{path}: cannot read it ({error.strerror}); {remedy}") from None
    _require_size(path, size)


def may_be_held_open(error: OSError, path: Path) -> bool:
    """Windows and its network drives give such errors while a program has the file open."""
    is_refused = error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)
    return is_refused and os.path.exists(path)  # noqa: PTH110 - Path's raises if access is denied


def _require_size(path: Path, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 20} MB")


def read_text(path: Path) -> str:
    """The file's text with plain newlines, whatever its encoding.

    Raises:
        InputError: If the file cannot be read, is too large or is not text.
    """
    require_readable(path)
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    _require_size(path, len(data))
    text = _decode(data, path)
    if text is None or "\0" in text:
        raise InputError(f"{path}: this is not a text file, or it is damaged; save it as UTF-8")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Ctrl-Z is the end-of-file mark of DOS tools.
    return text.lstrip("\ufeff").rstrip("\x1a")


def peek_text(path: Path) -> str:
    """The file's beginning, decoded roughly and without any notice: to see what kind it is."""
    with path.open("rb") as file:
        data = file.read(_PEEK_BYTES)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    lines = data.decode(encoding, errors="replace").splitlines()
    return "\n".join(lines[:-1] if len(data) == _PEEK_BYTES else lines)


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


def entries_of(folder: Path) -> list[Path]:
    """The folder's files and folders by name, without the hidden ones.

    Those include the lock files of open workbooks: Excel's ~$NAME and LibreOffice's .~lock.NAME#.
    """
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$")))


def sha256(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()
