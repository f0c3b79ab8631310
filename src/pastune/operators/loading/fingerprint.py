"""A digest of a user's functions and of all that their results depend on.

numba freezes every global into the machine code, so the digest follows them all. What it cannot
see through is a reason not to cache: nothing that such a function gives is cached or used again.
"""

import dis
import enum
import re
import types
from collections.abc import Iterator
from typing import Any, NamedTuple

import numba
import numpy as np

from pastune.compiled.jit import Dispatcher
from pastune.operators.loading.references import (
    Reference,
    enclosed,
    home_of,
    is_library,
    is_overloaded,
    nested_code,
    references,
    users_function,
)
from pastune.support.files import sha256

# Library functions whose results come from outside the program.
READS_OUTSIDE = {
    "open",
    "input",
    "eval",
    "exec",
    "globals",
    "vars",
    "__import__",
    "objmode",
    "DataSource",
}
READS_OUTSIDE |= {"load", "loadtxt", "genfromtxt", "fromfile", "fromregex", "memmap", "open_memmap"}
_TOLD_BY_REPR = (
    *(int, float, complex, str, bytes, types.NoneType, types.EllipsisType, range, slice),
    *(np.generic, np.dtype, numba.types.Type),
)
_USUAL_ALIASES = {"np": "numpy", "nb": "numba"}
_USUAL_OPTIONS = {"nopython": True, "boundscheck": None}


class Fingerprint(NamedTuple):
    digest: str
    reasons_not_to_cache: tuple[str, ...] = ()
    names: frozenset[str] = frozenset()  # of the functions that it uses
    unseen: tuple[str, ...] = ()  # for plain Python, which is cached all the same


class Declared:
    """Something that a plug-in can declare, and that another's code may refer to."""

    @property
    def identity(self) -> tuple[Any, ...]:
        """All that its results depend on, for `fingerprint`."""
        raise NotImplementedError


def fingerprint(*things: Any) -> Fingerprint:
    reader = FingerprintReader()
    words = [word for thing in things for word in reader.describe(thing, "a value")]
    return Fingerprint(
        sha256("\0".join(words)),
        tuple(dict.fromkeys(reader.reasons_not_to_cache)),
        frozenset(reader.names),
    )


