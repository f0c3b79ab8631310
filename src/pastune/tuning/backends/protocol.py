"""What a tuning back end must provide, and what it is given."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from pastune.errors import PastuneError

if TYPE_CHECKING:  # listing the back ends, as --help does, must not import numba
    from pastune.results.tuning_records import Stage
    from pastune.tuning.run_log import RunLog
    from pastune.tuning.scenario import Iteration, Scenario


class BackendUnavailableError(PastuneError):
    """The back end cannot be used on this machine."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(f"{problem}. Run: {remedy}")
        self.problem = problem


@dataclass(frozen=True)
class TuningContext:
    """What a back end is given for one scenario.

    Attributes:
        scenario: The space, the cells, the first configurations and the seed.
        run_log: Its `evaluate` makes runs and returns their scores. Higher is better. Its
            `note_answer` is told the best configuration so far, for the report.
        home: A folder for the back end's own files, which the back end makes if it needs one.
        export: Writes the scenario into a folder, with a target-runner for outside tools.
    """

    scenario: "Scenario"
    run_log: "RunLog"
    home: Path
    export: Callable[[Path], None]


class Tuner(Protocol):
    """A back end at work on one scenario.

    The runs that it asks for must depend on the scenario's seed and the scores alone, since an
    interrupted tuning is resumed by replaying it against the stored runs.
    """

    def resume(self, stage: "Stage") -> "list[Iteration]":
        """Makes at most `stage.runs` more runs. It is called again when the budget is raised.

        The last of all its iterations has the elites, best first, and at least one.
        """


class Backend(Protocol):
    """A module in this package with these two functions is a back end, of the module's name."""

    def versions(self) -> dict[str, str]:
        """Of the software that it uses, its own name among them.

        Raises:
            BackendUnavailableError: If that software is missing or broken.
        """

    def new_tuner(self, context: TuningContext) -> Tuner: ...
