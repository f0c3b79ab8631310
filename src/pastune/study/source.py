"""A study with the options laid over it, and where it came from, to say where a mistake is."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import BaseModel, ValidationError

from pastune.errors import InputError, unknown
from pastune.operators.component import Component
from pastune.operators.loading.sources import read_source
from pastune.problem.instance import Instance
from pastune.problem.schedule import Schedule
from pastune.results.studies import StudyInputs
from pastune.search.budget import LENGTHS
from pastune.study.continuation import StartPopulation, inherited_from_all, start_from
from pastune.study.options import STUDIES
from pastune.study.paths import anchored
from pastune.study.settings import FORMAT_VERSION, Study, settings_of
from pastune.study.toml_text import line_of, read_study
from pastune.support.notices import notice
from pastune.support.outputs import protect_input

StudyLike = str | os.PathLike[str] | Mapping[str, Any]

# If a command gives one of these, a remembered study's instances are read from their files again.
_SHAPING_AN_INSTANCE = {"instances", "hard", "costs", "previous", "allow_waiting"}


@dataclass(frozen=True)
class CallerObjects:
    """What a caller in Python gave as objects, since a study holds only names and paths.

    Attributes:
        plugins: Operators and the like, which count as plug-ins.
        preferred: Those that are found under their names even if a built-in has the same.
        instances: By the names that the study has for them.
        start: A start, in place of a file or a folder.
    """

    plugins: Sequence[Component] = ()
    preferred: Sequence[Component] = ()
    instances: Mapping[str, Instance] = field(default_factory=dict)
    start: Schedule | StartPopulation | None = None


@dataclass(frozen=True)
class StudySource:
    """A study that has the right keys and types. Its names are not looked up yet.

    Attributes:
        study: Its settings.
        file: The study file, if it came from one.
        text: That file's text.
        remembered_in: The folder of results, if it came from one.
        replaced_instances: Those that options have taken the place of.
        objects: What its names stand for, where that exists only in memory.
        recorded: What its paths held when it was tuned, if it is remembered.
        rereads_instances: Whether options have changed those instances.
        continued: The populations in the folders of its table [starts], by instance.
    """

    study: Study
    file: str = ""
    text: str = ""
    remembered_in: Path | None = None
    replaced_instances: tuple[str, ...] = ()
    objects: CallerObjects = field(default_factory=CallerObjects)
    recorded: StudyInputs = field(default_factory=lambda: StudyInputs({}, {}))
    rereads_instances: bool = False
    continued: Mapping[str, StartPopulation] = field(default_factory=dict)

    @classmethod
    def load(cls, study: StudyLike | None) -> Self:
        """From a file or a dict, or else the defaults. Raises InputError for a mistake in it."""
        if study is None or isinstance(study, Mapping):
            return cls(anchored(cls.validated(study or {}), Path()))
        path = Path(study)
        protect_input(path, "study")
        content, text = read_study(path)
        return cls(anchored(cls.validated(content, str(path), text), path.parent), str(path), text)

    @staticmethod
    def validated(
        content: Mapping[str, Any], place: str = "", text: str = "", command: str | None = None
    ) -> Study:
        """The content as a study.

        Args:
            content: Its keys and tables.
            place: How an error names where it came from.
            text: That file's text, in which an error finds its line.
            command: The command from whose options any mistake must have come.

        Raises:
            InputError: For an unknown key, or a value of the wrong type or range.
        """
        try:
            return Study.model_validate(dict(content))
        except ValidationError as errors:
            error = errors.errors()[0]
            keys = [key for key in error["loc"] if isinstance(key, str)]
            if keys and text and (line := line_of(text, keys)):
                place += f", line {line}"
            cause = _cause(error, keys, command)
            raise InputError(f"{place}: {cause}" if place else cause) from None

    def with_settings(self, command: str, given: Mapping[str, Any]) -> Self:
        """The study with a command's options or arguments laid over it.

        Args:
            command: It decides whether a setting such as `seed` is that of [tuning] or of [final].
            given: Plain values by the settings' names. None leaves a setting as it is. Paths are
                the caller's.

        Raises:
            InputError: For a value of the wrong type or range, with the option's name.
        """
        given = {name: value for name, value in given.items() if value is not None}
        may_have_new_terms = bool(given.get("plugins") and self.study.costs)
        given["plugins"] = self._plugins_with(given.get("plugins", []))
        content = self.study.model_dump(exclude_unset=True)
        if operators := given.get("operators"):
            content["operators"] = operators  # also where [tuning] has a list of its own
            if command == "final":  # they choose among the variants too
                variants = content.get("variants", {})
                content["variants"] = {n: v for n, v in variants.items() if n in operators}
        changes: dict[str, Any] = {}
        for name, value in given.items():
            table = settings_of(command)[name].table
            (changes.setdefault(table, {}) if table else changes)[name] = value
        study = self.validated(_overridden(content, changes), command=command)
        if command in STUDIES:  # a study is remembered, perhaps for use from another folder
            study = anchored(study, Path())
        tuning = self.study.tuning
        earlier = (*self.study.instances, *(tuning.instances or ()), *tuning.held_out)
        starts = {n: s for n, s in self.recorded.starts.items() if n not in given.get("starts", {})}
        return replace(
            self,
            study=study,
            replaced_instances=(*self.replaced_instances, *earlier),
            recorded=self.recorded._replace(starts=starts),
            rereads_instances=may_have_new_terms or not _SHAPING_AN_INSTANCE.isdisjoint(given),
        )

    def with_inherited_settings(self, out: Path | None) -> Self:
        """The study with what it keeps of any earlier runs whose populations it continues.

        Args:
            out: The folder that the command writes to, if it is one that can be resumed.

        Raises:
            InputError: If a start's folder has no population, or two starts do not agree.
        """
        start, study = self.objects.start, self.study
        if study.start and Path(study.start).is_dir():
            with self.at("start"):
                start = start_from(Path(study.start), study, out)
        continued = {} if start is not None or study.start else self._populations_in_starts(out)
        earlier = [start] if isinstance(start, StartPopulation) else list(continued.values())
        with self.at("starts"):
            study = study.model_copy(update=inherited_from_all(earlier, study))
        objects = replace(self.objects, start=start)
        return replace(self, study=study, objects=objects, continued=continued)

    def _populations_in_starts(self, out: Path | None) -> dict[str, StartPopulation]:
        study, found = self.study, {}
        listed = (*study.instances, *(study.tuning.instances or ()), *study.tuning.held_out)
        gone = {Path(name).stem for name in self.replaced_instances}
        gone -= {Path(name).stem for name in listed}
        for name, path in study.starts.items():
            if Path(path).is_dir() and name not in (*gone, *self.recorded.starts):
                with self.at("starts", name):
                    of_instance = study.model_copy(update={"instances": [name]})
                    found[name] = start_from(Path(path), of_instance, out)
        return found

    def _plugins_with(self, given: list[str]) -> list[str]:
        """A given file takes the place of the study's of the same name: it has moved, or is new."""
        given_names = {Path(file).name for file in given}
        by_name = {Path(file).name: file for file in self.study.plugins}
        kept = [file for name, file in by_name.items() if name not in given_names]
        if self.remembered_in:  # somebody else may have made the folder
            for plugin in kept:
                files = ", ".join(read_source(Path(plugin)).files)
                notice(
                    f"Importing the plug-in that {self.remembered_in} names, which runs its code: "
                    f"{files}"
                )
        return [*kept, *given]

    @contextmanager
    def at(self, *words: str) -> Iterator[None]:
        """Adds to an InputError the line of the study file on which these words, in order, end."""
        try:
            yield
        except InputError as error:
            if self.text and (line := line_of(self.text, list(words))):
                raise InputError(f"{self.file}, line {line}: {error}") from None
            raise


