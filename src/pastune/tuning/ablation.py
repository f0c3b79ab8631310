"""Which of an elite's changes made its lead: a walk to it from the default, one at a time."""

from collections.abc import Sequence

from pastune.execution.runner import Runner
from pastune.operators.parameters import format_value
from pastune.operators.space import Configuration, Space, describe
from pastune.results.tuning_records import AblationStep
from pastune.runs.run import Failure, Outcome
from pastune.tuning.leads import (
    Block,
    Interval,
    lead_bases,
    merit,
    paired_leads,
    verdict_on,
)
from pastune.tuning.scenario import Scenario

# Beyond the seeds of validation, so that its verdict is tested again.
_CHOOSING_SEEDS, _MEASURING_SEEDS = 2**48, 2**49


def ablate(
    scenario: Scenario, elite: Configuration, blocks: Sequence[Block], runner: Runner
) -> list[AblationStep]:
    """Each step takes the change that gains most. The path is then measured on other seeds, since
    the winner of a choice is flattered by the runs that chose it.

    Args:
        scenario: Has the elite's operator alone, and the cells that it was tuned on.
        elite: The operator's values at the end of the walk.
        blocks: The cells on which each configuration runs, with the seeds of validation.
        runner: Makes the runs.

    Returns:
        The steps, with leads in percent of the default; none if the elite is the default.
    """
    (contender,) = scenario.contenders
    operator = contender.operator

    def results(
        configurations: Sequence[Configuration], first_seed: int
    ) -> list[dict[Block, Outcome | Failure]]:
        runs = [
            scenario.run(operator, values, cell, first_seed + seed)
            for values in configurations
            for cell, seed in blocks
        ]
        runner.expect(len(runs))
        found = iter(runner.results(runs))
        return [{block: next(found) for block in blocks} for _ in configurations]

    path, elite = [contender.default], operator.space.complete(elite)
    while path[-1] != elite:
        options = _neighbours(operator.space, path[-1], elite)
        if len(options) > 1:
            here, *others = (
                {block: scenario.score(result) for block, result in own.items()}
                for own in results([path[-1], *options], _CHOOSING_SEEDS)
            )
            merits = [merit(own, here) for own in others]
            path.append(options[merits.index(max(merits))])
        else:
            path.append(options[0])
    if len(path) == 1:
        return []
    measured = list(map(scenario.independent_scores, results(path, _MEASURING_SEEDS)))
    bases, steps = lead_bases(measured[0], measured[-1]), []
    for step in range(1, len(path)):
        own, total = (
            Interval.of(list(paired_leads(measured[step], earlier, bases).values()))
            for earlier in (measured[step - 1], measured[0])
        )
        changed = _in_words(path[step - 1], path[step])
        verdict = verdict_on(measured[step], measured[step - 1])
        steps.append(AblationStep(operator.name, step, *changed, *own, verdict, *total))
    return steps


def _neighbours(space: Space, here: Configuration, elite: Configuration) -> list[Configuration]:
    """One change each. A parameter that a change switches on takes the elite's value with it.

    Where every single change is forbidden, only the elite itself is left.
    """
    names = [name for name in here if name in elite and here[name] != elite[name]]
    found = (space.complete(elite | here | {name: elite[name]}) for name in names)
    return [values for values in found if not space.forbidden_by(values)] or [elite]


def _in_words(before: Configuration, after: Configuration) -> tuple[str, str]:
    names = [name for name in after if name in before and before[name] != after[name]]
    change = "; ".join(f"{format_value(before[n])} to {format_value(after[n])}" for n in names)
    if brought := describe({name: value for name, value in after.items() if name not in before}):
        change += f", with {brought}"
    return "; ".join(names), change
