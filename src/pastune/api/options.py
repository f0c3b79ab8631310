"""Lays a caller's arguments and objects over a study, which holds only names and paths."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeVar

from pastune.execution.problem import InstanceLike
from pastune.experiment.plan import Plan
from pastune.experiment.study_file import StudyFile, StudyLike
from pastune.formats.ward_files import write_csv_folder
from pastune.notices import notice
from pastune.operators.component import Component
from pastune.operators.interface import Operator
from pastune.operators.loading.sources import read_source
from pastune.operators.measure import Measure
from pastune.operators.registry import Plugin
from pastune.problem.instance import Instance

Item = TypeVar("Item")


def plan_for(
    stage: Literal["tuning", "final"],
    study: StudyLike | None,
    out: Path,
    *,
    operators: Iterable[str | Operator] | None = None,
    instances: Iterable[InstanceLike] | None = None,
    alphas: Iterable[float | str] | None = None,
    plugins: Iterable[Plugin] = (),
    population: int | None = None,
    weights: Mapping[str, float] | None = None,
    protocol: str | None = None,
    measure: str | Measure | None = None,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    remembered_in: Path | None = None,
    **section: Any,
) -> Plan:
    """`section` has the keys of the study's `[tuning]` or `[final]`.

    `remembered_in` is the folder of results that the study comes from, if the caller gave none.
    """
    source = StudyFile.load(study)
    chosen, given = listed(operators), listed(plugins) or []
    objects = [each for each in (*(chosen or ()), *given, measure) if isinstance(each, Component)]
    files = [os.fspath(each) for each in given if not isinstance(each, Component)]
    # A file of the same name takes the place of the study's: it has moved, or is a new copy.
    by_name = {Path(file).name: file for file in source.study.plugins}
    kept = [file for name, file in by_name.items() if name not in {Path(f).name for f in files}]
    if remembered_in:
        _announce_plugins(remembered_in, kept)
    names = chosen and [each if isinstance(each, str) else each.name for each in chosen]
    cells = {"instances": instance_names(instances, out), "alphas": listed(alphas)}
    changes: dict[str, Any]
    if stage == "tuning":
        changes = {"tuning": section | cells | {"operators": names}}
    else:
        changes = {"final": section, **cells}
        if names:  # as they narrow the study's operators, so its variants
            kept_variants = {n: v for n, v in source.study.variants.items() if n in names}
            source = replace(
                source, study=source.study.model_copy(update={"variants": kept_variants})
            )
        changes["variants"] = variants and {name: dict(each) for name, each in variants.items()}
    source = source.with_options(
        operators=names,
        plugins=[*kept, *files],
        population=population,
        weights=weights and dict(weights),
        protocol=protocol,
        measure=getattr(measure, "name", measure),
        **changes,
    )
    return Plan(source, objects, out)


def _announce_plugins(folder: Path, plugins: Iterable[str]) -> None:
    """Somebody else may have made the folder, so its code is named before any of it runs."""
    for plugin in plugins:
        files = ", ".join(read_source(Path(plugin)).files)
        notice(f"Importing the plug-in that {folder} names, which runs its code: {files}")


def instance_names(instances: Iterable[InstanceLike] | None, out: Path) -> list[str] | None:
    """An instance that exists only in memory is saved, so that its runs can be repeated."""
    names = []
    for instance in listed(instances) or ():
        if isinstance(instance, Instance):
            write_csv_folder(instance, folder := out / "instances" / instance.name)
            instance = folder
        names.append(os.fspath(instance))
    return names or None


def listed(items: Iterable[Item] | None) -> list[Item] | None:
    """None for nothing; one item alone is forgiven."""
    alone = isinstance(items, str) or not isinstance(items, Iterable | None)
    return [items] if alone else list(items or ()) or None  # type: ignore[list-item]
