"""Decides how a study's runs are shrunk for tuning, and says so."""

from dataclasses import replace

from pastune.errors import InputError, PluginError
from pastune.execution.compute import RunError
from pastune.execution.executor import RunExecutor
from pastune.operators.parameters import Integer
from pastune.operators.space import Configuration
from pastune.runs.run import Run
from pastune.runs.small_runs import LEAST_POPULATION, SmallRuns
from pastune.search.budget import Budget
from pastune.support.notices import notice
from pastune.tuning.scenario import Contender, Scenario

_TRIAL = Budget(proposals=512)
_SURE_SIGN_OF_LIFE = 20  # valid offspring in such a trial


def with_possible_small_runs(scenarios: list[Scenario]) -> list[Scenario]:
    """The scenarios with the small runs that they can have. One line says which those are.

    Raises:
        InputError: If the user has asked for a small population that one of them cannot have.
    """
    if not scenarios[0].small_runs:
        return scenarios
    shrunk = list(map(_shrunk, scenarios))
    for sentence in dict.fromkeys(sentence for _, sentence in shrunk):
        notice(sentence)
    return [scenario for scenario, _ in shrunk]


def _shrunk(scenario: Scenario) -> tuple[Scenario, str]:
    small, full = scenario.small_runs, max(scenario.populations)
    assert small
    if small.population and small.population > full:
        raise InputError(
            f"--small-population {small.population} is more than the population of {full}; give "
            f"at most {full}"
        )
    if obstacle := _obstacle(scenario, small):
        if small.population:
            raise InputError(
                f"--small-population {small.population} cannot be used, since {obstacle}; leave "
                f"it out, or give {full}"
            )
        short = scenario.run_budget.scaled(SmallRuns(is_cut_short=True).share_for(full))
        return replace(scenario, small_runs=SmallRuns(is_cut_short=True)), (
            f"The runs cannot shrink, since {obstacle}. So they keep all of their schedules and "
            f"are cut short at {short}, until the last race; --small-population {full} tunes at "
            "full size throughout."
        )
    budget = scenario.run_budget.scaled(small.share_for(full))
    return scenario, (
        f"Tuning for {full} schedules and {scenario.run_budget}, on small runs of "
        f"{small.population_for(full)} schedules and {budget}."
    )


def _obstacle(scenario: Scenario, small: SmallRuns) -> str | None:
    least = min(scenario.populations)
    if small.population is None and least < LEAST_POPULATION:
        return f"a tenth of a population of {least} is less than 2 schedules"
    for cell in scenario.cells:
        if cell.problem.members is not None and small.share_for(cell.population) < 1:
            return f"the start of {cell.problem.instance.label} is a whole population"
    cell = min(scenario.cells, key=lambda each: each.population)
    size = small.population_for(cell.population)
    with RunExecutor() as executor:
        for contender in scenario.contenders:
            for values in _most_demanding(contender):
                full_run = scenario.run(contender.operator, values, cell, 0, _TRIAL)
                small_run = replace(full_run, cell=replace(cell, population=size))
                if full_run.is_of_algorithm:  # it may need its budget's unit, or all of its budget
                    full_run = scenario.run(contender.operator, values, cell, 0)
                    small_run = scenario.raced_run(contender.operator, values, cell, 0)
                if not full_run.built_in and _works_only_at_full_size(
                    small_run, full_run, executor
                ):
                    return f"{contender.operator.name} does not work with {size} schedules"
    return None


def _most_demanding(contender: Contender) -> list[Configuration]:
    """The default, and the largest whole numbers: one of those may count parents or neighbours."""
    space = contender.space
    largest = {each.name: each.high for each in space.tuned if isinstance(each, Integer)}
    trials = [contender.default, space.complete(largest)] if largest else [contender.default]
    return [values for values in trials if not space.forbidden_by(values)]


def _works_only_at_full_size(small_run: Run, full_run: Run, executor: RunExecutor) -> bool:
    def valid_offspring(run: Run) -> int | None:
        try:
            outcome = executor.compute(run, keep_population=False)
        except (RunError, PluginError):
            return None
        return _SURE_SIGN_OF_LIFE if outcome.of_algorithm else outcome.evaluations

    if when_small := valid_offspring(small_run):
        return False
    when_full = valid_offspring(full_run)
    return when_full is not None and (when_small is None or when_full >= _SURE_SIGN_OF_LIFE)
