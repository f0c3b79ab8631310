"""What the top of the report says of the finals: no more than the runs can show."""

from collections.abc import Sequence

from pastune.problem.protocols import FULL, uncharged_warning
from pastune.report.comparison import Comparison
from pastune.report.contest import Contest, seen_from
from pastune.report.paper import paper_best
from pastune.results.elites import elites_of_record
from pastune.results.metric_values import MetricRecord
from pastune.results.series import BY_DEFAULT, BY_PAPER, BY_USER, repeated_runs
from pastune.results.tuned_for import Mismatch, sentences_on
from pastune.search.budget import in_papers_terms
from pastune.support.notices import counted, in_a_sentence, some

_ORIGINS = {
    BY_PAPER: "not tuned here, but run with the paper's values",
    BY_DEFAULT: "not tuned here, but run with default values",
    BY_USER: "not tuned here, but run with values that the user set",
}
_NO_LEAD = "a test shows no clear lead"
_NOTABLE_OVERRUN = 1.1  # of a budget in seconds


def headline(comparison: Comparison) -> str:
    """It says that an operator won only if it had a like budget, and tests over all cells agree."""
    first, *others = comparison.ranking
    if others:
        return _claim(comparison, comparison.contest) + _on_what(comparison)
    if len(comparison.operators) > 1:
        differences = ["instance", "alpha", *(axis.title for axis in comparison.axes.of_cells)]
        cells = {(s.instance, s.alpha) for s in comparison.series}
        differences = differences[2:] if len(cells) == 1 and differences[2:] else differences
        return (
            f"{in_a_sentence(comparison.operators)} are not compared, since their runs differ in "
            f"{in_a_sentence(differences, 'or')}"
        )
    share = comparison.share_of_bound(first) or 0
    return f"{first} reached {share:.1%} of the upper bound on entropy{_on_what(comparison)}"


def _rivals(contest: Contest) -> tuple[str, list[str]]:
    """The best operator, and those that share a cell with it, best first."""
    first, *others = contest.groups[0]
    return first, [other for other in others if contest.shared_cells(first, other)]


def _claim(comparison: Comparison, contest: Contest) -> str:
    first, rivals = _rivals(contest)
    if not rivals:
        return "no two operators share a cell"
    second, quantity = rivals[0], comparison.quantity
    lead = contest.lead(first, second)
    if all(ours == theirs for ours, theirs in contest.shared_cells(first, second)):
        return f"{first} and {second} reached the same {quantity} in every run"
    margin = f"more {quantity}"
    if lead is not None:
        margin = f"{abs(lead):.1%} {'more' if lead >= 0 else 'less'} {quantity}"
    doubt = _doubt(comparison, contest, first, rivals)
    if doubt is None and (lead is None or lead > 0):
        return f"{first} won, with {margin} than {second}"
    return f"{first} has {margin} than {second} on average, but {doubt or _NO_LEAD}"


def _doubt(comparison: Comparison, contest: Contest, first: str, rivals: list[str]) -> str | None:
    """What keeps the first from being the winner, if anything."""
    for rival in rivals:
        is_named = rival == rivals[0]
        if not comparison.have_like_budgets(first, rival):
            whose = "their budgets are" if is_named else f"its budget and that of {rival} are"
            return f"{whose} not comparable"
        test = seen_from(contest.overall, first, rival)
        if test is None or test.sign is None:
            what = "that" if is_named else f"it against {rival}"
            return f"the runs are too few to test {what}"
        if test.sign != "+":
            return _NO_LEAD if is_named else f"{_NO_LEAD} over {rival}"
    return None


def _on_what(comparison: Comparison) -> str:
    """Which of the two best were tuned, and whether the headline rests on their training."""
    first, rivals = _rivals(comparison.contest)
    named = [first, *rivals[:1]]
    tuned = [name for name in named if comparison.is_tuned(name)]
    if not tuned:
        return "; neither was tuned" if any(map(comparison.is_tuned, rivals)) else ""
    who = f"only {tuned[0]} was tuned"
    if tuned == named:
        who = "both were tuned" if rivals else "it was tuned"
    if not any(comparison.tuning_of(series) for name in tuned for series in comparison.of(name)):
        return f"; {who}, perhaps on these very instances"
    held_out = comparison.held_out_contest
    if held_out is None:
        return f"; {who}, and no instance was held out"
    overall = seen_from(comparison.contest.overall, first, named[-1])
    unseen = seen_from(held_out.overall, first, named[-1])
    if overall and overall.sign == "+" and not (unseen and unseen.sign == "+"):
        return f"; {who}, and the held-out instances alone do not show that lead"
    return f"; {who}"


