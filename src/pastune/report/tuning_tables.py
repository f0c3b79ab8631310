"""The tables about tuning."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple

from pastune.experiment.series import Series
from pastune.operators.interface import Operator
from pastune.operators.parameters import format_value
from pastune.operators.registry import BUILT_IN, PAPER_OPERATORS
from pastune.operators.space import Configuration, describe
from pastune.report.comparison import Comparison, quantity_of
from pastune.report.effects import parameter_effects
from pastune.report.table import Column, ReportTable, TableEntry
from pastune.tuning.ablation import AblationStep
from pastune.tuning.record import TuningRecord


def describe_tuned(record: TuningRecord, index: int) -> str:
    operator, values = record.configurations[index]
    tuned = describe({name: v for name, v in values.items() if name in record.ranges[operator]})
    return f"{operator} {tuned}" if len(record.ranges) > 1 else tuned


def space_table(comparison: Comparison, records: Sequence[TuningRecord]) -> ReportTable:
    tuned_in = {operator: record for record in records for operator in record.ranges}
    measure = comparison.planned[0].measure if comparison.planned else ""
    built_in = {
        each.name: each.space.with_defaults(each.defaults.get(measure, {}))
        for each in BUILT_IN
        if isinstance(each, Operator)
    }

    def text(values: Configuration, name: str) -> str | None:
        return format_value(values[name]) if name in values else None

    rows: list[list[TableEntry]] = []
    for operator in dict.fromkeys([*comparison.operators, *tuned_in]):
        finals = comparison.of(operator)
        base = finals[0].base if finals else operator
        used = [name for series in finals for name in series.configuration]
        ranges, default, elite = dict[str, str](), Configuration(), Configuration()
        if record := tuned_in.get(operator):
            ranges, default = record.ranges[operator], record.defaults[operator]
            elite = next((values for name, values in record.elites if name == operator), {})
        elif space := built_in.get(base):
            ranges, default = {p.name: p.describe() for p in space.tuned}, space.complete({})
        for name in dict.fromkeys([*ranges, *default, *used]):
            published = base in PAPER_OPERATORS and name not in ("x_min", "y")
            rows.append(
                [
                    *(operator, name, ranges.get(name, "not tuned"), text(elite, name)),
                    text(default, name) if published else None,
                    None if published else text(default, name),
                    _in_the_finals(finals, name),
                ]
            )
    titles = (
        "operator",
        "parameter",
        "range",
        "our elite",
        "the paper's",
        "default",
        "in the finals",
    )
    note = "An operator with no elite was not tuned in this study, or lost its race."
    return ReportTable(
        "table2-parameters", "Table 2. Parameters", note, list(map(Column, titles)), rows
    )


def _in_the_finals(finals: Sequence[Series], name: str) -> str | None:
    """A parameter's value, or each of its values with where it was used."""
    by_value: dict[str, list[Series]] = {}
    for series in finals:
        value = series.configuration.get(name)
        by_value.setdefault("inactive" if value is None else format_value(value), []).append(series)
    if len(by_value) < 2:
        return next((value for value in by_value if name in finals[0].configuration), None)

    def places(group: list[Series]) -> str:
        for place in ("alpha {0.alpha:g}", "{0.instance}", "{0.instance} at alpha {0.alpha:g}"):
            names = list(dict.fromkeys(map(place.format, group)))
            if sum(place.format(series) in names for series in finals) == len(group):
                break
        return ", ".join(names)

    return "; ".join(f"{value} ({places(group)})" for value, group in by_value.items())


def validation_table(records: Sequence[TuningRecord]) -> ReportTable:
    quantity = quantity_of(records[0].measure) if records else ""
    return ReportTable(
        "tuning-validation",
        "Validation of the elites",
        f"The lead in {quantity} over the default configuration (the paper's, for its operators), "
        "paired on fresh seeds, with Student's 95% interval. The best elite is tried at the "
        "budget of the finals too.",
        [
            *(Column("tuning"), Column("elite", "d"), Column("configuration"), Column("instances")),
            *(Column("pairs", "d"), Column("lead, %", "+.2f"), Column("from", "+.2f")),
            *(Column("to", "+.2f"), Column("verdict"), Column("budget")),
        ],
        [
            [
                *(record.name, each.rank),
                describe_tuned(record, record.iterations[-1][1][each.rank - 1]),
                *(each.instances, each.pairs, each.difference, each.low, each.high, each.verdict),
                budget,
            ]
            for record in records
            for budget, comparisons in (
                (record.run_budget, record.comparisons),
                (record.final_budget, record.final_comparisons),
            )
            for each in comparisons
        ],
    )


def ablation_table(ablations: Mapping[str, list[AblationStep]]) -> ReportTable:
    def interval(title: str) -> list[Column]:
        return [Column(name, "+.2f") for name in (f"{title}, %", f"{title}, from", f"{title}, to")]

    return ReportTable(
        "tuning-ablation",
        "Ablation of the best elites",
        "Each step makes the change that gains most. The leads are paired on other seeds than "
        "chose the order, with Student's 95% interval.",
        [
            *(Column("operator"), Column("step", "d"), Column("parameter"), Column("change")),
            *(*interval("lead"), Column("verdict"), *interval("in all")),
        ],
        [astuple(step) for steps in ablations.values() for step in steps],
    )


def survival_table(record: TuningRecord) -> ReportTable:
    return ReportTable(
        f"tuning-{record.name}-iterations",
        f"Survivors of each iteration for {record.name}",
        "Configurations are numbered in the order in which they were first run.",
        [
            *(Column("iteration", "d"), Column("raced", "d")),
            *(Column("survivors, best first"), Column("the best"), Column("kind")),
        ],
        [
            [
                *(number, len({*raced, *elites}), ", ".join(f"#{index + 1}" for index in elites)),
                describe_tuned(record, elites[0]) if elites else None,
                record.kinds[number - 1] if record.kinds else None,
            ]
            for number, (raced, elites) in enumerate(record.iterations, 1)
        ],
    )


def importance_table(records: Sequence[TuningRecord]) -> ReportTable:
    return ReportTable(
        "tuning-importance",
        "Importance of the parameters",
        "The share of the variance between configurations that a parameter explains by itself, "
        "less what chance would. A race samples unevenly, so take it as a guide.",
        [Column("tuning"), Column("parameter"), Column("importance, %", ".0f")],
        [
            [record.name, effect.parameter, 100 * effect.importance]
            for record in records
            for effect in parameter_effects(record)
        ],
    )
