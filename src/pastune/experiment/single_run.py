"""One run, outside a study."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from pastune.execution.compute import warn_of_uncached
from pastune.execution.executor import RunExecutor
from pastune.execution.run import Outcome, Run
from pastune.execution.store import Store
from pastune.experiment.series import plan_series
from pastune.formats.schedule_files import require_room_for_population, write_population
from pastune.operators.space import Configuration
from pastune.problem.instance import Instance
from pastune.problem.moves import Move
from pastune.problem.schedule import Population, max_entropy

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
        """Writes `out/schedules/`, and a store that `pick` and `report` can read."""
        run, suffix = self._run, ".csv" if csv else ".txt"
        require_room_for_population(Path(out, "schedules"))
        with Store(Path(out), create=True) as store:
            store.add(run, self._outcome, overwrite=True)
            with store.transaction():
                default = run.configuration == run.operator.space.complete({})
                plan_series(store, [run], "default" if default else "user", kind="run")
                write_population(self.instance, self.population, Path(out, "schedules"), suffix)


def run_once(run: Run, pause: Callable[[float], None] | None, moved: list[Move]) -> RunResult:
    if not run.debug:
        warn_of_uncached(run.components)
    with RunExecutor() as executor:
        outcome = executor.compute(run, pause=pause)
    assert outcome.population is not None
    return RunResult(
        run.problem.instance,
        run.operator.name,
        run.configuration,
        outcome.entropy,
        max_entropy(run.problem.instance, run.population),
        run.problem.limit(run.alpha) / 10,
        outcome.evaluations,
        outcome.proposals,
        outcome.seconds,
        outcome.stopped_by,
        outcome.population,
        run,
        outcome,
        moved,
    )
