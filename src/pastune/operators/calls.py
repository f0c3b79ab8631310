"""Lets an operator call other operators, such as the built-in ones.

All of them share one `params` and one `memory`. There the names of a called operator have its own
name in front, as in `fixed_x`, and it is handed a view of the two in which they have not.
"""

import types
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pastune.compiled.checks import users_kernel
from pastune.compiled.struct import Struct, as_view
from pastune.errors import PluginError
from pastune.operators.interface import Call, Operator, improving
from pastune.operators.loading.snapshot import Snapshot
from pastune.operators.plain_python import PlainPython
from pastune.search.state import Search
from pastune.support.files import sha256

# In the memory of a called operator: the last proposal whose offspring it made.
_MADE_AT = "made_offspring_at"


def memory_of(
    operator: Operator, search: Search, params: Struct, python: PlainPython
) -> dict[str, Any]:
    """The fields of its memory: its own, its rule's and selection's, and those that it calls."""
    fields: dict[str, Any] = {}
    for component in reversed(operator.components):
        fields |= python.memory(component, search, params)
    for call in operator.calls:
        theirs = memory_of(call.operator, search, params._view(call.parameters), python)
        for name, value in (theirs | {_MADE_AT: -1}).items():
            if call.prefix + name in fields:
                raise PluginError(
                    f"{operator.place}: {call.prefix + name} in the memory of {operator.name} is "
                    f"the {name} of {call.operator.name}, which it calls; rename yours"
                )
            fields[call.prefix + name] = value
    return fields


class StepFunctions:
    """Makes an operator's functions ready for the loop, with the operators that they call.

    Attributes:
        codes: All of the user's code that it has brought in.
    """

    def __init__(self, identity: str, debug: bool) -> None:
        """`identity` tells this code from any other. To `debug`, all stays plain Python."""
        self.codes: list[types.CodeType] = []
        self._identity, self._debug, self._count = identity, debug, 0

    def of(self, operator: Operator, memory_names: Iterable[str]) -> dict[str, Any]:
        """Its `mutate`, `select` and `accept`, for a memory with fields of these names."""
        stand_ins, rules = {}, []
        for call in operator.calls:
            names = _without_prefix(call, memory_names)
            theirs = self.of(call.operator, names)
            views = self._viewer(call.parameters), self._viewer(names)
            stand_ins[id(call.declared)] = self._joined(_calling(theirs["mutate"], *views))
            if call.operator.accept is not improving or call.operator.calls:
                rules.append((theirs["accept"], *views))
        snapshot = Snapshot(self._new_tag(), self._debug, stand_ins)
        functions = {
            "mutate": snapshot.kernel(operator.function, bool),
            "select": snapshot.kernel(operator.select.function, int),
            "accept": snapshot.kernel(operator.accept.function, bool),
        }
        self.codes += snapshot.codes
        for rule in () if operator.has_own_rule else rules:
            functions["accept"] = self._joined(_judging(*rule, otherwise=functions["accept"]))
        return functions

    def _new_tag(self) -> str:
        self._count += 1
        return sha256(f"{self._identity} {self._count}")[:12]

    def _viewer(self, names: Mapping[str, str]) -> Any:
        return (lambda struct: struct._view(names)) if self._debug else as_view(names)

    def _joined(self, function: Callable[..., bool]) -> Callable[..., bool]:
        function.__qualname__ = f"{function.__name__}_{self._new_tag()}"
        return function if self._debug else users_kernel(function)


def _without_prefix(call: Call, memory_names: Iterable[str]) -> dict[str, str]:
    own = (name for name in memory_names if name.startswith(call.prefix))
    return {name.removeprefix(call.prefix): name for name in own}


def _calling(mutate: Any, their_params: Any, their_memory: Any) -> Callable[..., bool]:
    def call(search: Search, params: Struct, memory: Struct) -> bool:
        theirs = their_memory(memory)
        made = mutate(search, their_params(params), theirs)
        if made:
            theirs.made_offspring_at = search.proposals
        return made

    return call


def _judging(
    accept: Any, their_params: Any, their_memory: Any, otherwise: Any
) -> Callable[..., bool]:
    """The rule of a called operator, for the offspring that it made."""

    def judge(search: Search, params: Struct, memory: Struct, gain: float, added: int) -> bool:
        theirs = their_memory(memory)
        if theirs.made_offspring_at == search.proposals - 1:  # which has been counted by now
            return accept(search, their_params(params), theirs, gain, added)
        return otherwise(search, params, memory, gain, added)

    return judge
