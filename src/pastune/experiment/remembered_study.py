"""What a tuning leaves in its folder for a later command that is given no study."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from pastune.experiment.experiment import Experiment
from pastune.results.folder import Results
from pastune.results.studies import StoredStudy, StudyInputs, is_stored_path
from pastune.study.paths import with_paths
from pastune.study.settings import Study, Tuning
from pastune.study.source import StudySource
from pastune.support.notices import notice


def remember_study(results: Results, experiment: Experiment, tunings: Iterable[str]) -> None:
    """Keeps the study of each of these tunings, and adds it to the folder's whole study.

    So operators that were tuned one command at a time meet in the finals.
    """
    study, stored = experiment.study, results.studies.whole()
    for name in tunings:
        results.studies.set_of_tuning(name, study.model_dump())
    earlier = recalled(stored, results).study if stored else Study()
    plugins = {Path(file).name: file for file in (*earlier.plugins, *study.plugins)}
    tuned = [*(earlier.tuning.operators or ()), *(study.tuning.operators or ())]

    def of_others(table: Mapping[str, Any]) -> dict[str, Any]:
        present = {name.casefold() for name in experiment.contenders}
        return {name: entry for name, entry in table.items() if name.casefold() not in present}

    whole: dict[str, object] = {
        "operators": list(dict.fromkeys([*earlier.operators, *study.operators])),
        "plugins": list(plugins.values()),
        "metrics": list(dict.fromkeys([*earlier.metrics, *study.metrics])),
        "variants": earlier.variants | study.variants,
        "parameters": of_others(earlier.parameters) | study.parameters,
        "forbidden": of_others(earlier.forbidden) | study.forbidden,
        "tuning": Tuning(operators=list(dict.fromkeys(tuned))),
    }
    given = [experiment.instances[source] for source in study.instances]
    in_finals = {each.instance.name for each in given}
    for key, table in (("starts", study.starts), ("reference_costs", study.reference_costs)):
        whole[key] = {name: entry for name, entry in table.items() if name in in_finals}
    inputs = StudyInputs(
        {each.source: each.instance for each in given},
        {each.instance.name: start for each in given if (start := each.recorded_start)},
    )
    results.studies.set_whole(study.model_copy(update=whole).model_dump(), inputs)


def recalled(stored: StoredStudy, results: Results) -> StudySource:
    """The study with its instances and starts as they were, and its other files where they are.

    Those may be elsewhere, if the project has been moved or copied.
    """
    folder, moved = results.folder, dict[str, None]()

    def located(text: str) -> str:
        if not is_stored_path(text):
            return text
        found = stored.locate(text, folder)
        if found != text:
            moved[found] = None
        return found

    study = StudySource.validated(stored.content, place=f"the study in {folder}")
    study = with_paths(study, located, lambda text: [located(text)])
    if moved:
        notice(f"{folder} has moved with its files: using {', '.join(moved)}.")
    instances, starts = results.studies.inputs_of(stored)
    instances = {located(source): instance for source, instance in instances.items()}
    return StudySource(study, remembered_in=folder, recorded=StudyInputs(instances, starts))


def narrowed(study: Study, names: Collection[str]) -> Study:
    """For these operators and variants alone. Nothing is asked of the others' files, which may
    be gone."""
    variants = {name: variant for name, variant in study.variants.items() if name in names}
    kept = {name.casefold() for name in (*names, *(each.operator for each in variants.values()))}

    def of_kept(table: Mapping[str, object]) -> dict[str, object]:
        return {name: entry for name, entry in table.items() if name.casefold() in kept}

    tuned = [name for name in study.tuning.operators or () if name.casefold() in kept]
    changes = {
        "plugins": [file for file in study.plugins if Path(file).exists()],
        "variants": variants,
        "parameters": of_kept(study.parameters),
        "forbidden": of_kept(study.forbidden),
        "tuning": study.tuning.model_copy(update={"operators": tuned, "configurations": {}}),
        "final": study.final.model_copy(update={"budgets": of_kept(study.final.budgets)}),
    }
    return study.model_copy(update=changes)
