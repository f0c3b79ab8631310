"""Turns a study's names into operators and problems, checking all of it before any run."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import TypeVar

from pastune.errors import InputError, unknown
from pastune.execution.compute import FatalRunError, warn_of_uncached
from pastune.execution.executor import RunExecutor
from pastune.execution.problem import Problem, as_start, load_problem
from pastune.execution.run import FINAL_EVALUATIONS, TUNING_EVALUATIONS, Budget, Run
from pastune.experiment.entrants import entrant, warm_elites
from pastune.experiment.folders import Terms, has_plain_races, settled_budget
from pastune.experiment.own_starts import own_start
from pastune.experiment.study_file import StudyFile
from pastune.formats.catalogue import default_instances, load_instance
from pastune.notices import notice
from pastune.operators.component import Component, checked_name
from pastune.operators.interface import Operator
from pastune.operators.registry import PAPER_OPERATORS, Registry, load_file
from pastune.operators.space import Configuration
from pastune.problem.costs import Weights, costs_of, tenths
from pastune.problem.instance import Instance
from pastune.problem.protocols import PUBLISHED
from pastune.search.state import require_memory
from pastune.tuning.scenario import USUAL_BUDGET, Cell, Contender, Scenario

Entry = TypeVar("Entry")


class Plan:
    def __init__(
        self, source: StudyFile, components: Iterable[Component] = (), out: Path | None = None
    ) -> None:
        self.source, self.study, self._out = source, source.study, out
        self._settled_budget = cache(partial(settled_budget, out=out))  # gives its notices once
        plugins = list(components)
        for file in self.study.plugins:
            with source.at("plugins", file):
                plugins += load_file(Path(file))
        self.registry = Registry(plugins)
        with source.at("measure"):
            self.measure = self.registry.measure(self.study.measure)
        self.terms = Terms(self.study.protocol, self.measure.name)
        for name, weight in self.study.weights.items():
            with source.at("weights", name):
                Weights.of({name: weight})
        self.weights = Weights.of(self.study.weights)
        self._instances: dict[str, Instance] = {}
        self._problems: dict[str, Problem] = {}
        self.changes = self._by_operator(self.study.parameters, "parameters")
        self._forbidden = self._by_operator(self.study.forbidden, "forbidden")
        self._listed = self._by_operator(self.study.tuning.configurations, "configurations")
        budgets, self.variants = self.study.final.budgets, self.study.variants
        own = {name: each for name, each in budgets.items() if name in self.variants}
        self._budgets = own | self._by_operator(
            {n: budgets[n] for n in budgets.keys() - own}, "budgets"
        )
        for name in (*self.changes, *self._forbidden, *self.operator_names, *self.tuned_names):
            self.contender(name)
        for name, variant in self.variants.items():
            with source.at("variants", name):
                if name in self.operator_names or name in [
                    each.name for each in self.registry.all(Operator)
                ]:
                    raise InputError(f"the variant {name} has an operator's name; rename it")
                checked_name(name)
                self.contender(variant.operator).space.complete(variant.parameters)

    def _by_operator(self, table: Mapping[str, Entry], key: str) -> dict[str, Entry]:
        return {self._operator(name, key).name: entry for name, entry in table.items()}

    def _operator(self, name: str, key: str = "operators") -> Operator:
        with self.source.at(key, name):
            return self.registry.operator(name).under(self.measure)

    def _proper(self, names: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(self._operator(name).name for name in names))

    @cached_property
    def operator_names(self) -> list[str]:
        """The study's; failing that those it tunes, its plug-ins', or the paper's."""
        plugged = [each.name for each in self.registry.given if isinstance(each, Operator)]
        study = self.study
        usual = plugged or (() if self.variants else PAPER_OPERATORS)
        names = study.operators or study.tuning.operators or usual
        return self._proper(name for name in names if name not in self.variants)

    @cached_property
    def tuned_names(self) -> list[str]:
        return self._proper(self.study.tuning.operators or self.operator_names)

    @cached_property
    def instance_names(self) -> list[str]:
        tuning = self.study.tuning
        tuned = tuning.instances and [*tuning.instances, *tuning.held_out]
        return self.study.instances or tuned or default_instances()

    def contender(self, name: str) -> Contender:
        operator = self._operator(name)
        space = operator.space
        for parameter, change in self.changes.get(operator.name, {}).items():
            with self.source.at("parameters", operator.name, parameter):
                space = space.adjusted({parameter: change})
        with self.source.at("forbidden", operator.name):
            return Contender(operator, space.adjusted({}, self._forbidden.get(operator.name, ())))

    def final_budget(self, name: str) -> Budget:
        """Of an operator or a variant."""
        operator = (
            self._operator(self.variants[name].operator).name if name in self.variants else name
        )
        given = self._budgets.get(name, self._budgets.get(operator, self.study.final)).given
        return self._settled_budget(given, FINAL_EVALUATIONS)

    @property
    def tuning_budget(self) -> Budget:
        return self._settled_budget(self.study.tuning.given, TUNING_EVALUATIONS)

    def check_tuning(self) -> None:
        if not self.scenarios([]):  # this checks the budget too, before any start is solved
            names = ", ".join(self.tuned_names)
            raise InputError(f"{names}: there is no parameter to tune; go on to `pastune final`")
        if unused := self._listed.keys() - self.tuned_names:
            notice(f"{', '.join(unused)} is not tuned, so its configurations are not used.")
        for operator, space in map(self.contender, self.tuned_names):
            if expression := next(
                (expression for expression in space.forbidden if space.verdict(expression)), None
            ):
                raise InputError(
                    f"{expression.text!r} forbids every configuration of {operator.name}"
                )
            if idle := [name for name in space.constants if space[name].tuned]:
                notice(f"{operator.name}: {', '.join(idle)} can never be active, so is not tuned.")
        self.check_instances()

    def check_instances(self) -> None:
        """Reads every instance and start that the study names, for whichever command."""
        study = self.study
        named: dict[str, Instance] = {}
        for name in (*(study.tuning.instances or ()), *study.tuning.held_out, *self.instance_names):
            instance = self.instance(name)
            if named.setdefault(instance.name, instance).digest != instance.digest:
                raise InputError(f"two instances are called {instance.name}; rename one of them")
        replaced = {Path(name).stem for name in self.source.replaced_instances}
        for key, table in (("starts", study.starts), ("reference_costs", study.reference_costs)):
            for name, entry in table.items():
                with self.source.at(key, name):
                    if name not in named and name not in replaced:
                        raise InputError(unknown("instance", name, named))
                    if not isinstance(entry, str):
                        tenths(entry, "the reference cost")
                    elif name in named:
                        as_start(named[name], entry)

    def instance(self, name: str) -> Instance:
        if name not in self._instances:
            with self.source.at(name):
                self._instances[name] = load_instance(name)
            require_memory(self._instances[name], self.study.population)
        return self._instances[name]

    def problem(self, name: str) -> Problem:
        instance, study = self.instance(name), self.study
        if instance.name not in self._problems:
            start, cost = study.starts.get(instance.name), study.reference_costs.get(instance.name)
            own = (
                None
                if start
                else own_start(self._out, costs_of(instance, self.weights), study.protocol)
            )
            self._problems[instance.name] = load_problem(
                instance, self.weights, start or own, cost, name, study.protocol
            )
        return self._problems[instance.name]

    def cells(self, instances: Iterable[str], alphas: Iterable[float]) -> list[Cell]:
        problems = dict.fromkeys(map(self.problem, instances))
        cells = [Cell(problem, alpha) for problem in problems for alpha in dict.fromkeys(alphas)]
        for problem, alpha in cells:
            problem.limit(alpha)
        return cells

    def held_out_cells(self) -> list[Cell]:
        return self.cells(self.study.tuning.held_out, self.study.tuning.alphas or self.study.alphas)

    def training_cells(self) -> list[Cell]:
        tuning = self.study.tuning
        held_out = {self.instance(name).digest for name in tuning.held_out}
        offered = tuning.instances or self.instance_names
        names = [name for name in offered if self.instance(name).digest not in held_out]
        if not names or (tuning.instances and len(names) < len(offered)):
            with self.source.at("held_out"):
                raise InputError(
                    "an instance cannot be both tuned on and held out; keep them apart"
                )
        return self.cells(names, tuning.alphas or self.study.alphas)

    def scenarios(self, cells: list[Cell]) -> list[Scenario]:
        """One for each operator with something to tune, or one in which they all race."""
        return [replace(scenario, cells=cells) for scenario in self._scenarios]

    @cached_property
    def _scenarios(self) -> list[Scenario]:
        study, contenders = self.study, [self.contender(name) for name in self.tuned_names]
        tuning, found = study.tuning, []
        plain = tuning.plain or study.protocol == PUBLISHED or has_plain_races(self._out)
        for group in [contenders] if tuning.race else [[contender] for contender in contenders]:
            setting = study.population, self.tuning_budget, tuning.budget or USUAL_BUDGET
            scenario = Scenario(group, [], *setting, tuning.seed, self.measure, plain=plain)
            if not scenario.space.tuned:
                continue
            if not tuning.budget and scenario.least_budget > USUAL_BUDGET:
                scenario = replace(scenario, budget=scenario.least_budget)
                if not tuning.minutes:
                    size = f"{len(scenario.space.tuned)} parameters are too many for {USUAL_BUDGET}"
                    notice(f"{scenario.name}: {size} runs, so it gets {scenario.budget}.")
            with self.source.at("budget"):
                scenario.check_budget()
            found.append(replace(scenario, entrants=list(self._entrants(scenario))))
        return found

    def _entrants(self, scenario: Scenario) -> Iterator[Configuration]:
        for contender in scenario.contenders:
            name = contender.operator.name
            for values in self._listed.get(name, ()):
                with self.source.at("configurations", name):
                    yield from entrant(scenario, contender, values, lenient=False)
            for values in self._warm.get(name, ()):
                yield from entrant(scenario, contender, values, lenient=True)

    @cached_property
    def _warm(self) -> dict[str, list[Configuration]]:
        source = self.study.tuning.warm_start
        tuned = [name for name in self.tuned_names if self.contender(name).space.tuned]
        return warm_elites(source, tuned) if source else {}

    def compile(self, contenders: Iterable[Contender], cell: Cell) -> None:
        """A plug-in that does not compile should stop the study now, not fail every run."""
        runs = [
            Run(*cell, operator, space.complete({}), 2, Budget(proposals=1), 0, self.measure)
            for operator, space in contenders
        ]
        varied = [variant.operator for variant in self.variants.values()]
        operators = map(self._operator, (*self.operator_names, *self.tuned_names, *varied))
        self.registry.warn_of_unused(
            [self.measure, *(c for each in operators for c in each.components)]
        )
        warn_of_uncached(component for run in runs for component in run.components)
        with RunExecutor() as executor:
            for run in runs:
                with suppress(FatalRunError):  # that may be this configuration's fault alone
                    executor.compile(run)
