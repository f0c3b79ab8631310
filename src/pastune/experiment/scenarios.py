"""The scenarios of a study: what is raced against what, and on which budget."""

from dataclasses import replace

from pastune.errors import InputError
from pastune.experiment.budgets import BudgetResolver
from pastune.experiment.entrants import entrant, warm_elites
from pastune.experiment.study_operators import StudyOperators
from pastune.notices import notice
from pastune.operators.space import Configuration
from pastune.runs.small_runs import SmallRuns
from pastune.search.budget import Budget
from pastune.study.source import StudySource
from pastune.tuning.scenario import USUAL_BUDGET, USUAL_BUDGET_OF_ONE_LENGTH, Contender, Scenario


def scenarios_of(
    source: StudySource, operators: StudyOperators, budgets: BudgetResolver, plain: bool
) -> list[Scenario]:
    """One for each operator with something to tune, or one in which they all race.

    They have no cells yet, so that a mistake is found before any start is solved.

    Raises:
        InputError: If there is nothing to tune, too small a budget, or options that conflict.
    """
    study, tuning = source.study, source.study.tuning
    if plain and tuning.small_population:
        with source.at("small_population"):
            raise InputError(
                "--small-population does not go with --plain or the published protocol, which "
                "tune as the paper did; leave one of them out"
            )
    contenders = [operators.contenders[name] for name in operators.tuned]
    groups = [contenders] if tuning.race else [[contender] for contender in contenders]
    aims_at_finals = not plain and not tuning.given
    small_runs = None
    if aims_at_finals or tuning.small_population:
        small_runs = SmallRuns(tuning.small_population)

    def run_budget(group: list[Contender]) -> Budget:
        if not aims_at_finals:
            return budgets.for_tuning(study)
        names = [contender.operator.name for contender in group]
        first, *others = budgets.for_finals(study, operators, names).values()
        if any(other != first for other in others):
            notice(
                "The operators have different budgets in the finals. They race on that of "
                f"{names[0]}, which is {first}."
            )
        return tuning.given.or_else(first)  # it may have an early stop

    scenarios = [
        Scenario(
            group,
            [],
            run_budget(group),
            tuning.budget or (USUAL_BUDGET if small_runs else USUAL_BUDGET_OF_ONE_LENGTH),
            tuning.seed,
            operators.measure,
            plain=plain,
            objective=tuning.objective,
            small_runs=small_runs,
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
    usual = scenario.budget
    if not tuning.budget and scenario.least_budget > usual:
        scenario = replace(scenario, budget=scenario.least_budget)
        if not tuning.minutes:
            size = f"{len(scenario.space.tuned)} parameters are too many for {usual}"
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
    warm_entrants: list[Configuration] = []
    for contender in scenario.contenders:
        name = contender.operator.name
        for values in listed.get(name, ()):
            with source.at("configurations", name):
                entrants += entrant(scenario, contender, values, lenient=False)
        for values in warm.get(name, ()):
            warm_entrants += entrant(scenario, contender, values, lenient=True)
    return replace(scenario, entrants=entrants, warm_entrants=warm_entrants)
