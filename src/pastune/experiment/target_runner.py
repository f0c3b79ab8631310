"""Answers irace's own command line as its target-runner."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pastune.errors import InputError, PluginError
from pastune.execution.budget import TUNING_SEEDS
from pastune.execution.compute import RunError
from pastune.execution.executor import RunExecutor
from pastune.execution.objectives import score_of
from pastune.execution.run import Failure, Run
from pastune.experiment.resolve import resolve_scenario
from pastune.experiment.settings import offered_by
from pastune.experiment.study_file import StudySource
from pastune.tuning.backends.irace.encoding import decoded
from pastune.tuning.scenario import split_cell_word

# Any other switch is a parameter, even if a setting has the same name.
_SETTING_SWITCHES = (
    *("operator", "plugin", "alpha", "population"),
    *("evaluations", "proposals", "protocol", "measure"),
)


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
    listed = {Path(instance).name: instance for instance in source.study.instances}
    settings["instances"] = [listed.get(name, name)]
    if alpha:
        settings["alphas"] = alpha
    if population:
        settings["populations"] = population
    source = source.with_settings("export", settings)
    # Each run is a process of its own, which should read no other instance.
    source = replace(source, study=source.study.model_copy(update={"instances": []}))
    (scenario,) = resolve_scenario(source, None, compiles=False).scenarios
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
    run = scenario.run(operator, configuration, scenario.cells[0], TUNING_SEEDS + seed)
    return TargetRun(run, scenario.objective)


def _take_settings(switches: dict[str, str]) -> dict[str, Any]:
    """Takes out the switches that stand for settings. The others are the operator's parameters."""
    settings: dict[str, Any] = {}
    for setting in offered_by("export"):
        flag = setting.option.flag.removeprefix("--") if setting.option else ""
        if flag in _SETTING_SWITCHES and flag in switches:
            text = switches.pop(flag)
            is_count = text.isdecimal() and flag in ("population", "evaluations", "proposals")
            settings[setting.name] = int(text) if is_count else text
    for name in settings.keys() & {"operators", "plugins"}:
        settings[name] = [settings[name]]
    return settings


def cost_for_irace(run: Run, objective: str, log: Path) -> str:
    """irace reads all output as the cost, so whatever else there is to say goes to `log`."""
    with tempfile.TemporaryFile("w+") as output, RunExecutor(output=output) as executor:
        try:
            outcome = executor.compute(run, keep_population=False)
            cost, failure = repr(-score_of(outcome, objective)), ""
        except (RunError, PluginError) as error:
            cost, failure = "Inf", f"{Failure(str(error), run.command())}\n"
        output.seek(0)
        if said := output.read() + failure:
            with log.open("a", encoding="utf-8") as file:
                file.write(said)
    return cost
