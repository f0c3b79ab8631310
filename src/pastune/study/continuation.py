"""A start that is a whole population, and what a run that continues it keeps of the earlier one."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from pastune.errors import InputError
from pastune.formats.file_kinds import folder_of_run, schedule_files_in
from pastune.problem.alpha import format_alpha
from pastune.problem.costs import Weights
from pastune.problem.instance import Instance
from pastune.problem.rules import digest_without_rules, with_cost_terms
from pastune.problem.schedule import entropy
from pastune.results.folder import Results, results_if_any
from pastune.results.series import Series
from pastune.results.studies import RecordedStart
from pastune.runs.problem import ScheduleLike
from pastune.runs.run import Cell
from pastune.study.settings import Study
from pastune.support.notices import notice


@dataclass(frozen=True)
class StartPopulation:
    """The schedules that a run is to continue from.

    Attributes:
        name: How messages call it.
        schedules: Arrays or files. They are not checked yet.
        cell: That of the run which made them, if it is known.
        folder: The folder that they are from, if any.
        own_key: If that is the command's own folder, the name under which it keeps them.
    """

    name: str
    schedules: Sequence[ScheduleLike]
    cell: Cell | None = None
    folder: str = ""
    own_key: str = ""

    @classmethod
    def of(cls, start: RecordedStart) -> Self:
        return cls(start.name, list(start.schedules), start.cell, start.path)

    def inherited_settings(self, study: Study) -> dict[str, Any]:
        """The settings of the earlier run, as far as the study has none of its own."""
        settings: dict[str, Any] = {"populations": [len(self.schedules)]}
        if self.cell:
            settings |= {"alphas": [self.cell.alpha], "protocol": self.cell.problem.protocol}
        settings = {key: v for key, v in settings.items() if key not in study.model_fields_set}
        if self.cell:
            settings["weights"] = self.cell.problem.weights.unusual | study.weights
        return settings

    def with_its_rules(self, instance: Instance) -> Instance:
        """The instance with the earlier run's hard rules and cost terms too.

        Raises:
            InputError: If that run was on another instance.
        """
        if self.cell is None:
            return instance
        earlier = self.cell.problem.instance
        if digest_without_rules(earlier) != digest_without_rules(instance):
            other = earlier.label if earlier.name != instance.name else "an earlier state of it"
            raise InputError(
                f"{self.name} is not a population of {instance.label}, but of {other}; give that "
                "instance, with the same --previous and --allow-waiting if it had any"
            )
        own = {term.name for term in instance.cost_terms}
        instance = with_cost_terms(instance, (t for t in earlier.cost_terms if t.name not in own))
        if earlier.hard <= instance.hard:
            return instance
        return replace(instance, hard=instance.hard | earlier.hard)

    def announce(self, cell: Cell) -> None:
        """Says under which limit and model a run in this cell continues."""
        opening = f"Continuing from the {len(self.schedules)} schedules of {self.name}"
        limit, problem = cell.limit / 10, cell.problem
        if problem.members is not None:
            opening += f" (entropy {entropy(problem.members):.1f})"
        if self.cell is None:
            notice(
                f"{opening}. They bring no cost limit of their own, so it is {limit}: alpha "
                f"{format_alpha(cell.alpha)} on the reference cost {problem.reference / 10}."
            )
            return
        earlier = self.cell.problem
        if cell.limit == self.cell.limit:
            text = f"{opening}, under its cost limit of {limit}"
        else:
            text = f"{opening}, with its cost limit of {self.cell.limit / 10} changed to {limit}"
        models = [(p.instance.digest, p.weights, p.protocol) for p in (earlier, problem)]
        if models[0] != models[1]:
            text += ", though it was made under another cost model"
        elif problem.instance.hard or problem.instance.cost_terms or problem.weights != Weights():
            text += ", and with its weights, rules and cost terms"
        notice(f"{text}.")


def inherited_from_all(starts: Sequence[StartPopulation], study: Study) -> dict[str, Any]:
    """What a study keeps of the earlier runs that its instances continue.

    Raises:
        InputError: If two of those differ in a setting that the study does not give.
    """
    options = {"populations": "--population", "alphas": "--alpha", "weights": "--weight"}
    settings: dict[str, Any] = {}
    for start in starts:
        for key, value in start.inherited_settings(study).items():
            if settings.setdefault(key, value) != value:
                raise InputError(
                    f"the starts differ in their {key}: {start.name} has {value or 'the usual'}, "
                    f"and another has {settings[key] or 'the usual'}; give "
                    f"{options.get(key, f'--{key}')}, or continue each in a study of its own"
                )
    return settings


def start_from(folder: Path, study: Study, out: Path | None) -> StartPopulation:
    """The population in `folder`, for a command that writes to `out`.

    A command that starts from its own folder would find its own results there when it is repeated.
    So that folder keeps the population that it gave the first time.

    Raises:
        InputError: If the folder has no population.
    """
    if out is None or folder_of_run(folder).resolve() != out.resolve():
        return population_in(folder, study)
    chosen_by = study.model_dump(include={"alphas", "populations"}, exclude_unset=True)
    key = json.dumps([_instance_names(study), chosen_by])
    with results_if_any(out) as results:
        first = results.studies.own_start(key) if results else None
    if first is None:
        return replace(population_in(folder, study), own_key=key)
    notice(
        f"{out} keeps the start that it first took from itself. To go on from its newer results, "
        "give another --out."
    )
    return StartPopulation.of(first)


def population_in(folder: Path, study: Study) -> StartPopulation:
    """The population of a folder of results, or the schedule files of any other folder.

    Of several finals it takes the most diverse in the latest cell that fits the study.

    Raises:
        InputError: If the folder has no population.
    """
    files = schedule_files_in(folder)
    home = folder_of_run(folder)
    with results_if_any(home) as results:
        if results is None and files:
            return StartPopulation(str(folder), files, None, str(folder))
        found = results and (results.finals.series("run") or results.finals.series("final"))
        if not results or not (finished := [series for series in found or () if series.outcomes]):
            raise InputError(
                f"--start {folder}: it holds no population; give a schedule's file, or the --out "
                "folder of `pastune run` or `final`"
            )
        if results.finals.series("run") and (home / "schedules").is_dir() and files:
            # The files count, since they are what the user sees, and may have edited.
            return StartPopulation(str(folder), files, finished[0].cell, str(folder))
        return _of_chosen_run(results, _fitting(finished, study))


def _instance_names(study: Study) -> list[str]:
    """Those that the study's instances will have. Only a file's name loses its suffix."""
    paths = map(Path, (*study.instances, *(study.tuning.instances or ())))
    return list(dict.fromkeys(path.stem if path.is_file() else path.name for path in paths))


def _fitting(finished: list[Series], study: Study) -> list[Series]:
    """Narrowed to the study's instance, alphas and sizes, for each of these that any series has."""
    names = _instance_names(study)
    tests = [lambda series: series.problem.instance.name in names]
    if "alphas" in study.model_fields_set:
        tests.append(lambda series: series.alpha in study.alphas)
    if "populations" in study.model_fields_set:
        tests.append(lambda series: series.cell.population in study.populations)
    for test in tests:
        finished = list(filter(test, finished)) or finished
    return finished


def _of_chosen_run(results: Results, fitting: list[Series]) -> StartPopulation:
    cell = max(fitting, key=lambda series: series.updated).cell
    runs = [(each, seed) for each in fitting if each.cell.key == cell.key for seed in each.outcomes]
    series, seed = max(runs, key=lambda run: run[0].outcomes[run[1]].diversity)
    name = str(results.folder)
    if sum(len(each.outcomes) for each in fitting) > 1:
        name += f" (its most diverse run at alpha {cell.alpha:g}: {series.operator}, seed {seed})"
    population = results.runs.population(series.keys[seed])
    return StartPopulation(name, list(population), cell, str(results.folder))
