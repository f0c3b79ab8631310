"""A paragraph on how the parameters were tuned, for the method section of a paper."""

from collections.abc import Sequence

from pastune.problem.alpha import format_alpha
from pastune.report.comparison import Comparison, scored_quantity
from pastune.results.credit import credit, size_of_full_runs, size_of_small_runs
from pastune.results.tuning_records import LAST_RACE, TuningRecord, latest_by_operator
from pastune.support.notices import counted, in_a_sentence, some

_TUNERS = {
    "irace": "iterated racing with irace {version} (López-Ibáñez et al., 2016)",
    "optuna": "the TPE sampler and the Wilcoxon pruner of Optuna {version} (Akiba et al., 2019)",
}


def method_paragraphs(records: Sequence[TuningRecord], comparison: Comparison) -> list[str]:
    """One paragraph for all the tunings that were made in the same way.

    A tuning is left out if later ones have replaced its elites, and those never ran in the finals.
    """
    latest = latest_by_operator(record for record in records if not record.is_copy)
    told = {each.name for each in (*latest.values(), *(each for _, each in comparison.elites))}
    records = [record for record in records if record.name in told]
    alike: dict[str, list[TuningRecord]] = {}
    paragraphs = []
    for record in records:
        if record.stages:
            alike.setdefault(_method(record), []).append(record)
        else:  # an earlier release noted too little for more
            paragraphs.append(f"{record.name} was {credit(record)}")
    for method, own in alike.items():
        operators = in_a_sentence([name for record in own for name in record.setting.ranges])
        effort = " ".join(map(_effort, own))
        paragraphs.append(f"We tuned the parameters of {operators} {method} {effort}")
    return paragraphs


def _method(record: TuningRecord) -> str:
    setting = record.setting
    tuner = _TUNERS.get(setting.backend, setting.backend + " {version}")
    model = "".join(f", with the {text}" for text in setting.model_texts)
    sentences = [
        f"by {tuner.format(version=record.versions[setting.backend])}, through pastune "
        f"{record.versions['pastune']} with seed {setting.seed}, to maximise the "
        f"{scored_quantity(record)} in runs of {size_of_full_runs(setting)}.",
        f"The training set was {some(setting.instances)} at alpha "
        f"{in_a_sentence(list(map(format_alpha, setting.alphas)))}, under the "
        f"{record.protocol_and_measure.protocol} protocol{model}.",
    ]
    if setting.held_out:
        sentences.append(f"We held out {in_a_sentence(setting.held_out)}.")
    if len(setting.ranges) > 1:
        sentences.append("The operators raced together, with the operator as a parameter.")
    if record.given_candidates > len(setting.ranges):
        given = counted(record.given_candidates, "given configuration")
        sentences.append(f"The tuner began from {given}, and sampled all others itself.")
    else:
        sentences.append("The tuner began from the default, and sampled all others itself.")
    if len(record.stages) > 1:
        sentences.append(
            f"The budget was spent in {len(record.stages)} stages, each of which went on from the "
            "elites of the one before."
        )
    if setting.small_runs:
        sentences.append(
            f"The tuner compared configurations on runs of {size_of_small_runs(setting)}."
        )
    if record.iterations[-1].kind == LAST_RACE:
        sentences.append(
            "Its best elites then ran against the default at full size, on common instances and "
            "seeds. We took the best of those whose mean relative gain over the default exceeded "
            "its standard error, and otherwise the default."
        )
    return " ".join(sentences)


def _effort(record: TuningRecord) -> str:
    raced = len(record.runs_of_backend)
    text = (
        f"For {in_a_sentence(list(record.setting.ranges))}, the tuner tried "
        f"{counted(len(record.configurations), 'configuration')}, with the given ones, "
        f"in {counted(raced, 'run')}"
    )
    if at_full_size := len(record.experiments) - raced:
        text += f", and the last race took {at_full_size} runs"
    text += f"; the result was {record.describe(record.elites[0])}"
    if record.verdict_on_default:
        return f"{text}, which is the default."
    for lead in record.leads[:1]:
        if lead.low is not None:
            text += (
                f", with a lead of {lead.difference:+.2f}% over the default in {lead.pairs} pairs "
                f"of runs on fresh seeds (95% interval {lead.low:+.2f} to {lead.high:+.2f}: "
                f"{lead.shown_verdict})"
            )
    return f"{text}."
