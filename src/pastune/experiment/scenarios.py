"""The scenarios of a study: what is raced against what, and on which budget."""

from dataclasses import replace

from pastune.errors import InputError
from pastune.execution.budget import Budget
from pastune.experiment.entrants import entrant, warm_elites
from pastune.experiment.study_file import StudySource
from pastune.experiment.study_operators import StudyOperators
from pastune.notices import notice
from pastune.operators.space import Configuration
from pastune.tuning.scenario import USUAL_BUDGET, Contender, Scenario


def scenarios_of(
    source: StudySource, operators: StudyOperators, run_budget: Budget, plain: bool
) -> list[Scenario]:
    """One for each operator with something to tune, or one in which they all race.

    They have no cells yet, so that a mistake is found before any start is solved.

    Raises:
        InputError: If there is nothing to tune, or too small a budget.
    """
    tuning = source.study.tuning
    contenders = [operators.contenders[name] for name in operators.tuned]
    groups = [contenders] if tuning.race else [[contender] for contender in contenders]
    budget = tuning.budget or USUAL_BUDGET
    scenarios = [
        Scenario(
            group,
            [],
            run_budget,
            budget,
            tuning.seed,
            operators.measure,
            plain=plain,
            objective=tuning.objective,
        )
        for group in groups
    ]
    scenarios = [_with_enough_budget(source, each) for each in scenarios if each.space.tuned]
    if not scenarios:
        names = ", ".join(operators.tuned)
        raise InputError(f"{names}: there is no parameter to tune; go on to `pastune final`")
    for contender in contenders:
        _check_space(contender)
    listed = operators.by_operator(tuning.configurations, "configurations")
    if unused := [name for name in listed if name not in operators.tuned]:
        notice(f"{', '.join(unused)} is not tuned, so its configurations are not used.")
    tunable = [contender.operator.name for contender in contenders if contender.space.tuned]
    warm = warm_elites(tuning.warm_start, tunable) if tuning.warm_start else {}
    return [_with_entrants(source, scenario, listed, warm) for scenario in scenarios]


def _with_enough_budget(source: StudySource, scenario: Scenario) -> Scenario:
    tuning = source.study.tuning
    if not tuning.budget and scenario.least_budget > USUAL_BUDGET:
        scenario = replace(scenario, budget=scenario.least_budget)
        if not tuning.minutes:
            size = f"{len(scenario.space.tuned)} parameters are too many for {USUAL_BUDGET}"
            notice(f"{scenario.name}: {size} runs, so it gets {scenario.budget}.")
    with source.at("budget"):
        scenario.check_budget()
    return scenario


def _check_space(contender: Contender) -> None:
    name, space = contender.operator.name, contender.space
    for expression in space.forbidden:
        if space.verdict(expression):
            raise InputError(f"{expression.text!r} forbids every configuration of {name}")
    if idle := [parameter for parameter in space.constants if space[parameter].tuned]:
        notice(f"{name}: {', '.join(idle)} can never be active, so is not tuned.")


def _with_entrants(
    source: StudySource,
    scenario: Scenario,
    listed: dict[str, list[Configuration]],
    warm: dict[str, list[Configuration]],
) -> Scenario:
    entrants: list[Configuration] = []
    for contender in scenario.contenders:
        name = contender.operator.name
        for values in listed.get(name, ()):
            with source.at("configurations", name):
                entrants += entrant(scenario, contender, values, lenient=False)
        for values in warm.get(name, ()):
            entrants += entrant(scenario, contender, values, lenient=True)
    return replace(scenario, entrants=entrants)
