"""The back end that tunes with Optuna, which needs no R."""

import optuna

from pastune.tuning.backends.optuna.tuner import OptunaTuner
from pastune.tuning.backends.registry import Tuner, TuningContext


def versions() -> dict[str, str]:
    return {"optuna": optuna.__version__}


def new_tuner(context: TuningContext) -> Tuner:
    return OptunaTuner(context.scenario, context.run_log)
