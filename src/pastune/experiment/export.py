"""Writes a scenario for irace's own command line."""

import re
import shlex
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from pastune.errors import InputError
from pastune.experiment.schedule_files import solution_text
from pastune.experiment.ward_door import csv_files_of
from pastune.formats.catalogue import BENCHMARK, GENERATED
from pastune.formats.packing import PACKED_SUFFIX, format_packed_instance
from pastune.operators.component import Component
from pastune.problem.costs import Weights
from pastune.results.tuning_records import Stage
from pastune.runs.objectives import FINAL
from pastune.runs.problem import Problem
from pastune.solver.starts import known_starts
from pastune.study.settings import Study
from pastune.study.toml_text import format_study
from pastune.support.notices import notice, some
from pastune.tuning.backends.irace.own_files import (
    TARGET_RUNNER,
    WINDOWS_TARGET_RUNNER,
    member_file,
    write_scenario_files,
)
from pastune.tuning.backends.irace.scenario_text import scenario_files
from pastune.tuning.race import next_stage
from pastune.tuning.scenario import Scenario

_MAY_READ_A_FILE = re.compile(r"__file__|\b(open|read\w*|load\w*|genfromtxt)\(")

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
# The code page is that of this file, in which Python's path may have accents.
_WINDOWS_TARGET_RUNNER = """\
@echo off
rem The same as target-runner, for Windows.
setlocal
chcp 65001 >nul
set "python={python}"
if not exist "%python%" set "python=python"
"%python%" -m pastune target-runner --study "%~dp0study.toml" %*
""".replace("\n", "\r\n")


def export_if_possible(study: Study, scenario: Scenario, folder: Path) -> None:
    """Exports the scenario that a tuning is about to race, or says why it cannot."""
    if missing := _in_no_file(scenario):
        notice(f"{missing[0]} is not in a file, so {folder} gets no target-runner.")
    else:
        export_scenario(study, scenario, folder)


def say_what_is_left_out(study: Study, scenario: Scenario) -> None:
    """Names each part of the study's tuning that irace's own command line will not have."""
    tuning, left_out = study.tuning, []
    if scenario.small_runs:
        left_out.append("the last race at full size")
    if tuning.held_out:
        held_out = some([Path(name).stem for name in tuning.held_out])
        left_out.append(f"the held-out instances ({held_out})")
    if tuning.validation_runs:
        left_out.append("the validation on fresh seeds")
    if tuning.minutes:
        left_out.append("the limit of --minutes")
    if tuning.backend not in ("auto", "irace"):
        left_out.append(f"--backend {tuning.backend}")
    if left_out:
        notice(f"An export holds irace's race alone. It cannot carry {'; '.join(left_out)}.")


def export_scenario(
    study: Study,
    scenario: Scenario,
    folder: Path,
    portable: bool = False,
    stage: Stage | None = None,
) -> None:
    """Writes the files for irace, with copies of the user's instances, starts and plug-ins.

    Args:
        study: The one that the scenario is part of.
        scenario: What irace is to race.
        folder: Where the files go. It can be moved afterwards.
        portable: Whether the target-runner finds pastune by itself, and names no Python.
        stage: Of the tuning. By default it is a first stage on the scenario's whole budget.

    Raises:
        InputError: If an operator is in no file, or a file may not be replaced.
    """
    if missing := _in_no_file(scenario):
        raise InputError(f"{missing[0]} is not in a file, so irace cannot call it; save it in one")
    weights = scenario.cells[0].problem.weights
    names = [contender.operator.name for contender in scenario.contenders]
    stage = stage or next_stage(scenario, 0, scenario.budget, scenario.initial)
    files = scenario_files(scenario, stage)
    is_packed = not _can_copy_cost_terms(scenario)
    content: dict[str, Any] = {
        "format": study.format,
        "protocol": study.protocol,
        "measure": scenario.measure.name,
        "operators": names,
        "instances": [],
        "populations": scenario.populations,
        "plugins": _copy_plugins(scenario, files),
        "costs": [] if is_packed else study.costs,
        "weights": asdict(weights) if weights != Weights() else {},
        "starts": {},
        "reference_costs": {},
        "parameters": {name: study.parameters.get(name) for name in names},
        **_tables_of_budgets(scenario),
    }
    for problem, word in scenario.instance_words.items():
        if is_packed:
            source = f"instances/{word}{PACKED_SUFFIX}"
            tables = problem.instance.term_tables  # as they are under its real name
            renamed = replace(problem.instance, name=word, cost_terms=tables)
            files[source] = format_packed_instance(renamed)
        else:
            source = _copy_instance(problem, word, folder, files)
        content["instances"].append(source)
        content["reference_costs"][word] = problem.reference / 10
        if start := _copy_start(problem, word, source != word, files):
            content["starts"][word] = start
    files["study.toml"] = format_study(content)
    files |= _target_runners(portable)
    write_scenario_files(folder, files)


