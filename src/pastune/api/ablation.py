"""Finds what made an elite's lead."""

import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pastune.api.arguments import listed
from pastune.api.finals import write_report
from pastune.api.settings import with_arguments
from pastune.errors import InputError
from pastune.execution.executor import reusing_children
from pastune.execution.runner import Progress, WorkerOptions
from pastune.experiment.ablations import ablate_folder
from pastune.operators.registry import Plugin
from pastune.report.own_files import require_may_write_report
from pastune.results.tuning_records import AblationStep
from pastune.runs.run import Failure
from pastune.study.options import DEFAULT_OUT
from pastune.study.source import StudySource
from pastune.support.outputs import protecting_inputs
from pastune.support.summaries import summary_html

if TYPE_CHECKING:
    import pandas as pd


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


@protecting_inputs()
@reusing_children()
def ablate(
    folder: str | os.PathLike[str] = DEFAULT_OUT,
    *,
    operators: Iterable[str] | None = None,
    plugins: Iterable[Plugin] = (),
    runs: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: Progress | bool | None = None,
) -> AblationResult:
    """Finds which changes made each best elite's lead, as `pastune ablate` does.

    Args:
        folder: The folder of a finished tuning.
        operators: Those whose elites are ablated; by default all.
        plugins: Plug-in files or objects. They are needed only if the folder cannot find them.
        runs: The least number of paired runs for each configuration. By default it is 18, or 6
            for an elite that was tuned for the finals' budget, whose runs are that long.
        jobs: Runs at a time; by default one for each core.
        scheduler: The address of a Dask scheduler, to compute the runs there.
        report: Whether to write report.html at the end.
        progress: Is told the runs done and the runs expected. True shows a bar, as a notebook does
            unless it is False.

    Returns:
        A step for each change from the default to the elite. Failed runs are in its `failures`.

    Raises:
        InputError: If the folder has no such tuning, or can no longer find its files.
    """
    if runs is not None and not 2 <= runs <= 10_000:
        raise InputError(f"--runs must be from 2 to 10,000, not {runs}")
    out, given = Path(folder), listed(plugins)
    worker_options = WorkerOptions(jobs, scheduler, progress)
    if report:
        require_may_write_report(out)

    def with_plugins(source: StudySource, settings: dict[str, Any]) -> StudySource:
        return with_arguments(source, "irace", settings | {"plugins": given}, out)

    steps, tally = ablate_folder(out, listed(operators), with_plugins, runs, worker_options)
    if report:
        write_report(out)
    return AblationResult(*tally, out, steps)
