"""`pastune irace` and `pastune final`."""

import math
import sys
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

import pastune
from pastune.cli import options as o
from pastune.cli.display import print_json, print_table, progress, share

if TYPE_CHECKING:
    from pastune.runs.run import Failure
    from pastune.tuning.tuner import TuningRecord

_FAILURES_LISTED = 10


def irace(
    study: o.Study = None,
    operator: o.Operators = None,
    instance: o.Instances = None,
    held_out: Annotated[
        list[str] | None, typer.Option(metavar="INSTANCE", help="Repeatable; for validation only.")
    ] = None,
    alpha: o.Alphas = None,
    plugin: o.Plugins = None,
    backend: Annotated[
        str | None,
        typer.Option(metavar="auto|irace|optuna", help="auto is irace if it works, else Optuna."),
    ] = None,
    budget: o.Budget = None,
    evaluations: o.Evaluations = None,
    proposals: o.Proposals = None,
    seconds: o.Seconds = None,
    race: o.Race = None,
    validation_runs: Annotated[
        int | None, typer.Option(help="Fresh runs for each elite; 0 for none. [default: 18]")
    ] = None,
    population: o.Population = None,
    weight: o.Weights = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    out: o.Out = o.DEFAULT_OUT,
    as_json: o.Json = False,
) -> None:
    """Tune operators' parameters, and validate the elites.

    By default each of the paper's operators gets 300 runs of 100,000 evaluations.
    """
    with progress("Tuning", "runs") as update:
        result = pastune.tune(
            study,
            operators=operator,
            instances=instance,
            held_out=held_out,
            alphas=alpha,
            plugins=plugin or (),
            backend=backend,
            budget=budget,
            evaluations=evaluations,
            proposals=proposals,
            seconds=seconds,
            race=race,
            validation_runs=validation_runs,
            population=population,
            weights=o.weights_of(weight),
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            progress=update,
        )
    if as_json:
        print_json(
            backend=result.backend,
            elites=result.elites,
            validation=[asdict(each) for record in result._records for each in record.comparisons],
            warnings=result.warnings,
            **_counts(result),
        )
    else:
        for record in result._records:
            _print_record(record)
        print(
            f"{_tally(result)} The elites are in {out / 'elites.json'}; `pastune final` uses them."
        )
    _end(result.failures)


def _print_record(record: "TuningRecord") -> None:
    from pastune.operators.registry import PAPER_OPERATORS
    from pastune.operators.space import describe

    def tuned(operator: str, values: dict) -> str:
        shown = describe({n: v for n, v in values.items() if n in record.ranges[operator]})
        return f"{operator} {shown}" if len(record.ranges) > 1 else shown

    print(
        f"{record.name}: tuned by {record.backend} {record.versions[record.backend]} in "
        f"{len(record.experiments)} runs of {record.run_budget}"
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
    leads = [f"lead on {group} instances (95% interval)" for group in groups]
    print_table(["", "configuration", *leads], rows, left=4)
    for warning in record.warnings:
        print(f"Note: {warning}.")
    print()


def final(
    study: o.Study = None,
    operator: o.Operators = None,
    instance: o.Instances = None,
    alpha: o.Alphas = None,
    plugin: o.Plugins = None,
    configs: Annotated[
        str | None,
        typer.Option(metavar="paper|DIR", help="Whose parameters. [default: the elites in --out]"),
    ] = None,
    runs: Annotated[int | None, typer.Option(help="Seeds for each cell. [default: 10]")] = None,
    evaluations: o.Evaluations = None,
    proposals: o.Proposals = None,
    seconds: o.Seconds = None,
    population: o.Population = None,
    weight: o.Weights = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    out: o.Out = o.DEFAULT_OUT,
    report: Annotated[bool, typer.Option(help="End by writing report.html.")] = True,
    as_json: o.Json = False,
) -> None:
    """Run the final experiments with the elites, and write the report.

    By default each operator gets 10 runs of 1,000,000 evaluations on each instance and alpha.
    """
    with progress("Finals", "runs") as update:
        result = pastune.final(
            study,
            operators=operator,
            instances=instance,
            alphas=alpha,
            plugins=plugin or (),
            configs=configs,
            runs=runs,
            evaluations=evaluations,
            proposals=proposals,
            seconds=seconds,
            population=population,
            weights=o.weights_of(weight),
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            report=report,
            progress=update,
        )
    if as_json:
        print_json(**_counts(result))
    else:
        rows = [
            [
                *(row.instance, f"{row.alpha:g}", row.operator, row.runs, f"{row.entropy:.1f}"),
                "-" if math.isnan(row.sd) else f"{row.sd:.1f}",
                *(share(row.entropy, row.max_entropy), share(row.entropy, row.upper_bound)),
                f"{row.seconds:.2f}",
            ]
            for row in result.summary.itertuples()
        ]
        columns = [
            "instance",
            "alpha",
            "operator",
            "runs",
            "entropy",
            "sd",
            "of Hmax",
            "of bound",
            "seconds",
        ]
        print_table(columns, rows, left=3)
        print(f"\n{_tally(result)} See {out / ('report.html' if report and rows else 'runs.csv')}")
    _end(result.failures)


def _counts(result: "pastune.TuningResult | pastune.FinalResult") -> dict[str, object]:
    return {
        "runs_computed": result.runs_computed,
        "runs_reused": result.runs_reused,
        "failures": [asdict(failure) for failure in result.failures],
        "out": str(result.out),
    }


def _tally(result: "pastune.TuningResult | pastune.FinalResult") -> str:
    return f"{result.runs_computed} runs computed, {result.runs_reused} reused."


def _end(failures: "Sequence[Failure]") -> None:
    if failures:
        print(f"Error: {len(failures)} runs failed. All the others are kept.", file=sys.stderr)
        for failure in failures[:_FAILURES_LISTED]:
            print(f"- {failure}", file=sys.stderr)
        raise typer.Exit(1)
