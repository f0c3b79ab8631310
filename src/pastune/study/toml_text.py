"""The TOML of a study file: reading it as people write it, and writing it."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pastune.errors import InputError
from pastune.support.files import read_text

_USERS_KEYS = ("starts", "reference_costs", "parameters", "forbidden", "configurations")
_DEEPEST = 20  # a study needs 5


def read_study(path: Path) -> tuple[dict[str, Any], str]:
    """The file's content, and its text. Raises InputError, with the line, if it is not TOML."""
    text = read_text(path).replace("\xa0", " ")
    # A first line of plain words is a title.
    text = re.sub(r"\A(\s*)[^\s#\[=][^\n\[=]*\n", r"\1\n", text)
    try:
        content = tomllib.loads(text)
        if _depth(content) > _DEEPEST:
            raise RecursionError
        return _lowered(content), text
    except RecursionError:
        raise InputError(
            f"{path}: its lists or tables are nested too deeply; mend the TOML"
        ) from None
    except tomllib.TOMLDecodeError as error:
        found = re.search(r" \(at (?:line ([0-9]+).*|end of document)\)", str(error))
        line = (found and found[1]) or len(text.rstrip().split("\n"))
        cause = str(error)[: found.start() if found else None]
        hint = "write paths with / or in 'single quotes'" if "\\" in cause else "mend the TOML"
        raise InputError(f"{path}, line {line}: {cause}; {hint}") from None


def _depth(value: Any) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)


def line_of(text: str, words: list[str]) -> int | None:
    """The line of the file's text on which these words, in order, end; comments do not count."""
    code = re.sub(r"(?m)^[ \t]*#.*$", "", text)
    position = 0
    for word in words:
        pattern = re.escape(Path(word).name).replace("_", "[-_]")
        if word == "populations":  # it has two spellings
            pattern += "?"
        match = re.compile(rf"(?i)(?<!\w){pattern}(?!\w)").search(code, position)
        if not match:
            return None
        position = match.end()
    return code.count("\n", 0, position) + 1


def _lowered(table: dict[str, Any]) -> dict[str, Any]:
    """pastune's own keys in lower case; the names that users choose stay as they are."""
    lowered = {}
    for key, value in table.items():
        plain = key.lower().replace("-", "_")
        if plain in ("budgets", "variants") and isinstance(value, dict):
            value = {name: _lowered(v) if isinstance(v, dict) else v for name, v in value.items()}
        elif isinstance(value, dict) and plain not in _USERS_KEYS:
            value = _lowered(value)
        lowered[plain if plain not in lowered else key + " (given twice)"] = value
    return lowered


def format_study(content: Mapping[str, Any], within: tuple[str, ...] = ()) -> str:
    """TOML for a study's content."""

    def key(name: str) -> str:
        return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else value(name)

    def value(item: Any) -> str:
        return json.dumps(item, ensure_ascii=False)

    given = {name: item for name, item in content.items() if item not in (None, [], {})}
    tables = {name: item for name, item in given.items() if isinstance(item, Mapping)}
    lines = [f"{key(name)} = {value(item)}\n" for name, item in given.items() if name not in tables]
    heading = f"\n[{'.'.join(map(key, within))}]\n" if within and lines else ""
    return "".join([heading, *lines, *(format_study(t, (*within, n)) for n, t in tables.items())])
