"""`pastune export` and `pastune target-runner`, for irace's own command line."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from pastune.cli import options as o
from pastune.cli.display import output_to_log, print_json
from pastune.cli.settings import GivenSettings, with_settings
from pastune.errors import InputError
from pastune.support.notices import notice


@with_settings("export")
def export(
    settings: GivenSettings,
    study: Annotated[
        Path | None,
        typer.Argument(help="A study file, which options override; or the folder of a tuning."),
    ] = None,
    portable: Annotated[
        bool,
        typer.Option(
            "--portable",
            help="Let the target-runner look for pastune in ../.venv and on the PATH, so that "
            "the scenario works on another machine.",
        ),
    ] = False,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder to write the scenario to.")
    ] = Path("irace-scenario"),
    jobs: Annotated[int | None, typer.Option(hidden=True)] = None,
    scheduler: Annotated[str | None, typer.Option(hidden=True)] = None,
    as_json: o.JsonOption = False,
) -> None:
    """Write a scenario that irace's own command line runs.

    It is the race that `pastune irace` would run with the same options. Several operators get a
    folder each, unless they race.
    """
    from pastune.api.exporting import export_scenarios

    folders = export_scenarios(study, settings, out, portable)
    if jobs or scheduler:
        notice("An export cannot carry --jobs or --scheduler; give irace its own --parallel.")
    if as_json:
        print_json(folders=list(map(str, folders)))
    else:
        print("\n".join(f"Wrote {folder}; run `irace` in that folder." for folder in folders))


def target_runner(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="CONFIGURATION_ID INSTANCE_ID SEED INSTANCE [--NAME VALUE]...",
            help="What irace passes to a target-runner.",
        ),
    ],
    study: Annotated[Path | None, typer.Option(help="The study.toml of an export.")] = None,
) -> None:
    """Make one run for irace, and print its cost: minus the diversity.

    If the run fails it prints Inf, which rejects the configuration; target-runner.log says why.

    Without --study, give --operator and any of --plugin, --alpha, --proposals, --evaluations,
    --stagnation, --population, --protocol and --measure.
    """
    from pastune.experiment.target_runner import cost_for_irace, target_run

    logging.getLogger("pastune").setLevel(logging.ERROR)  # each run would repeat the notices
    seed, cell, switches = _split_words(words)
    # irace reads standard error as well, and takes all that is printed for the cost.
    with output_to_log((study.parent if study else Path()) / "target-runner.log"):
        cost, failure = cost_for_irace(*target_run(study, cell, seed, switches))
        if failure:
            print(failure)
    print(cost)


def _split_words(given: list[str]) -> tuple[int, str, dict[str, str]]:
    """The seed, the instance, and the text of each switch by its name."""
    words: list[str] = []
    for word in given:
        words += word.split("=", 1) if word.startswith("--") else [word]
    count = next((k for k, word in enumerate(words) if word.startswith("--")), len(words))
    pairs = words[count:]
    # A fifth word is the bound that irace passes when capping is on.
    if count not in (4, 5) or not words[2].isdecimal() or len(pairs) % 2:
        raise InputError(
            "write CONFIGURATION_ID INSTANCE_ID SEED INSTANCE, then --NAME VALUE pairs"
        )
    switches = {}
    for flag, value in zip(pairs[::2], pairs[1::2], strict=True):
        if flag.lstrip("-") in switches:
            raise InputError(f"{flag} takes one value, but is given twice")
        switches[flag.lstrip("-")] = value
    return int(words[2]), words[3], switches
