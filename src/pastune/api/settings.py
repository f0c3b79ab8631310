"""Gives the public functions their settings as keyword arguments, and lays those over a study."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from pastune.errors import InputError
from pastune.experiment.options import INSTANCES, STUDIES
from pastune.experiment.settings import offered_by, settings_of
from pastune.experiment.study_file import CallerObjects, StudySource
from pastune.formats.ward_files import write_csv_folder
from pastune.operators.component import Component
from pastune.outputs import protecting_inputs
from pastune.problem.instance import Instance

PublicFunction = TypeVar("PublicFunction", bound=Callable[..., Any])


def takes_settings(command: str) -> Callable[[PublicFunction], PublicFunction]:
    """Declares that a function's `**settings` are those of this command, and no others.

    They appear in its signature, and so in `help` and in a notebook's completion. While it runs,
    no file that it has read can be replaced.
    """

    def declare(function: PublicFunction) -> PublicFunction:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        added = [
            inspect.Parameter(setting.name, inspect.Parameter.KEYWORD_ONLY, default=None)
            for setting in offered_by(command)
            if setting.name not in signature.parameters
        ]
        signature = signature.replace(parameters=[*own, *added])

        @wraps(function)
        def checked(*arguments: Any, **named: Any) -> Any:
            for name in named.keys() - signature.parameters.keys():
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {name!r}"
                )
            with protecting_inputs():
                return function(*arguments, **named)

        vars(checked)["__signature__"] = signature
        return cast(PublicFunction, checked)

    return declare


def with_arguments(
    source: StudySource, command: str, arguments: Mapping[str, Any], out: Path | None = None
) -> StudySource:
    """Lays a caller's arguments over a study, which holds only plain values, names and paths.

    Args:
        source: The study.
        command: The one whose settings the arguments are.
        arguments: By the settings' names. None, or an empty list or table, leaves a setting alone.
        out: The folder of a study, in which an instance that exists only in memory is saved, so
            that its runs can be repeated.

    Raises:
        InputError: For a value of the wrong type or range.
    """
    given, start = dict(arguments), None
    if (population := given.pop("population", None)) is not None:
        if given.get("populations") is not None:
            raise InputError("give population or populations, not both")
        given["populations"] = population
    if isinstance(given.get("start"), np.ndarray):
        if command in STUDIES:
            raise InputError("a study is remembered, so give its start as a file, not as an array")
        start = given.pop("start")
    for name in given.keys() & {"operators", "plugins"}:
        given[name] = listed(given[name])
    plugins = [each for each in given.get("plugins", []) if isinstance(each, Component)]
    given["plugins"] = [each for each in given.get("plugins", []) if each not in plugins]
    chosen = [*given.get("operators", []), given.get("measure")]
    components = [each for each in chosen if isinstance(each, Component)]
    instances: dict[str, Instance] = {}
    for name in given:
        field = settings_of(command)[name].field
        if field.annotation is bool and given[name] is not None:
            given[name] = bool(given[name])
        if INSTANCES in field.metadata:
            given[name] = [_name_of(each, instances, out) for each in listed(given[name])]
    if command in STUDIES:
        objects = CallerObjects(plugins=[*components, *plugins])
    else:  # a single run goes into no table, so its operator may have a built-in's name
        objects = CallerObjects(plugins, components, instances, start)
    plain = {name: _plain(value) for name, value in given.items()}
    settings = {name: value for name, value in plain.items() if value not in ([], {}, "")}
    return replace(source.with_settings(command, settings), objects=objects)


def listed(items: Any) -> list[Any]:
    """The items as a list. One item alone is forgiven, and None is no item."""
    if items is None:
        return []
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def _name_of(instance: Any, in_memory: dict[str, Instance], out: Path | None) -> Any:
    if not isinstance(instance, Instance):
        return instance
    if out is None:
        in_memory[instance.name] = instance
        return instance.name
    write_csv_folder(instance, out / "instances" / instance.name)
    return out / "instances" / instance.name


def _plain(value: Any) -> Any:
    """As a study file would have it."""
    if isinstance(value, Component):
        return value.name
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    return value
