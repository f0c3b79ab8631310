"""Rewrites the paths in a study: to anchor them, or to follow a project that has moved."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pastune.formats.catalogue import instances_in, is_path
from pastune.study.options import FILES, INSTANCES
from pastune.study.settings import Section, Study

AnySection = TypeVar("AnySection", bound=Section)


def anchored(study: Study, base: Path) -> Study:
    """Makes its paths absolute, and lists the instances that a folder stands for.

    An instance that is not a file under `base` is left as a name.
    """

    def file(text: str) -> str:
        return str((base / Path(text).expanduser()).absolute())

    def instances(text: str) -> list[str]:
        return instances_in(Path(file(text))) if is_path(text, base) else [text]

    return with_paths(study, file, instances)


def with_paths(
    section: AnySection, file: Callable[[str], str], instances: Callable[[str], list[str]]
) -> AnySection:
    """The section with `file` applied to each path of a file, and `instances` to each instance."""
    changed = {}
    for name, field in type(section).model_fields.items():
        value = new = getattr(section, name)
        if value == field.default:  # such as "paper", which is no path
            continue
        if INSTANCES in field.metadata:
            new = [found for text in value for found in instances(text)]
        elif FILES in field.metadata:
            new = _each(value, str, file)
        else:
            new = _each(value, Section, lambda inner: with_paths(inner, file, instances))
        if new != value:
            changed[name] = new
    return section.model_copy(update=changed)


def _each(value: Any, kind: type, change: Callable[[Any], Any]) -> Any:
    """Changes the value if it is of that kind, or else such items of a list or a table."""
    if isinstance(value, kind):
        return change(value)
    if isinstance(value, list):
        return [_each(item, kind, change) for item in value]
    if isinstance(value, dict):
        return {key: _each(item, kind, change) for key, item in value.items()}
    return value
