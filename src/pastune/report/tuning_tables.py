"""The tables about tuning."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple

from pastune.operators.interface import Operator
from pastune.operators.parameters import format_value
from pastune.operators.registry import BUILT_IN, PAPER_OPERATORS
from pastune.operators.space import Configuration, Space
from pastune.report.comparison import Comparison, scored_quantity
from pastune.report.effects import parameter_effects
from pastune.report.table import Column, ReportTable, TableEntry
from pastune.results.series import UNTUNED, Series
from pastune.results.tuning_records import AblationRecord, Lead, TuningRecord
from pastune.runs.objectives import FINAL

_NOT_IN_THE_PAPER = ("x_min", "y")  # parameters of its operators for which it gives no value


def space_table(comparison: Comparison, records: Sequence[TuningRecord]) -> ReportTable:
    """A row for each parameter of each operator that was tuned or ran."""
    tuned_in = {operator: record for record in records for operator in record.setting.ranges}
    measures = [series.measure for series in comparison.series]
    measures += [record.protocol_and_measure.measure for record in records]
    built_in = _built_in_spaces(measures[0])
    ran = {series.operator for series in comparison.series}
    rows: list[list[TableEntry]] = []
    for operator in [*comparison.operators, *(name for name in tuned_in if name not in ran)]:
        finals = comparison.of(operator)
        base = finals[0].base if finals else operator
        ranges, default, elite = dict[str, str](), Configuration(), Configuration()
        tuned = [series for series in finals if comparison.tuning_of(series)]
        # A series that ran no elite has the folder's tuning beside it, if no other series has.
        record = tuned_in.get(finals[0].operator if finals else operator)
        is_elite = any(series.configured_by not in UNTUNED for series in finals)
        if record and not is_elite and not any(own is record for _, own in comparison.elites):
            ranges, elite = record.setting.ranges[base], next(iter(record.elites_of(base)), {})
        elif tuned and (tuning := comparison.tuning_of(tuned[0])):
            ranges, elite = tuning.ranges, tuned[0].configuration
        elif is_elite:  # its tuning has been replaced, or only its elites.json was given
            elite = finals[0].configuration
        if record:
            default = record.defaults[base]
        if space := built_in.get(base):
            default = space.complete({})  # a record's has the values that its study fixed
            if not elite:
                ranges = ranges or {each.name: each.describe() for each in space.tuned}
        other_range = "not tuned" if ranges or not is_elite else None
        used = [name for series in finals for name in series.configuration]
        for name in dict.fromkeys([*ranges, *default, *used]):
            row: list[TableEntry] = [operator, name, ranges.get(name, other_range)]
            row.append(elite.get(name))
            if base in PAPER_OPERATORS and name not in _NOT_IN_THE_PAPER:
                row += [default.get(name), None]
            else:
                row += [None, default.get(name)]
            rows.append([*row, _in_the_finals(comparison, finals, name)])
    titles = ["operator", "parameter", "range", "our elite", "the paper's", "default"]
    columns = [Column(title) for title in (*titles, "in the finals")]
    note = (
        "An operator with no elite was not tuned in this study, or lost its race. An elite without "
        "a range is from a tuning of which this folder has no record."
    )
    return ReportTable("table2-parameters", "Table 2. Parameters", note, columns, rows)


def _built_in_spaces(measure: str) -> dict[str, Space]:
    operators = [each for each in BUILT_IN if isinstance(each, Operator)]
    return {op.name: op.space.with_defaults(op.defaults.get(measure, {})) for op in operators}


def _text(values: Configuration, name: str) -> str | None:
    return format_value(values[name]) if name in values else None


def _in_the_finals(comparison: Comparison, finals: Sequence[Series], name: str) -> TableEntry:
    """A parameter's value, or each of its values with where it was used."""
    by_value: dict[str, list[Series]] = {}
    for series in finals:
        by_value.setdefault(_text(series.configuration, name) or "inactive", []).append(series)
    if len(by_value) < 2:
        return finals[0].configuration.get(name) if finals else None
    ways_to_say_where: list[Callable[[Series], str]] = [
        lambda series: f"alpha {series.alpha:g}",
        comparison.axes.cell_text,
        lambda series: f"{comparison.axes.cell_text(series)} at alpha {series.alpha:g}",
    ]

    def places(group: list[Series]) -> str:
        """In the shortest way that fits this group and no other series."""
        for where in ways_to_say_where:
            names = list(dict.fromkeys(map(where, group)))
            if sum(where(series) in names for series in finals) == len(group):
                break
        return ", ".join(names)

    return "; ".join(f"{value} ({places(group)})" for value, group in by_value.items())


def _bases(records: Iterable[TuningRecord | AblationRecord]) -> tuple[str, bool]:
    """What the records' leads are in percent of, in words, and whether that varies."""
    bases = list(dict.fromkeys(record.lead_base for record in records))
    return f"Leads are in percent of {' or '.join(bases)}.", len(bases) > 1


