"""Writes a scenario for irace's own command line."""

import shlex
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from pastune.errors import InputError
from pastune.execution.objectives import FINAL
from pastune.experiment.experiment import Experiment
from pastune.experiment.study_toml import format_study
from pastune.formats.catalogue import BENCHMARK, GENERATED
from pastune.formats.solution_text import format_solution
from pastune.formats.ward_files import csv_files_of
from pastune.operators.component import Component
from pastune.problem.costs import Weights
from pastune.solver.starts import known_starts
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
    """The operators, rules and cost terms that exist only in this process."""
    terms = scenario.cells[0].problem.instance.cost_terms
    inherited = [term.name for term in terms if not isinstance(term, Component)]
    return inherited + [c.name for c in scenario.components if not (c.source or c.built_in)]


def export_scenario(
    experiment: Experiment, scenario: Scenario, folder: Path, portable: bool = False
) -> None:
    """Writes the files for irace, with copies of the user's instances, starts and plug-ins.

    Args:
        experiment: The tuning that the scenario is part of.
        scenario: What irace is to race.
        folder: Where the files go. It can be moved afterwards.
        portable: Whether the target-runner finds pastune by itself, and names no Python.

    Raises:
        InputError: If an operator is in no file, or a file may not be replaced.
    """
    if missing := unexportable(scenario):
        raise InputError(f"{missing[0]} is not in a file, so irace cannot call it; save it in one")
    study, weights = experiment.study, scenario.cells[0].problem.weights
    names = [contender.operator.name for contender in scenario.contenders]
    files = scenario_files(scenario)
    content: dict[str, Any] = {
        "format": study.format,
        "protocol": study.protocol,
        "measure": experiment.measure.name,
        "operators": names,
        "instances": [],
        "populations": scenario.populations,
        "plugins": _copy_plugins(scenario, files),
        "costs": study.costs,
        "weights": asdict(weights) if weights != Weights() else {},
        "starts": {},
        "reference_costs": {},
        "parameters": {name: study.parameters.get(name) for name in names},
        "tuning": {"race": len(names) > 1, **scenario.run_budget.amounts},
    }
    if scenario.objective != FINAL:
        content["tuning"]["objective"] = scenario.objective
    for problem, word in scenario.instance_words.items():
        is_named = problem.source == word and word in (*BENCHMARK, *GENERATED)
        own = not is_named or bool(problem.options)  # options change the instance
        content["instances"].append(f"instances/{word}" if own else word)
        content["reference_costs"][word] = problem.reference / 10
        if own:
            instance = problem.instance
            if not study.costs:  # nothing reads its other columns, which may be private
                instance = replace(instance, extra_rows={})
            tables = csv_files_of(instance, folder / "instances" / word)
            files |= {f"instances/{word}/{name}.csv": text for name, text in tables.items()}
        usual_start = next(known_starts(problem.full_costs), np.empty(0))
        if problem.members is not None:
            content["starts"][word] = f"starts/{word}"
            for number, member in enumerate(problem.members, 1):
                files[f"starts/{word}/{number:05}.txt"] = format_solution(problem.instance, member)
        elif own or problem.start_file or not np.array_equal(problem.start, usual_start):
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
