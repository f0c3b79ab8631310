"""What all that a plug-in can declare has in common."""

import inspect
import pkgutil
import re
import sys
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from pastune.errors import InputError
from pastune.operators.loading.fingerprint import Declared, Fingerprint, fingerprint
from pastune.operators.loading.plain_fingerprint import plain_fingerprint
from pastune.operators.loading.sources import Source
from pastune.operators.space import Space

MemoryFactory = Callable[..., Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class Component(Declared):
    name: str
    function: Callable[..., Any]
    own_space: Space
    memory: MemoryFactory | None

    @property
    def kind(self) -> type["Component"]:
        """Components of one kind share their names."""
        return type(self)

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    @property
    def built_in(self) -> bool:
        # A function that `exec` has made may belong to no module.
        return (self.function.__module__ or "").startswith("pastune.")

    @cached_property
    def source(self) -> Source | None:
        return self.function.__globals__.get("__pastune_source__")

    @property
    def extras(self) -> dict[str, Any]:
        """What else of the user's it holds, by name."""
        return {}

    @property
    def files(self) -> set[str]:
        """The user's files that its code is known to be in."""
        codes = [
            getattr(each, "__code__", None)
            for each in (self.function, self.memory, *self.extras.values())
        ]
        files = {code.co_filename for code in codes if code}
        return files | set(self.source.files if self.source else ())

    @property
    def place(self) -> str:
        code = self.function.__code__
        return f"{code.co_filename}, line {code.co_firstlineno}"

    @property
    def identity(self) -> tuple[Any, ...]:
        return (self.function.__name__,) if self.built_in else self._code

    @cached_property
    def _fingerprint(self) -> Fingerprint:
        return Fingerprint(self.function.__name__) if self.built_in else fingerprint(*self._code)

    @property
    def _code(self) -> tuple[Any, ...]:
        # A run's configuration has neither the order of words nor inactive parameters' defaults.
        implied = [
            (each.name, each.default, words)
            for each in self.own_space.parameters.values()
            if (words := getattr(each, "words", None)) or each.when
        ]
        return self.function, self.memory, *implied, *self.extras.items()

    @property
    def fingerprint(self) -> str:
        """Changes whenever a user's code does. Built-in code goes by the search's revision."""
        return self._fingerprint.digest

    @property
    def reasons_not_to_cache(self) -> tuple[str, ...]:
        """Why the same fingerprint might give other results."""
        return self._fingerprint.reasons_not_to_cache

    @property
    def unseen(self) -> tuple[str, ...]:
        """What an algorithm or a metric uses, and whose changes leave its fingerprint as it is."""
        return self._fingerprint.unseen

    @property
    def doubts(self) -> tuple[str, ...]:
        """The name under which `reasons_not_to_cache` was released."""
        return self.reasons_not_to_cache

    def uses(self, primitive: str) -> bool:
        return primitive in self._fingerprint.names

    @cached_property
    def salt(self) -> str:
        """Keeps what a component that is not to be cached computes from being found again later."""
        return uuid.uuid4().hex if self.reasons_not_to_cache else ""

    def renewed(self) -> Self:
        """The same, to be fingerprinted again: a notebook's globals may have changed."""
        return self if self.built_in else replace(self)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A built-in goes by its name, so that it arrives as the very one of the other process."""
        module, name = self.function.__module__, self.function.__name__
        if self.built_in and getattr(sys.modules[module], name, None) is self:
            return pkgutil.resolve_name, (f"{module}:{name}",)
        return super().__reduce_ex__(protocol)


class PlainComponent(Component):
    """Its function is plain Python that is never compiled, and may use any library."""

    @cached_property
    def _fingerprint(self) -> Fingerprint:
        if self.built_in:
            return Fingerprint(self.function.__name__)
        # It may import the modules beside it as it runs, where no reference leads to them.
        return plain_fingerprint(*self._code, self.source.modules if self.source else ())

    @property
    def identity(self) -> tuple[Any, ...]:
        return (self.fingerprint,)


def plain_function(function: Callable[..., Any], arguments: str) -> Callable[..., Any]:
    """The Python function, also where the user has already put @njit on it."""
    function = getattr(function, "py_func", function)
    if not inspect.isfunction(function):
        raise InputError(f"give a function of ({arguments}), not {function!r}")
    if len(inspect.signature(function).parameters) != len(arguments.split(",")):
        raise InputError(f"{function.__name__} must take ({arguments})")
    return function


def checked_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(f"the name {name!r} must be letters, digits and _, starting with a letter")
    return name
