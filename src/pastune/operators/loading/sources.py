"""A plug-in file with the modules beside it that it imports, as text that can travel."""

import ast
import builtins
import sys
import threading
import types
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pastune.operators.loading.error_messages import own_line_error
from pastune.support.files import read_text, sha256
from pastune.support.machine import collect_garbage_at_exit
from pastune.support.outputs import protect_input

# A file beside the plug-in does not hide these.
_INSTALLED = {*sys.stdlib_module_names, "pastune", "numba", "numpy"}

_lock = threading.RLock()


class Source(NamedTuple):
    """A plug-in as it was read, so that a machine without its files can load it."""

    path: str
    text: str
    package: str | None = None  # of an installed plug-in
    modules: tuple[tuple[str, str], ...] = ()  # each one's path from the plug-in's folder, and text

    @property
    def files(self) -> list[str]:
        return [self.path, *(str(Path(self.path).parent / file) for file, _ in self.modules)]


def read_source(path: Path, package: str | None = None) -> Source:
    """What an installed plug-in imports is installed too."""
    text, modules = read_text(path), dict[str, str]()
    waiting = [(text, "")] if package is None else []
    while waiting:
        for name in _imported(*waiting.pop()):
            stem = name.replace(".", "/")
            for file in (f"{stem}/__init__.py", f"{stem}.py"):
                if file not in modules and file != path.name and (path.parent / file).is_file():
                    modules[file] = read_text(path.parent / file)
                    waiting.append((modules[file], ".".join(Path(file).parent.parts)))
    source = Source(str(path.absolute()), text, package, tuple(sorted(modules.items())))
    for file in source.files:
        protect_input(Path(file), "plug-in")
    return source


def _imported(text: str, package: str) -> Iterator[str]:
    """The full name of all that may be a module in its imports, with the packages above."""
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError, RecursionError, MemoryError):  # loading reports it
        return
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            above = (
                _absolute(node.module, package, node.level)
                if isinstance(node, ast.ImportFrom)
                else []
            )
            for alias in node.names:
                parts = [*above, *alias.name.split(".")]
                if parts[0] not in _INSTALLED:
                    yield from (".".join(parts[: k + 1]) for k in range(len(parts)))


def _absolute(name: str | None, package: str, level: int) -> list[str]:
    own = package.split(".") if package and level else []
    return [*own[: len(own) - level + 1], *(name.split(".") if name else [])]


def load_source(source: Source) -> types.ModuleType:
    """Runs the plug-in afresh. Its modules are its own: another's may have the same names."""
    with _lock:
        return _Project(source).run("", source.path, source.text, source.package or "")


class _Project:
    def __init__(self, source: Source) -> None:
        self._source, self._texts = source, dict(source.modules)
        self._folder = Path(source.path).parent
        self._modules: dict[str, types.ModuleType] = {}
        self._prefix = f"pastune_plugin_{sha256(str((source.text, source.modules)))[:20]}"

    def run(self, name: str, path: str, text: str, package: str) -> types.ModuleType:
        full_name = f"{self._prefix}.{name}".rstrip(".")
        module = self._modules[name] = sys.modules[full_name] = types.ModuleType(full_name)
        vars(module).update(
            __file__=path,
            __package__=package,
            __builtins__=vars(builtins) | {"__import__": self._import},
            __pastune_source__=self._source,
            __pastune_text__=text,
        )
        collect_garbage_at_exit()
        try:
            exec(compile(text, path, "exec"), vars(module))
        except Exception as error:
            del self._modules[name]
            if name:
                raise
            raise own_line_error(path, error, self._source.files) from None
        return module

    def _has(self, parts: Sequence[str]) -> bool:
        stem = "/".join(parts)
        return any(file == f"{stem}.py" or file.startswith(f"{stem}/") for file in self._texts)

    def _module(self, parts: Sequence[str]) -> types.ModuleType:
        above = self._module(parts[:-1]) if parts[1:] else None
        name, stem = ".".join(parts), "/".join(parts)
        if name not in self._modules:
            if not self._has(parts):
                raise ModuleNotFoundError(f"No module named {name!r}")
            plain = f"{stem}.py" in self._texts and f"{stem}/__init__.py" not in self._texts
            file = f"{stem}.py" if plain else f"{stem}/__init__.py"
            package = ".".join(parts[:-1]) if plain else name
            self.run(name, str(self._folder / file), self._texts.get(file, ""), package)
            if above:
                setattr(above, parts[-1], self._modules[name])
        return self._modules[name]

    def _import(
        self,
        name: str,
        globals: dict[str, Any] | None = None,
        locals: Any = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> Any:
        parts = _absolute(name, (globals or {}).get("__package__") or "", level)
        if not self._texts or (parts and not self._has(parts[:1])):
            return builtins.__import__(name, globals, locals, fromlist or (), level)
        module = self._module(parts) if parts else types.ModuleType("beside")
        for member in fromlist or ():
            if not hasattr(module, member) and self._has([*parts, member]):
                setattr(module, member, self._module([*parts, member]))
        return module if fromlist else self._module(parts[:1])
