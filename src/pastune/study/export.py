"""Writes a scenario for irace's own command line, and answers as its target-runner."""

import shlex
import sys
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pastune.errors import InputError
from pastune.files import replacing, write_file
from pastune.formats.catalogue import BENCHMARK, GENERATED
from pastune.formats.csv_folder import write_csv_folder
from pastune.formats.schedule_files import write_schedule
from pastune.problem.costs import Weights, parse_alpha
from pastune.runs.run import TUNING_SEEDS, Run
from pastune.study.plan import Plan
from pastune.study.toml_file import StudyFile, format_study
from pastune.tuning.irace.files import scenario_files
from pastune.tuning.scenario import Cell, Scenario

_TARGET_RUNNER = """\
#!/bin/sh
# irace calls this with: CONFIGURATION_ID INSTANCE_ID SEED INSTANCE --PARAMETER VALUE ...
here=$(dirname -- "$0")
python={python}
if [ -x "$python" ]; then
    exec "$python" -m pastune target-runner --study "$here/study.toml" "$@"
fi
exec pastune target-runner --study "$here/study.toml" "$@"
"""


def unexportable(scenario: Scenario) -> list[str]:
    """The operators and rules that exist only in this process."""
    parts = [part for each, _ in scenario.contenders for part in (each, each.accept)]
    return [part.name for part in parts if not (part.source or part.built_in)]


def export_scenario(plan: Plan, scenario: Scenario, folder: Path, portable: bool = False) -> None:
    """The folder gets copies of the user's instances, starts and plug-ins, so it can be moved."""
    if missing := unexportable(scenario):
        raise InputError(f"{missing[0]} is not in a file, so irace cannot call it; save it in one")
    study, names = plan.study, [contender.operator.name for contender in scenario.contenders]
    content: dict[str, Any] = {
        "format": study.format,
        "protocol": study.protocol,
        "operators": names,
        "instances": [],
        "population": study.population,
        "plugins": _copy_plugins(scenario, folder),
        "weights": asdict(plan.weights) if plan.weights != Weights() else {},
        "starts": {},
        "reference_costs": {},
        "parameters": {name: plan.changes.get(name) for name in names},
        "tuning": {"race": len(names) > 1, **scenario.run_budget.amounts},
    }
    for problem, word in scenario.instance_words.items():
        own = problem.source != word or word not in (*BENCHMARK, *GENERATED)
        content["instances"].append(f"instances/{word}" if own else word)
        content["reference_costs"][word] = problem.reference / 10
        if own:
            write_csv_folder(problem.instance, folder / "instances" / word)
        if own or problem.start_file:
            content["starts"][word] = f"starts/{word}.txt"
            write_schedule(problem.instance, problem.start, folder / "starts" / f"{word}.txt")
    for name, text in (scenario_files(scenario) | {"study.toml": format_study(content)}).items():
        write_file(folder / name, text)
    python = '"$here/../.venv/bin/python"' if portable else shlex.quote(sys.executable)
    with replacing(folder / "target-runner") as scratch:
        scratch.write_text(_TARGET_RUNNER.format(python=python), encoding="utf-8")
        scratch.chmod(0o755)


def _copy_plugins(scenario: Scenario, folder: Path) -> list[str]:
    parts = [part for each, _ in scenario.contenders for part in (each, each.accept)]
    # An installed plug-in is found again through its entry point.
    sources = dict.fromkeys(
        part.source for part in parts if part.source and not part.source.package
    )
    files = {f"plugins/plugin{k}.py": source.text for k, source in enumerate(sources, 1)}
    for name, text in files.items():
        write_file(folder / name, text)
    return list(files)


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
    scenario = Scenario(contenders, [cell], plan.study.population, budget, tuning.budget, seed)
    operator, configuration = scenario.split(scenario.space.configure(values))
    return scenario.run(operator, configuration, cell, TUNING_SEEDS + seed)
