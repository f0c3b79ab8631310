"""Tunes operators."""

import os
import time
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pastune.api.settings import takes_settings, with_arguments
from pastune.errors import InputError, unknown
from pastune.execution.runner import Progress, WorkerOptions
from pastune.experiment.resolve import resolve_tuning
from pastune.experiment.tunings import run_tuning
from pastune.operators.space import Configuration
from pastune.problem.protocols import FULL
from pastune.results.elites import require_may_write_elites
from pastune.results.tuning_records import TuningRecord
from pastune.runs.objectives import FINAL
from pastune.runs.run import Failure
from pastune.study.options import DEFAULT_OUT
from pastune.study.source import StudyLike, StudySource
from pastune.support.notices import some
from pastune.support.summaries import summary_html

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class TuningResult:
    """The elites that `tune` found, and how they compare with the defaults.

    Attributes:
        backend: The tuner that found them: "irace" or "optuna".
        elites: For each operator's name, its best configurations, the best first. A configuration
            is a dict of the parameters' values.
        runs_computed: How many runs this call made.
        runs_reused: How many it found in the folder.
        failures: The runs that failed. Each has its `cause`, and a `command` that repeats it.
        out: The folder of results.
        protocol: Which costs the runs were charged: "full" or "published".
        measure: The name of the measure that they maximised.
        objective: What a run was scored by: "final" or "anytime".
    """

    backend: str
    elites: dict[str, list[Configuration]]
    runs_computed: int
    runs_reused: int
    failures: list[Failure]
    out: Path
    _records: list[TuningRecord]
    protocol: str = FULL
    measure: str = "entropy"
    objective: str = FINAL

    def __repr__(self) -> str:
        operators = some(list(self.elites), 5)
        return f"<TuningResult by {self.backend}: elites of {operators} in {self.out}>"

    def _repr_html_(self) -> str:
        rows = []
        for record in self._records:
            for rank, elite in enumerate(record.elites, 1):
                leads = [each for each in record.leads if each.rank == rank]
                rows.append(
                    {"operator": elite.operator, "elite": rank, "values": record.describe(elite)}
                    | {f"lead on {each.instances} instances": str(each) for each in leads}
                )
        facts = {
            "folder": self.out,
            "objective": self.objective,
            "failed runs": len(self.failures) or None,
            "notes": "; ".join(self.warnings),
        }
        return summary_html(f"Elites by {self.backend}", facts, _frame(rows))

    def plot_race(self, operator: str | None = None) -> "Figure":
        """Draws how a tuning went, as the report does.

        Args:
            operator: Whose tuning. It is needed if several were tuned apart.

        Returns:
            The matplotlib figure.

        Raises:
            InputError: If that does not name one tuning.
        """
        from pastune.report.drawing import operator_colours  # these bring matplotlib
        from pastune.report.tuning_figures import race_figure

        tuned = {name: record for record in self._records for name in record.setting.ranges}
        if operator is None and len(self._records) > 1:
            raise InputError(f"say whose race to draw: {some(list(tuned))}")
        if operator is not None and operator not in tuned:
            raise InputError(unknown("tuned operator", operator, tuned))
        record = self._records[0] if operator is None else tuned[operator]
        return race_figure(record, operator_colours(tuned))

    @property
    def warnings(self) -> list[str]:
        """Notes on the tuning, such as that an elite lies on the edge of its range."""
        return [f"{record.name}: {text}" for record in self._records for text in record.warnings]

    @property
    def validation(self) -> "pd.DataFrame":
        """Each elite's lead over the default configuration, in percent of the default.

        It is measured at the budget that was tuned for. If that is the finals', only the best
        elite has one.
        """
        return _frame([asdict(lead) for record in self._records for lead in record.leads])

    @property
    def final_validation(self) -> "pd.DataFrame":
        """The same as `validation` for the best elites, at the budget of the finals."""
        return _frame([asdict(lead) for record in self._records for lead in record.leads_at_finals])

    @property
    def experiments(self) -> "pd.DataFrame":
        """A row for each run that the back end asked for. A parameter that is named like one of
        the other columns has `parameter.` in front.

        `diversity` is the run's score under the objective. After small runs, `share_of_budget`
        is usually 0.1 for those, and 1 in the last race.
        """
        return _frame([row for record in self._records for row in _rows_of_runs(record)])


def _rows_of_runs(record: TuningRecord) -> Iterator[dict[str, Any]]:
    cell_texts = record.setting.cell_texts
    for run, entropy in zip(record.experiments, record.entropies, strict=True):
        operator, values = record.configurations[run.configuration]
        facts = {
            "operator": operator,
            "cell": cell_texts[run.cell],
            "seed": run.seed,
            "entropy": entropy,
            "diversity": run.score,
        }
        if record.setting.full_length > 1:
            facts["share_of_budget"] = record.setting.share_of_budget(run)
        parameters = {
            f"parameter.{name}" if name in facts else name: value for name, value in values.items()
        }
        yield parameters | facts


def _frame(rows: list[dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and the command has no need of it

    return pd.DataFrame(rows)


@takes_settings("irace")
def tune(
    study: StudyLike | None = None,
    *,
    population: int | Iterable[int] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] = DEFAULT_OUT,
    progress: Progress | bool | None = None,
    **settings: Any,
) -> TuningResult:
    """Tunes the operators' parameters, and validates the elites, as `pastune irace` does.

    Args:
        study: A study file, or a dict of its keys.
        population: Another name for the setting `populations`.
        jobs: Runs at a time; by default one for each core.
        scheduler: The address of a Dask scheduler, to compute the runs there.
        out: The folder of results. The tuning is resumed from the runs that it has.
        progress: Is told the runs done and the runs expected. True shows a bar, as a notebook does
            unless it is False.
        **settings: The keys of a study and of its table [tuning], which follow.
            They override the study. Operators, measures and instances may be objects.

    Returns:
        The elites, with their leads over the defaults. Failed runs are in its `failures`.

    Raises:
        InputError: If a file or a setting is wrong, or the back end cannot be used.
        PastuneError: If a race could not be finished.

    Example:
        >>> import pastune
        >>> study = {"operators": ["fixed"], "instances": ["generated05"], "alphas": [0.02]}
        >>> tuned = pastune.tune(study, budget=96, proposals=500, validation_runs=0, out="tuned")
        >>> sorted(tuned.elites["fixed"][0])
        ['gamma', 'x', 'y']
    """
    began, folder = time.monotonic(), Path(out)
    worker_options = WorkerOptions(jobs, scheduler, progress)
    require_may_write_elites(folder)
    arguments = settings | {"population": population}
    source = with_arguments(StudySource.load(study), "irace", arguments, folder)
    experiment = resolve_tuning(source, folder)
    records, tally = run_tuning(experiment, folder, worker_options, began)
    tuning = experiment.study.tuning
    elites = {name: [experiment.contenders[name].default] for name in tuning.operators or ()}
    for record in records:
        elites |= {operator: record.elites_of(operator) for operator in record.setting.ranges}
    backend = records[0].setting.backend
    return TuningResult(
        backend, elites, *tally, folder, records, *experiment.protocol_and_measure, tuning.objective
    )
