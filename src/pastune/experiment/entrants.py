"""The configurations that a user puts into a race: a study's own, and another tuning's elites."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pastune.errors import InputError
from pastune.notices import notice
from pastune.operators.space import Configuration, describe
from pastune.results.elites import elites_path, read_elites
from pastune.tuning.scenario import Contender, Scenario


def warm_elites(source: str, tuned: list[str]) -> dict[str, list[Configuration]]:
    if not (path := elites_path(Path(source))).is_file():
        raise InputError(
            f"--warm-start {source}: it has no elites; give the --out of a finished tuning"
        )
    known = read_elites(path)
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
) -> Iterator[Configuration]:
    """As near as the race can take it. A `lenient` one may be forbidden, or name what is gone."""
    name, space = contender.operator.name, contender.space
    asked = describe(given)
    if lenient:
        given = {key: value for key, value in given.items() if _fits(contender, key, value)}
    wanted = space.complete(given) if lenient else space.configure(given)
    values = scenario.nearest(contender, wanted)
    own = scenario.split(values)[1]
    if expression := scenario.space.forbidden_by(values):
        notice(f"{name}: {asked} is left out of the race, since {expression!r} forbids it.")
        return
    names = [space[key].name for key in given]
    is_changed = any(own.get(name) != wanted.get(name) for name in names)
    if is_changed or asked != describe(given):
        notice(f"{name}: {asked} lies outside the space, and enters the race as {describe(own)}.")
    yield values


def _fits(contender: Contender, name: str, value: Any) -> bool:
    try:
        contender.space[name].parse(value)
    except InputError:
        return False
    return True
