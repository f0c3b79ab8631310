"""`pastune pick` and `view`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pastune
from pastune.cli import options as o
from pastune.cli.briefing import briefing, print_changes, ward_json
from pastune.cli.display import print_json, print_table
from pastune.errors import InputError

if TYPE_CHECKING:
    from pastune.ward.planning.repair import Repair

_RunInstance = Annotated[
    str | None, typer.Option(help="The instance of the run. It is needed if DIR has several.")
]
_RunAlpha = Annotated[
    str | None, typer.Option(help="The alpha of the run. [default: the lowest in DIR]")
]
_RunOperator = Annotated[
    str | None,
    typer.Option(help="The operator of the run. [default: that of the most diverse run]"),
]
_RunSeed = Annotated[
    int | None, typer.Option(help="The seed of the run. [default: that of the most diverse run]")
]
_RunPopulation = Annotated[
    int | None,
    typer.Option(help="The size of the run's population. [default: that of the latest run]"),
]


def view(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A folder of results, or with --plan a ward.")
    ],
    plan: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Show this plan of the ward, in a page beside it."),
    ] = None,
    instance: _RunInstance = None,
    alpha: _RunAlpha = None,
    operator: _RunOperator = None,
    seed: _RunSeed = None,
    population: _RunPopulation = None,
    as_json: o.JsonOption = False,
) -> None:
    """Write a page on which to look through a run's schedules, or at a ward's plan."""
    page = pastune.view(
        folder,
        plan=plan,
        instance=instance,
        alpha=alpha,
        operator=operator,
        seed=seed,
        population=population,
    )
    if as_json:
        print_json(page=str(page))
    else:
        print(f"Wrote {page}")


def pick(
    folder: o.FolderArgument,
    apart: Annotated[
        list[str] | None,
        typer.Option(metavar="P,Q", help="Patients P and Q must never share a room. [repeatable]"),
    ] = None,
    avoid: Annotated[
        list[str] | None,
        typer.Option(metavar="P:ROOM", help="Patient P must stay out of this room. [repeatable]"),
    ] = None,
    put: Annotated[
        list[str] | None,
        typer.Option(
            metavar="P:ROOM", help="Patient P must have this room for the whole stay. [repeatable]"
        ),
    ] = None,
    alone: Annotated[
        list[str] | None,
        typer.Option(metavar="P", help="Patient P must have no room-mate. [repeatable]"),
    ] = None,
    repair: Annotated[
        bool,
        typer.Option(
            "--repair", help="If no schedule grants the wishes, change one so that it does."
        ),
    ] = False,
    instance: _RunInstance = None,
    alpha: _RunAlpha = None,
    operator: _RunOperator = None,
    seed: _RunSeed = None,
    population: _RunPopulation = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write the cheapest schedule to this file. A name that ends in .csv or .xlsx "
            "gives a table.",
        ),
    ] = None,
    schedule: Annotated[
        int | None,
        typer.Option(help="Write the schedule with this number instead. The start is number 0."),
    ] = None,
    as_json: o.JsonOption = False,
) -> None:
    """List the schedules that grant your wishes, cheapest first, and export one."""
    if schedule is not None and not out:
        raise InputError("--schedule needs --out FILE, the file to export it to")
    from pastune.api.picking import chosen_run_in, pick_schedules
    from pastune.experiment.schedule_files import require_may_write_schedule
    from pastune.ward.planning.given_wishes import given_wishes

    # These are the steps of `pastune.pick`, with --out checked before a repair is searched for.
    chosen = chosen_run_in(folder, instance, alpha, operator, seed, population)
    if out:
        require_may_write_schedule(chosen.problem.instance, out)
    wishes = given_wishes(chosen.problem.instance, apart or (), avoid or (), put or (), alone or ())
    result = pick_schedules(chosen, wishes, repair)
    found = result.schedules or result.repair
    shown = result._chosen(schedule) if found else None
    if out and found:
        result.write(out, schedule)
    if as_json:
        schedules = [
            choice._asdict() | {"full_cost": result.full_costs[choice.schedule]}
            for choice in result.schedules
        ]
        print_json(
            schedules=schedules,
            granted_by=result.granted_by,
            blocking=result.blocking,
            run=result.run,
            protocol=result.protocol,
            distinct=result.distinct,
            start_cost=result.start_cost,
            conflict=result.conflict,
            **ward_json(result.instance, shown),
            repair=result.repair and _repair_json(result.repair),
        )
    else:
        _print_choices(result)
        if result.repair:
            _print_repair(result.repair)
        elif not found and not result.conflict:
            print(
                "No repair was found." if repair else "--repair looks for a nearby one that does."
            )
        if shown is not None:
            subject = "The repair"
            if result.schedules:
                number = result.schedules[0].schedule if schedule is None else schedule
                subject = f"Schedule {number}" if number else "The start"
            with briefing(result.instance, shown, subject):
                print(f"{subject} is in {out}" if out else "--out FILE keeps it.")
    if not found:
        raise typer.Exit(1)


def _repair_json(repair: "Repair") -> dict[str, object]:
    figures = {name: getattr(repair, name) for name in ("cost", "limit", "within_limit", "base")}
    return figures | {"moved": [move._asdict() for move in repair.moved]}


def _print_repair(repair: "Repair") -> None:
    side = "within" if repair.within_limit else f"{repair.cost - repair.limit:.1f} above"
    print(
        f"A repair grants every wish. It costs {repair.cost}, {side} the limit of {repair.limit}."
    )
    print_changes(f"schedule {repair.base}" if repair.base else "the start", repair.moved)


def _print_choices(result: "pastune.PickResult") -> None:
    size = len(result.population)
    among = f", among the start and a population of {size}," if result.candidates != size else ""
    print(
        f"{len(result.schedules)} of {result.candidates} distinct schedules{among} grant every "
        f"wish ({result.run})."
    )
    for wish, count in result.granted_by.items():
        print(f"- {wish}: {count} of {size}")
    if result.schedules and result.protocol != "full":
        rows = [[*choice, result.full_costs[choice.schedule]] for choice in result.schedules]
        print_table(["schedule", f"cost, {result.protocol} protocol", "full cost"], rows, left=0)
    elif result.schedules:
        print_table(["schedule", "cost"], result.schedules, left=0)
    elif result.conflict:
        print(f"No schedule can grant them at any cost, since {result.conflict}. Drop a wish.")
    elif len(result.blocking) == 1:
        remedy = "" if result.repair else " Drop it, or run with a higher alpha."
        print(f"This wish blocks: {result.blocking[0]}.{remedy}")
    else:
        remedy = "" if result.repair else " Drop one of them."
        print(f"These wishes block each other: {'; '.join(result.blocking)}.{remedy}")
    if any(choice.schedule == 0 for choice in result.schedules):
        print("Schedule 0 is the start.")
