"""Makes a stored run again as a `Run`, from what its folder holds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pastune.errors import InputError, PastuneError
from pastune.operators.built_in.measures import entropy
from pastune.operators.component import Component
from pastune.operators.interface import replace_parent
from pastune.operators.loading.sources import Source
from pastune.operators.registry import BUILT_IN, declared_in
from pastune.results.folder import Results
from pastune.runs.problem import Problem
from pastune.runs.run import Cell, Run
from pastune.search.budget import LENGTHS, Budget
from pastune.support.notices import counted, notice

Description = Mapping[str, Any]  # as `StoredRuns.descriptions` gives it


class NotRepeatableError(PastuneError):
    """The folder lacks something that a run needs. The message ends "... runs, since"."""


class RunMaker:
    """It imports a plug-in from the folder only when a run needs it, and names it first."""

    def __init__(self, results: Results, given: Sequence[Component], may_import: bool) -> None:
        """The `given` plug-ins go before those of the folder, if their code is the same."""
        self._results, self._may_import = results, may_import
        self._components: dict[str, Component] = {}
        self._add([*BUILT_IN, *given])
        self._imported: dict[Source, str | None] = {}  # with what went wrong
        all_series = [*results.finals.series("final"), *results.finals.series("run")]
        cells = [*(series.cell for series in all_series), *results.tunings.all_cells()]
        self._problems: dict[tuple[str, float, int, str], Problem] = {
            (cell.problem.digest, cell.alpha, cell.limit, cell.problem.instance.label): cell.problem
            for cell in cells
        }

    def cell_of(self, description: Description) -> Cell:
        """Raises NotRepeatableError if the folder has not kept the run's instance and start."""
        names = "problem", "alpha", "limit", "instance"
        problem = self._problems.get(tuple(description[name] for name in names))
        if problem is None:
            raise NotRepeatableError("the folder does not hold their instance and start")
        return Cell(problem, description["alpha"], description["population"])

    def run_of(self, description: Description) -> Run:
        """Raises NotRepeatableError if this pastune cannot make the very same run."""
        cell, (own, accept, _) = self.cell_of(description), description["operator"]
        measure = self._component(description.get("measure", entropy.fingerprint))
        operator = replace(
            self._component(own),
            name=description["operator_name"],
            accept=self._component(accept),
            select=self._component(description.get("selection", replace_parent.fingerprint)),
            has_own_rule=description.get("rule_judges_calls", False),
        )
        lengths = dict(zip(LENGTHS, description["budget"], strict=True))
        budget = Budget.of(lengths | description.get("early_stops", {}))
        run = cell.run(operator, description["configuration"], budget, description["seed"], measure)
        if any(description.get(name) != value for name, value in run.description.items()):
            raise NotRepeatableError("they were made by code that worked in another way")
        return run

    def _component(self, fingerprint: str) -> Any:
        if fingerprint not in self._components:
            self._import(self._results.runs.plugin_of(fingerprint))
        if fingerprint not in self._components:
            raise NotRepeatableError(
                "their plug-in is not the same here as when it ran, which a file that it reads "
                "may cause"
            )
        return self._components[fingerprint]

    def _import(self, source: Source | None) -> None:
        if source is None:
            raise NotRepeatableError(
                "the folder does not hold their plug-in; give it with --plugin"
            )
        if not self._may_import:
            raise NotRepeatableError(f"they need the plug-in {source.path}, which was not imported")
        if source not in self._imported:
            beside = f", with {counted(len(source.modules), 'module')}" if source.modules else ""
            notice(f"Importing the plug-in {source.path}{beside}, as the folder has stored it.")
            self._imported[source] = None
            try:
                self._add(declared_in(source))
            except InputError as error:
                self._imported[source] = f"their plug-in cannot be imported here: {error}"
        if fault := self._imported[source]:
            raise NotRepeatableError(fault)

    def _add(self, components: Sequence[Component]) -> None:
        for component in components:
            for part in getattr(component, "components", [component]):
                self._components.setdefault(part.fingerprint, part)