class FingerprintReader:
    def __init__(self) -> None:
        self.reasons_not_to_cache: list[str] = []
        self.names: set[str] = set()
        self._seen: set[int] = set()

    def describe(self, thing: Any, place: str) -> Iterator[str]:
        """`place` says who uses it, for a notice."""
        if isinstance(thing, enum.Enum):
            yield from self.describe((thing.name, thing.value, type(thing).__name__), place)
        elif isinstance(thing, np.ndarray | np.void) and not thing.dtype.hasobject:
            yield f"{thing.dtype}{thing.shape}{sha256(thing.tobytes())}"
        elif isinstance(thing, _TOLD_BY_REPR):
            yield repr(thing)
        elif isinstance(thing, tuple | list | dict | set | frozenset):
            yield f"{type(thing).__name__} {len(thing)} {getattr(thing, '_fields', '')}"
            items = sorted(thing, key=repr) if isinstance(thing, set | frozenset) else thing
            for item in thing.items() if isinstance(thing, dict) else items:
                yield from self.describe(item, place)
        elif isinstance(thing, types.CodeType):
            parts = thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames
            yield from self.describe((*parts, thing.co_exceptiontable), place)
        elif isinstance(thing, enum.EnumType):
            yield from self.describe((str(thing.__mro__[1]), dict(thing.__members__)), place)
        elif isinstance(thing, type) and issubclass(thing, tuple) and _is_bare_record(thing):
            yield from self.describe(
                (vars(thing)["_fields"], vars(thing)["_field_defaults"]), place
            )
        elif isinstance(thing, Declared):
            yield from self.describe(thing.identity, place)
        elif function := users_function(thing):
            yield from self._function(function, place)
            if isinstance(thing, Dispatcher):
                yield from self._options(thing, place)
        elif _is_library_code(thing):
            self.names.add(name := getattr(thing, "__name__", repr(thing)))
            yield name
        else:
            self.reasons_not_to_cache.append(f"{place}, which pastune cannot see into")

    def _function(self, function: types.FunctionType, place: str) -> Iterator[str]:
        yield function.__name__
        if is_overloaded(function):
            self.reasons_not_to_cache.append(f"{place}, for which numba compiles other code")
        if id(function) in self._seen or self.reasons_not_to_cache:
            return
        self._seen.add(id(function))
        code, used = function.__code__, list(references(function))
        yield from self._text(function)
        yield from self.describe(function.__defaults__, f"a default of {function.__name__}")
        if function.__kwdefaults__:
            yield from self.describe(function.__kwdefaults__, f"a default of {function.__name__}")
        names = sorted({name for each in nested_code(code) for name in each.co_names})
        for name in [*names, *enclosed(function)]:
            own = {str(each): each for each in used if each.path[0] == name}
            if name not in function.__globals__ and name not in code.co_freevars:
                yield "None"  # an attribute, or a built-in
            elif not own and function.__module__ == "__main__":
                yield "None"  # a notebook may gain a variable `x` that `params.x` does not use
            for reference in own.values():
                place = f"{code.co_filename}, line {reference.line} uses {reference}"
                yield from self._reference(function, reference, place)
        if _imports(code):
            self.reasons_not_to_cache.append(
                f"{code.co_filename}: {function.__name__} imports as it runs"
            )

    def _reference(
        self, function: types.FunctionType, reference: Reference, place: str
    ) -> Iterator[str]:
        name, root, last = reference.path[0], reference.things[0], reference.things[-1]
        self.names.add(str(getattr(last, "__name__", "")))
        if "random" in home_of(last).replace("_", "").split(".") and not _is_pastunes(last):
            self.reasons_not_to_cache.append(
                f"{place}, a random generator that the run's seed does not govern"
            )
        elif (
            not _is_users(last)
            and {getattr(last, "__name__", ""), reference.path[-1]} & READS_OUTSIDE
        ):
            self.reasons_not_to_cache.append(f"{place}, whose result can change at any time")
        elif isinstance(root, types.ModuleType) and is_library(root):
            if root.__name__ != _USUAL_ALIASES.get(name, name):
                yield root.__name__
        elif name in function.__globals__ or name in function.__code__.co_freevars:
            yield from self.describe(last, place)

    def _text(self, function: types.FunctionType) -> Iterator[str]:
        """A plug-in file's text, which is the same under every Python, or else the bytecode."""
        code, namespace = function.__code__, function.__globals__
        text = namespace.get("__pastune_text__")
        if text is None or code.co_filename != namespace["__file__"]:
            yield from self.describe(code, "a constant")
            return
        yield repr(text)
        opening = "lambda" if code.co_name == "<lambda>" else rf"def\s+{code.co_name}"
        if len(re.findall(rf"\b{opening}\b", text)) != 1:  # the name does not say which one
            yield str((code.co_firstlineno, list(code.co_positions())[-2]))

    def _options(self, helper: Any, place: str) -> Iterator[str]:
        options = {k: v for k, v in helper.targetoptions.items() if _USUAL_OPTIONS.get(k, ()) != v}
        signatures = [] if helper._can_compile else list(map(str, helper.nopython_signatures))
        if options or signatures or helper.locals:
            yield from self.describe(
                (dict(sorted(options.items())), signatures, helper.locals), place
            )


def is_constant(thing: Any) -> bool:
    """Is it data that a fingerprint holds in full, or something that a plug-in has declared?"""
    if isinstance(thing, np.ndarray | np.void):
        return not thing.dtype.hasobject
    containers = tuple, list, dict, set, frozenset
    return isinstance(thing, (*_TOLD_BY_REPR, *containers, enum.Enum, types.CodeType, Declared))


def _imports(code: types.CodeType) -> bool:
    steps = (step for each in nested_code(code) for step in dis.get_instructions(each))
    return any(
        step.opname == "IMPORT_NAME" and step.argval not in ("numpy", "math") for step in steps
    )


def _is_users(thing: Any) -> bool:
    return bool(users_function(thing)) or isinstance(thing, (*_TOLD_BY_REPR, np.ndarray, tuple))


def _is_pastunes(thing: Any) -> bool:
    return home_of(thing).startswith(("pastune.", "pastune_plugin_"))


def _is_bare_record(kind: type) -> bool:
    """A named tuple with no methods of the user's."""
    return "_fields" in vars(kind) and not any(
        users_function(member) and not name.startswith("_") for name, member in vars(kind).items()
    )


def _is_library_code(thing: Any) -> bool:
    """Not an object of a library's class, such as a @vectorize function, which holds other code."""
    plain = types.FunctionType | types.BuiltinFunctionType | type | types.ModuleType
    if isinstance(thing, types.BuiltinMethodType):
        owner = thing.__self__
        return isinstance(owner, types.ModuleType) and is_library(owner)
    is_numpys = (
        isinstance(thing, np.ufunc | type(np.sum)) and getattr(np, thing.__name__, 0) is thing
    )
    return is_numpys or (isinstance(thing, plain | Dispatcher) and is_library(thing))
