"""Turns the names of a study's instances into instances, with their rules, days and starts."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pastune.errors import InputError, unknown
from pastune.experiment.schedule_files import as_start
from pastune.experiment.ward_door import (
    DayOptions,
    as_it_was_planned,
    is_earlier_plan,
    planning_day,
    read_instance,
)
from pastune.formats.catalogue import default_instances
from pastune.operators.cost_term import CostTerm
from pastune.problem.costs import Weights, tenths
from pastune.problem.instance import Instance
from pastune.problem.schedule import Population, Schedule
from pastune.results.studies import RecordedStart
from pastune.runs.problem import ScheduleLike
from pastune.search.state import require_memory
from pastune.study.continuation import StartPopulation, population_in
from pastune.study.source import StudySource
from pastune.support.notices import counted, notice


class StudyInstance(NamedTuple):
    """An instance with what the study says of it. Its start is not chosen yet."""

    source: str  # how a command line names it
    instance: Instance  # as it is to be planned
    start: Schedule | None  # the user's
    start_file: str
    reference_cost: float | None
    options: tuple[str, ...]  # the words that give a command line its rules and its day
    continued: StartPopulation | None = None  # if the user's start is a whole population
    members: Population | None = None  # its schedules, checked

    @property
    def recorded_start(self) -> RecordedStart | None:
        """The user's start, as a folder keeps it."""
        if self.continued and self.members is not None:
            name, cell = self.continued.name, self.continued.cell
            return RecordedStart(name, self.start_file, self.members, True, cell)
        if self.start is None:
            return None
        return RecordedStart(self.start_file, self.start_file, self.start[None], False)


