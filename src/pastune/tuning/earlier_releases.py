"""Goes on with a tuning that a release up to 0.3.0 has left in the folder.

Those releases screened configurations with a model of their own, so their tunings cannot be
replayed. A finished one is taken from its record instead.
"""

from dataclasses import replace

from pastune.execution.runner import Runner
from pastune.operators.space import Configuration
from pastune.results.folder import Results
from pastune.results.tuning_records import Candidate, CheckpointState, TuningRecord
from pastune.runs.small_runs import SmallRuns
from pastune.search.budget import TUNING_RUN_LENGTH, TUNING_SEEDS, Budget
from pastune.support.notices import notice
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import LEAST_RACE, RunRequest, Scenario
from pastune.tuning.stages import TuningBudget
from pastune.tuning.validation import Validation
from pastune.tuning.validation_plans import validation_plan

_LEAST_LATER_ROUND = 114  # with less time left, 0.3.0 ended a tuning for the finals
_MOST_ENTRANTS = 12


def after_earlier_release(
    scenario: Scenario,
    backend: str,
    results: Results,
    allowed: TuningBudget,
    validation: Validation,
    runner: Runner,
) -> Scenario | TuningRecord:
    """The record of an earlier release, if this command repeats it; or else what is to be tuned.

    Args:
        scenario: What the command asks for.
        backend: The name of what would race it.
        results: The folder.
        allowed: The command's budget. A larger one goes on from the earlier elites.
        validation: The command's. A record is validated again, which its stored runs suffice for.
        runner: Finds those runs.
    """
    tunings = results.tunings
    for released in _as_released(scenario, results):
        setting = replace(released.setting(backend), key=released.released_key(backend))
        state = tunings.checkpoint(setting.key, None if scenario.has_given_candidates else setting)
        if state.budgets:
            break
    else:
        return scenario
    records = (
        each for each in tunings.of_earlier_releases() if each.setting.is_continued_by(setting)
    )
    record, is_replayable = next(records, None), scenario.tunes_as_released(backend)
    if record and not is_replayable:
        scenario = replace(scenario, earlier_elites=_elites_of(record, scenario))
    begun = tunings.checkpoint(scenario.setting(backend).key, None).budgets
    if record and _repeats(record, begun, is_replayable, allowed):
        reserve = 0.0
        if allowed.seconds and state.pace:
            reserve = validation_plan(released, validation).reserve(allowed.seconds / state.pace)
        if not _has_time_for_more(record, state, allowed, reserve):
            notice(
                f"{scenario.name} keeps the elites that pastune {record.versions['pastune']} found "
                f"for runs of {record.setting.run_budget_text}. A new --out would tune it afresh."
            )
            return _validated_again(record, released, results, validation, runner)
    if not begun and not is_replayable:
        origin = "the elites that it had found" if record else "the default"
        outcome = "" if record else ", and has left no elites of it"
        notice(
            f"An earlier pastune worked on this tuning of {scenario.name} by a method that is "
            f"gone{outcome}. "
            f"Its runs stay in the folder, and {backend} begins a new race from {origin}."
        )
    return scenario


def earlier_warm_start(scenario: Scenario, backend: str, results: Results) -> list[Configuration]:
    """The elites that an earlier release took from this same folder for this same tuning, if any.

    It did not note them. But they are among the first configurations of its record, and only they
    give the record's key.
    """
    cold = replace(scenario, warm_candidates=())
    names = {each.operator.name for each in scenario.contenders}
    for record in results.tunings.of_earlier_releases():
        if record.setting.ranges.keys() != names:
            continue
        raced = [_configuration(each, scenario) for each in record.configurations]
        first = [each for each in raced[:_MOST_ENTRANTS] if each not in cold.initial]
        for count in range(1, len(first) + 1):
            for released in _as_released(replace(cold, warm_candidates=first[:count]), results):
                if released.released_key(backend) == record.setting.key:
                    return first[:count]
    return []


def _as_released(scenario: Scenario, results: Results) -> list[Scenario]:
    """The scenarios that the same command may have stood for."""
    if scenario.small_runs is None:
        return [scenario]
    if scenario.small_runs.population:  # there was no such option
        return []
    in_rounds = replace(scenario, small_runs=SmallRuns(is_cut_short=True))
    stored = results.studies.of_tuning(scenario.name)
    if stored and stored.content.get("tuning", {}).get("proposals"):  # that command gave a length
        return [in_rounds]
    usual_length = Budget(proposals=TUNING_RUN_LENGTH)
    return [in_rounds, replace(scenario, small_runs=None, run_budget=usual_length)]


def _repeats(
    record: TuningRecord, begun: list[int], is_replayable: bool, allowed: TuningBudget
) -> bool:
    """Without a budget, a command asks for the largest that the folder has had."""
    if allowed.runs is None or (allowed.seconds and allowed.runs > record.budget):
        return begun[-1] == record.budget if is_replayable else not begun
    return allowed.runs == record.budget or (allowed.runs < record.budget and not is_replayable)


def _has_time_for_more(
    record: TuningRecord, state: CheckpointState, allowed: TuningBudget, reserve: float
) -> bool:
    """By the rule of those releases, so that the same --minutes ends where it did then."""
    if not allowed.seconds or (allowed.runs and allowed.runs <= record.budget):
        return False
    if state.pace is None:
        return True
    least = _LEAST_LATER_ROUND if record.setting.full_length > 1 else LEAST_RACE
    return allowed.runs_in_time_left(state) - reserve >= max(least, record.budget / 8)


def _elites_of(record: TuningRecord, scenario: Scenario) -> list[Configuration]:
    return [_configuration(elite, scenario) for elite in record.elites]


def _configuration(candidate: Candidate, scenario: Scenario) -> Configuration:
    contenders = {each.operator.name: each for each in scenario.contenders}
    return scenario.nearest(contenders[candidate.operator], candidate.values)


def _validated_again(
    record: TuningRecord,
    scenario: Scenario,
    results: Results,
    validation: Validation,
    runner: Runner,
) -> TuningRecord:
    """That corrects the leads of releases before 0.3.0, and heeds a new --validation-runs."""
    run_log = RunLog(scenario, runner)
    requests = [
        RunRequest(
            _configuration(record.configurations[run.configuration], scenario),
            run.cell,
            run.seed - TUNING_SEEDS,
            is_full_size=run.length > 1,
        )
        for run in record.experiments
        if run.score is not None
    ]
    runs = list(map(run_log.run_for, requests))
    stored = [run for run in runs if results.runs.outcome(run.key)]
    runner.expect(len(stored))
    runner.results(stored)  # they count as reused
    defaults = {each.operator.name: each.default for each in scenario.contenders}
    if len(stored) < len(runs) or defaults != record.defaults:  # it would take new runs
        return record
    if record.final_budget is None:
        validation = validation._replace(final_budgets={})
    plan = validation_plan(scenario, validation)
    runner.expect(plan.guessed_runs)
    findings = plan.run(_elites_of(record, scenario), runner)
    return replace(
        record,
        leads=findings.leads,
        final_budget=findings.final_budget,
        final_leads=findings.final_leads,
        lead_base="the default",
        warnings=list(dict.fromkeys(record.warnings + findings.warnings)),
    )
