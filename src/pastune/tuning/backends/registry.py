"""Which back end tunes."""

from dataclasses import dataclass

from pastune.errors import InputError, unknown
from pastune.notices import notice
from pastune.tuning.backends.irace.status import irace_status

BACKENDS = ("auto", "irace", "optuna")


@dataclass(frozen=True)
class Backend:
    name: str
    versions: dict[str, str]

    def __str__(self) -> str:
        return f"{self.name} {self.versions[self.name]}"


def choose_backend(name: str) -> Backend:
    if name not in BACKENDS:
        raise InputError(unknown("back end", name, BACKENDS))
    if name != "optuna":
        status = irace_status()
        if not status.problem:
            return Backend("irace", status.versions)
        if name == "irace":
            raise InputError(f"irace cannot be used: {status.problem}. Run: {status.remedy}")
        notice(f"Using Optuna in place of irace: {status.problem} (`pastune doctor` has the fix).")
    import optuna

    return Backend("optuna", {"optuna": optuna.__version__})
