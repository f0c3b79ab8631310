"""Ablates the best elites of a folder, and keeps the result for its report."""

from pathlib import Path
from typing import TYPE_CHECKING

from pastune.errors import InputError, unknown
from pastune.execution.runner import Tally, WorkerOptions
from pastune.experiment.recorded_tunings import WithSettings, own_tunings, recorded_scenario
from pastune.results.folder import Results
from pastune.results.tuning_records import AblationRecord, AblationStep, TuningRecord
from pastune.support.notices import notice
from pastune.tuning.ablation import ablate
from pastune.tuning.leads import Block
from pastune.tuning.scenario import Scenario
from pastune.tuning.validation import spread_blocks, validation_blocks

if TYPE_CHECKING:
    pass

_USUAL_PAIRS, _USUAL_LONG_PAIRS = 18, 6  # the second is for runs of the finals' length


def ablate_folder(
    out: Path,
    operators: list[str] | None,
    with_settings: WithSettings,
    pairs: int | None,
    worker_options: WorkerOptions,
) -> tuple[list[AblationStep], Tally]:
    """Ablates the best elite of each tuning in the folder.

    Args:
        out: The folder.
        operators: Those whose elites are ablated; None for all.
        with_settings: Lays some settings, and the caller's plug-ins, over a remembered study.
        pairs: The least number of paired runs for each configuration, or None for the usual.
        worker_options: Where the runs are computed.

    Returns:
        The steps from each default to its elite, and the count of the runs.

    Raises:
        InputError: If the folder has no such tuning, or can no longer find its files.
    """
    with Results(out) as results:
        records = _chosen(results, operators)
        scenarios = [_scenario(results, record, with_settings) for record in records]
    found: list[AblationStep] = []
    with (
        Results(out, writable=True) as results,
        worker_options.start_runner(results.runs, "Ablating") as runner,
    ):
        for record, scenario in zip(records, scenarios, strict=True):
            elite = record.elites[0]
            steps = ablate(scenario, elite.values, _blocks(scenario, record, pairs), runner)
            if not steps:
                notice(
                    f"The best elite of {elite.operator} is its default, so there is nothing to "
                    "ablate."
                )
            results.tunings.add_ablation(
                record.name, AblationRecord(elite, steps, objective=record.setting.objective)
            )
            found += steps
    return found, runner.tally


def _blocks(scenario: Scenario, record: TuningRecord, pairs: int | None) -> list[Block]:
    if pairs is None and record.setting.full_length > 1:
        return spread_blocks(scenario, scenario.cells, _USUAL_LONG_PAIRS)
    return validation_blocks(scenario, scenario.cells, pairs or _USUAL_PAIRS)


def _chosen(results: Results, operators: list[str] | None) -> list[TuningRecord]:
    records = own_tunings(results)
    winners = [record.elites[0].operator for record in records]
    for name in operators or ():
        if name not in winners:
            raise InputError(unknown("tuned operator", name, winners))
    return [record for record in records if record.elites[0].operator in (operators or winners)]


def _scenario(results: Results, record: TuningRecord, with_settings: WithSettings) -> Scenario:
    """That of the winning operator alone, compiled."""
    names = [record.elites[0].operator]
    _, operators, scenario = recorded_scenario(results, record, names, with_settings)
    operators.require_compilable([scenario.contenders[0].operator], scenario.cells[0])
    return scenario
