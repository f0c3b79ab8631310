"""Reads and writes study files, and says where a mistake in one is."""

import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import BaseModel, ValidationError

from pastune.errors import InputError, unknown
from pastune.experiment.schema import FORMAT_VERSION, Study, overridden
from pastune.files import read_text
from pastune.formats.catalogue import instances_in, is_path
from pastune.outputs import protect_input

StudyLike = str | os.PathLike[str] | Mapping[str, Any]

_USERS_KEYS = ("starts", "reference_costs", "parameters", "forbidden", "configurations")
_OPTIONS = {"operators": "operator", "instances": "instance", "alphas": "alpha"}


@dataclass(frozen=True)
class StudyFile:
    """A study with the text that it came from, if any."""

    study: Study
    file: str = ""
    text: str = ""
    replaced_instances: tuple[str, ...] = ()  # those that options have taken the place of

    @classmethod
    def load(cls, source: StudyLike | None) -> Self:
        if source is None or isinstance(source, Mapping):
            return cls(Study())._validated(dict(source or {}), Path())
        path = Path(source)
        protect_input(path, "study")
        text = read_text(path).replace("\xa0", " ")
        # A first line of plain words is a title.
        text = re.sub(r"\A(\s*)[^\s#\[=][^\n\[=]*\n", r"\1\n", text)
        try:
            content = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            found = re.search(r" \(at (?:line ([0-9]+).*|end of document)\)", str(error))
            line = (found and found[1]) or len(text.rstrip().split("\n"))
            cause = str(error)[: found.start() if found else None]
            hint = "write paths with / or in 'single quotes'" if "\\" in cause else "mend the TOML"
            raise InputError(f"{path}, line {line}: {cause}; {hint}") from None
        return cls(Study(), str(path), text)._validated(_lowered(content), path.parent)

    def with_options(self, **changes: Any) -> Self:
        """The study as options or arguments change it. Their paths are the caller's."""
        content = overridden(self.study.model_dump(exclude_unset=True), changes)
        changed = type(self)(self.study)._validated(content, Path(), options=True)
        tuning = self.study.tuning
        earlier = (*self.replaced_instances, *self.study.instances, *(tuning.instances or ()))
        return type(self)(changed.study, self.file, self.text, (*earlier, *tuning.held_out))

    def _validated(self, content: dict[str, Any], base: Path, options: bool = False) -> Self:
        try:
            study = Study.model_validate(content)
        except ValidationError as errors:
            error = errors.errors()[0]
            keys = [key for key in error["loc"] if isinstance(key, str)]
            place, name = self._place(keys), ".".join(keys)
            if options:
                name = "--" + _OPTIONS.get(keys[-1], keys[-1]).replace("_", "-")
            if error["type"] == "extra_forbidden":
                cause = unknown("key", keys[-1], _keys_of(keys[:-1]))
            elif error["type"] == "value_error":
                cause = str(error["ctx"]["error"])
            elif keys == ["format"] and error["type"] == "less_than_equal":
                cause = f"this pastune reads study format {FORMAT_VERSION}; upgrade pastune"
            else:
                cause = f"{name} {error['msg'].removeprefix('Input ')}, not {error['input']!r}"
            raise InputError(f"{place}: {cause}" if place else cause) from None
        return type(self)(_anchored(study, base), self.file, self.text)

    @contextmanager
    def at(self, *words: str) -> Iterator[None]:
        """Adds to an InputError the line on which these words, in order, end."""
        try:
            yield
        except InputError as error:
            if place := self._place(list(words), exact=True):
                raise InputError(f"{place}: {error}") from None
            raise

    def _place(self, words: list[str], exact: bool = False) -> str:
        code = re.sub(r"(?m)^\s*?#.*$", lambda match: "\n" * match[0].count("\n"), self.text)
        position = 0
        for word in words:
            pattern = re.escape(Path(word).name).replace("_", "[-_]")
            match = re.compile(rf"(?i)(?<!\w){pattern}(?!\w)").search(code, position)
            if not match:
                return "" if exact else self.file
            position = match.end()
        return f"{self.file}, line {code.count(chr(10), 0, position) + 1}" if self.file else ""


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


def _keys_of(path: list[str]) -> list[str]:
    section: Any = Study
    for key in path:
        if isinstance(section, type) and issubclass(section, BaseModel):
            section = section.model_fields[key].annotation
        else:
            section = get_args(section)[1]
    return list(section.model_fields)


def _anchored(study: Study, base: Path) -> Study:
    """Makes paths absolute. An instance that is not a file at hand is left as a name."""

    def path(text: str) -> str:
        return str((base / Path(text).expanduser()).absolute())

    def instances(names: list[str] | None) -> list[str] | None:
        found = [
            instances_in(Path(path(name))) if is_path(name, base) else [name]
            for name in names or ()
        ]
        return names and [name for group in found for name in group]

    tuning = study.tuning
    update: dict[str, Any] = {
        "instances": instances(tuning.instances),
        "held_out": instances(tuning.held_out),
    }
    update["warm_start"] = tuning.warm_start and path(tuning.warm_start)
    return study.model_copy(
        update={
            "variants": {
                name: each.model_copy(update={"configs": path(each.configs)})
                if each.configs != "paper"
                else each
                for name, each in study.variants.items()
            },
            "instances": instances(study.instances),
            "plugins": [path(file) for file in study.plugins],
            "starts": {name: path(file) for name, file in study.starts.items()},
            "tuning": tuning.model_copy(update=update),
        }
    )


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
