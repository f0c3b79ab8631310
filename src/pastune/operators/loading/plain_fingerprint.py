"""The fingerprint of plain Python that is never compiled: an algorithm, or a metric.

Such code may use any library or program. So the digest follows the user's own functions, classes
and constants, and knows all else by its name.
"""

import inspect
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from pastune.operators.loading.fingerprint import (
    READS_OUTSIDE,
    Fingerprint,
    FingerprintReader,
    is_constant,
)
from pastune.operators.loading.references import Reference, home_of, references, users_function
from pastune.support.files import sha256

_INSTALLED_IN = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
_READING_MODULES = {"subprocess", "os", "posix", "nt", "pathlib"}


def plain_fingerprint(*things: Any) -> Fingerprint:
    """Its `unseen` lists what could change a result and leave the digest as it is."""
    reader = _PlainReader()
    words = [word for thing in things for word in reader.describe(thing, "a value")]
    return Fingerprint(sha256("\0".join(words)), unseen=tuple(dict.fromkeys(reader.unseen)))


class _PlainReader(FingerprintReader):
    def __init__(self) -> None:
        super().__init__()
        self.unseen: list[str] = []

    def describe(self, thing: Any, place: str) -> Iterator[str]:
        if is_constant(thing):
            yield from super().describe(thing, place)
            return
        if thing is NotImplemented:
            return
        thing = _unwrapped(thing)
        name = getattr(thing, "__name__", None)
        if not isinstance(name, str):  # an object, such as a table or a path
            self.unseen.append(place)
            yield thing.name if isinstance(thing, PurePath) else type(thing).__name__
            if not _is_installed(type(thing)):
                yield from self.describe((type(thing), getattr(thing, "__dict__", None)), place)
        elif _is_installed(thing):
            if name in READS_OUTSIDE or home_of(thing).partition(".")[0] in _READING_MODULES:
                self.unseen.append(place)
            yield name
        elif id(thing) in self._seen:
            yield name
        else:
            self._seen.add(id(thing))
            yield name
            yield from self._users_code(thing, place)

    def _users_code(self, thing: Any, place: str) -> Iterator[str]:
        if function := users_function(thing):
            yield from self._text(function)
            yield from self.describe((function.__defaults__, function.__kwdefaults__), place)
            is_generated = "__create_fn__" in function.__code__.co_qualname  # by a dataclass
            for reference in () if is_generated else references(function):
                yield from self._used(function, reference)
        elif isinstance(thing, type):
            own = {
                name: member
                for name, member in vars(thing).items()
                if users_function(_unwrapped(member))
                or (not name.startswith("_") and not inspect.isdatadescriptor(member))
            }
            yield from self.describe((thing.__bases__, own), place)
        elif "__pastune_text__" not in getattr(thing, "__dict__", {}):  # that is in the source
            self.unseen.append(place)

    def _used(self, function: types.FunctionType, reference: Reference) -> Iterator[str]:
        place = f"{function.__code__.co_filename}, line {reference.line} uses {reference}"
        return self.describe(reference.things[-1], place)


def _unwrapped(thing: Any) -> Any:
    """The function behind a property, a static method or a decorator such as `cache`."""
    for attribute in ("fget", "func", "__wrapped__"):
        inner = getattr(thing, attribute, None) if not isinstance(thing, type) else None
        if inner and users_function(inner) and not _is_installed(inner):
            return thing if users_function(thing) and not _is_installed(thing) else inner
    return thing


def _is_installed(thing: Any) -> bool:
    home = home_of(thing)
    if home == "__main__" or home.startswith("pastune_plugin_"):
        return False
    if home.partition(".")[0] in ("pastune", *sys.stdlib_module_names):
        return True
    file = getattr(sys.modules.get(home), "__file__", None) or ""
    return file.startswith(tuple(_INSTALLED_IN)) or "site-packages" in PurePath(file).parts
