"""Lists the public API, for the manual's reference and for the test that it is documented."""

import inspect
from collections.abc import Iterator
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple

import pastune
from pastune import plugin

# The results show all their methods. These classes have others too, which are internal.
_PUBLIC_METHODS = {
    pastune.Instance: ["column", "columns"],
    plugin.Search: ["schedules"],
    plugin.Operator: ["with_rule"],
}
# Users make these themselves. pastune makes the objects of the other classes.
_CONSTRUCTED = plugin.Integer, plugin.Real, plugin.Categorical, plugin.Ordinal, plugin.Struct
_CONSTANTS = {
    "BARRED": "The entry of a cost term that forbids a room or a pair. It is infinity.",
    "OFFSPRING": "Stands for the offspring, where a primitive takes a member of the population.",
}


class PublicName(NamedTuple):
    name: str
    kind: str  # function, class, method, property or data, as Sphinx calls them
    docstring: str
    signature: inspect.Signature | None = None
    members: tuple["PublicName", ...] = ()


def public_names(module: ModuleType) -> Iterator[PublicName]:
    for name in sorted(module.__all__, key=lambda name: (not name.islower(), name)):
        value = getattr(module, name)
        if name in _CONSTANTS:
            yield PublicName(name, "data", _CONSTANTS[name])
        elif inspect.isclass(value):
            signature = _plain_signature(value) if value in _CONSTRUCTED else None
            docstring = inspect.cleandoc(vars(value).get("__doc__") or "")
            yield PublicName(name, "class", docstring, signature, tuple(_members(value)))
        else:
            yield _callable(name, "function", _function_behind(value))


def _function_behind(value: Any) -> Any:
    """Of an operator, an acceptance rule or a compiled primitive."""
    value = getattr(value, "function", value)
    return getattr(value, "py_func", value)


def _members(owner: type) -> Iterator[PublicName]:
    names = _PUBLIC_METHODS.get(owner, [])
    if owner.__name__.endswith("Result") or owner is plugin.Task:
        names = [name for name in dir(owner) if not name.startswith("_")]
    for name in names:
        value = inspect.getattr_static(owner, name)
        if isinstance(value, property | cached_property):
            yield PublicName(name, "property", inspect.getdoc(value) or "")
        elif inspect.isfunction(value):
            yield _callable(name, "method", value)


def _callable(name: str, kind: str, function: Any) -> PublicName:
    return PublicName(name, kind, inspect.getdoc(function) or "", _plain_signature(function))


def _plain_signature(function: Any) -> inspect.Signature:
    """Without `self`, and without the annotations, which name internal types."""
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature(
        [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    )
