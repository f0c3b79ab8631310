"""The back end that races with the real irace, in R."""

from pastune.support.notices import notice
from pastune.tuning.backends.registry import BackendUnavailableError, Tuner, TuningContext

# `doctor` and R's own process import parts of this package, so the imports wait until needed.


def versions() -> dict[str, str]:
    from pastune.tuning.backends.irace.status import irace_status

    status = irace_status()
    if status.problem:
        raise BackendUnavailableError(status.problem, status.remedy)
    if status.rpy2_problem:
        notice(f"irace runs through Rscript, with the same results, since {status.rpy2_problem}.")
    return status.versions


def new_tuner(context: TuningContext) -> Tuner:
    from pastune.tuning.backends.irace.status import way_of
    from pastune.tuning.backends.irace.tuner import IraceTuner

    context.export(context.home)  # so that irace's own tools can make new runs from its log
    return IraceTuner(context.scenario, context.run_log, context.home, way_of(context.versions))
