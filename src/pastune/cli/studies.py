"""`pastune irace` and `pastune final`."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pastune
from pastune.cli import options as o
from pastune.cli.display import print_json, print_table, progress, share
from pastune.cli.study_options import Arguments, what_to_run, where_to_run, with_options
from pastune.cli.tally import counts, end, tally

if TYPE_CHECKING:
    from pastune.tuning.record import TuningRecord


@with_options(what_to_run, where_to_run)
def irace(
    shared: Arguments,
    held_out: Annotated[
        list[str] | None, typer.Option(metavar="INSTANCE", help="Repeatable; for validation only.")
    ] = None,
    backend: Annotated[
        str | None,
        typer.Option(metavar="auto|irace|optuna", help="auto is irace if it works, else Optuna."),
    ] = None,
    budget: o.Budget = None,
    minutes: Annotated[
        float | None,
        typer.Option(help="A budget in time for the whole tuning, validation included."),
    ] = None,
    warm_start: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Another tuning, whose elites enter the race."),
    ] = None,
    race: o.Race = None,
    validation_runs: Annotated[
        int | None, typer.Option(help="Fresh runs for each elite; 0 for none. [default: 18]")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Tune operators' parameters, and validate the elites.

    By default each of the paper's operators gets 300 runs of 100,000 proposals, which are the
    paper's evaluations.
    """
    with progress("Tuning", "runs") as update:
        result = pastune.tune(
            **shared,
            held_out=held_out,
            backend=backend,
            budget=budget,
            minutes=minutes,
            warm_start=warm_start,
            race=race,
            validation_runs=validation_runs,
            progress=update,
        )
    if as_json:
        print_json(
            backend=result.backend,
            elites=result.elites,
            validation=[asdict(each) for record in result._records for each in record.comparisons],
            final_validation=[
                asdict(c) for record in result._records for c in record.final_comparisons
            ],
            warnings=result.warnings,
            **counts(result),
            protocol=result.protocol,
            measure=result.measure,
        )
    else:
        for record in result._records:
            _print_record(record)
        elites = result.out / "elites.json"
        print(f"{tally(result)} The elites are in {elites}; `pastune final` uses them.")
    end(result.failures)


def _print_record(record: "TuningRecord") -> None:
    from pastune.execution.run import in_papers_terms
    from pastune.operators.registry import PAPER_OPERATORS
    from pastune.operators.space import describe

    def tuned(operator: str, values: dict) -> str:
        shown = describe({n: v for n, v in values.items() if n in record.ranges[operator]})
        return f"{operator} {shown}" if len(record.ranges) > 1 else shown

    print(
        f"{record.name}: tuned by {record.backend} {record.versions[record.backend]} in "
        f"{len(record.experiments)} runs of {in_papers_terms(record.run_budget)}, under the "
        f"{record.protocol} protocol"
    )
    groups = list(dict.fromkeys(comparison.instances for comparison in record.comparisons))
    rows = [
        [f"elite {rank}", tuned(*elite), *(str(c) for c in record.comparisons if c.rank == rank)]
        for rank, elite in enumerate(record.elites, 1)
    ]
    for operator, values in record.defaults.items():
        rows.append(
            ["paper" if operator in PAPER_OPERATORS else "default", tuned(operator, values)]
        )
    leads = [f"lead in {record.measure} on {group} instances (95% interval)" for group in groups]
    print_table(["", "configuration", *leads], rows, left=4)
    for comparison in record.final_comparisons:
        print(f"Elite 1 at the finals' {record.final_budget}: {comparison}")
    for warning in record.warnings:
        print(f"Note: {warning}.")
    print()


@with_options(what_to_run, where_to_run)
def final(
    shared: Arguments,
    configs: Annotated[
        str | None,
        typer.Option(metavar="paper|DIR", help="Whose parameters. [default: the elites in --out]"),
    ] = None,
    variant: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=OPERATOR[,PARAMETER=VALUE]...",
            help="Repeatable; also runs the operator with its defaults and these values.",
        ),
    ] = None,
    runs: Annotated[int | None, typer.Option(help="Seeds for each cell. [default: 10]")] = None,
    report: o.Report = True,
    as_json: o.Json = False,
) -> None:
    """Run the final experiments with the elites, and write the report.

    By default each operator gets 10 runs of 1,000,000 proposals, which are the paper's
    evaluations, on each instance and alpha.
    """
    with progress("Finals", "runs") as update:
        result = pastune.final(
            **shared,
            configs=configs,
            variants=_variants(variant),
            runs=runs,
            report=report,
            progress=update,
        )
    if as_json:
        worst = float(result.runs["worst_full_cost"].max()) if len(result.runs) else None
        print_json(
            **counts(result),
            protocol=result.protocol,
            measure=result.measure,
            worst_full_cost=worst,
        )
    else:
        _print_summary(result)
        page = "report.html" if report and len(result.runs) else "runs.csv"
        print(f"{tally(result)} See {result.out / page}")
    end(result.failures)


def _variants(texts: list[str] | None) -> dict[str, dict[str, object]]:
    return {
        name: {"operator": operator.strip(), "parameters": o.assignments(settings, "--variant")}
        for name, text in o.assignments(texts, "--variant").items()
        for operator, *settings in [text.split(",")]
    }


def _print_summary(result: "pastune.FinalResult") -> None:
    from pastune.execution.run import in_papers_terms
    from pastune.problem.protocols import FULL

    summary = result.summary
    columns = {
        "instance": summary["instance"],
        "alpha": summary["alpha"].map("{:g}".format),
        "operator": summary["operator"],
        "runs": summary["runs"],
        "entropy": summary["entropy"].map("{:.1f}".format),
        "sd": ["-" if math.isnan(sd) else f"{sd:.1f}" for sd in summary["sd"]],
        "of Hmax": map(share, summary["entropy"], summary["max_entropy"]),
        "of bound": map(share, summary["entropy"], summary["upper_bound"]),
        "seconds": summary["seconds"].map("{:.2f}".format),
    }
    if result.measure != "entropy":
        columns[result.measure] = summary["diversity"].map("{:.1f}".format)
    if result.protocol != FULL:
        columns |= {"limit": summary["cost_limit"], "worst full cost": summary["worst_full_cost"]}
    print_table(list(columns), zip(*columns.values(), strict=True), left=3)
    print()
    if budgets := "; ".join(map(in_papers_terms, result.runs["budget"].unique())):
        print(f"Each run had {budgets}, under the {result.protocol} protocol.")
