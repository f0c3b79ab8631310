"""A single run: an experiment of one operator in one cell, with one seed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from pastune.errors import InputError
from pastune.execution.compute import warn_of_uncached
from pastune.execution.executor import RunExecutor
from pastune.experiment.experiment import Experiment
from pastune.formats.schedule_files import require_may_write_population, write_population
from pastune.notices import notice, some
from pastune.operators.space import Configuration, describe
from pastune.problem.instance import Instance
from pastune.problem.patient_moves import Move, PhysicalMove, changes_of_plan, physical_moves
from pastune.problem.protocols import FULL, uncharged_warning
from pastune.problem.schedule import Population
from pastune.results.folder import Results
from pastune.results.series import BY_DEFAULT
from pastune.results.terms import Terms
from pastune.runs.problem import Problem
from pastune.runs.run import Outcome, Run
from pastune.summaries import summary_html

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class RunResult:
    """The population that `run` made. Give it as the `start` of another run to continue it.

    Attributes:
        instance: The instance as it was planned, without the patients who wait.
        operator: The operator's name.
        parameters: The value of each of its parameters.
        entropy: The population's entropy, in bits.
        max_entropy: The most that it could be at any cost, which is the paper's Hmax.
        cost_limit: The cost that no schedule exceeds, in the units of the weights.
        evaluations: How many offspring were feasible and within the limit.
        proposals: How many offspring were tried, which is what the paper calls evaluations.
        seconds: The time of the search alone, without reading and compiling.
        stopped_by: The rule that ended the run, such as "proposals" or "stagnation"; or
            "proposal cap".
        population: An index into `instance.rooms` for each schedule and patient-night.
        moved: The patients to whom the start gives another room than their current or planned one.
    """

    instance: Instance
    operator: str
    parameters: Configuration
    entropy: float
    max_entropy: float
    cost_limit: float
    evaluations: int
    proposals: int
    seconds: float
    stopped_by: str
    population: Population = field(repr=False)
    _run: Run = field(repr=False)
    _outcome: Outcome = field(repr=False)
    moved: list[Move] = field(default_factory=list)
    _configured_by: str = field(default=BY_DEFAULT, repr=False)

    def __repr__(self) -> str:
        return (
            f"<RunResult of {self.operator} on {self.instance.label}: entropy {self.entropy:.1f}, "
            f"{len(self.population)} schedules within {self.cost_limit}>"
        )

    def _repr_html_(self) -> str:
        costs = self.costs
        facts = {
            "entropy": f"{self.entropy:.1f} bits, where Hmax is {self.max_entropy:.1f}",
            "diversity": ""
            if self.measure == "entropy"
            else f"{self.diversity:.1f} ({self.measure})",
            "schedules": len(self.population),
            "costs": f"{min(costs)} to {max(costs)}, under a limit of {self.cost_limit}",
            "cost terms": some([term.name for term in self.instance.cost_terms]),
            "protocol": "" if self.protocol == FULL else self.protocol,
            "proposals": f"{self.proposals:,}, {self.evaluations:,} valid, in {self.seconds:.2f} s",
            "parameters": describe(self.parameters),
            "waiting": some(self.waiting),
        }
        return summary_html(f"{self.operator} on {self.instance.label}", facts)

    @property
    def waiting(self) -> list[str]:
        """The ids of those without a bed, who are the same in every schedule."""
        return self.instance.waiting_list

    @property
    def moves(self) -> list[PhysicalMove]:
        """Every change of room in the start, from where each patient lies before tonight."""
        return physical_moves(self.instance, self._run.problem.start)

    @property
    def costs(self) -> list[float]:
        """The cost of each schedule as the search was charged it, in the units of the weights."""
        return [self._run.problem.costs.total(schedule) / 10 for schedule in self.population]

    @property
    def protocol(self) -> str:
        """Which costs the search was charged: "full" or "published"."""
        return self._run.problem.protocol

    @property
    def measure(self) -> str:
        """The name of the measure that the run maximised."""
        return self._run.measure.name

    @property
    def diversity(self) -> float:
        """The population's diversity by that measure."""
        return self._outcome.diversity

    @property
    def full_costs(self) -> list[float]:
        """The costs under the full model, which exceed `costs` if the protocol leaves some out."""
        return [self._run.problem.full_costs.total(schedule) / 10 for schedule in self.population]

    @property
    def upper_bound(self) -> float:
        """The entropy in bits that no population within the limit can exceed.

        It takes about a second the first time, or ten if the operator cuts stays.
        """
        return self._run.problem.entropy_bound(
            self._run.alpha, self._run.population, self._run.transfers
        )

    @property
    def trajectory(self) -> "pd.DataFrame":
        """About 100 points of the run.

        Its columns are evaluations, proposals, entropy, diversity and seconds, and then each value
        that the operator records. Only the seconds differ when the run is repeated.
        """
        return trajectory_frame(self._outcome)

    def plot_trajectory(self, column: str = "entropy", over: str = "proposals") -> "Figure":
        """Draws a column of the trajectory.

        Args:
            column: Such as "entropy", "diversity", or "x" for `adaptive`.
            over: The other axis: "proposals", "evaluations" or "seconds".

        Returns:
            The matplotlib figure.

        Raises:
            InputError: If the trajectory has no such column.
        """
        from pastune.report.colours import operator_colours  # these bring matplotlib
        from pastune.report.trajectory_figure import TrajectoryPanel, trajectory_figure

        panel = TrajectoryPanel(self.instance.label, {self.operator: [self._outcome.trajectory]})
        return trajectory_figure([panel], operator_colours([self.operator]), column, over)

    def plot_schedule(self, member: int = 0) -> "Figure":
        """Draws one schedule as beds by nights, and marks where it differs from the start.

        Args:
            member: Its place in `population`, from 0.

        Returns:
            The matplotlib figure.

        Raises:
            InputError: If there is no such member.
        """
        return member_figure(self._run.problem, self.population, member)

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
        if not csv and self.instance.state.delays.keys() - self.instance.waiting:
            notice("The schedules are written as CSV, since only a table can show who begins late.")
            csv = True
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


def trajectory_frame(outcome: Outcome) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(outcome.trajectory).astype({"evaluations": int, "proposals": int})


def member_figure(problem: Problem, population: Population, member: int) -> "Figure":
    """What `plot_schedule` draws."""
    from pastune.report.schedule_figure import schedule_figure  # brings matplotlib

    if not 0 <= member < len(population):
        raise InputError(f"there is no member {member}; give one from 0 to {len(population) - 1}")
    schedule, instance = population[member], problem.instance
    title = f"{instance.label}, member {member}: cost {problem.costs.total(schedule) / 10}"
    return schedule_figure(instance, schedule, title, problem.start)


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
        moved=changes_of_plan(run.problem.instance, run.problem.start),
        _configured_by=series.configured_by,
    )
    if result.stopped_by == "proposal cap":
        notice(
            f"The cap of {result.proposals:,} proposals ended the run after "
            f"{result.evaluations:,} evaluations; --proposals sets another."
        )
    if result.diversity < (first := outcome.trajectory["diversity"][0]) and given.continued:
        notice(
            f"The run ended less diverse than it began: {result.diversity:.1f} against "
            f"{first:.1f}. Annealing gives up diversity at first, so give it a larger budget."
        )
    if result.protocol != FULL:
        notice(f"Note: {uncharged_warning(max(result.full_costs), result.cost_limit)}.")
    return result
