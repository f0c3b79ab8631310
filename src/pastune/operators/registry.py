"""Finds operators and the like by name: built in, in plug-in files, or behind entry points."""

import importlib.util
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from pastune.errors import InputError, respelt, unknown
from pastune.operators.algorithm import Metric
from pastune.operators.built_in.adaptive import adaptive
from pastune.operators.built_in.anneal import anneal
from pastune.operators.built_in.biased import biased
from pastune.operators.built_in.fixed import fixed
from pastune.operators.built_in.measures import entropy, hamming, room_mates
from pastune.operators.built_in.metropolis import metropolis
from pastune.operators.built_in.mu_plus_one import mu_plus_one
from pastune.operators.built_in.swap import swap
from pastune.operators.component import Component
from pastune.operators.cost_term import CostTerm
from pastune.operators.interface import Acceptance, Operator, Selection, improving, replace_parent
from pastune.operators.loading.sources import Source, load_source, read_source
from pastune.operators.measure import Measure
from pastune.support.notices import notice

PAPER_OPERATORS = ("swap", "fixed", "adaptive", "biased")
BUILT_IN: tuple[Component, ...] = (swap, fixed, adaptive, biased, anneal, improving, metropolis)
BUILT_IN += (replace_parent, mu_plus_one, entropy, hamming, room_mates)
ENTRY_POINT_GROUP = "pastune.operators"
OPTION_THAT_NAMES: dict[type, str] = {
    Measure: "--measure ",
    CostTerm: "--cost ",
    Metric: "--metric ",
}

Plugin = str | os.PathLike[str] | Component
Kind = TypeVar("Kind", bound=Component)


class Registry:
    def __init__(self, plugins: Iterable[Plugin] = (), preferred: Iterable[Component] = ()) -> None:
        """The `preferred` are found under their names, whatever else has the same name."""
        self._preferred = {(each.kind, each.name): each.renewed() for each in preferred}
        self._components = {(each.kind, each.name): each for each in BUILT_IN}
        self._has_installed = False
        self.given: list[Component] = []
        for plugin in plugins:
            found = [plugin.renewed()] if isinstance(plugin, Component) else load_file(Path(plugin))
            self.given += found
            for component in found:
                self._add(component)

    def _add(self, component: Component) -> None:
        other = self._components.setdefault((component.kind, component.name), component)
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
                self._components.setdefault((component.kind, component.name), component)
        return [each for each in self._components.values() if isinstance(each, kind)]

    def operator(self, name: str) -> Operator:
        """`fixed` has its own acceptance rule and selection; `fixed+metropolis` has another rule,
        and `fixed+mu_plus_one` another selection."""
        if isinstance(preferred := self._preferred.get((Operator, name)), Operator):
            return preferred
        own, *others = name.split("+")
        operator = self._find(own, "operator", Operator)
        parts = [self._find(other, "rule or selection", Acceptance, Selection) for other in others]
        return operator.with_rule(*parts) if parts else operator

    def measure(self, name: str) -> Measure:
        return self._find(name, "measure", Measure)

    def metric(self, name: str) -> Metric:
        try:
            return self._find(name, "metric", Metric)
        except InputError as error:
            raise InputError(f"{error} (give the file of your own with --plugin)") from None

    def cost_term(self, name: str) -> CostTerm:
        try:
            return self._find(name, "cost term", CostTerm)
        except InputError as error:
            if self.all(CostTerm):
                raise
            raise InputError(f"{error}, so give its file with --plugin") from None

    def _find(self, name: str, word: str, *kinds: type[Component]) -> Any:
        if found := (self._components | self._preferred).get((kinds[0], name)):
            return found
        known = {each.name: each for kind in reversed(kinds) for each in self.all(kind)}
        name = respelt(name, known)
        if name not in known:
            raise InputError(unknown(word, name, known))
        return known[name]

    def warn_of_unused(self, used: Iterable[Component]) -> None:
        """A rule, selection, measure or cost term does nothing until it is named."""
        fingerprints = {each.fingerprint for each in used}
        operators = [each for each in self.given if isinstance(each, Operator)]
        fingerprints |= {part.fingerprint for each in operators for part in each.components}
        for each in self.given:
            if each.fingerprint not in fingerprints and not isinstance(each, Metric):
                how = OPTION_THAT_NAMES.get(type(each), "--operator OPERATOR+")
                notice(f"The plug-in's {each.name} is not used; {how}{each.name} would use it.")


def load_file(path: Path, package: str | None = None) -> list[Component]:
    own = declared_in(read_source(path, package))
    if not own:
        raise InputError(
            f"{path}: it declares no operator, acceptance, selection, measure, cost term, "
            "algorithm or metric; `pastune operators --template FILE` writes an example"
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
