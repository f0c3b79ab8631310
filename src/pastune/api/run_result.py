"""`RunResult`, and what the other results share with it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from pastune.errors import InputError
from pastune.experiment.schedule_files import require_may_write_population, write_population
from pastune.experiment.ward_door import bed_stays
from pastune.operators.space import Configuration, describe
from pastune.problem.instance import Instance
from pastune.problem.protocols import FULL
from pastune.problem.schedule import Population, Schedule
from pastune.results.folder import Results
from pastune.results.folder_settings import ProtocolAndMeasure
from pastune.results.series import BY_DEFAULT
from pastune.runs.problem import Problem, Transfers
from pastune.runs.run import Outcome, Run
from pastune.support.notices import notice, some
from pastune.support.summaries import summary_html

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from pastune.ward.patient_moves import Move, PhysicalMove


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
            "proposal cap". It is "algorithm" for one of those, which ends by itself.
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
    moved: "list[Move]" = field(default_factory=list)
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
    def moves(self) -> "list[PhysicalMove]":
        """Every change of room in the start, from where each patient lies before tonight."""
        return moves_in(self.instance, self._run.problem.start)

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
            self._run.alpha, self._run.population, self._transfers
        )

    @property
    def _transfers(self) -> Transfers:
        return "any" if self._outcome.adds_transfers else self._run.transfers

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
        from pastune.report.drawing import operator_colours  # these bring matplotlib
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
        if not csv and _has_late_stays(self.instance):
            notice("The schedules are written as CSV, since only a table can show who begins late.")
            csv = True
        require_may_write_population(self.instance, schedules)
        with Results(Path(out), writable=True) as results, results.transaction():
            results.require_protocol_and_measure(
                ProtocolAndMeasure(self.protocol, self.measure), replaces_single_run=True
            )
            for earlier in results.finals.series("run"):
                if run.key not in earlier.keys.values():
                    notice(
                        f"{out}: this run takes the place of the earlier one, of "
                        f"{earlier.operator} on {earlier.instance} at alpha {earlier.alpha:g}."
                    )
            results.runs.add(run, self._outcome, overwrite=True)
            results.finals.set_single_run(run, self._configured_by)
            write_population(self.instance, self.population, schedules, ".csv" if csv else ".txt")


def _has_late_stays(instance: Instance) -> bool:
    if not instance.is_ward:
        return False
    from pastune.ward.ward import as_ward

    return bool(as_ward(instance).state.delays.keys() - instance.waiting)


def trajectory_frame(outcome: Outcome) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(outcome.trajectory).astype({"evaluations": int, "proposals": int})


def member_figure(problem: Problem, population: Population, member: int) -> "Figure":
    """What `plot_schedule` draws."""
    if not 0 <= member < len(population):
        raise InputError(f"there is no member {member}; give one from 0 to {len(population) - 1}")
    schedule, instance = population[member], problem.instance
    title = f"{instance.label}, member {member}: cost {problem.costs.total(schedule) / 10}"
    return figure_of(instance, schedule, title, problem.start)


def figure_of(
    instance: Instance, schedule: Schedule, title: str, start: Schedule | None = None
) -> "Figure":
    """Draws a schedule as beds by nights. Stays that differ from `start` are outlined."""
    from pastune.report.schedule_figure import schedule_figure  # brings matplotlib

    return schedule_figure(instance, bed_stays(instance, schedule), title, start)


def moves_in(instance: Instance, schedule: Schedule) -> "list[PhysicalMove]":
    """Every change of room, from where each patient lies before tonight."""
    from pastune.ward.patient_moves import physical_moves
    from pastune.ward.ward import as_ward

    return physical_moves(as_ward(instance), schedule)


def moved_in(instance: Instance, schedule: Schedule) -> "list[Move]":
    """Those who get another room than their current or their planned one."""
    if not instance.is_ward:
        return []
    from pastune.ward.patient_moves import changes_of_plan
    from pastune.ward.ward import as_ward

    return changes_of_plan(as_ward(instance), schedule)


def result_of(run: Run, outcome: Outcome, configured_by: str) -> RunResult:
    """The result of a run whose outcome still has its population."""
    assert outcome.population is not None
    return RunResult(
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
        moved=moved_in(run.problem.instance, run.problem.start),
        _configured_by=configured_by,
    )
