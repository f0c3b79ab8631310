"""Turns the names of a study's operators, measure and cost terms into the things themselves."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TypeVar

from pastune.errors import InputError
from pastune.execution.compute import FatalRunError, warn_of_uncached
from pastune.execution.executor import RunExecutor
from pastune.execution.warm_up import compiling_in_background
from pastune.experiment.judging import metrics_named
from pastune.operators.algorithm import Metric
from pastune.operators.component import checked_name
from pastune.operators.cost_term import CostTerm
from pastune.operators.interface import Operator
from pastune.operators.registry import PAPER_OPERATORS, Registry, load_file
from pastune.runs.run import Cell
from pastune.study.source import StudySource
from pastune.tuning.scenario import Contender

TableValue = TypeVar("TableValue")


class StudyOperators:
    """Making it imports the study's plug-ins, and checks all that the study says of operators.

    Attributes:
        measure: The study's measure.
        cost_terms: The study's cost terms.
        metrics: The study's metrics.
        imported: All that the plug-ins declare.
        plugged: The names of the plug-ins' operators.
        in_finals: The names of the operators of the finals, without the variants.
        tuned: The names of those that are tuned.
        parameters: The study's changes to their parameters, by operator.
        contenders: Each operator that the study names, with its space as the study changes it.
    """

    def __init__(self, source: StudySource, by_default: Sequence[str] = PAPER_OPERATORS) -> None:
        """`by_default` are the operators if neither the study nor a plug-in has any."""
        self._source, study = source, source.study
        plugins = list(source.objects.plugins)
        for file in study.plugins:
            with source.at("plugins", file):
                plugins += load_file(Path(file))
        self._registry = Registry(plugins, source.objects.preferred)
        with source.at("measure"):
            self.measure = self._registry.measure(study.measure)
        self.cost_terms: list[CostTerm] = []
        for name in study.costs:
            with source.at("costs", name):
                self.cost_terms.append(self._registry.cost_term(name))
        self.imported = self._registry.given
        self.metrics: list[Metric] = []
        for name in dict.fromkeys(study.metrics):
            with source.at("metrics", name):
                self.metrics += metrics_named([name], self.imported)
        self.plugged = [each.name for each in self._registry.given if isinstance(each, Operator)]
        names = study.operators or study.tuning.operators or self.plugged
        if not names and not study.variants:
            names = list(by_default)
        self.in_finals = self._proper(name for name in names if name not in study.variants)
        self.tuned = self._proper(study.tuning.operators or self.in_finals)
        self.parameters = self.by_operator(study.parameters, "parameters")
        self._forbidden = self.by_operator(study.forbidden, "forbidden")
        named = (*self.parameters, *self._forbidden, *self.in_finals, *self.tuned)
        self.contenders = {name: self.contender(name) for name in named}
        self._check_variants()

    def by_operator(self, table: Mapping[str, TableValue], key: str) -> dict[str, TableValue]:
        """The study's table of that key, with its operators' names spelt properly."""
        return {self._operator(name, key).name: entry for name, entry in table.items()}

    def contender(self, name: str) -> Contender:
        """The operator of that name, with its space as the study changes it."""
        operator = self._operator(name)
        space = operator.space
        for parameter, change in self.parameters.get(operator.name, {}).items():
            with self._source.at("parameters", operator.name, parameter):
                space = space.adjusted({parameter: change})
        with self._source.at("forbidden", operator.name):
            return Contender(operator, space.adjusted({}, self._forbidden.get(operator.name, ())))

    def warn_of_unused_plugins(self) -> None:
        """A plug-in's rule, selection, measure or term does nothing until it is named."""
        varied = [variant.operator for variant in self._source.study.variants.values()]
        operators = map(self._operator, (*self.in_finals, *self.tuned, *varied))
        components = [part for operator in operators for part in operator.components]
        self._registry.warn_of_unused([self.measure, *self.cost_terms, *components])

    def compiling_in_background(
        self, operators: Iterable[Operator]
    ) -> AbstractContextManager[None]:
        """A block by whose end these operators are compiled, for the study's measure and terms."""
        with_pair_costs = any(term.of_pairs for term in self.cost_terms)
        return compiling_in_background(operators, self.measure, with_pair_costs)

    def require_compilable(self, operators: Iterable[Operator], cell: Cell) -> None:
        """A plug-in that does not compile should stop the study now, and not fail every run."""
        runs = [cell.trial_run(operator, self.measure) for operator in operators]
        warn_of_uncached(component for run in runs for component in run.components)
        with RunExecutor() as executor:
            for run in runs:
                with suppress(FatalRunError):  # that may be the fault of its defaults alone
                    executor.compile(run)

    def _operator(self, name: str, key: str = "operators") -> Operator:
        with self._source.at(key, name):
            return self._registry.operator(name).under(self.measure)

    def _proper(self, names: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(self._operator(name).name for name in names))

    def _check_variants(self) -> None:
        for name, variant in self._source.study.variants.items():
            with self._source.at("variants", name):
                known = [operator.name for operator in self._registry.all(Operator)]
                if name in (*self.in_finals, *known):
                    raise InputError(f"the variant {name} has an operator's name; rename it")
                checked_name(name)
                self.contender(variant.operator).space.complete(variant.parameters)
