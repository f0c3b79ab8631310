"""`pastune run` and `bound`."""

import bdb
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated

import typer

import pastune
from pastune.cli import options as o
from pastune.cli.briefing import briefing, holding_notices_of_ward, ward_json
from pastune.cli.display import print_json, share
from pastune.cli.settings import GivenSettings, with_settings
from pastune.errors import InputError, PastuneError
from pastune.study.options import assignments

_BOUND_PAIRS_PER_SECOND = 50_000  # patients x rooms; a cautious pace for the entropy bound
_COVERS = {
    "start": "transfers only where the start has them (as in any run that cuts no stays)",
    "none": "no transfers",
    "any": "any transfers",
}

_JSON_FIGURES = (
    *("operator", "parameters", "entropy", "max_entropy", "cost_limit", "evaluations"),
    *("proposals", "seconds", "stopped_by", "measure", "diversity", "protocol"),
)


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


@with_settings("run")
def run(
    settings: GivenSettings,
    instance: o.InstanceArgument,
    operator: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The name of the operator. [default: the plug-in's, or else anneal]",
        ),
    ] = None,
    parameters: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Give a parameter of the operator this value. [repeatable]",
        ),
    ] = None,
    alpha: o.AlphaOption = None,
    population: o.PopulationOption = None,
    seed: o.SeedOption = 1,
    debug: Annotated[
        bool,
        typer.Option(
            "--debug", help="Run the plug-in as plain Python, so that print and pdb work."
        ),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write the schedules into this folder, for check, pick and view."
        ),
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Write the schedules as CSV tables.")] = False,
    as_json: o.JsonOption = False,
) -> None:
    """Run the EA once.

    By default the run has 1,000,000 proposals. In a crowded hospital `anneal` then also gets
    founders, which take some seconds.
    """
    if csv and not out:
        raise InputError("--csv needs --out DIR, the folder to write to")
    with (
        _users_traceback() if debug else nullcontext(),
        holding_notices_of_ward(instance, as_json) as held,
    ):
        result = pastune.run(
            instance,
            operator,
            parameters=assignments(parameters or [], "--set"),
            alpha=alpha,
            population=population,
            seed=seed,
            debug=debug,
            out=out,
            csv=csv,
            progress=not debug,
            **settings,
        )
    upper_bound = _bound_if_quick(result)
    if as_json:
        print_json(
            instance=result.instance.label,
            **{name: getattr(result, name) for name in _JSON_FIGURES},
            worst_full_cost=max(result.full_costs),
            moved=[move._asdict() for move in result.moved],
            **ward_json(result.instance, result._run.problem.start),
            upper_bound=upper_bound,
        )
        return
    subject = "The start, from which the schedules differ,"
    with briefing(result.instance, result._run.problem.start, subject, held):
        _print_run(result, upper_bound)
        print(
            f"The schedules are in {out / 'schedules'}" if out else "--out DIR keeps the schedules."
        )


def _bound_if_quick(result: "pastune.RunResult") -> float | None:
    """The bound is worked out only where that takes less time than the search did."""
    run, instance = result._run, result.instance
    seconds = 1 + len(instance.patients) * len(instance.rooms) / _BOUND_PAIRS_PER_SECOND
    if result._transfers != "start":
        seconds *= 10
    if result.seconds >= seconds and not run.debug:
        return result.upper_bound
    return run.problem.known_entropy_bound(run.alpha, run.population, result._transfers)


def _print_run(result: "pastune.RunResult", upper_bound: float | None) -> None:
    population = len(result.population)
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
    caveat = "; a run limited by time is not reproducible" if result._run.budget.seconds else ""
    if result._run.is_of_algorithm:
        print(f"{result.proposals:,} proposals were counted, in {result.seconds:.2f} s{caveat}")
    else:
        print(
            f"{result.proposals:,} proposals (the paper's evaluations), {result.evaluations:,} of "
            f"them valid, in {result.seconds:.2f} s{caveat}"
        )
    if result.stopped_by in result._run.budget.early_stops:
        print(f"--{result.stopped_by.replace('_', '-')} ended the run early")


@with_settings("bound")
def bound(
    settings: GivenSettings,
    instance: o.InstanceArgument,
    alpha: o.AlphaOption = None,
    population: o.PopulationOption = None,
    transfers: Annotated[
        str,
        typer.Option(
            metavar="start|none|any",
            help="Which transfers the populations may have: those of the start, none, or any.",
        ),
    ] = "start",
    as_json: o.JsonOption = False,
) -> None:
    """Bound the entropy that any population within the cost limit can have."""
    from pastune.api.search import cell_to_bound

    cell = cell_to_bound(instance, alpha, population, settings)
    loaded, population, most = cell.problem.instance, cell.population, cell.max_entropy
    upper_bound = cell.problem.entropy_bound(cell.alpha, population, transfers)  # type: ignore[arg-type]
    if as_json:
        print_json(
            instance=loaded.label, upper_bound=upper_bound, max_entropy=most, transfers=transfers
        )
    else:
        of_hmax = share(upper_bound, most)
        print(f"{loaded.label}: entropy at most {upper_bound:.1f} ({of_hmax} of Hmax)")
        print(f"This covers populations of {population} with {_COVERS[transfers]}.")
