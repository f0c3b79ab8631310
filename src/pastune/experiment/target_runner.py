"""Answers irace's own command line as its target-runner."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pastune.errors import InputError, PluginError
from pastune.execution.compute import RunError
from pastune.execution.executor import RunExecutor
from pastune.experiment.resolve import training_cells
from pastune.experiment.study_operators import StudyOperators
from pastune.formats.packing import PACKED_SUFFIX
from pastune.runs.objectives import score_of
from pastune.runs.run import Failure, Run
from pastune.runs.small_runs import LEAST_POPULATION, SmallRuns
from pastune.search.budget import REAL_AMOUNTS, TUNING_RUN_LENGTH, TUNING_SEEDS, Budget
from pastune.study.settings import RunBudget, offered_by
from pastune.study.source import StudySource
from pastune.tuning.backends.irace.encoding import decoded
from pastune.tuning.scenario import Scenario, split_cell_word

# Any other switch is a parameter, even if a setting has the same name.
_COUNTS = ("population", *(name for name in RunBudget.model_fields if name not in REAL_AMOUNTS))
_SETTING_SWITCHES = ("operator", "plugin", "alpha", "protocol", "measure", *_COUNTS)


class TargetRun(NamedTuple):
    run: Run
    objective: str


def target_run(
    study: Path | None, cell_name: str, seed: int, switches: Mapping[str, str]
) -> TargetRun:
    """The run that irace asks for, and what it is scored by.

    Args:
        study: The study.toml of an export. Without one, the switches say what it would.
        cell_name: The instance, which may carry its alpha and population, as in testdata01@0.02.
        seed: irace's seed for the run.
        switches: The text of each switch, by its name without the dashes.

    Raises:
        InputError: If the switches name no one operator, or no configuration of it.
    """
    values, source = dict(switches), StudySource.load(study)
    settings = {} if study else _take_settings(values)
    name, alpha, population = split_cell_word(cell_name)
    listed = {
        Path(instance).name.removesuffix(PACKED_SUFFIX): instance
        for instance in source.study.instances
    }
    settings["instances"] = [listed.get(name, name)]
    if alpha:
        settings["alphas"] = alpha
    if population:
        settings["populations"] = population
    source = source.with_settings("export", settings)
    # Each run is a process of its own, which should read no other instance.
    source = replace(source, study=source.study.model_copy(update={"instances": []}))
    scenario = _scenario(source)
    if len(scenario.contenders) > 1 and not source.study.tuning.race:
        raise InputError("say which operator to run: --operator NAME, or one in the study")
    if clashing := (switches.keys() - values.keys()) & scenario.space.parameters.keys():
        raise InputError(
            f"--{min(clashing)} is both an option and a parameter; `pastune export` writes a "
            "study that tells them apart"
        )
    operator, configuration = scenario.split(
        scenario.space.configure(decoded(scenario.space, values))
    )
    run = scenario.raced_run(operator, configuration, scenario.cells[0], TUNING_SEEDS + seed)
    return TargetRun(run, scenario.objective)


def _scenario(source: StudySource) -> Scenario:
    """It has all of the study's operators, whether or not they have a parameter to tune."""
    tuning, final, operators = source.study.tuning, source.study.final, StudyOperators(source)
    contenders = [operators.contenders[name] for name in operators.tuned]
    cells = training_cells(source, operators)
    run_budget, small_runs = tuning.given.or_else(Budget(proposals=TUNING_RUN_LENGTH)), None
    can_shrink = tuning.small_population or cells[0].population >= LEAST_POPULATION
    if final.given and not tuning.given and can_shrink:  # that is how an export has small runs
        run_budget, small_runs = final.given, SmallRuns(tuning.small_population)
    return Scenario(
        contenders,
        cells,
        run_budget,
        budget=0,
        seed=tuning.seed,
        measure=operators.measure,
        objective=tuning.objective,
        small_runs=small_runs,
    )


def _take_settings(switches: dict[str, str]) -> dict[str, Any]:
    """Takes out the switches that stand for settings. The others are the operator's parameters."""
    settings: dict[str, Any] = {}
    for setting in offered_by("export"):
        flag = setting.option.flag.removeprefix("--") if setting.option else ""
        if flag in _SETTING_SWITCHES and flag in switches:
            text = switches.pop(flag)
            is_count = text.isdecimal() and flag in _COUNTS
            settings[setting.name] = int(text) if is_count else text
    for name in settings.keys() & {"operators", "plugins"}:
        settings[name] = [settings[name]]
    return settings


def cost_for_irace(run: Run, objective: str) -> tuple[str, Failure | None]:
    """Minus the run's score; or Inf, which rejects the configuration, and why the run failed."""
    with RunExecutor() as executor:
        try:
            return repr(-score_of(executor.compute(run, keep_population=False), objective)), None
        except (RunError, PluginError) as error:
            return "Inf", Failure(str(error), run.command())
