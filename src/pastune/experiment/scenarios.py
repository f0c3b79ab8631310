"""The scenarios of a study: what is raced against what, and on which budget."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pastune.errors import InputError
from pastune.experiment.budgets import BudgetResolver
from pastune.experiment.study_operators import StudyOperators
from pastune.operators.algorithm import Algorithm
from pastune.operators.space import Configuration, describe
from pastune.results.folder import elites_in
from pastune.runs.objectives import FINAL
from pastune.runs.small_runs import SmallRuns
from pastune.search.budget import Budget
from pastune.study.source import StudySource
from pastune.support.notices import notice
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
    for contender in contenders:
        if tuning.objective != FINAL and isinstance(contender.operator, Algorithm):
            with source.at("objective"):
                raise InputError(
                    f"--objective {tuning.objective} needs the course of a run, but the algorithm "
                    f"{contender.operator.name} shows only its final population; leave it out"
                )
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
    warm = _warm_elites(tuning.warm_start, tunable) if tuning.warm_start else {}
    return [_with_given_candidates(source, scenario, listed, warm) for scenario in scenarios]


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


def _with_given_candidates(
    source: StudySource,
    scenario: Scenario,
    listed: dict[str, list[Configuration]],
    warm: dict[str, list[Configuration]],
) -> Scenario:
    candidates: list[Configuration] = []
    warm_candidates: list[Configuration] = []
    for contender in scenario.contenders:
        name = contender.operator.name
        for values in listed.get(name, ()):
            with source.at("configurations", name):
                candidates += _candidate_in(scenario, contender, values, lenient=False)
        for values in warm.get(name, ()):
            warm_candidates += _candidate_in(scenario, contender, values, lenient=True)
    return replace(scenario, own_candidates=candidates, warm_candidates=warm_candidates)


def _warm_elites(source: str, tuned: list[str]) -> dict[str, list[Configuration]]:
    """The elites that `--warm-start` has for these operators, by name.

    Raises:
        InputError: If it has none for any of them.
    """
    if not (known := elites_in(Path(source))):
        raise InputError(
            f"--warm-start {source}: it has no elites; give the --out of a finished tuning"
        )
    found = {name: known[name].configurations for name in tuned if name in known}
    if not any(found.values()):
        raise InputError(
            f"--warm-start {source}: it has elites for {', '.join(known)}, and none for "
            f"{', '.join(tuned)}; give a tuning of those"
        )
    if cold := [name for name in tuned if not found.get(name)]:
        notice(f"{source} has no elites for {', '.join(cold)}, which will start cold.")
    return found


def _candidate_in(
    scenario: Scenario, contender: Contender, given: Mapping[str, Any], lenient: bool
) -> list[Configuration]:
    """The configuration of the scenario that is nearest to the given values, with a notice.

    Args:
        scenario: The race that it is to enter.
        contender: The operator that the values are for.
        given: Some or all of that operator's values.
        lenient: Whether to leave out values that the operator no longer takes. Otherwise those
            are an error.

    Returns:
        That configuration, or none if the scenario forbids it.
    """
    name, space = contender.operator.name, contender.space
    asked = describe(given)
    if lenient:
        given = {key: value for key, value in given.items() if _fits(contender, key, value)}
    wanted = space.complete(given) if lenient else space.configure(given)
    values = scenario.nearest(contender, wanted)
    own = scenario.split(values)[1]
    if expression := scenario.space.forbidden_by(values):
        notice(f"{name}: {asked} is left out of the race, since {expression!r} forbids it.")
        return []
    names = [space[key].name for key in given]
    is_changed = any(own.get(name) != wanted.get(name) for name in names)
    if is_changed or asked != describe(given):
        notice(f"{name}: {asked} lies outside the space, and enters the race as {describe(own)}.")
    return [values]


def _fits(contender: Contender, name: str, value: Any) -> bool:
    try:
        contender.space[name].parse(value)
    except InputError:
        return False
    return True
