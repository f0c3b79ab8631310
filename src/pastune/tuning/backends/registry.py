"""What a back end must offer. They are the other modules of this package, and one is chosen."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol, cast

from pastune.errors import InputError, PastuneError, respelt, unknown
from pastune.support.notices import notice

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
        versions: What the back end's `versions` has returned.
    """

    scenario: "Scenario"
    run_log: "RunLog"
    home: Path
    export: Callable[[Path], None]
    versions: dict[str, str]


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


AUTO = "auto"


class ChosenBackend(NamedTuple):
    name: str
    module: Backend
    versions: dict[str, str]


def backend_names() -> list[str]:
    """Finds them without importing them. A module whose name begins with _ is a helper."""
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = [module.name for module in modules if not module.name.startswith("_")]
    return [name for name in names if name not in ("protocol", "registry")]


def parse_backend(name: str) -> str:
    """The name in its proper letter case. Raises InputError if there is no such back end."""
    known = [AUTO, *backend_names()]
    if (proper := respelt(str(name), known)) not in known:
        raise InputError(unknown("--backend", str(name), known))
    return proper


def choose_backend(name: str) -> ChosenBackend:
    """The back end of that name. "auto" is irace if that works, and else Optuna, with a notice.

    Raises:
        InputError: If the back end cannot be used, with the remedy.
    """
    if name == AUTO:
        try:
            return _load("irace")
        except BackendUnavailableError as error:
            notice(
                f"Using Optuna in place of irace: {error.problem} (`pastune doctor` has the fix)."
            )
            name = "optuna"
    try:
        return _load(name)
    except BackendUnavailableError as error:
        raise InputError(f"{name} cannot be used: {error}") from None


def _load(name: str) -> ChosenBackend:
    module = cast(Backend, importlib.import_module(f"{__package__}.{name}"))
    return ChosenBackend(name, module, module.versions())
