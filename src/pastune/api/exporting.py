"""What `pastune export` writes: the scenarios of a study, or those of a finished tuning."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pastune.api.settings import with_arguments
from pastune.errors import InputError
from pastune.experiment.export import export_scenario, say_what_is_left_out
from pastune.experiment.recorded_tunings import own_tunings, recorded_scenario
from pastune.experiment.resolve import resolve_tuning
from pastune.experiment.shrinking import with_possible_small_runs
from pastune.results.folder import Results
from pastune.results.tuning_records import Stage
from pastune.runs.small_runs import SmallRuns
from pastune.study.settings import Study
from pastune.study.source import StudySource
from pastune.support.notices import notice
from pastune.tuning.scenario import Scenario

_Export = tuple[Study, Scenario, Stage | None]


def export_scenarios(
    study: Path | None, settings: dict[str, Any], out: Path, portable: bool
) -> list[Path]:
    """Writes each scenario for irace's own command line.

    Args:
        study: A study file, or the folder of a tuning.
        settings: The command's options.
        out: Where the files go. Several scenarios get a folder each in it.
        portable: Whether the target-runner finds pastune by itself.

    Returns:
        The scenarios' folders.

    Raises:
        InputError: If a file or a setting is wrong, or a file may not be replaced.
    """
    exports: list[_Export]
    if study and study.is_dir():
        exports = _of_folder(study, settings)
    else:
        source = with_arguments(StudySource.load(study), "export", settings, out)
        experiment = resolve_tuning(source, out, will_run=False)
        exports = [(experiment.study, scenario, None) for scenario in experiment.scenarios]
    folders = []
    for own_study, scenario, stage in exports:
        folders.append(out / scenario.name if len(exports) > 1 else out)
        export_scenario(own_study, scenario, folders[-1], portable, stage)
    say_what_is_left_out(*exports[-1][:2])
    return folders


def _of_folder(folder: Path, settings: dict[str, Any]) -> list[_Export]:
    if settings.keys() - {"plugins"}:
        raise InputError(
            f"{folder} is exported as it was tuned, and takes no other option than --plugin; to "
            "change a setting, export its study file"
        )

    def with_plugins(source: StudySource, recorded: dict[str, Any]) -> StudySource:
        return with_arguments(source, "export", recorded | settings, folder)

    exports: list[_Export] = []
    with Results(folder) as results:
        for record in own_tunings(results):
            names = list(record.setting.ranges)
            study, _, scenario = recorded_scenario(results, record, names, with_plugins)
            if not record.stages:
                notice(
                    f"An earlier pastune tuned {record.name}, so this is a new race on its cells, "
                    "and will find other elites."
                )
                if record.setting.full_length > 1:  # it was tuned for the finals
                    (scenario,) = with_possible_small_runs(
                        [replace(scenario, small_runs=SmallRuns())]
                    )
            elif len(record.stages) > 1:
                notice(
                    f"{record.name} was tuned in {len(record.stages)} stages. This is the last, "
                    "which begins from the elites of the one before."
                )
            exports.append((study, scenario, record.stages[-1] if record.stages else None))
    return exports
