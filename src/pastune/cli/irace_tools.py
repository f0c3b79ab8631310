"""`pastune export` and `pastune target-runner`, for irace's own command line."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from pastune.cli import options as o
from pastune.cli.display import print_json
from pastune.cli.study_options import Arguments, what_to_run, with_options
from pastune.errors import InputError


@with_options(what_to_run)
def export(
    shared: Arguments,
    budget: o.Budget = None,
    race: o.Race = None,
    portable: Annotated[
        bool, typer.Option("--portable", help="Name no Python: find pastune in ../.venv or PATH.")
    ] = False,
    out: Annotated[Path, typer.Option(metavar="DIR")] = Path("irace-scenario"),
    as_json: o.Json = False,
) -> None:
    """Write a scenario that irace's own command line runs.

    Several operators get a folder each, unless they race.
    """
    from pastune.api.options import plan_for
    from pastune.experiment.export import export_scenario

    plan = plan_for("tuning", out=out, budget=budget, race=race, **shared)
    plan.check_tuning()
    scenarios = plan.scenarios(plan.training_cells())
    folders = [out / scenario.name if len(scenarios) > 1 else out for scenario in scenarios]
    for scenario, folder in zip(scenarios, folders, strict=True):
        export_scenario(plan, scenario, folder, portable)
    if as_json:
        print_json(folders=list(map(str, folders)))
    else:
        print("\n".join(f"Wrote {folder}; run `irace` in that folder." for folder in folders))


def target_runner(
    words: Annotated[
        list[str],
        typer.Argument(metavar="CONFIGURATION_ID INSTANCE_ID SEED INSTANCE [--NAME VALUE]..."),
    ],
    study: Annotated[Path | None, typer.Option(help="The study.toml of an export.")] = None,
) -> None:
    """Make one run for irace, and print its cost: minus the diversity.

    If the run fails it prints Inf, which rejects the configuration; target-runner.log says why.

    Without --study, give --operator and any of --plugin, --alpha, --proposals, --evaluations,
    --population, --protocol and --measure.
    """
    from pastune.experiment.target_runner import cost_for_irace, target_run

    logging.getLogger("pastune").setLevel(logging.ERROR)  # irace reads standard error as well
    words = [
        part for word in words for part in (word.split("=", 1) if word[:2] == "--" else [word])
    ]
    count = next((k for k, word in enumerate(words) if word.startswith("--")), len(words))
    switches = words[count:]
    # A fifth word is the bound that irace passes when capping is on.
    if count not in (4, 5) or not words[2].isdecimal() or len(switches) % 2:
        raise InputError(
            "write CONFIGURATION_ID INSTANCE_ID SEED INSTANCE, then --NAME VALUE pairs"
        )
    values = {
        name.lstrip("-"): value for name, value in zip(switches[::2], switches[1::2], strict=True)
    }
    run = target_run(study, words[3], int(words[2]), values)
    print(cost_for_irace(run, (study.parent if study else Path()) / "target-runner.log"))