def _objective(objective: str, of_all_rows: Sequence[str]) -> str | None:
    """A table has this column only if some row is not of the usual objective."""
    return None if set(of_all_rows) == {FINAL} else objective


def validation_table(records: Sequence[TuningRecord]) -> ReportTable:
    """A row for each elite on each group of instances, and for the best at the finals' budget."""
    bases_text, bases_vary = _bases(records)
    tuned_on = {
        record.name: "; ".join([*record.setting.cell_texts, *record.setting.model_texts])
        for record in records
        if record.leads
    }
    objectives = [record.setting.objective for record in records]
    cells_vary = len(set(tuned_on.values())) > 1

    def row(record: TuningRecord, lead: Lead, budget: object) -> list[TableEntry]:
        entries: list[TableEntry] = [record.name, lead.rank]
        entries += [record.describe(record.elites[lead.rank - 1]), lead.instances, lead.pairs]
        entries += [lead.difference, lead.low, lead.high, lead.shown_verdict, str(budget)]
        entries.append(record.lead_base if bases_vary else None)
        entries.append(tuned_on[record.name] if cells_vary else None)
        return [*entries, _objective(record.setting.objective, objectives)]

    rows = []
    for record in records:
        budgets = record.setting.run_budgets
        rows += [row(record, lead, budgets[lead.operator]) for lead in record.leads]
        rows += [row(record, lead, record.final_budget) for lead in record.final_leads]
    columns = [Column("tuning"), Column("elite", "d"), Column("configuration"), Column("instances")]
    columns += [Column("pairs", "d"), *(Column(t, "+.2f") for t in ("lead, %", "from", "to"))]
    columns += [Column("verdict"), Column("budget"), Column("percent of"), Column("tuned on")]
    columns.append(Column("objective"))
    quantity = " or ".join(dict.fromkeys(map(scored_quantity, records)))
    note = (
        f"The lead in {quantity} over the default configuration (the paper's, for its operators), "
        f"paired on fresh seeds, with Student's 95% interval. {bases_text} The best elite is "
        "tried at the budget that its study gave the finals."
    )
    return ReportTable("tuning-validation", "Validation of the elites", note, columns, rows)


def ablation_table(ablations: Mapping[str, AblationRecord]) -> ReportTable:
    """A row for each step of each ablation."""

    def interval(title: str) -> list[Column]:
        return [Column(name, "+.2f") for name in (f"{title}, %", f"{title}, from", f"{title}, to")]

    bases_text, bases_vary = _bases(ablations.values())
    objectives = [ablation.objective for ablation in ablations.values()]
    rows = [
        [
            *astuple(step),
            ablation.lead_base if bases_vary else None,
            _objective(ablation.objective, objectives),
        ]
        for ablation in ablations.values()
        for step in ablation.steps
    ]
    columns = [Column("operator"), Column("step", "d"), Column("parameter"), Column("change")]
    columns += [*interval("lead"), Column("verdict"), *interval("in all"), Column("percent of")]
    columns.append(Column("objective"))
    note = (
        "Each step makes the change that gains most. The leads are paired on other seeds than "
        f"chose the order, with Student's 95% interval. {bases_text}"
    )
    return ReportTable("tuning-ablation", "Ablation of the best elites", note, columns, rows)


def survival_table(record: TuningRecord) -> ReportTable:
    """A row for each iteration of one tuning."""
    rows: list[list[TableEntry]] = []
    for number, (raced, elites, kind) in enumerate(record.iterations, 1):
        survivors = ", ".join(f"#{index + 1}" for index in elites)
        best = record.describe(record.configurations[elites[0]]) if elites else None
        rows.append([number, len({*raced, *elites}), survivors, best, kind])
    columns = [Column("iteration", "d"), Column("raced", "d")]
    columns += [Column("survivors, best first"), Column("the best"), Column("kind")]
    return ReportTable(
        f"tuning-{record.name}-iterations",
        f"Survivors of each iteration for {record.name}",
        "Configurations are numbered in the order in which they were first run.",
        columns,
        rows,
    )


def importance_table(records: Sequence[TuningRecord]) -> ReportTable:
    return ReportTable(
        "tuning-importance",
        "Importance of the parameters",
        "The share of the variance between configurations that a parameter explains by itself, "
        "less what chance would. The shares need not add up to 100. A race samples unevenly, "
        "so take them as a guide. Where a "
        "tuning had small runs, it comes from those, and at full size other parameters may matter.",
        [Column("tuning"), Column("parameter"), Column("importance, %", ".0f")],
        [
            [record.name, effect.parameter, 100 * effect.importance]
            for record in records
            for effect in parameter_effects(record)
        ],
    )
