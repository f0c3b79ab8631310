"""Decides whether a tuning with no stated length of run can aim at the finals' budget."""

from dataclasses import replace

from pastune.execution.budget import Budget
from pastune.execution.runner import Runner
from pastune.notices import notice, notice_once
from pastune.results.tunings import StoredTunings
from pastune.tuning import rounds
from pastune.tuning.checkpoint import Checkpoint
from pastune.tuning.scenario import Scenario
from pastune.tuning.stages import TuningBudget, first_timed_stage, measure_pace
from pastune.tuning.validation import Validation


def aimed_if_possible(
    scenario: Scenario,
    backend: str,
    tunings: StoredTunings,
    tuning_budget: TuningBudget,
    validation: Validation,
    runner: Runner,
) -> Scenario:
    """The scenario for the finals' budget; or the given one, with a notice that says why.

    Args:
        scenario: Its runs all have the usual length.
        backend: The name of what races it.
        tunings: Those of the folder. One that has been begun goes on in the way that it began.
        tuning_budget: It must pay for a round, and under `--minutes` for the validation too.
        validation: Has the finals' budgets.
        runner: Makes the few runs that tell what a budget in time affords.
    """
    aimed = replace(
        scenario,
        run_budget=_finals_budget(scenario, validation),
        full_length=rounds.FULL_LENGTH,
        budget=tuning_budget.runs or max(scenario.budget, rounds.USUAL_BUDGET),
    )
    checkpoint = Checkpoint(aimed, backend, tunings)
    only_short = f"tuned on runs of {scenario.run_budget} alone"
    for_finals = f"the finals' {aimed.run_budget}"
    if aimed.budget < rounds.LEAST_FIRST_ROUND:
        notice(
            f"{scenario.name} is {only_short}. Tuning for {for_finals} takes a --budget of "
            f"{rounds.LEAST_FIRST_ROUND} or more."
        )
        return scenario
    if not checkpoint.state.budgets:
        if Checkpoint(scenario, backend, tunings).state.budgets:
            notice(
                f"{scenario.name} has been {only_short} in this folder, and continues that way. "
                f"With a new --out it would be tuned for {for_finals}."
            )
            return scenario
        if tuning_budget.seconds:
            measure_pace(aimed, checkpoint, tuning_budget, runner)
            reserve = rounds.FULL_LENGTH * validation.runs_after_rounds
            runs = first_timed_stage(checkpoint, tuning_budget, reserve)
            if runs < rounds.LEAST_FIRST_ROUND:
                notice(f"{scenario.name} is {only_short}: --minutes is too short for {for_finals}.")
                return scenario
    if aimed.run_budget.seconds:
        notice_once("Runs limited by time are not reproducible.")
    short = aimed.run_budget.scaled(1 / rounds.FULL_LENGTH)
    notice_once(f"Tuning for {for_finals}, after screening on runs of {short}.")
    return aimed


def _finals_budget(scenario: Scenario, validation: Validation) -> Budget:
    budgets = [validation.final_budgets[each.operator.name] for each in scenario.contenders]
    if len(set(budgets)) > 1:
        notice(
            "The operators have different budgets in the finals. They race on that of "
            f"{scenario.contenders[0].operator.name}, which is {budgets[0]}."
        )
    return budgets[0]
