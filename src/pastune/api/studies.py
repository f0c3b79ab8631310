"""Tuning, and the final experiments."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pastune.errors import InputError
from pastune.formats.csv_folder import write_csv_folder
from pastune.notices import notice
from pastune.operators.interface import Component, Operator
from pastune.operators.registry import Plugin
from pastune.problem.instance import Instance
from pastune.runs.inputs import InstanceLike
from pastune.runs.runner import Progress
from pastune.study.handover import PAPER, remembered_study
from pastune.study.plan import Plan
from pastune.study.toml_file import StudyFile, StudyLike
from pastune.study.tunings import TuningResult, tune_study

if TYPE_CHECKING:
    from pastune.study.finals import FinalResult

DEFAULT_OUT = "pastune-out"

Item = TypeVar("Item")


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
    evaluations: int | None = None,
    proposals: int | None = None,
    seconds: float | None = None,
    race: bool | None = None,
    validation_runs: int | None = None,
    population: int | None = None,
    weights: Mapping[str, float] | None = None,
    protocol: str | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] = DEFAULT_OUT,
    progress: Progress | None = None,
) -> TuningResult:
    """Does what `pastune irace` does. Arguments go before the study, which is a file or a dict."""
    options = Options(StudyFile.load(study), Path(out), operators, plugins)
    tuning = {
        "operators": options.operators,
        "instances": options.instances(instances),
        "held_out": options.instances(held_out),
        "alphas": _listed(alphas),
        "backend": backend,
        "budget": budget,
        "race": race,
        "validation_runs": validation_runs,
        "seed": seed,
        "evaluations": evaluations,
        "proposals": proposals,
        "seconds": seconds,
    }
    plan = options.plan(
        population=population, weights=weights and dict(weights), protocol=protocol, tuning=tuning
    )
    return tune_study(plan, Path(out), jobs, scheduler, progress)


def final(
    study: StudyLike | None = None,
    *,
    operators: Iterable[str | Operator] | None = None,
    instances: Iterable[InstanceLike] | None = None,
    alphas: Iterable[float | str] | None = None,
    plugins: Iterable[Plugin] = (),
    configs: str | os.PathLike[str] | None = None,
    runs: int | None = None,
    evaluations: int | None = None,
    proposals: int | None = None,
    seconds: float | None = None,
    population: int | None = None,
    weights: Mapping[str, float] | None = None,
    protocol: str | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] = DEFAULT_OUT,
    report: bool = True,
    progress: Progress | None = None,
) -> "FinalResult":
    """Does what `pastune final` does.

    `configs` is "paper", or the folder of a tuning, or its elites.json; by default it is `out`.
    Without a study, the one that was tuned there goes on.
    """
    from pastune.study.finals import run_finals  # brings pandas

    source: Path | str = PAPER if configs == PAPER else Path(out if configs is None else configs)
    if configs is not None and source != PAPER and not Path(source).exists():
        raise InputError(f"--configs {source}: there is no such folder; give a tuning's, or paper")
    operators = _listed(operators)
    names = [getattr(each, "name", str(each)) for each in operators or ()]
    if study is None and (study := remembered_study(source, names)):
        notice(f"Going on with the study that was tuned in {source}.")
    options = Options(StudyFile.load(study), Path(out), operators, plugins)
    budget = {"evaluations": evaluations, "proposals": proposals, "seconds": seconds}
    plan = options.plan(
        instances=options.instances(instances),
        alphas=_listed(alphas),
        population=population,
        weights=weights and dict(weights),
        protocol=protocol,
        final={"runs": runs, "seed": seed, **budget},
    )
    result = run_finals(plan, source, Path(out), jobs, scheduler, progress)
    if report and len(result.runs):
        from pastune.report.page import write_report

        write_report(Path(out))
    return result


class Options:
    """Lays a caller's objects over a study, which holds only names and paths."""

    def __init__(
        self,
        source: StudyFile,
        out: Path,
        operators: Iterable[str | Operator] | None,
        plugins: Iterable[Plugin],
    ) -> None:
        self._source, self._out = source, out
        chosen, given = _listed(operators), _listed(plugins) or []
        self.operators = chosen and [
            each if isinstance(each, str) else each.name for each in chosen
        ]
        self._objects = [each for each in (*(chosen or ()), *given) if isinstance(each, Component)]
        files = [os.fspath(each) for each in given if not isinstance(each, Component)]
        # A file of the same name takes the place of the study's: it has moved, or is a new copy.
        by_name = {Path(file).name: file for file in source.study.plugins}
        kept = [f for name, f in by_name.items() if name not in {Path(new).name for new in files}]
        self._files = [*kept, *files]

    def instances(self, instances: Iterable[InstanceLike] | None) -> list[str] | None:
        """An instance that exists only in memory is saved, so that its runs can be repeated."""
        names = []
        for instance in _listed(instances) or ():
            if isinstance(instance, Instance):
                write_csv_folder(instance, folder := self._out / "instances" / instance.name)
                instance = folder
            names.append(os.fspath(instance))
        return names or None

    def plan(self, **changes: Any) -> Plan:
        source = self._source.with_options(operators=self.operators, plugins=self._files, **changes)
        return Plan(source, self._objects, self._out)


def _listed(items: Iterable[Item] | None) -> list[Item] | None:
    """None for nothing; one item alone is forgiven."""
    alone = isinstance(items, str) or not isinstance(items, Iterable | None)
    return [items] if alone else list(items or ()) or None  # type: ignore[list-item]
