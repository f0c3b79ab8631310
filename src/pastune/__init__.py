"""Tuning for evolutionary diversity optimisation of Patient Admission Scheduling.

The public API is the names in `__all__` here and in `pastune.plugin`. They load on first use,
so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

# It must see the files as they are now.
from pastune.support import source_code as _source_code  # noqa: F401

__version__ = "0.4.0"

if TYPE_CHECKING:
    from pastune.api.ablation import AblationResult, ablate
    from pastune.api.checking import CheckResult, check
    from pastune.api.finals import FinalResult, final
    from pastune.api.instances import load_instance
    from pastune.api.picking import PickResult, pick, view
    from pastune.api.reporting import write_report
    from pastune.api.run_result import RunResult
    from pastune.api.search import bound, run
    from pastune.api.solving import SolveResult, solve
    from pastune.api.tuning import TuningResult, tune
    from pastune.api.verifying import VerifyResult, verify
    from pastune.errors import InputError, PastuneError
    from pastune.problem.generator import generate
    from pastune.problem.instance import Instance

_HOMES = {
    "api.ablation": ("AblationResult", "ablate"),
    "api.checking": ("CheckResult", "check"),
    "api.finals": ("FinalResult", "final"),
    "api.instances": ("load_instance",),
    "api.picking": ("PickResult", "pick", "view"),
    "api.reporting": ("write_report",),
    "api.run_result": ("RunResult",),
    "api.search": ("bound", "run"),
    "api.solving": ("SolveResult", "solve"),
    "api.tuning": ("TuningResult", "tune"),
    "api.verifying": ("VerifyResult", "verify"),
    "errors": ("InputError", "PastuneError"),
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
    "VerifyResult",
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
    "verify",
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
