"""What the top of the report says of the finals: no more than the runs can show."""

from pastune.operators.space import describe
from pastune.problem.protocols import FULL, uncharged_warning
from pastune.report.comparison import Comparison
from pastune.report.paper import paper_best
from pastune.report.significance import mann_whitney, stratified_mann_whitney
from pastune.results.elites import elites_of_record
from pastune.results.series import BY_DEFAULT, BY_PAPER, BY_USER
from pastune.results.tuned_for import Mismatch, sentences_on
from pastune.search.budget import in_papers_terms
from pastune.support.notices import counted, some

_ORIGINS = {BY_PAPER: "the paper's", BY_DEFAULT: "the default", BY_USER: "set by the user"}


def headline(comparison: Comparison) -> str:
    """It says that an operator won only if a test over all the cells shows that."""
    first, *others = comparison.ranking
    lead = comparison.lead(first, others[0]) if others else None
    if lead is None:
        share = comparison.share_of_bound(first) or 0
        return f"{first} reached {share:.1%} of the upper bound on entropy"
    second = others[0]
    cells = comparison.shared_cells(first, second)
    scores = [(cell.by_name[first].scores, cell.by_name[second].scores) for cell in cells]
    sign = stratified_mann_whitney(scores, len(comparison.operators))
    margin = f"{abs(lead):.1%} {'more' if lead >= 0 else 'less'} {comparison.quantity}"
    if sign == "+" and lead > 0:
        return f"{first} won, with {margin} than {second}"
    doubt = "the runs are too few to test that" if sign is None else "a test shows no clear lead"
    return f"{first} has {margin} than {second} on average, but {doubt}"


def findings(comparison: Comparison) -> list[str]:
    """What belongs beside the headline: the setting, and the evidence."""
    first, *others = comparison.ranking
    own = comparison.of(first)
    sizes = ", ".join(map(str, sorted({series.cell.population for series in comparison.series})))
    lines = [
        f"Its configuration: {_configuration(comparison, first)}.",
        f"Each run had {in_papers_terms(series.budget for series in own)}, under the "
        f"{comparison.protocol} protocol. Size of the population: {sizes}.",
    ]
    if others and not comparison.contested_cells:
        lines.append("No two operators share a cell, so they are not compared.")
    elif others:
        differences = ["instance", "alpha", *(axis.title for axis in comparison.axes.of_cells)]
        lines.append(
            f"It has the highest mean in {comparison.cells_won(first)} of "
            f"{counted(len(comparison.contested_cells), 'cell')} (by {', '.join(differences)}). "
            f"{_significance(comparison, first, others[0])}"
        )
    if held_out := comparison.held_out_instances:
        lines.append(f"These instances were held-out from the tuning: {some(held_out)}.")
    if (lead := comparison.lead_over_paper(first)) is not None:
        pairs = [(series.mean, best) for series in own if (best := paper_best(series))]
        lines.append(
            f"Against the paper's best figure for each cell, it is {abs(lead):.1%} "
            f"{'higher' if lead > 0 else 'lower'} on average, and higher in "
            f"{sum(ours > best for ours, best in pairs)} of {len(pairs)}."
        )
    return lines


def _configuration(comparison: Comparison, operator: str) -> str:
    texts = []
    for series in comparison.of(operator):
        if series.configuration:
            origin = _ORIGINS.get(series.configured_by, f"tuned by {series.configured_by}")
            if any(own is series and record.was_screened for own, record in comparison.elites):
                origin += " after pastune's screening"
            texts.append(f"{describe(series.configuration)} ({origin})")
    return "; ".join(dict.fromkeys(texts)) or "no parameters"


def _significance(comparison: Comparison, first: str, second: str) -> str:
    cells = comparison.shared_cells(first, second)
    if not cells:
        return f"It shares no cell with {second}, so the two are not compared."
    tests = (
        mann_whitney(cell.by_name[first].scores, cell.by_name[second].scores, len(cell.series))
        for cell in cells
    )
    signs = [sign for sign in tests if sign]
    if not signs:
        return f"There are too few runs to test it against {second}."
    return (
        f"It is significantly better than {second} in {signs.count('+')} and worse in "
        f"{signs.count('-')} of {len(signs)} (Mann-Whitney at 5%, Bonferroni-corrected)."
    )


def cautions(comparison: Comparison) -> list[str]:
    """The limits of the results."""
    all_series, lines = comparison.series, []
    outcomes = [outcome for series in all_series for outcome in series.outcomes.values()]
    planned = sum(len(series.keys) for series in comparison.planned)
    if len(outcomes) < planned:
        lines.append(f"These results are partial: {len(outcomes)} of {planned} runs have finished.")
    if len({series.budget for series in all_series}) > 1:
        lines.append(
            "The budgets differ, so this compares neither equal evaluations nor equal time."
        )
    lines += _elites_out_of_place(comparison)
    if any(len(cell.series) < len(comparison.operators) for cell in comparison.cells):
        lines.append("Not every operator ran in every cell, so their means cover different cells.")
    if capped := sum(outcome.stopped_by == "proposal cap" for outcome in outcomes):
        lines.append(f"The cap on proposals ended {capped} runs before their evaluations.")
    if any(series.budget.seconds for series in all_series):
        lines.append("Runs limited by time are not reproducible.")
    if any(series.problem.instance.generated for series in all_series):
        lines.append(
            "Generated instances are not the benchmark, so the paper has no figures for them."
        )
    if all_series and comparison.protocol != FULL:
        dearest = max(all_series, key=lambda series: series.worst_full_cost / (series.limit or 1))
        warning = uncharged_warning(dearest.worst_full_cost, dearest.limit)
        lines.append(f"Not for a ward: {warning}.")
    return lines


def _elites_out_of_place(comparison: Comparison) -> list[str]:
    by_operator: dict[str, list[Mismatch]] = {}
    for series in comparison.series:
        by_operator.setdefault(series.operator, []).extend(series.mismatches or ())
    for series, record in comparison.elites:
        if series.mismatches is None:  # an earlier release did not note them
            tuned_for = elites_of_record(record, series.base).tuned_for
            by_operator[series.operator] += tuned_for.mismatches(
                series.cell, series.configuration, series.budget, series.measure
            )
    return [line for name, own in by_operator.items() for line in sentences_on(name, own, "ran")]
