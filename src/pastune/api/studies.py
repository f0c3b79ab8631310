"""Tuning, ablation, and the final experiments."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pastune.api.options import instance_names, listed, plan_for
from pastune.errors import InputError
from pastune.execution.problem import InstanceLike
from pastune.execution.runner import Progress
from pastune.experiment.ablations import AblationResult, ablate_folder
from pastune.experiment.plan import Plan
from pastune.experiment.remembered_study import PAPER, remembered_study
from pastune.experiment.study_file import StudyLike
from pastune.experiment.tunings import TuningResult, tune_study
from pastune.notices import notice
from pastune.operators.interface import Operator
from pastune.operators.measure import Measure
from pastune.operators.registry import Plugin
from pastune.outputs import protecting_inputs
from pastune.report.outputs import require_room_for_report

if TYPE_CHECKING:
    from pastune.experiment.finals import FinalResult

DEFAULT_OUT = "pastune-out"


@protecting_inputs()
def tune(
    study: StudyLike | None = None,
    *,
    operators: Iterable[str | Operator] | None = None,
    instances: Iterable[InstanceLike] | None = None,
    held_out: Iterable[InstanceLike] | None = None,
    alphas: Iterable[float | str] | None = None,
    plugins: Iterable[Plugin] = (),
    backend: str | None = None,
    budget: int | None = None,
    minutes: float | None = None,
    warm_start: str | os.PathLike[str] | None = None,
    evaluations: int | None = None,
    proposals: int | None = None,
    seconds: float | None = None,
    race: bool | None = None,
    validation_runs: int | None = None,
    population: int | None = None,
    weights: Mapping[str, float] | None = None,
    protocol: str | None = None,
    measure: str | Measure | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] = DEFAULT_OUT,
    progress: Progress | None = None,
) -> TuningResult:
    """Does what `pastune irace` does. Arguments go before the study, which is a file or a dict."""
    plan = plan_for(
        "tuning",
        study,
        Path(out),
        operators=operators,
        instances=instances,
        alphas=alphas,
        plugins=plugins,
        population=population,
        weights=weights,
        protocol=protocol,
        measure=measure,
        seed=seed,
        evaluations=evaluations,
        proposals=proposals,
        seconds=seconds,
        held_out=instance_names(held_out, Path(out)),
        backend=backend,
        budget=budget,
        minutes=minutes,
        warm_start=warm_start and os.fspath(warm_start),
        race=race,
        validation_runs=validation_runs,
    )
    return tune_study(plan, Path(out), jobs, scheduler, progress)


@protecting_inputs()
def final(
    study: StudyLike | None = None,
    *,
    operators: Iterable[str | Operator] | None = None,
    instances: Iterable[InstanceLike] | None = None,
    alphas: Iterable[float | str] | None = None,
    plugins: Iterable[Plugin] = (),
    configs: str | os.PathLike[str] | None = None,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    runs: int | None = None,
    evaluations: int | None = None,
    proposals: int | None = None,
    seconds: float | None = None,
    population: int | None = None,
    weights: Mapping[str, float] | None = None,
    protocol: str | None = None,
    measure: str | Measure | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] = DEFAULT_OUT,
    report: bool = True,
    progress: Progress | None = None,
) -> "FinalResult":
    """Does what `pastune final` does.

    `configs` is "paper", or the folder of a tuning, or its elites.json; by default it is `out`.
    `variants` is like a study's table of that name.
    Without a study, the one that was tuned there goes on.
    """
    from pastune.experiment.finals import run_finals  # brings pandas

    source: Path | str = PAPER if configs == PAPER else Path(out if configs is None else configs)
    if configs is not None and source != PAPER and not Path(source).exists():
        raise InputError(f"--configs {source}: there is no such folder; give a tuning's, or paper")
    operators = listed(operators)
    names = [getattr(each, "name", str(each)) for each in operators or ()]
    if report:
        require_room_for_report(Path(out))
    remembered_in = None
    if study is None and (study := remembered_study(source, names)):
        remembered_in = Path(source)
        notice(f"Going on with the study that was tuned in {source}.")
    plan = plan_for(
        "final",
        study,
        Path(out),
        operators=operators,
        instances=instances,
        alphas=alphas,
        plugins=plugins,
        population=population,
        weights=weights,
        protocol=protocol,
        measure=measure,
        seed=seed,
        evaluations=evaluations,
        proposals=proposals,
        seconds=seconds,
        runs=runs,
        variants=variants,
        remembered_in=remembered_in,
    )
    result = run_finals(plan, source, Path(out), jobs, scheduler, progress)
    if report and len(result.runs):
        from pastune.report.page import write_report

        write_report(Path(out))
    return result


@protecting_inputs()
def ablate(
    folder: str | os.PathLike[str] = DEFAULT_OUT,
    *,
    operators: Iterable[str] | None = None,
    plugins: Iterable[Plugin] = (),
    runs: int = 18,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> AblationResult:
    """Does what `pastune ablate` does. `plugins` are needed only if the folder cannot find them."""
    if not 2 <= runs <= 10_000:
        raise InputError(f"--runs must be from 2 to 10,000, not {runs}")
    out, given = Path(folder), listed(plugins) or []
    if report:
        require_room_for_report(out)

    def plan_of(study: StudyLike) -> Plan:
        return plan_for("tuning", study, out, plugins=given, remembered_in=out)

    result = ablate_folder(out, listed(operators), plan_of, runs, jobs, scheduler, progress)
    if report:
        from pastune.report.page import write_report

        write_report(out)
    return result
