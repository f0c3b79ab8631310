"""`pastune instances`."""

import dataclasses
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

import pastune
from pastune.cli import options as o
from pastune.cli.command_classes import GroupedCommands, StrictCommand
from pastune.cli.display import print_json, print_table
from pastune.errors import InputError, unknown

app = typer.Typer(
    cls=GroupedCommands, help="List, fetch, generate and convert instances.", no_args_is_help=True
)

_TARGET_HELP = "A workbook (.xlsx), the benchmark's format (.txt), or with no suffix a CSV folder."


@app.command("list", cls=StrictCommand)
def list_instances(as_json: o.JsonOption = False) -> None:
    """List the instances that can be used by name."""
    from pastune.formats import catalogue

    columns = ["name", "status", "patients", "rooms", "beds", "nights", "patient_nights"]
    rows: list[list[object]] = []
    for name in dict.fromkeys(
        [*catalogue.BENCHMARK, *catalogue.GENERATED, *catalogue.folder_instances()]
    ):
        if not catalogue.is_at_hand(name):
            rows.append([name, "not fetched"])
            continue
        try:
            found = pastune.load_instance(name, allow_waiting=True)
        except InputError:
            rows.append([name, "unusable"])
            continue
        kind = "benchmark" if name in catalogue.BENCHMARK else "yours"
        sizes = [len(found.patients), len(found.rooms), int(found.capacity.sum()), found.horizon]
        rows.append([name, "generated" if found.generated else kind, *sizes, found.patient_nights])
    if as_json:
        print_json(instances=[dict(zip(columns, row, strict=False)) for row in rows])
    else:
        print_table([column.replace("_", "-") for column in columns], rows, left=2)


@app.command(cls=StrictCommand)
def fetch(
    names: Annotated[
        list[str] | None,
        typer.Argument(help="The instances to fetch, such as testdata01. [default: all 13]"),
    ] = None,
    source: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="DIR",
            help="Copy the instances from this folder, and download nothing.",
        ),
    ] = None,
    url: Annotated[
        str | None, typer.Option(help="The address of another copy of the benchmark's folder.")
    ] = None,
    timeout: Annotated[float, typer.Option(min=0.01, help="Seconds to wait for an answer.")] = 20,
    as_json: o.JsonOption = False,
) -> None:
    """Download the benchmark into your cache, and check its checksums."""
    from pastune.formats import download
    from pastune.support.cache import cache_folder

    for name in names or ():
        if name not in download.CHECKSUMS:
            raise InputError(unknown("benchmark instance", name, download.CHECKSUMS))
    outcome = download.fetch(names or list(download.CHECKSUMS), source, url, timeout)
    if as_json:
        print_json(instances=outcome, folder=str(cache_folder("instances")))
    else:
        print_table(["instance", ""], outcome.items(), left=2)
        print(f"They are kept in {cache_folder('instances')}")


@app.command(cls=StrictCommand)
def generate(
    out: Annotated[Path, typer.Option(metavar="PATH", help=_TARGET_HELP)],
    patients: Annotated[int, typer.Option(help="The number of patients.")] = 652,
    rooms: Annotated[
        int | None,
        typer.Option(help="The number of rooms. [default: enough for 60% of the beds to be taken]"),
    ] = None,
    beds: Annotated[
        int | None, typer.Option(help="The number of beds in all. [default: 3 for each room]")
    ] = None,
    departments: Annotated[
        int | None,
        typer.Option(help="The number of departments. [default: one for every 25 rooms]"),
    ] = None,
    nights: Annotated[int, typer.Option(help="The number of nights that are planned.")] = 14,
    varied: Annotated[
        bool,
        typer.Option(
            "--varied", help="Add age limits, gender policies and stays with two treatments."
        ),
    ] = False,
    seed: o.SeedOption = 1,
    as_json: o.JsonOption = False,
) -> None:
    """Generate an instance that resembles the benchmark's."""
    sizes = {"beds": beds, "departments": departments}
    _write(pastune.generate(patients, rooms, nights, seed, varied=varied, **sizes), out, as_json)  # type: ignore[arg-type]


@app.command(cls=StrictCommand)
def convert(
    instance: o.InstanceArgument,
    out: Annotated[Path, typer.Option(metavar="PATH", help=_TARGET_HELP)],
    first_night: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="The date of night 0, to write stays as dates."),
    ] = None,
    as_json: o.JsonOption = False,
) -> None:
    """Write an instance as a folder of CSV files, a workbook, or in the benchmark's format."""
    loaded = pastune.load_instance(instance, allow_waiting=True)
    if first_night:
        loaded = dataclasses.replace(loaded, first_night=first_night.date())
    _write(loaded, out, as_json)


def _write(instance: "pastune.Instance", out: Path, as_json: bool) -> None:
    from pastune.ward.tables.ward_files import write_instance

    write_instance(instance, out)
    if as_json:
        print_json(out=str(out), generated=instance.generated)
    else:
        sizes = f"{len(instance.patients)} patients, {len(instance.rooms)} rooms"
        print(f"Wrote {instance.label} ({sizes}, {instance.horizon} nights) to {out}")
