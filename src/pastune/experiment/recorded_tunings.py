"""Makes the scenario of a finished tuning again, from what its folder has recorded."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pastune.errors import InputError
from pastune.experiment.remembered_study import narrowed, recalled
from pastune.experiment.resolve import training_cells
from pastune.experiment.study_operators import StudyOperators
from pastune.problem.alpha import format_alpha
from pastune.results.folder import Results
from pastune.results.tuning_records import TuningRecord, latest_by_operator
from pastune.runs.run import Cell
from pastune.study.settings import Study
from pastune.study.source import StudySource
from pastune.support.notices import notice
from pastune.tuning.scenario import Scenario, code_digest

# Lays some settings, and the caller's plug-ins, over a remembered study.
WithSettings = Callable[[StudySource, dict[str, Any]], StudySource]


def own_tunings(results: Results) -> list[TuningRecord]:
    """Those of the folder that no later one has replaced. Raises InputError if there are none."""
    records = results.tunings.own()
    if not records and results.tunings.with_copies():
        raise InputError(
            f"{results.folder} has only a copy of that tuning; give the folder that made it"
        )
    if not records:
        raise InputError(
            f"{results.folder} holds no finished tuning; give the --out of `pastune irace`"
        )
    standing = {record.name for record in latest_by_operator(records).values()}
    return [record for record in records if record.name in standing]


def recorded_scenario(
    results: Results, record: TuningRecord, names: list[str], with_settings: WithSettings
) -> tuple[Study, StudyOperators, Scenario]:
    """The tuning's scenario on the cells as they were then. Only plug-ins are read from files.

    Args:
        results: The tuning's folder.
        record: The tuning.
        names: The operators that are needed. The files of any others may be gone.
        with_settings: Adds the caller's plug-ins.

    Raises:
        InputError: If a plug-in is missing, or a file that an earlier release did not record.
    """
    setting, stored = record.setting, results.studies.of_tuning(record.name)
    assert stored  # it is stored with the record
    source, cells = recalled(stored, results), results.tunings.cells_of(record.name)
    study = narrowed(source.study, names).model_copy(update={"metrics": []})
    if cells:  # they have the starts, and the tables of the cost terms
        study = study.model_copy(update={"starts": {}, "costs": []})
    settings: dict[str, Any] = {
        "operators": names,
        "alphas": [format_alpha(alpha) for alpha in setting.alphas],
        "populations": setting.populations,
    }
    source = with_settings(replace(source, study=study), settings)
    operators = StudyOperators(source)
    contenders = [operators.contenders[name] for name in names]
    for name, (operator, _) in zip(names, contenders, strict=True):
        if setting.code.get(name) not in (None, code_digest(operator, operators.measure)):
            notice(f"The code of {name} has changed since it was tuned, and is used as it is now.")
    # The operators' budgets differ at most in a cap, which the scenario adds again.
    budgets = [setting.run_budgets[name] for name in names]
    scenario = Scenario(
        contenders,
        cells or _cells_from_files(results, record, source, operators),
        study.tuning.given or min(budgets, key=lambda budget: len(budget.amounts)),
        record.budget,
        setting.seed,
        operators.measure,
        plain=setting.plain,
        objective=setting.objective,
        small_runs=setting.small_runs,
        race_name=record.name,
    )
    return source.study, operators, scenario


def _cells_from_files(
    results: Results, record: TuningRecord, source: StudySource, operators: StudyOperators
) -> list[Cell]:
    """Formats 1 to 5 recorded only the cells' names."""
    found = {
        (cell.problem.instance.label, cell.alpha, cell.population): cell
        for cell in training_cells(source, operators, results)
    }
    cells = []
    for name, text in zip(record.setting.cells, record.setting.cell_texts, strict=True):
        cell = found.get((name.instance, name.alpha, name.population or 0))
        if cell is None or name.digest not in ("", cell.problem.instance.digest):
            raise InputError(
                f"{results.folder} no longer finds {text} as it was tuned; restore it, or repeat "
                "`pastune irace` there"
            )
        cells.append(cell)
    return cells
