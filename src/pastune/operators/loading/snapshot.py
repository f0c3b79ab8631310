"""Copies a user's function with its helpers and constants, for numba to compile afresh.

A helper that was compiled earlier, or that has a cache of its own, would keep its old constants.
A copy has neither, and lets a plain function serve as a helper too.
"""

import types
from collections.abc import Callable, Mapping
from typing import Any

from pastune.compiled.checks import checked_call, users_kernel
from pastune.compiled.jit import Dispatcher
from pastune.operators.loading.references import (
    is_library,
    is_overloaded,
    references,
    users_function,
)


class Snapshot:
    def __init__(
        self, tag: str, debug: bool = False, stand_ins: Mapping[int, Any] | None = None
    ) -> None:
        """Begins a set of copies.

        Args:
            tag: Keeps the machine code's names apart from those of other versions.
            debug: Leaves the copies plain Python, the user's own @njit helpers too.
            stand_ins: What takes the place of some objects in the copies, by their ids.
        """
        self.codes: list[types.CodeType] = []  # all of the user's that is in it
        self._tag, self._debug = tag, debug
        self._copies: dict[int, Any] = dict(stand_ins or {})
        self._has_stand_ins = bool(stand_ins)

    def kernel(self, function: Callable[..., Any], returns: type | None) -> Callable[..., Any]:
        assert isinstance(function, types.FunctionType)
        copy = function if is_library(function) else self._function(function, lambda copy: None)
        return checked_call(copy, returns) if self._debug else users_kernel(copy, returns)

    def _copy(self, thing: Any) -> Any:
        if id(thing) in self._copies:
            return self._copies[id(thing)]
        if isinstance(thing, types.ModuleType) and self._has_members_to_copy(thing):
            module = self._copies[id(thing)] = types.ModuleType(thing.__name__)
            vars(module).update(vars(thing))
            return module
        if type(thing) is tuple:
            return tuple(map(self._copy, thing))
        if (function := users_function(thing)) and not is_overloaded(function):
            return self._helper(thing, function)
        return thing

    def _has_members_to_copy(self, module: types.ModuleType) -> bool:
        has_operators = module.__name__ in ("pastune", "pastune.plugin")
        return not is_library(module) or (has_operators and self._has_stand_ins)

    def _helper(self, original: Any, function: types.FunctionType) -> Any:
        jitted = isinstance(original, Dispatcher)
        options = {**original.targetoptions, "locals": original.locals} if jitted else None

        def register(copy: types.FunctionType) -> None:  # before its body, which may call it
            self._copies[id(original)] = (
                copy if self._debug else users_kernel(copy, options=options)
            )

        self._function(function, register)
        helper = self._copies[id(original)]
        if jitted and not self._debug and not original._can_compile:  # it was given signatures
            for signature in original.nopython_signatures:
                helper.compile(signature)
            helper.disable_compile()
        return helper

    def _function(
        self, function: types.FunctionType, register: Callable[[types.FunctionType], None]
    ) -> types.FunctionType:
        code = function.__code__
        namespace = self._copies.setdefault(id(function.__globals__), dict(function.__globals__))
        cells = {name: types.CellType() for name in code.co_freevars}
        copy = types.FunctionType(
            code, namespace, function.__name__, function.__defaults__, tuple(cells.values())
        )
        copy.__kwdefaults__ = function.__kwdefaults__
        # numba looks the module up, though it needs nothing from it.
        copy.__module__ = namespace["__name__"] = __name__
        copy.__qualname__ = f"{function.__name__}_{self._tag}"
        self.codes.append(code)
        register(copy)
        used = list(references(function))
        # Code under objmode calls plain Python, which must stay so.
        take = self._copy if all(r.path[-1] != "objmode" for r in used) else lambda thing: thing
        for path, things, _ in used:
            copies = [take(thing) for thing in things]
            if path[0] in cells:
                cells[path[0]].cell_contents = copies[0]
            elif path[0] in namespace:
                namespace[path[0]] = copies[0]
            for module, original, name, member in zip(
                copies, things, path[1:], copies[1:], strict=False
            ):
                if module is not original and name in vars(original):
                    setattr(module, name, member)
        return copy
