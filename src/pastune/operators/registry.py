"""Finds operators and acceptance rules: built in, in plug-in files, or behind entry points."""

import importlib.util
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from pastune.errors import InputError, respelt, unknown
from pastune.notices import notice
from pastune.operators.built_in.adaptive import adaptive
from pastune.operators.built_in.anneal import anneal
from pastune.operators.built_in.biased import biased
from pastune.operators.built_in.fixed import fixed
from pastune.operators.built_in.metropolis import metropolis
from pastune.operators.built_in.swap import swap
from pastune.operators.interface import Acceptance, Component, Operator, improving
from pastune.operators.sources import Source, load_source, read_source

PAPER_OPERATORS = ("swap", "fixed", "adaptive", "biased")
BUILT_IN = (swap, fixed, adaptive, biased, anneal, improving, metropolis)
ENTRY_POINT_GROUP = "pastune.operators"

Plugin = str | os.PathLike[str] | Component
Kind = TypeVar("Kind", bound=Component)


class Registry:
    def __init__(self, plugins: Iterable[Plugin] = ()) -> None:
        self._components: dict[str, Component] = {each.name: each for each in BUILT_IN}
        self._has_installed = False
        self.given: list[Component] = []
        for plugin in plugins:
            found = [plugin.renewed()] if isinstance(plugin, Component) else load_file(Path(plugin))
            self.given += found
            for component in found:
                self._add(component)

    def _add(self, component: Component) -> None:
        other = self._components.setdefault(component.name, component)
        if other.fingerprint != component.fingerprint:
            owner = other.source.path if other.source else "pastune"
            raise InputError(
                f"{component.function.__code__.co_filename}: the name {component.name} is "
                f"already taken by {owner}; rename yours"
            )

    def all(self, kind: type[Kind]) -> list[Kind]:
        # Searching the installed packages is slow, so it waits until it is needed.
        if not self._has_installed:
            self._has_installed = True
            for component in _installed():
                self._components.setdefault(component.name, component)
        return [each for each in self._components.values() if isinstance(each, kind)]

    def operator(self, name: str) -> Operator:
        """`fixed` is an operator with its own acceptance rule; `fixed+metropolis` has another."""
        own, plus, rule = name.partition("+")
        operator = self._find(Operator, own, "operator")
        return operator.with_rule(self._find(Acceptance, rule, "rule")) if plus else operator

    def _find(self, kind: type[Kind], name: str, word: str) -> Kind:
        if not isinstance(found := self._components.get(name), kind):
            known = {each.name: each for each in self.all(kind)}
            name = respelt(name, known)
            if name not in known:
                raise InputError(unknown(word, name, known))
            return known[name]
        return found


def load_file(path: Path, package: str | None = None) -> list[Component]:
    own = declared_in(read_source(path, package))
    if not own:
        raise InputError(
            f"{path}: it declares no @operator or @acceptance; `pastune operators --template "
            "FILE` writes an example"
        )
    return own


def declared_in(source: Source) -> list[Component]:
    members = vars(load_source(source)).values()
    found = {id(each): each for each in members if isinstance(each, Component)}
    return [each for each in found.values() if each not in BUILT_IN]


def _installed() -> list[Component]:
    from importlib.metadata import entry_points

    found = []
    for point in entry_points(group=ENTRY_POINT_GROUP):
        try:
            spec = importlib.util.find_spec(point.module)
            if spec is None or spec.origin is None:
                raise InputError(f"there is no module {point.module}")
            found += load_file(Path(spec.origin), spec.parent or "")
        except (InputError, ImportError) as error:
            notice(f"The installed plug-in {point.name} is left out: {error}")
    return found