def findings(comparison: Comparison, with_seconds: bool = True) -> list[str]:
    """What belongs beside the headline: how sure it is, who was tuned, and the setting."""
    contest = comparison.contest
    first, rivals = _rivals(contest)
    lines = [_evidence(comparison, first, rivals[0])] if rivals else []
    if held_out := comparison.held_out_contest:
        line = (
            f"These instances were held-out from the tuning: {some(comparison.held_out_instances)}."
        )
        lines.append(f"{line} On them alone, {_claim(comparison, held_out)}." if rivals else line)
    if with_seconds and not all(comparison.have_like_budgets(first, other) for other in rivals):
        times = [f"{comparison.seconds(name):.3g} s for {name}" for name in (first, *rivals)]
        lines.append(f"A run took {in_a_sentence(times)}.")
    lines.append(_who_was_tuned(comparison))
    sizes = ", ".join(map(str, sorted({series.cell.population for series in comparison.series})))
    budgets = in_papers_terms(series.budget for series in comparison.series)
    lines.append(
        f"Each run had {budgets}, under the {comparison.protocol} protocol. Size of the "
        f"population: {sizes}."
    )
    if (lead := comparison.lead_over_paper(first)) is not None:
        pairs = [(s.mean, best) for s in comparison.of(first) if (best := paper_best(s))]
        lines.append(
            f"Against the paper's best figure for each cell, {first} is {abs(lead):.1%} "
            f"{'higher' if lead > 0 else 'lower'} on average, and higher in "
            f"{sum(ours > best for ours, best in pairs)} of {len(pairs)}."
        )
    return lines


def _evidence(comparison: Comparison, first: str, second: str) -> str:
    contest = comparison.contest
    overall = seen_from(contest.overall, first, second)
    assert overall
    signs = [test.sign for cell in contest.by_cell if (test := seen_from(cell, first, second))]
    line = (
        f"{first} has the highest mean in {comparison.cells_won(first)} of "
        f"{counted(len(comparison.contested_cells), 'cell')}. Against {second} over all their "
        f"cells, A12 is {overall.a12:.2f}, and p is {overall.corrected_p:.2g} with Holm's "
        "correction."
    )
    if len(signs) == 1:
        return line
    if not any(signs):
        return f"{line} No single cell has runs enough for a test of its own."
    return (
        f"{line} Cell by cell, it is significantly better in {signs.count('+')} and worse in "
        f"{signs.count('-')} of {len(signs)}."
    )


def _who_was_tuned(comparison: Comparison) -> str:
    by_origin: dict[str, dict[str, None]] = {}
    for name in comparison.operators:
        for series in comparison.of(name):
            origin = _ORIGINS.get(series.configured_by, f"tuned by {series.configured_by}")
            if not series.configuration:
                origin = "not tuned, for lack of parameters"
            elif any(own is series and record.was_screened for own, record in comparison.elites):
                origin += " after pastune's screening"
            by_origin.setdefault(origin, {})[name] = None
    return " ".join(
        f"{in_a_sentence(list(names))} {'was' if len(names) == 1 else 'were'} {origin}."
        for origin, names in sorted(by_origin.items(), reverse=True)
    )


def cautions(comparison: Comparison, metrics: Sequence[MetricRecord] = ()) -> list[str]:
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
    lines += _algorithms_apart(comparison) + repeated_runs(all_series)
    lines += _elites_out_of_place(comparison) + missing_values(comparison, metrics)
    if len(groups := comparison.contest.groups) > 1:
        sets = "; ".join(", ".join(group) for group in groups)
        lines.append(f"These groups share no cell, and are not ranked against each other: {sets}.")
    elif any(len(cell.series) < len(comparison.operators) for cell in comparison.cells):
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


def _algorithms_apart(comparison: Comparison) -> list[str]:
    lines = []
    for name in comparison.operators if len(comparison.operators) > 1 else ():
        own = [series for series in comparison.of(name) if series.is_of_algorithm]
        if any(not series.budget.is_in_seconds_alone for series in own):
            lines.append(
                f"{name} is an algorithm, and what it counts as a proposal may be any amount of "
                "work. So the budgets are not comparable: see the seconds, or give all --seconds."
            )
        elif any(s.seconds > _NOTABLE_OVERRUN * (s.budget.seconds or 0) for s in own):
            lines.append(f"{name} ran over its time by more than a tenth; see the seconds.")
    return lines


def missing_values(comparison: Comparison, metrics: Sequence[MetricRecord]) -> list[str]:
    """A sentence for each metric that was not computed for some runs, or has no value there."""
    keys = [series.keys[seed] for series in comparison.series for seed in series.outcomes]
    lines = []
    for metric in metrics:
        if lacking := sum(key not in metric.values for key in keys):
            lines.append(
                f"The metric {metric.name} has not been computed for {lacking} of {len(keys)} "
                f"runs; `pastune report --metric {metric.name}` does that."
            )
        if empty := sum(metric.values.get(key, 0) is None for key in keys):
            lines.append(f"The metric {metric.name} has no value for {empty} of {len(keys)} runs.")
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
