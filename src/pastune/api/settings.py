"""Gives the public functions their settings as keyword arguments, and lays those over a study."""

import inspect
import os
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast, get_origin

import numpy as np

from pastune.api.arguments import listed
from pastune.api.run_result import RunResult
from pastune.errors import InputError
from pastune.execution.executor import reusing_children
from pastune.experiment.study_instances import require_distinct_names
from pastune.operators.component import Component
from pastune.problem.instance import Instance
from pastune.study.continuation import StartPopulation
from pastune.study.options import INSTANCES, STUDIES
from pastune.study.settings import Setting, offered_by, settings_of
from pastune.study.source import CallerObjects, StudySource
from pastune.support.notices import notice, some
from pastune.support.outputs import protecting_inputs

PublicFunction = TypeVar("PublicFunction", bound=Callable[..., Any])


def takes_settings(command: str) -> Callable[[PublicFunction], PublicFunction]:
    """Declares that a function's `**settings` are those of this command, and no others.

    They appear in its signature and in its docstring, and so in `help`, in a notebook's completion
    and in the manual. While it runs, no file that it has read can be replaced.
    """

    def declare(function: PublicFunction) -> PublicFunction:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        settings = [each for each in offered_by(command) if each.name not in signature.parameters]
        added = [
            inspect.Parameter(setting.name, inspect.Parameter.KEYWORD_ONLY, default=None)
            for setting in settings
        ]
        signature = signature.replace(parameters=[*own, *added])

        @wraps(function)
        def checked(*arguments: Any, **named: Any) -> Any:
            for name in named.keys() - signature.parameters.keys():
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {name!r}"
                )
            with protecting_inputs(), reusing_children():
                return function(*arguments, **named)

        vars(checked)["__signature__"] = signature
        checked.__doc__ = _with_entries(inspect.getdoc(function) or "", settings)
        return cast(PublicFunction, checked)

    return declare


def _with_entries(docstring: str, settings: list[Setting]) -> str:
    """Adds an entry for each setting at the end of the docstring's arguments."""
    entries = ""
    for setting in settings:
        kind = get_origin(setting.field.annotation)
        label = setting.name
        if kind and setting.is_repeatable:
            label += f" ({kind.__name__})"
        text = f"{label}: {setting.help}"
        entries += textwrap.fill(text, 96, initial_indent=4 * " ", subsequent_indent=8 * " ") + "\n"
    return docstring.replace("\nReturns:", f"{entries}\nReturns:")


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
    if not isinstance(given.get("start"), str | os.PathLike | None):
        if command in STUDIES:
            raise InputError(
                "a study's start must be a file or a folder, so that later commands can find it"
            )
        start = _start_in_memory(given.pop("start"))
    for name in given.keys() & {"operators", "plugins", "costs", "metrics"}:
        given[name] = listed(given[name])
    plugins = [each for each in given.get("plugins", []) if isinstance(each, Component)]
    given["plugins"] = [each for each in given.get("plugins", []) if each not in plugins]
    chosen = [*given.get("operators", []), given.get("measure"), *given.get("costs", [])]
    chosen += given.get("metrics", [])
    components = [each for each in chosen if isinstance(each, Component)]
    lists = [name for name in given if INSTANCES in settings_of(command)[name].field.metadata]
    given |= {name: listed(given[name]) for name in lists}
    objects_given = [each for name in lists for each in given[name] if isinstance(each, Instance)]
    require_distinct_names(objects_given)
    instances: dict[str, Instance] = {}
    for name in given:
        field = settings_of(command)[name].field
        if field.annotation is bool and given[name] is not None:
            given[name] = bool(given[name])
        if name in lists:
            given[name] = [_name_of(each, instances, out) for each in given[name]]
    if command in STUDIES:
        objects = CallerObjects(plugins=[*components, *plugins])
    else:  # a single run goes into no table, so its operator may have a built-in's name
        objects = CallerObjects(plugins, components, instances, start)
    plain = {name: _plain(value) for name, value in given.items()}
    settings = {name: value for name, value in plain.items() if value not in ([], {}, "")}
    source = replace(source.with_settings(command, settings), objects=objects)
    return source.with_inherited_settings(out)


def _start_in_memory(start: Any) -> np.ndarray | StartPopulation:
    if isinstance(start, RunResult):
        return StartPopulation("the given result", list(start.population), start._run.cell)
    try:
        rooms = np.asarray(getattr(start, "schedule", start))  # that of a SolveResult
    except ValueError:
        raise InputError("the schedules of the start differ in length") from None
    if rooms.ndim not in (1, 2) or not rooms.size:
        raise InputError(
            f"start={start!r:.60} is no start; give a file, a folder, a schedule, a population, or "
            "the result of `run` or `solve`"
        )
    return rooms if rooms.ndim == 1 else StartPopulation("the given population", list(rooms))


def _name_of(instance: Any, in_memory: dict[str, Instance], out: Path | None) -> Any:
    if not isinstance(instance, Instance):
        return instance
    if out is None:
        in_memory[instance.name] = instance
        return instance.name
    if names := [term.name for term in instance.cost_terms]:
        notice(
            f"The study leaves out the cost terms of {instance.name}. To keep them, give "
            f"{some(names)} as `costs`."
        )
    from pastune.ward.tables.ward_files import write_csv_folder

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
