"""The options that `irace`, `final` and `export` share, declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from pastune.cli import options as o

Arguments = dict[str, Any]  # for `pastune.tune` and `pastune.final`
Command = Callable[..., None]


def what_to_run(
    study: o.Study = None,
    operator: o.Operators = None,
    instance: o.Instances = None,
    alpha: o.Alphas = None,
    plugin: o.Plugins = None,
    evaluations: o.Evaluations = None,
    proposals: o.Proposals = None,
    seconds: o.Seconds = None,
    population: o.Population = None,
    weight: o.Weights = None,
    protocol: o.Protocol = None,
    measure: o.Measure = None,
    seed: o.Seed = None,
) -> Arguments:
    return {
        "study": study,
        "operators": operator,
        "instances": instance,
        "alphas": alpha,
        "plugins": plugin or (),
        "evaluations": evaluations,
        "proposals": proposals,
        "seconds": seconds,
        "population": population,
        "weights": o.weights_of(weight),
        "protocol": protocol,
        "measure": measure,
        "seed": seed,
    }


def where_to_run(
    jobs: o.Jobs = None, scheduler: o.Scheduler = None, out: o.Out = o.DEFAULT_OUT
) -> Arguments:
    return {"jobs": jobs, "scheduler": scheduler, "out": out}


def with_options(*groups: Callable[..., Arguments]) -> Callable[[Command], Command]:
    """Gives a command the groups' options. Its first parameter receives what they return."""
    declared = {group: inspect.signature(group).parameters for group in groups}

    def extend(command: Command) -> Command:
        @wraps(command)
        def extended(**values: Any) -> None:
            shared: Arguments = {}
            for group, names in declared.items():
                shared |= group(**{name: values.pop(name) for name in names})
            command(shared, **values)

        _, *own = inspect.signature(command).parameters.values()
        parameters = [*(each for group in declared.values() for each in group.values()), *own]
        vars(extended)["__signature__"] = inspect.Signature(parameters)
        extended.__annotations__ = {each.name: each.annotation for each in parameters}
        return extended

    return extend
