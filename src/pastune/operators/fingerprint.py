"""A digest of a user's function and of all that numba would compile into it."""

import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from pastune.files import sha256

_LIBRARIES = ("pastune", "numba", "numpy", "math", "builtins")


def fingerprint(*things: Any) -> str:
    return sha256("\0".join(_describe(things, set(), ())))


def _describe(thing: Any, seen: set[int], attributes: tuple[str, ...]) -> Iterator[str]:
    thing = getattr(thing, "py_func", thing)
    if isinstance(thing, np.ndarray):
        yield f"{thing.dtype}{thing.shape}{sha256(thing.tobytes())}"
    elif isinstance(thing, bool | int | float | complex | str | bytes | np.generic | None):
        yield repr(thing)
    elif isinstance(thing, tuple | list | dict | frozenset):
        items = sorted(thing, key=repr) if isinstance(thing, frozenset) else thing
        for item in thing.items() if isinstance(thing, dict) else items:
            yield from _describe(item, seen, attributes)
    elif isinstance(thing, types.CodeType):
        yield from _describe((thing.co_code, thing.co_consts, thing.co_names), seen, ())
    elif isinstance(thing, types.ModuleType):
        if thing.__name__.partition(".")[0] not in _LIBRARIES:
            for name in attributes:
                others = tuple(other for other in attributes if other != name)
                yield from _describe(vars(thing).get(name), seen, others)
    elif isinstance(thing, types.FunctionType):
        yield thing.__name__
        if id(thing) not in seen and str(thing.__module__).partition(".")[0] not in _LIBRARIES:
            seen.add(id(thing))
            names = _names(thing.__code__)
            used = [thing.__globals__.get(name) for name in names]
            cells = [cell.cell_contents for cell in thing.__closure__ or ()]
            yield from _describe((_text(thing), thing.__defaults__, used, cells), seen, names)


def _text(function: types.FunctionType) -> str | types.CodeType:
    """A plug-in file's text, which is the same under every Python, or else the bytecode."""
    source = function.__globals__.get("__pastune_source__")
    return source.text if source else function.__code__


def _names(code: types.CodeType) -> tuple[str, ...]:
    inner = [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return tuple(sorted(set(code.co_names).union(*map(_names, inner))))
