"""Ablates the best elites of a folder, and keeps the result for its report."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pastune.errors import InputError, unknown
from pastune.execution.run import Failure
from pastune.execution.runner import WorkerOptions
from pastune.experiment.remembered_study import narrowed, recalled
from pastune.experiment.resolve import resolve_scenario
from pastune.experiment.study_file import StudySource
from pastune.notices import notice
from pastune.problem.alpha import format_alpha
from pastune.results.folder import Results
from pastune.results.tuning_records import AblationRecord, AblationStep, TuningRecord
from pastune.summaries import summary_html
from pastune.tuning.ablation import ablate
from pastune.tuning.leads import Block
from pastune.tuning.scenario import Scenario
from pastune.tuning.validation import spread_blocks, validation_blocks

if TYPE_CHECKING:
    import pandas as pd

_USUAL_PAIRS, _USUAL_LONG_PAIRS = 18, 6  # the second is for runs of the finals' length


@dataclass(frozen=True, repr=False)
class AblationResult:
    """The changes that `ablate` made from each default to its elite, and what each gained.

    Attributes:
        runs_computed: How many runs this call made.
        runs_reused: How many it found in the folder.
        failures: The runs that failed. Each has its `cause`, and a `command` that repeats it.
        out: The folder of results.
    """

    runs_computed: int
    runs_reused: int
    failures: list[Failure]
    out: Path
    _steps: list[AblationStep]

    def __repr__(self) -> str:
        return f"<AblationResult: {len(self._steps)} steps in {self.out}>"

    def _repr_html_(self) -> str:
        facts = {"folder": self.out, "failed runs": len(self.failures) or None}
        return summary_html("What made the leads, in percent of the default", facts, self.steps)

    @property
    def steps(self) -> "pd.DataFrame":
        """A row for each change, with its own lead and the total, in percent of the default."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self._steps), columns=list(AblationStep.__annotations__))


def ablate_folder(
    out: Path,
    operators: list[str] | None,
    with_settings: Callable[[StudySource, dict[str, Any]], StudySource],
    pairs: int | None,
    worker_options: WorkerOptions,
) -> AblationResult:
    """Ablates the best elite of each tuning in the folder.

    Args:
        out: The folder.
        operators: Those whose elites are ablated; None for all.
        with_settings: Lays some settings, and the caller's plug-ins, over a remembered study.
        pairs: The least number of paired runs for each configuration, or None for the usual.
        worker_options: Where the runs are computed.

    Raises:
        InputError: If the folder has no such tuning, or can no longer find its files.
    """
    with Results(out) as results:
        records = _chosen(results, operators)
        sources = [_study_of(results, record, with_settings) for record in records]
    scenarios = [_scenario(out, *each) for each in zip(sources, records, strict=True)]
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
    return AblationResult(len(runner.computed), len(runner.reused), runner.failures, out, found)


def _blocks(scenario: Scenario, record: TuningRecord, pairs: int | None) -> list[Block]:
    if pairs is None and record.setting.full_length > 1:
        return spread_blocks(scenario, scenario.cells, _USUAL_LONG_PAIRS)
    return validation_blocks(scenario, scenario.cells, pairs or _USUAL_PAIRS)


def _chosen(results: Results, operators: list[str] | None) -> list[TuningRecord]:
    records = results.tunings.own()
    if not records and results.tunings.with_copies():
        raise InputError(
            f"{results.folder} has only a copy of that tuning; ablate the folder that made it"
        )
    if not records:
        raise InputError(
            f"{results.folder} holds no finished tuning; give the --out of `pastune irace`"
        )
    winners = [record.elites[0].operator for record in records]
    for name in operators or ():
        if name not in winners:
            raise InputError(unknown("tuned operator", name, winners))
    return [record for record in records if record.elites[0].operator in (operators or winners)]


def _study_of(
    results: Results,
    record: TuningRecord,
    with_settings: Callable[[StudySource, dict[str, Any]], StudySource],
) -> StudySource:
    """The study of the winning operator alone, as it was tuned."""
    operator, stored = record.elites[0].operator, results.studies.of_tuning(record.name)
    assert stored  # it is stored with the record
    source = recalled(stored, results.folder)
    source = replace(source, study=narrowed(source.study, [operator]))
    settings: dict[str, Any] = {
        "operators": [operator],
        "alphas": [format_alpha(alpha) for alpha in record.setting.alphas],
        "seed": record.setting.seed,
    }
    if record.setting.populations:
        settings["populations"] = record.setting.populations
    if not source.study.tuning.given:
        settings |= record.setting.run_budgets[operator].amounts
    return with_settings(source, settings)


def _scenario(out: Path, source: StudySource, record: TuningRecord) -> Scenario:
    """On the cells that the record names, in their order."""
    (scenario,) = resolve_scenario(source, out, compiles=True).scenarios
    cells = dict(zip(scenario.cell_names, scenario.cells, strict=True))
    for name, text in zip(record.setting.cells, record.setting.cell_texts, strict=True):
        if name not in cells:
            raise InputError(f"{out} no longer knows where {text} is; repeat `pastune irace` there")
    return replace(scenario, cells=[cells[name] for name in record.setting.cells])
