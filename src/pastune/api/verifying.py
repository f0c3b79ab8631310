"""Verifying a folder of results."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pastune.api.arguments import listed
from pastune.errors import InputError
from pastune.execution.runner import Progress, WorkerOptions
from pastune.experiment.stored_runs import RunMaker
from pastune.experiment.verification import Verifier
from pastune.operators.component import Component
from pastune.operators.registry import Plugin, Registry
from pastune.results.folder import Results
from pastune.study.options import USUAL_SAMPLE
from pastune.support.notices import counted, notice, some
from pastune.support.summaries import summary_html


@dataclass(frozen=True, repr=False)
class VerifyResult:
    """What `verify` has found.

    Attributes:
        runs_stored: How many runs the folder holds, with those of its tunings.
        populations_checked: For how many the feasibility, the costs and the entropy were worked
            out from the stored schedules.
        runs_recomputed: How many were made again.
        not_repeatable: How many of those that were tried cannot be made again, by the reason.
        disagreements: A sentence for each thing that does not agree.
    """

    runs_stored: int
    populations_checked: int
    runs_recomputed: int
    not_repeatable: dict[str, int]
    disagreements: list[str]

    def __repr__(self) -> str:
        found = counted(len(self.disagreements), "disagreement")
        return (
            f"<VerifyResult: {self.runs_recomputed} of {self.runs_stored} runs made again, {found}>"
        )

    def _repr_html_(self) -> str:
        facts = {
            "populations checked": self.populations_checked,
            "runs made again": f"{self.runs_recomputed} of {self.runs_stored}",
            "disagreements": some(self.disagreements),
        }
        return summary_html("All agrees" if self.agrees else "Not verified", facts)

    @property
    def agrees(self) -> bool:
        """Whether something was checked, and all of that agrees."""
        return not self.disagreements and bool(self.populations_checked or self.runs_recomputed)


def verify(
    folder: str | os.PathLike[str],
    *,
    runs: int | None = USUAL_SAMPLE,
    seed: int = 1,
    plugins: Plugin | Iterable[Plugin] = (),
    stored_plugins: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | bool | None = None,
) -> VerifyResult:
    """Checks a folder's results from the folder alone, and changes nothing in it.

    Every stored population is checked against its figures. A sample of the runs is made again.

    Args:
        folder: The folder of a tuning, of finals or of a single run.
        runs: The size of the sample; by default 24. None makes every run again.
        seed: The seed that draws the sample.
        plugins: Plug-ins that the folder does not hold, as files or objects.
        stored_plugins: Whether to import the plug-ins that the folder holds, which runs their code.
            Each is named first.
        jobs: Runs at a time; by default one for each core.
        scheduler: The address of a Dask scheduler, to compute the runs there.
        progress: Is told the runs done and the runs expected. True shows a bar, as a notebook does
            unless it is False.

    Returns:
        What was checked, and what disagrees.

    Raises:
        InputError: If the folder has no runs, or its store is damaged.
    """
    if runs is not None and runs < 0:
        raise InputError(f"--runs must be 0 or more, not {runs}")
    worker_options = WorkerOptions(jobs, scheduler, progress)
    with Results(Path(folder)) as results:
        for plugin in listed(plugins):
            if not isinstance(plugin, Component):
                notice(f"Importing the plug-in {plugin}.")
        maker = RunMaker(results, Registry(listed(plugins)).given, stored_plugins)
        verifier = Verifier(results, maker)
        if not verifier.found.runs_stored:
            raise InputError(f"{folder}: nothing has finished yet; repeat the command that made it")
        verifier.check_populations()
        verifier.check_series()
        verifier.check_files()
        verifier.recompute(runs, seed, worker_options)
    found = verifier.found
    return VerifyResult(
        found.runs_stored,
        found.populations_checked,
        found.runs_recomputed,
        dict(found.not_repeatable),
        found.disagreements,
    )