def _overridden(content: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key, but a new length of run replaces the whole old one."""
    merged = dict(content)
    if changes.keys() & LENGTHS:
        for key in (*LENGTHS, "budgets"):
            merged.pop(key, None)
    for key, value in changes.items():
        is_table = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _overridden(merged[key], value) if is_table else value
    return merged


def _cause(error: Mapping[str, Any], keys: list[str], command: str | None) -> str:
    """Puts one of pydantic's errors in the user's terms."""
    if error["type"] == "extra_forbidden":
        return unknown("key", keys[-1], _keys_of(keys[:-1]))
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if keys == ["format"] and error["type"] == "less_than_equal":
        return f"this pastune reads study format {FORMAT_VERSION}; upgrade pastune"
    name = ".".join(keys)
    if command:
        setting = settings_of(command)[keys[1] if keys[0] in ("tuning", "final") else keys[0]]
        name = setting.option.flag if setting.option else name
    return f"{name} {error['msg'].removeprefix('Input ')}, not {error['input']!r}"


def _keys_of(path: list[str]) -> list[str]:
    section: Any = Study
    for key in path:
        if isinstance(section, type) and issubclass(section, BaseModel):
            section = section.model_fields[key].annotation
        else:
            section = get_args(section)[1]
    return list(section.model_fields)
