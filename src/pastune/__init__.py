"""Tuning for evolutionary diversity optimisation of Patient Admission Scheduling.

The public API is the names in `__all__` here and in `pastune.plugin`. They load on first use,
so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pastune import source_code as _source_code  # noqa: F401 - it must see the files as they are now

__version__ = "0.3.0"

if TYPE_CHECKING:
    from pastune.api.checking import CheckResult, check
    from pastune.api.reports import pick, view, write_report
    from pastune.api.search import bound, run
    from pastune.api.solving import SolveResult, solve
    from pastune.api.studies import ablate, final, tune
    from pastune.errors import InputError, PastuneError
    from pastune.experiment.ablations import AblationResult
    from pastune.experiment.finals import FinalResult
    from pastune.experiment.single_run import RunResult
    from pastune.experiment.tunings import TuningResult
    from pastune.formats.catalogue import load_instance
    from pastune.problem.generator import generate
    from pastune.problem.instance import Instance
    from pastune.ward.picking import PickResult

_HOMES = {
    "api.reports": ("pick", "view", "write_report"),
    "api.checking": ("CheckResult", "check"),
    "api.solving": ("SolveResult", "solve"),
    "api.search": ("bound", "run"),
    "api.studies": ("ablate", "final", "tune"),
    "experiment.ablations": ("AblationResult",),
    "errors": ("InputError", "PastuneError"),
    "experiment.finals": ("FinalResult",),
    "experiment.single_run": ("RunResult",),
    "experiment.tunings": ("TuningResult",),
    "ward.picking": ("PickResult",),
    "formats.catalogue": ("load_instance",),
    "problem.generator": ("generate",),
    "problem.instance": ("Instance",),
}

__all__ = [
    "AblationResult",
    "CheckResult",
    "FinalResult",
    "InputError",
    "Instance",
    "PastuneError",
    "PickResult",
    "RunResult",
    "SolveResult",
    "TuningResult",
    "ablate",
    "bound",
    "check",
    "final",
    "generate",
    "load_instance",
    "pick",
    "run",
    "solve",
    "tune",
    "view",
    "write_report",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"pastune.{module}"), name)
    raise AttributeError(f"module 'pastune' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