class StudyInstances:
    """Making it reads and checks every instance and start that the study names.

    Attributes:
        weights: The study's weights.
        previous: The previous plan, which may have been given as the start.
        by_source: Every instance, by the path or name that it has in the study.
        in_finals: The instances of the finals.
        held_out: Those that serve validation alone.
    """

    def __init__(self, source: StudySource, cost_terms: Sequence[CostTerm] = ()) -> None:
        self._source, study, self._cost_terms = source, source.study, cost_terms
        for name, weight in study.weights.items():
            with source.at("weights", name):
                Weights.of({name: weight})
        self.weights = Weights.of(study.weights)
        tuned_on, held_out = study.tuning.instances or [], study.tuning.held_out
        in_finals = study.instances
        if not in_finals:
            in_finals = [*tuned_on, *held_out] if tuned_on else default_instances()
        names = dict.fromkeys([*tuned_on, *held_out, *in_finals])
        loaded = {name: self._load(name) for name in names}
        self._loaded_names = {instance.name for instance in loaded.values()}
        self._check_names(loaded.values())
        self.previous = study.previous
        self.by_source = {name: self._with_day(name, each) for name, each in loaded.items()}
        self.in_finals = self._distinct(in_finals)
        self.held_out = self._distinct(held_out)

    def for_training(self) -> list[StudyInstance]:
        """Those of [tuning], or else the study's own without the held-out ones."""
        own_list = self._source.study.tuning.instances
        offered = self._distinct(own_list) if own_list else self.in_finals
        held_out = {each.instance.digest for each in self.held_out}
        training = [each for each in offered if each.instance.digest not in held_out]
        if not training or (own_list and len(training) < len(offered)):
            with self._source.at("held_out"):
                raise InputError(
                    "an instance cannot be both tuned on and held out; keep them apart"
                )
        return training

    def _distinct(self, names: Iterable[str]) -> list[StudyInstance]:
        found: dict[str, StudyInstance] = {}
        for name in names:
            found.setdefault(self.by_source[name].instance.name, self.by_source[name])
        return list(found.values())

    def _load(self, name: str) -> Instance:
        study, instance = self._source.study, self._source.objects.instances.get(name)
        if instance is None and not self._source.rereads_instances:
            instance = self._source.recorded.instances.get(name)
        if instance is None:
            with self._source.at(name):
                instance = read_instance(name)
        with self._source.at("populations"):
            for size in study.populations if instance.patients else ():
                require_memory(instance, size)
        return instance

    def _check_names(self, instances: Collection[Instance]) -> None:
        source, study = self._source, self._source.study
        require_distinct_names(instances)
        for_one_instance = {
            "start": study.start is not None or source.objects.start is not None,
            "reference_cost": study.reference_cost is not None,
            "previous": study.previous is not None,
        }
        for key, is_given in for_one_instance.items():
            if is_given and len(self._loaded_names) > 1:
                table = "" if key == "previous" else f", or the study's table [{key}s]"
                with source.at(key):
                    raise InputError(
                        f"--{key.replace('_', '-')} is for one instance, but there are "
                        f"{len(self._loaded_names)}; give one --instance{table}"
                    )
        replaced = {Path(name).stem for name in source.replaced_instances}
        for key, names in (("starts", study.starts), ("reference_costs", study.reference_costs)):
            for name in names:
                if name not in self._loaded_names and name not in replaced:
                    with source.at(key, name):
                        raise InputError(unknown("instance", name, sorted(self._loaded_names)))

    def _with_day(self, name: str, instance: Instance) -> StudyInstance:
        source = self._source
        start = self._start_of(instance)
        if isinstance(start, StartPopulation):
            with source.at("starts", instance.name):
                return self._continuing(name, instance, start)
        if not self.previous and isinstance(start, str) and is_earlier_plan(instance, Path(start)):
            if len(self._loaded_names) > 1:
                raise InputError(f"{start} begins before the first night; give it as --previous")
            notice(f"{start} begins before the first night, so it is taken as --previous.")
            self.previous, start = start, None
        start_file = start if isinstance(start, str) else ""
        placed_in: ScheduleLike | Instance | None = start
        if isinstance(start, np.ndarray) and instance.name in source.recorded.starts:
            start_file = source.recorded.starts[instance.name].path
            placed_in = source.recorded.instances.get(name, start)  # it says who waits
        day, schedule = self._day(instance, placed_in), None
        if start is not None:
            with source.at("starts", instance.name):
                schedule = as_start(day, start)
        reference_cost = self._reference_cost(instance)
        return StudyInstance(name, day, schedule, start_file, reference_cost, self._options())

    def _continuing(self, name: str, instance: Instance, start: StartPopulation) -> StudyInstance:
        """It keeps the start and the reference cost of the earlier run, if that is known."""
        earlier = start.cell.problem if start.cell else None
        day = self._day(instance, placed_in=earlier.instance if earlier else start.schedules[0])
        day = start.with_its_rules(day)
        members = _members(start, day, self._source.study.populations)
        reference_cost = self._reference_cost(instance)
        if earlier and reference_cost is None:
            reference_cost = earlier.reference / 10
        schedule = earlier.start if earlier else None
        return StudyInstance(
            name, day, schedule, start.folder, reference_cost, self._options(), start, members
        )

    def _start_of(self, instance: Instance) -> ScheduleLike | StartPopulation | None:
        source, study = self._source, self._source.study
        if source.objects.start is not None:
            return source.objects.start
        if study.start:
            return study.start
        if recorded := source.recorded.starts.get(instance.name):
            return StartPopulation.of(recorded) if recorded.is_population else recorded.schedules[0]
        if instance.name in source.continued:
            return source.continued[instance.name]
        start = study.starts.get(instance.name)
        if start and Path(start).is_dir():
            with source.at("starts", instance.name):
                of_instance = study.model_copy(update={"instances": [instance.name]})
                return population_in(Path(start), of_instance)
        return start

    def _day(self, instance: Instance, placed_in: ScheduleLike | Instance | None) -> Instance:
        if any(instance is each for each in self._source.recorded.instances.values()):
            return as_it_was_planned(instance)
        study = self._source.study
        options = DayOptions(
            study.hard, self.previous, study.allow_waiting, self._cost_terms, self.weights
        )
        return planning_day(instance, options, placed_in)

    def _reference_cost(self, instance: Instance) -> float | None:
        study = self._source.study
        reference_cost = study.reference_cost
        if reference_cost is None:
            reference_cost = study.reference_costs.get(instance.name)
        if reference_cost is not None:
            with self._source.at("reference_costs", instance.name):
                tenths(reference_cost, "the reference cost")
        return reference_cost

    def _options(self) -> tuple[str, ...]:
        study = self._source.study
        options = [word for rule in study.hard for word in ("--hard", rule)]
        for file in dict.fromkeys(term.source.path for term in self._cost_terms if term.source):
            options += ["--plugin", file]
        for term in self._cost_terms:
            options += ["--cost", term.name]
        if self.previous:
            options += ["--previous", self.previous]
        if study.allow_waiting:
            options.append("--allow-waiting")
        return tuple(options)


def require_distinct_names(instances: Iterable[Instance]) -> None:
    """Raises InputError if two different instances have one name, since tables go by the names."""
    digests: dict[str, str] = {}
    for instance in instances:
        digest = instance.digest if instance.patients else ""  # a previous plan may bring some
        if digests.setdefault(instance.name, digest) != digest:
            raise InputError(f"two instances are called {instance.name}; rename one of them")


def _members(start: StartPopulation, instance: Instance, sizes: Sequence[int]) -> Population:
    """Reads the schedules. Raises InputError if they are not so many, or one is not feasible."""
    for size in sizes:
        if size != len(start.schedules):
            raise InputError(
                f"{start.name} has {counted(len(start.schedules), 'schedule')}, but the "
                f"population is to have {size}; give --population {len(start.schedules)}, or "
                "one schedule as the start"
            )
    members = []
    for number, schedule in enumerate(start.schedules, 1):
        try:
            members.append(as_start(instance, schedule))
        except InputError as error:
            if isinstance(schedule, Path):  # then the error names it
                raise
            raise InputError(f"schedule {number} of {start.name}: {error}") from None
    return np.array(members)
