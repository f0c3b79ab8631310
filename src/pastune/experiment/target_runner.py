"""Answers irace's own command line as its target-runner."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from pastune.errors import InputError, PluginError
from pastune.execution.compute import RunError
from pastune.execution.executor import RunExecutor
from pastune.execution.run import TUNING_SEEDS, Failure, Run
from pastune.experiment.plan import Plan
from pastune.experiment.study_file import StudyFile
from pastune.problem.costs import parse_alpha
from pastune.tuning.backends.irace.encoding import decoded
from pastune.tuning.scenario import Cell, Scenario


def target_run(study: Path | None, cell_name: str, seed: int, switches: Mapping[str, str]) -> Run:
    """The run that irace asks for. The instance may carry its alpha, as in `testdata01@0.02`."""
    values, source = dict(switches), StudyFile.load(study)
    if study is None:  # the switches say what the study would

        def number(name: str) -> int | str | None:
            text = values.pop(name, None)
            return int(text) if text and text.isdecimal() else text

        source = source.with_options(
            operators=values.pop("operator", None),
            plugins=values.pop("plugin", None),
            alphas=values.pop("alpha", None),
            population=number("population"),
            measure=values.pop("measure", None),
            protocol=values.pop("protocol", None),
            tuning={"evaluations": number("evaluations"), "proposals": number("proposals")},
        )
    plan = Plan(source)
    name, at, alpha = cell_name.rpartition("@")
    if not at or "/" in alpha or not alpha[:1].isdigit():
        name, alpha = cell_name, ""
    listed = {Path(instance).name: instance for instance in plan.study.instances}
    cell = Cell(plan.problem(listed.get(name, name)), parse_alpha(alpha or plan.study.alphas[0]))
    tuning = plan.study.tuning
    contenders = [plan.contender(operator) for operator in plan.tuned_names]
    if len(contenders) > 1 and not tuning.race:
        raise InputError("say which operator to run: --operator NAME, or one in the study")
    budget = plan.tuning_budget
    scenario = Scenario(contenders, [cell], plan.study.population, budget, 0, seed, plan.measure)
    if clashing := (switches.keys() - values.keys()) & scenario.space.parameters.keys():
        raise InputError(
            f"--{min(clashing)} is both an option and a parameter; `pastune export` writes a "
            "study that tells them apart"
        )
    operator, configuration = scenario.split(
        scenario.space.configure(decoded(scenario.space, values))
    )
    return scenario.run(operator, configuration, cell, TUNING_SEEDS + seed)


def cost_for_irace(run: Run, log: Path) -> str:
    """irace reads all output as the cost, so whatever else there is to say goes to `log`."""
    with tempfile.TemporaryFile("w+") as output, RunExecutor(output=output) as executor:
        try:
            cost, failure = repr(-executor.compute(run, keep_population=False).diversity), ""
        except (RunError, PluginError) as error:
            cost, failure = "Inf", f"{Failure(str(error), run.command())}\n"
        output.seek(0)
        if said := output.read() + failure:
            with log.open("a", encoding="utf-8") as file:
                file.write(said)
    return cost
