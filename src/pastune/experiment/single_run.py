"""A single run: an experiment of one operator in one cell, with one seed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from pastune.execution.compute import warn_of_uncached
from pastune.execution.executor import RunExecutor
from pastune.execution.run import Outcome, Run
from pastune.experiment.experiment import Experiment
from pastune.formats.schedule_files import require_may_write_population, write_population
from pastune.notices import notice
from pastune.operators.space import Configuration
from pastune.problem.instance import Instance
from pastune.problem.moves import Move
from pastune.problem.protocols import FULL, uncharged_warning
from pastune.problem.schedule import Population
from pastune.results.folder import Results
from pastune.results.terms import Terms

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class RunResult:
    instance: Instance
    operator: str
    parameters: Configuration
    entropy: float
    max_entropy: float
    cost_limit: float
    evaluations: int
    proposals: int
    seconds: float  # the search alone
    stopped_by: str
    population: Population = field(repr=False)  # [schedule, patient-night]: room indices
    _run: Run = field(repr=False)
    _outcome: Outcome = field(repr=False)
    moved: list[Move] = field(default_factory=list)  # by the start, as in `SolveResult`
    _configured_by: str = field(default="default", repr=False)

    @property
    def waiting(self) -> list[str]:
        """The ids of those without a bed, who are the same in every schedule."""
        return self.instance.waiting_list

    @property
    def costs(self) -> list[float]:
        return [self._run.problem.costs.total(schedule) / 10 for schedule in self.population]

    @property
    def protocol(self) -> str:
        return self._run.problem.protocol

    @property
    def measure(self) -> str:
        return self._run.measure.name

    @property
    def diversity(self) -> float:
        """By the run's measure."""
        return self._outcome.diversity

    @property
    def full_costs(self) -> list[float]:
        """The same as `costs`, unless the protocol leaves some out."""
        return [self._run.problem.full_costs.total(schedule) / 10 for schedule in self.population]

    @property
    def upper_bound(self) -> float:
        """On the entropy. It takes about a second the first time, or ten if stays are cut."""
        return self._run.problem.entropy_bound(
            self._run.alpha, self._run.population, self._run.transfers
        )

    @property
    def trajectory(self) -> "pd.DataFrame":
        import pandas as pd

        table = pd.DataFrame(
            self._outcome.trajectory, columns=["evaluations", "proposals", "entropy"]
        )
        return table.astype({"evaluations": int, "proposals": int})

    def write(self, out: str | Path, csv: bool = False) -> None:
        """Writes `out/schedules/`, and a store that `pick` and `report` can read.

        Args:
            out: The folder. This run takes the place of an earlier single run in it.
            csv: Whether the schedules are tables, and not in the benchmark's solution format.

        Raises:
            InputError: If the folder holds results of another protocol or measure, or a file
                that may not be replaced.
        """
        run, schedules = self._run, Path(out, "schedules")
        require_may_write_population(self.instance, schedules)
        with Results(Path(out), writable=True) as results, results.transaction():
            results.require_terms(Terms(self.protocol, self.measure), replaces_single_run=True)
            for earlier in results.finals.series("run"):
                if run.key not in earlier.keys.values():
                    notice(
                        f"{out}: this run takes the place of the earlier one, of "
                        f"{earlier.operator} on {earlier.instance} at alpha {earlier.alpha:g}."
                    )
            results.runs.add(run, self._outcome, overwrite=True)
            results.finals.set_single_run(run, self._configured_by)
            write_population(self.instance, self.population, schedules, ".csv" if csv else ".txt")


def run_once(experiment: Experiment, progress: Callable[[float], None] | None) -> RunResult:
    """Makes the one run of the experiment, and tells `progress` the share of it that is done."""
    (series,), (given,) = experiment.planned_series(), experiment.instances.values()
    (run,) = series.runs
    if not run.debug:
        warn_of_uncached(run.components)
    with RunExecutor() as executor:
        outcome = executor.compute(run, pause=progress)
    assert outcome.population is not None
    result = RunResult(
        instance=run.problem.instance,
        operator=run.operator.name,
        parameters=run.configuration,
        entropy=outcome.entropy,
        max_entropy=run.cell.max_entropy,
        cost_limit=run.cell.limit / 10,
        evaluations=outcome.evaluations,
        proposals=outcome.proposals,
        seconds=outcome.seconds,
        stopped_by=outcome.stopped_by,
        population=outcome.population,
        _run=run,
        _outcome=outcome,
        moved=given.day.moves(run.problem.start),
        _configured_by=series.configured_by,
    )
    if result.stopped_by == "proposal cap":
        notice(
            f"The cap of {result.proposals:,} proposals ended the run after "
            f"{result.evaluations:,} evaluations; --proposals sets another."
        )
    if result.protocol != FULL:
        notice(f"Note: {uncharged_warning(max(result.full_costs), result.cost_limit)}.")
    return result
