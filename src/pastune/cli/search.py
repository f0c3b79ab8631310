"""`pastune run` and `bound`."""

import bdb
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import pastune
from pastune.cli import options as o
from pastune.cli.display import print_json, progress, share
from pastune.cli.ward import print_ward, ward_json
from pastune.errors import InputError, PastuneError

_BOUND_PAIRS_PER_SECOND = 50_000  # patients x rooms; a cautious pace for the entropy bound
_COVERS = {
    "start": "transfers only where the start has them (as in any run that cuts no stays)",
    "none": "no transfers",
    "any": "any transfers",
}

Size = Annotated[int, typer.Option("--population", help="Schedules in the population.")]


@contextmanager
def _users_traceback() -> Iterator[None]:
    """Shows an exception from a plug-in as Python would, without pastune's own frames."""
    try:
        yield
    except bdb.BdbQuit:
        raise typer.Exit(1) from None
    except PastuneError:
        raise
    except Exception as error:
        package, shown = (
            Path(pastune.__file__).parent,
            traceback.TracebackException.from_exception(error),
        )
        users = [f for f in shown.stack if not Path(f.filename).is_relative_to(package)]
        shown.stack[:] = users or shown.stack
        print("".join(shown.format()), end="", file=sys.stderr)
        raise typer.Exit(1) from None


def run(
    instance: o.Instance,
    operator: Annotated[
        str | None, typer.Option(metavar="NAME", help="[default: anneal, or the plug-in's]")
    ] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Sets a parameter.")
    ] = None,
    plugin: o.Plugins = None,
    alpha: o.Alpha = "0.02",
    start: o.Start = None,
    reference_cost: o.ReferenceCost = None,
    population: Size = 50,
    evaluations: o.Evaluations = None,
    proposals: o.Proposals = None,
    seconds: o.Seconds = None,
    seed: int = 1,
    weight: o.Weights = None,
    protocol: o.Protocol = None,
    measure: o.Measure = None,
    hard: o.Hard = None,
    previous: o.Previous = None,
    allow_waiting: o.AllowWaiting = False,
    debug: Annotated[
        bool, typer.Option("--debug", help="Runs the plug-in as plain Python, for print and pdb.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Writes DIR/schedules/.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Writes the schedules as CSV.")] = False,
    as_json: o.Json = False,
) -> None:
    """Run the EA once, by default for 1,000,000 proposals, which are the paper's evaluations."""
    if csv and not out:
        raise InputError("--csv needs --out DIR, the folder to write to")
    with _users_traceback() if debug else progress("Searching") as update:
        result = pastune.run(
            instance,
            operator,
            parameters=o.assignments(settings, "--set"),
            plugins=plugin or (),
            alpha=alpha,
            start=start,
            reference_cost=reference_cost,
            population=population,
            evaluations=evaluations,
            proposals=proposals,
            seconds=seconds,
            seed=seed,
            weights=o.weights_of(weight),
            protocol=protocol or "full",
            measure=measure or "entropy",
            hard=hard or (),
            previous=previous,
            allow_waiting=allow_waiting,
            debug=debug,
            out=out,
            csv=csv,
            progress=update,
        )
    known = result._run.problem.known_entropy_bound(
        result._run.alpha, population, result._run.transfers
    )
    # The bound is worked out only where that takes less time than the search did.
    pairs = len(result.instance.patients) * len(result.instance.rooms)
    slower = 1 if result._run.transfers == "start" else 10
    affordable = not debug and result.seconds >= slower * (1 + pairs / _BOUND_PAIRS_PER_SECOND)
    upper_bound = result.upper_bound if affordable else known
    if as_json:
        names = "operator parameters entropy max_entropy cost_limit evaluations proposals seconds"
        figures = {
            name: getattr(result, name)
            for name in [*names.split(), "stopped_by", "measure", "diversity"]
        }
        figures |= {"protocol": result.protocol, "worst_full_cost": max(result.full_costs)}
        figures |= ward_json(result)
        print_json(instance=result.instance.label, **figures, upper_bound=upper_bound)
        return
    shares = f"{share(result.entropy, result.max_entropy)} of Hmax"
    if upper_bound is not None:
        shares += f", {share(result.entropy, upper_bound)} of the bound {upper_bound:.1f}"
    print(f"{result.operator} on {result.instance.label}: entropy {result.entropy:.1f} ({shares})")
    if (distinct := len({each.tobytes() for each in result.population})) < population:
        print(f"Distinct schedules: {distinct} of {population}; a higher --alpha may allow more")
    if result.measure != "entropy":
        print(f"Its {result.measure} diversity is {result.diversity:.1f}")
    print(
        f"Costs {min(result.costs)} to {max(result.costs)}, under a limit of {result.cost_limit} "
        f"and the {result.protocol} protocol"
    )
    if result.protocol != "full":
        print(
            f"Under the full model they cost {min(result.full_costs)} to {max(result.full_costs)}"
        )
    caveat = "; a run limited by time is not reproducible" if seconds else ""
    print(
        f"{result.proposals:,} proposals (the paper's evaluations), {result.evaluations:,} of them "
        f"valid, in {result.seconds:.2f} s{caveat}"
    )
    print_ward(result, "The start, from which the schedules differ,", replanned=bool(previous))
    print(f"The schedules are in {out / 'schedules'}" if out else "--out DIR keeps the schedules.")


def bound(
    instance: o.Instance,
    alpha: o.Alpha = "0.02",
    reference_cost: o.ReferenceCost = None,
    population: Size = 50,
    start: o.Start = None,
    transfers: Annotated[
        str, typer.Option(metavar="start|none|any", help="Which transfers the bound allows for.")
    ] = "start",
    weight: o.Weights = None,
    hard: o.Hard = None,
    as_json: o.Json = False,
) -> None:
    """Bound the entropy that any population within the cost limit can have."""
    from pastune.problem.schedule import max_entropy

    loaded = pastune.load_instance(instance)
    upper_bound = pastune.bound(
        loaded,
        alpha=alpha,
        reference_cost=reference_cost,
        population=population,
        start=start,
        transfers=transfers,  # type: ignore[arg-type]
        weights=o.weights_of(weight),
        hard=hard or (),
    )
    most = max_entropy(loaded, population)
    if as_json:
        print_json(
            instance=loaded.label, upper_bound=upper_bound, max_entropy=most, transfers=transfers
        )
    else:
        of_hmax = share(upper_bound, most)
        print(f"{loaded.label}: entropy at most {upper_bound:.1f} ({of_hmax} of Hmax)")
        print(f"This covers populations of {population} with {_COVERS[transfers]}.")
