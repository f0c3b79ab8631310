"""`pastune irace`, `ablate`, `final` and `demo`."""

import math
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pastune
from pastune.cli import options as o
from pastune.cli.display import print_json, print_table, share
from pastune.cli.settings import GivenSettings, with_settings
from pastune.problem.protocols import FULL
from pastune.runs.objectives import quantity_under
from pastune.search.budget import in_papers_terms

if TYPE_CHECKING:
    from pastune.results.tuning_records import TuningRecord


@with_settings("irace")
def irace(
    settings: GivenSettings,
    study: o.StudyArgument = None,
    jobs: o.JobsOption = None,
    scheduler: o.SchedulerOption = None,
    out: o.OutOption = o.DEFAULT_FOLDER,
    as_json: o.JsonOption = False,
) -> None:
    """Tune operators' parameters, and validate the elites.

    irace races configurations on small runs, which have a tenth of the schedules and proposals. A
    last race at the finals' size then decides between its elites and the default. For each
    operator, this takes as long as 36 final runs. With --proposals, all runs of the race have that
    many, and there is no last race. Validation still tries the best elite at the finals' budget.
    """
    _show_tuning(pastune.tune(study, jobs=jobs, scheduler=scheduler, out=out, **settings), as_json)


def demo(jobs: o.JobsOption = None, out: o.OutOption = o.DEFAULT_FOLDER / "demo") -> None:
    """Tune and compare operators in a small study that needs no download.

    It is `pastune irace` and then `pastune final`, on two generated instances.
    """
    study = Path(__file__).with_name("quick.toml")  # in a wheel
    if not study.is_file():
        study = Path(__file__).parents[3] / "tuning" / study.name
    _show_tuning(pastune.tune(study, jobs=jobs, out=out), as_json=False)
    _show_finals(pastune.final(study, jobs=jobs, out=out), has_report=True, as_json=False)


def _show_tuning(result: "pastune.TuningResult", as_json: bool) -> None:
    records = result._records
    if as_json:
        print_json(
            backend=result.backend,
            elites=result.elites,
            validation=[asdict(lead) for record in records for lead in record.leads],
            final_validation=[
                asdict(lead) for record in records for lead in record.leads_at_finals
            ],
            warnings=result.warnings,
            **counts(result),
            protocol=result.protocol,
            measure=result.measure,
            objective=result.objective,
        )
    else:
        for record in records:
            _print_record(record)
        budgets = (each for record in records for each in record.setting.run_budgets.values())
        print(
            f"The elites are for runs of {in_papers_terms(budgets)}, under the {result.protocol} "
            "protocol."
        )
        elites = result.out / "elites.json"
        print(f"{tally(result)} The elites are in {elites}; `pastune final` uses them.")
    end(result.failures)


def _print_record(record: "TuningRecord") -> None:
    from pastune.results.credit import credit
    from pastune.results.series import origin_of_default
    from pastune.results.tuning_records import Candidate

    setting = record.setting
    print(f"{record.name}: {credit(record)}")
    rows = []
    for rank, elite in enumerate(record.elites, 1):
        leads = [str(lead) for lead in record.leads if lead.rank == rank]
        rows.append([f"elite {rank}", record.describe(elite), *leads])
    for operator, values in record.defaults.items():
        rows.append([origin_of_default(operator), record.describe(Candidate(operator, values))])
    groups = dict.fromkeys(lead.instances for lead in record.leads)
    quantity = quantity_under(setting.objective, record.protocol_and_measure.measure)
    titles = [f"lead in {quantity} on {group} instances (95% interval)" for group in groups]
    print_table(["", "configuration", *titles], rows, left=4)
    if untuned := record.describe_untuned():
        print(f"Every row has {untuned}.")
    if record.verdict_on_default:
        print(record.verdict_on_default)
    if any(lead.pairs for lead in record.leads):
        print(
            f"Leads are in percent of {record.lead_base}, from runs of {setting.run_budget_text} "
            "on seeds that the race did not use."
        )
    for lead in record.final_leads:
        print(f"Elite 1 at the finals' {record.final_budget}: {lead}")
    for warning in record.warnings:
        print(f"Note: {warning}.")
    print()


@with_settings("final")
def final(
    settings: GivenSettings,
    study: o.StudyArgument = None,
    configs: Annotated[
        str | None,
        typer.Option(
            metavar="paper|DIR",
            help="Where the operators' parameters come from: the folder of a tuning, or paper "
            "for the defaults. [default: the elites in --out]",
        ),
    ] = None,
    replace: Annotated[
        bool,
        typer.Option(
            "--replace",
            help="Take earlier runs of these instances, alphas and operators out of the tables.",
        ),
    ] = False,
    jobs: o.JobsOption = None,
    scheduler: o.SchedulerOption = None,
    out: o.OutOption = o.DEFAULT_FOLDER,
    report: o.ReportOption = True,
    as_json: o.JsonOption = False,
) -> None:
    """Run the final experiments with the elites, and write the report.

    By default each operator gets 10 runs of 1,000,000 proposals on each instance and alpha.
    """
    result = pastune.final(
        study,
        configs=configs,
        replace=replace,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        report=report,
        **settings,
    )
    _show_finals(result, report, as_json)


