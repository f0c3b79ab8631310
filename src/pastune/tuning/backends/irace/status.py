"""Whether irace can be used. It imports no numba, so that `doctor` works where numba does not."""

import importlib.util
from importlib.metadata import version
from typing import NamedTuple

from pastune.support.shell import shell_command
from pastune.tuning.backends.irace import remedies
from pastune.tuning.backends.irace.r_environment import look_again, rscript, version_tuple
from pastune.tuning.backends.irace.r_process import RPY2, RSCRIPT, Message, RProcess


class IraceStatus(NamedTuple):
    versions: dict[str, str]  # of R, of irace, and of rpy2 if that is used
    problem: str | None = None  # why irace cannot be used
    remedy: str = ""
    rpy2_problem: str | None = None  # why R runs through Rscript


def way_of(versions: dict[str, str]) -> str:
    """How R is run, by the `versions` of a status."""
    return RPY2 if RPY2 in versions else RSCRIPT


def irace_status() -> IraceStatus:
    """Starts R to see whether it works: through rpy2 if it can, and else through Rscript."""
    look_again()
    if not rscript():
        return IraceStatus({}, "R is not installed", remedies.full_install_command())
    rpy2_problem = None
    if importlib.util.find_spec(RPY2) is None:
        rpy2_problem = "rpy2 is not installed"
    elif (greeting := _greeting(RPY2)).kind == "error":
        rpy2_problem = f"rpy2 cannot start R ({greeting.lines[0].partition(';')[0][:120]})"
    if rpy2_problem and (greeting := _greeting(RSCRIPT)).kind == "error":
        remedy = f"{shell_command([rscript() or RSCRIPT, '-e', '1'])}, and mend what it reports"
        return IraceStatus({}, f"{rscript()} cannot start R", remedy, rpy2_problem)
    versions = {} if rpy2_problem else {RPY2: version(RPY2)}
    versions |= dict(zip(("R", "irace"), greeting.lines, strict=False))
    problem = None
    if "irace" not in versions:
        problem = "R lacks the irace package"
    elif version_tuple(versions["irace"]) < (3, 5):
        problem = f"irace {versions['irace']} is older than 3.5"
    return IraceStatus(versions, problem, remedies.irace_command() if problem else "", rpy2_problem)


def _greeting(way: str) -> Message:
    try:
        with RProcess(way) as process:
            return process.receive()
    except OSError as error:
        return Message("error", [str(error)])
