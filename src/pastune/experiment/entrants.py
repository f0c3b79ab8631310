"""The configurations that a user puts into a race: a study's own, and another tuning's elites."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pastune.errors import InputError
from pastune.notices import notice
from pastune.operators.space import Configuration, describe
from pastune.results.folder import elites_in
from pastune.tuning.scenario import Contender, Scenario


def warm_elites(source: str, tuned: list[str]) -> dict[str, list[Configuration]]:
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


def entrant(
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