def _show_finals(result: "pastune.FinalResult", has_report: bool, as_json: bool) -> None:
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
        page = "report.html" if has_report and len(result.runs) else "runs.csv"
        print(f"{tally(result)} See {result.out / page}")
    end(result.failures)


def _print_summary(result: "pastune.FinalResult") -> None:
    summary = result.summary
    names = {
        "instance": summary["instance"],
        "alpha": summary["alpha"].map("{:g}".format),
        "operator": summary["operator"],
        **{name.replace("_", " "): summary[name] for name in result._varying},
    }
    columns = names | {
        "runs": summary["runs"],
        "entropy": summary["entropy"].map("{:.1f}".format),
        "sd": ["-" if math.isnan(sd) else f"{sd:.1f}" for sd in summary["sd"]],
        "of Hmax": map(share, summary["entropy"], summary["max_entropy"]),
        "of bound": map(share, summary["entropy"], summary["upper_bound"]),
        "seconds": summary["seconds"].map("{:.2f}".format),
    }
    if result.measure != "entropy":
        columns[result.measure] = summary["diversity"].map("{:.1f}".format)
    for name in result._metrics:
        columns[name] = ["-" if math.isnan(mean) else f"{mean:.4g}" for mean in summary[name]]
    if result.protocol != FULL:
        columns |= {"limit": summary["cost_limit"], "worst full cost": summary["worst_full_cost"]}
    print_table(list(columns), zip(*columns.values(), strict=True), left=len(names))
    print()
    if result._budgets:
        print(
            f"Each run had {in_papers_terms(result._budgets)}, under the {result.protocol} "
            "protocol."
        )


def ablate(
    folder: o.FolderArgument = o.DEFAULT_FOLDER,
    operator: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="An operator whose elite is examined. [default: all that were tuned] [repeatable]",
        ),
    ] = None,
    plugin: o.PluginsOption = None,
    runs: Annotated[
        int | None,
        typer.Option(
            help="The least number of runs of each configuration. [default: 18, or 6 if they "
            "have the finals' length]"
        ),
    ] = None,
    jobs: o.JobsOption = None,
    scheduler: o.SchedulerOption = None,
    report: o.ReportOption = True,
    as_json: o.JsonOption = False,
) -> None:
    """Find out which parameters make an elite better than the default, one at a time."""
    result = pastune.ablate(
        folder,
        operators=operator,
        plugins=plugin or (),
        runs=runs,
        jobs=jobs,
        scheduler=scheduler,
        report=report,
    )
    if as_json:
        print_json(steps=list(map(asdict, result._steps)), **counts(result))
    else:
        rows = [
            [
                s.operator,
                s.parameter,
                s.change,
                _interval(s.lead, s.low, s.high),
                _interval(s.total, s.total_low, s.total_high),
                s.verdict,
            ]
            for s in result._steps
        ]
        columns = ["operator", "parameter", "change", "its lead (95% interval)", "in all", ""]
        if rows:
            print_table(columns, rows, left=6)
            print("Leads are in percent of the default.")
        print(f"{tally(result)} See {folder / 'report.html'}" if report else tally(result))
    end(result.failures)


def _interval(lead: float | None, low: float | None, high: float | None) -> str:
    return "-" if low is None else f"{lead:+.2f}% [{low:+.2f}, {high:+.2f}]"


if TYPE_CHECKING:
    from pastune import AblationResult, FinalResult, TuningResult
    from pastune.runs.run import Failure

_FAILURES_LISTED = 10


def counts(result: "TuningResult | FinalResult | AblationResult") -> dict[str, object]:
    return {
        "runs_computed": result.runs_computed,
        "runs_reused": result.runs_reused,
        "failures": [asdict(failure) for failure in result.failures],
        "out": str(result.out),
    }


def tally(result: "TuningResult | FinalResult | AblationResult") -> str:
    return f"{result.runs_computed} runs computed, {result.runs_reused} reused."


def end(failures: "Sequence[Failure]") -> None:
    if failures:
        print(f"Error: {len(failures)} runs failed. All the others are kept.", file=sys.stderr)
        for failure in failures[:_FAILURES_LISTED]:
            print(f"- {failure}", file=sys.stderr)
        raise typer.Exit(1)
