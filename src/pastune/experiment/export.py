"""Writes a scenario for irace's own command line."""

import shlex
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from pastune.errors import InputError
from pastune.experiment.plan import Plan
from pastune.experiment.study_file import format_study
from pastune.formats.catalogue import BENCHMARK, GENERATED
from pastune.formats.schedule_files import format_solution
from pastune.formats.ward_files import csv_files_of
from pastune.problem.costs import Weights
from pastune.solver.starts import default_start
from pastune.tuning.backends.irace.files import scenario_files
from pastune.tuning.backends.irace.outputs import TARGET_RUNNER, write_scenario_files
from pastune.tuning.scenario import Scenario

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
    return [each.name for each in scenario.components if not (each.source or each.built_in)]


def export_scenario(plan: Plan, scenario: Scenario, folder: Path, portable: bool = False) -> None:
    """The folder gets copies of the user's instances, starts and plug-ins, so it can be moved."""
    if missing := unexportable(scenario):
        raise InputError(f"{missing[0]} is not in a file, so irace cannot call it; save it in one")
    study, names = plan.study, [contender.operator.name for contender in scenario.contenders]
    files = scenario_files(scenario)
    content: dict[str, Any] = {
        "format": study.format,
        "protocol": study.protocol,
        "measure": plan.measure.name,
        "operators": names,
        "instances": [],
        "population": study.population,
        "plugins": _copy_plugins(scenario, files),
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
            tables = csv_files_of(problem.instance, folder / "instances" / word)
            files |= {f"instances/{word}/{name}.csv": text for name, text in tables.items()}
        if (
            own
            or problem.start_file
            or not np.array_equal(problem.start, default_start(problem.full_costs))
        ):
            content["starts"][word] = f"starts/{word}.txt"
            files[f"starts/{word}.txt"] = format_solution(problem.instance, problem.start)
    files["study.toml"] = format_study(content)
    python = '"$here/../.venv/bin/python"' if portable else shlex.quote(sys.executable)
    files[TARGET_RUNNER] = _TARGET_RUNNER.format(python=python)
    write_scenario_files(folder, files)


def _copy_plugins(scenario: Scenario, files: dict[str, str]) -> list[str]:
    """Adds each to `files`, in a folder of its own with the modules that it imports."""
    # An installed plug-in is found again through its entry point.
    sources = [each.source for each in scenario.components if each.source]
    copies = []
    for number, source in enumerate(dict.fromkeys(s for s in sources if not s.package), 1):
        name = Path(source.path).name
        for file, text in [(name, source.text), *source.modules]:
            files[f"plugins/{number}/{file}"] = text
        copies.append(f"plugins/{number}/{name}")
    return copies
