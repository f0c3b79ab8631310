"""What runs in the finals: each operator and each variant, with its configuration."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pastune.errors import InputError
from pastune.experiment.elites import elites_path, read_elites
from pastune.experiment.plan import Plan
from pastune.experiment.remembered_study import PAPER
from pastune.notices import notice
from pastune.operators.registry import PAPER_OPERATORS
from pastune.operators.space import Configuration
from pastune.tuning.scenario import Contender


class Entry(NamedTuple):
    name: str
    contender: Contender
    values: Configuration
    configured_by: str


def entries_of(plan: Plan, configs: Path | str) -> list[Entry]:
    entries = [_entry(plan, name, name, configs, {}) for name in plan.operator_names]
    for name, variant in plan.variants.items():
        with plan.source.at("variants", name):
            entries.append(
                _entry(plan, name, variant.operator, variant.configs, variant.parameters)
            )
    return entries


def _entry(
    plan: Plan, label: str, name: str, configs: Path | str, changes: Mapping[str, Any]
) -> Entry:
    operator, space = contender = plan.contender(name)
    name, path = operator.name, elites_path(Path(configs))
    found = read_elites(path).get(name) if configs != PAPER and path.exists() else None
    if found and found.configurations:
        if differing := found.terms.difference(plan.terms):
            notice(f"The elite of {name} was tuned under another {differing[0]}, {differing[1]}.")
        # What the study fixes goes before what was tuned.
        fixed = {space[key].name for key in plan.changes.get(name, {}) if not space[key].tuned}
        elite = {key: value for key, value in found.configurations[0].items() if key not in fixed}
        try:
            values = space.configure(elite)
        except InputError as error:
            raise InputError(f"{path}: the elite of {name} no longer fits: {error}") from None
        changed = space.configure({**values, **changes})
        return Entry(label, contender, changed, found.backend if changed == values else "user")
    if found:
        notice(f"{name} had no elite at the end of its race, so it runs with its defaults.")
    elif configs != PAPER and space.tuned and (name in plan.tuned_names or label != name):
        raise InputError(
            f"{configs} has no elites for {name}; run `pastune irace` first, or give --configs "
            "DIR, or --configs paper for the defaults"
        )
    values = space.configure(changes)
    usual = PAPER if name in PAPER_OPERATORS else "default"
    return Entry(
        label, contender, values, usual if values == operator.space.complete({}) else "user"
    )
