"""`pastune solve` and `check`."""

from pathlib import Path
from typing import Annotated

import typer

import pastune
from pastune.cli import options as o
from pastune.cli.briefing import briefing, holding_notices_of_ward, ward_json
from pastune.cli.display import print_json, print_table, share
from pastune.cli.settings import GivenSettings, with_settings
from pastune.support.notices import counted

_FAULTS_LISTED = 10


@with_settings("solve")
def solve(
    settings: GivenSettings,
    instance: o.InstanceArgument,
    seconds: Annotated[
        float | None,
        typer.Option(help="How many seconds to search. [default: 30, or less for a small ward]"),
    ] = None,
    proposals: Annotated[
        int | None,
        typer.Option(
            help="Search for this many proposals instead, which gives the same schedule on every "
            "machine."
        ),
    ] = None,
    seed: o.SeedOption = 1,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write the schedule to this file. A name that ends in .csv or .xlsx gives a "
            "table.",
        ),
    ] = None,
    as_json: o.JsonOption = False,
) -> None:
    """Find one cheap schedule: a ward's plan for the day, or a start for --start."""
    from pastune.experiment.schedule_files import require_may_write_schedule
    from pastune.experiment.ward_door import read_instance

    with holding_notices_of_ward(instance, as_json) as held:
        loaded = read_instance(instance)
        if out:
            require_may_write_schedule(loaded, out)
        result = pastune.solve(
            loaded,
            seconds=seconds,
            proposals=proposals,
            seed=seed,
            **settings,
        )
        if out:
            result.write(out)
    if as_json:
        names = ("cost", "lower_bound", "gap", "optimal", "transfers")
        figures = {name: getattr(result, name) for name in names}
        figures["moved"] = [move._asdict() for move in result.moved]
        print_json(
            instance=result.instance.label, **figures, **ward_json(result.instance, result.schedule)
        )
        return
    gap = "against" if result.gap is None else f"{result.gap:.1%} above"
    transfers = counted(result.transfers, "transfer")
    quality = f"{gap} the lower bound of {result.lower_bound}"
    if result.optimal:
        quality = "which is optimal"
    with briefing(result.instance, result.schedule, "The schedule", held):
        print(f"{result.instance.label}: cost {result.cost} with {transfers}, {quality}")
        if result.instance.is_ward:
            _qualify_the_bound(result)
        print(f"The schedule is in {out}" if out else "--out FILE keeps the schedule.")


def _qualify_the_bound(result: "pastune.SolveResult") -> None:
    from pastune.ward.ward import as_ward

    if any(wait.reason for wait in as_ward(result.instance).state.waits.values()):
        print("The lower bound holds only for this choice of who waits, and for how long.")
        if result.optimal:
            print("The plan is optimal only for that choice too.")


@with_settings("check")
def check(
    settings: GivenSettings,
    instance: o.InstanceArgument,
    schedules: Annotated[list[Path], typer.Argument(help="Schedule files, or folders of them.")],
    as_json: o.JsonOption = False,
) -> None:
    """Check schedules: feasibility, cost by kind of violation, and their entropy together."""
    result = pastune.check(
        instance,
        schedules,
        **settings,
    )
    if as_json:
        print_json(**vars(result))
    else:
        kinds = [kind for kind in result.breakdowns[0] if any(b[kind] for b in result.breakdowns)]
        titles = [kind if kind in result.cost_terms else kind.replace("_", " ") for kind in kinds]
        rows = zip(result.names, result.costs, result.breakdowns, strict=True)
        print_table(
            ["schedule", "cost", *titles],
            [[name, cost, *map(parts.get, kinds)] for name, cost, parts in rows],
        )
        if len(result.costs) > 1:
            print(
                f"Entropy {result.entropy:.1f}, {share(result.entropy, result.max_entropy)} of Hmax"
            )
        for term in result.cost_terms:
            own = [parts[term] for parts in result.breakdowns]
            span = f"{min(own)}" if min(own) == max(own) else f"{min(own)} to {max(own)}"
            aside = "" if result.feasible else " (what it bars is a fault, and has no cost)"
            print(f"Cost term {term}: {span}{aside}")
        if len(result.costs) > 1:
            print(f"{result.feasible_count} of {len(result.costs)} schedules are feasible")
        print("Feasible" if result.feasible else f"Not feasible: {len(result.faults)} faults")
        for fault in result.faults[:_FAULTS_LISTED]:
            print(f"- {fault}")
    if not result.feasible:
        raise typer.Exit(1)
