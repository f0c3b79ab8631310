"""What a user's function refers to outside itself, and whose code that is."""

import builtins
import dis
import types
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from numba.core.typing.templates import builtin_registry

from pastune.compiled.jit import Dispatcher

# Their code changes only with a release, and numba has its own version of what it supports.
_LIBRARIES = {"pastune", "numba", "numpy", "math", "cmath", "random", "builtins", "heapq"}
_LIBRARIES |= {"operator", "itertools", "collections", "_operator", "_heapq", "_random"}


class Reference(NamedTuple):
    path: tuple[str, ...]  # as in ("np", "random", "rand")
    things: tuple[Any, ...]  # what each step of the path leads to
    line: int

    def __str__(self) -> str:
        return ".".join(self.path)


def references(function: types.FunctionType) -> Iterator[Reference]:
    """Each global or enclosed name that it reads, followed through the attributes of modules."""
    known = vars(builtins) | function.__globals__
    for code in nested_code(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for index, step in enumerate(steps):
            scope = {"LOAD_GLOBAL": known, "LOAD_DEREF": enclosed(function)}.get(step.opname, {})
            if step.argval not in scope:
                continue
            path, things = [step.argval], [scope[step.argval]]
            for later in steps[index + 1 :]:
                is_module = isinstance(things[-1], types.ModuleType)
                if not is_module or later.opname not in ("LOAD_ATTR", "LOAD_METHOD"):
                    break
                path.append(later.argval)
                things.append(getattr(things[-1], later.argval, None))
            line = (step.positions and step.positions.lineno) or code.co_firstlineno
            yield Reference(tuple(path), tuple(things), line)


def reachable(function: Callable[..., Any]) -> Iterator[Any]:
    """All that a user's function refers to, also through its helpers and in tuples."""
    waiting, seen = [function], set()
    while waiting:
        thing = waiting.pop(0)
        if id(thing) in seen:
            continue
        seen.add(id(thing))
        yield thing
        if helper := users_function(thing):
            waiting += [reference.things[-1] for reference in references(helper)]
        elif type(thing) is tuple:
            waiting += thing


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


def enclosed(function: types.FunctionType) -> dict[str, Any]:
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            found[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    return found


def home_of(thing: Any) -> str:
    """The name of the module that it is, or was defined in."""
    if isinstance(thing, types.ModuleType):
        return thing.__name__
    owner = getattr(thing, "__self__", None)  # a generator's methods belong with the generator
    own = getattr(thing, "__module__", None)
    return str(own or type(thing if owner is None else owner).__module__)


def is_library(thing: Any) -> bool:
    return home_of(thing).partition(".")[0] in _LIBRARIES


def users_function(thing: Any) -> types.FunctionType | None:
    """The Python function, if this is a user's, with or without @njit."""
    function = thing.py_func if isinstance(thing, Dispatcher) else thing
    return (
        function if isinstance(function, types.FunctionType) and not is_library(function) else None
    )


def is_overloaded(function: types.FunctionType) -> bool:
    """Has numba been given other code to compile in its place? register_jitable gives its own."""
    templates = (
        template
        for registered, kind in builtin_registry.globals
        if registered is function
        for template in getattr(kind, "templates", [None])
    )
    return any(
        home_of(getattr(each, "_overload_func", each)) != "numba.core.extending"
        for each in templates
    )