def _target_runners(portable: bool) -> dict[str, str]:
    """Both are written on any system, since a scenario may be run on another."""
    in_sh, in_cmd = shlex.quote(sys.executable), sys.executable.replace("%", "%%")
    if portable:
        in_sh = '"$here/../.venv/bin/python"'
    if portable or sys.platform != "win32":
        in_cmd = r"%~dp0..\.venv\Scripts\python.exe"
    return {
        TARGET_RUNNER: _TARGET_RUNNER.format(python=in_sh),
        WINDOWS_TARGET_RUNNER: _WINDOWS_TARGET_RUNNER.format(python=in_cmd),
    }


def _in_no_file(scenario: Scenario) -> list[str]:
    """The operators, rules and measures that exist only in this process."""
    parts = [part for each in scenario.contenders for part in each.operator.components]
    return [each.name for each in (*parts, scenario.measure) if not (each.source or each.built_in)]


def _can_copy_cost_terms(scenario: Scenario) -> bool:
    """Would copies of their files give the same costs? If in doubt, their tables are exported."""
    for problem, word in scenario.instance_words.items():
        for term in problem.instance.cost_terms:
            source = term.source if isinstance(term, Component) else None
            if source is None or word != problem.instance.name:  # a term may go by the name
                return False
            texts = [source.text, *(text for _, text in source.modules)]
            if any(map(_MAY_READ_A_FILE.search, texts)):
                return False
    return True


def _tables_of_budgets(scenario: Scenario) -> dict[str, Any]:
    """[tuning] has the length of each run, or else [final] has the one that small runs shrink."""
    small, budget = scenario.small_runs, scenario.run_budget
    tuning: dict[str, Any] = {"race": len(scenario.contenders) > 1}
    tables = {"tuning": tuning}
    if small is None:
        tuning |= budget.amounts
    elif small.is_cut_short:
        tuning |= budget.scaled(small.share_for(scenario.populations[0])).amounts
    else:
        tuning["small_population"], tables["final"] = small.population, budget.amounts
    if scenario.objective != FINAL:
        tuning["objective"] = scenario.objective
    return tables


def _copy_instance(problem: Problem, word: str, folder: Path, files: dict[str, str]) -> str:
    """Adds it to `files`, unless pastune knows it by name. Returns how the study names it."""
    is_named = problem.source == word and word in (*BENCHMARK, *GENERATED)
    if is_named and not problem.options and not problem.instance.hard:  # those change it
        return word
    instance = problem.instance
    if not (instance.is_ward or instance.hard or instance.cost_terms):
        files[f"instances/{word}{PACKED_SUFFIX}"] = format_packed_instance(
            replace(instance, name=word)
        )
        return f"instances/{word}{PACKED_SUFFIX}"
    if not instance.cost_terms:  # nothing reads its other columns, which may be private
        instance = replace(instance, extra_rows={})
    tables = csv_files_of(instance, folder / "instances" / word)
    files |= {f"instances/{word}/{name}.csv": text for name, text in tables.items()}
    return f"instances/{word}"


def _copy_start(problem: Problem, word: str, is_copied: bool, files: dict[str, str]) -> str | None:
    """Adds it to `files` and returns its path, unless the instance ships with that start."""
    if problem.members is not None:
        for number, member in enumerate(problem.members, 1):
            files[member_file(word, number)] = solution_text(problem.instance, member)
        return f"starts/{word}"
    usual_start = next(known_starts(problem.full_costs), np.empty(0))
    if not is_copied and not problem.start_file and np.array_equal(problem.start, usual_start):
        return None
    files[f"starts/{word}.txt"] = solution_text(problem.instance, problem.start)
    return f"starts/{word}.txt"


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
