"""Finds the back ends, which are the other modules of this package, and chooses one."""

import importlib
import pkgutil
from pathlib import Path
from typing import NamedTuple, cast

from pastune.errors import InputError, respelt, unknown
from pastune.support.notices import notice
from pastune.tuning.backends.protocol import Backend, BackendUnavailableError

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
