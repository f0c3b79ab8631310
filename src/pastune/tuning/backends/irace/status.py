"""Whether irace can be used. It imports no numba, so that `doctor` works where numba does not."""

import importlib.util
from typing import NamedTuple

from pastune.tuning.backends.irace import remedies
from pastune.tuning.backends.irace.r_environment import look_again, rscript, version_tuple
from pastune.tuning.backends.irace.r_process import RProcess


class IraceStatus(NamedTuple):
    versions: dict[str, str]
    problem: str | None = None  # why irace cannot be used
    remedy: str = ""


def irace_status() -> IraceStatus:
    """Starts R to see whether it works."""
    look_again()
    if not rscript():
        return IraceStatus({}, "R is not installed", remedies.full_install_command())
    if importlib.util.find_spec("rpy2") is None:
        return IraceStatus({}, "rpy2 is not installed", remedies.full_install_command())
    with RProcess() as process:
        greeting = process.receive()
    versions, problem = greeting["versions"], greeting["problem"]
    if problem == "no irace":
        return IraceStatus(versions, "R lacks the irace package", remedies.irace_command())
    if problem:
        cause = problem.splitlines()[0][:120]
        return IraceStatus(versions, f"rpy2 cannot start R ({cause})", remedies.rpy2_command())
    if version_tuple(versions["irace"]) < (3, 5):
        old = f"irace {versions['irace']} is older than 3.5"
        return IraceStatus(versions, old, remedies.irace_command())
    return IraceStatus(versions)
