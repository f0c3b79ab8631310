"""What runs in the finals: each operator and each variant, with its configuration."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pastune.errors import InputError
from pastune.execution.budget import Budget
from pastune.execution.objectives import FINAL
from pastune.experiment.experiment import Entry
from pastune.experiment.settings import PAPER
from pastune.experiment.study_file import StudySource
from pastune.experiment.study_operators import StudyOperators
from pastune.notices import notice
from pastune.operators.registry import PAPER_OPERATORS
from pastune.operators.space import Configuration
from pastune.results.elites import Elites, elites_path, read_elites
from pastune.results.terms import Terms
from pastune.tuning.scenario import Contender


def entries_of(
    source: StudySource,
    operators: StudyOperators,
    configs: Path | str,
    budgets: Mapping[str, Budget],
) -> list[Entry]:
    """The operators with the elites in `configs`, and then the variants.

    Raises:
        InputError: If an operator that should have been tuned has no elite, or it does not fit.
    """
    terms = Terms(source.study.protocol, operators.measure.name)

    def entry(label: str, name: str, configs: Path | str, changes: Mapping[str, Any]) -> Entry:
        contender = operators.contender(name)
        name, space = contender.operator.name, contender.space
        elites = _elites_in(configs, name)
        if elites and elites.configurations:
            if difference := elites.terms.difference(terms):
                term, value, _ = difference
                notice(f"The elite of {name} was tuned under another {term}, {value}.")
            elite = _fitted(elites.configurations[0], contender, operators, configs)
            values = space.configure({**elite, **changes})
            if elite != contender.default:
                _say_if_tuned_for_another_use(name, elites, budgets[label])
            is_as_tuned = values.items() >= elites.configurations[0].items() and values == elite
            configured_by = elites.backend if is_as_tuned else "user"
            return Entry(label, contender, values, configured_by, budgets[label])
        if elites:
            notice(f"{name} had no elite at the end of its race, so it runs with its defaults.")
        elif configs != PAPER and space.tuned and (name in operators.tuned or label != name):
            raise InputError(
                f"{configs} has no elites for {name}; run `pastune irace` first, or give --configs "
                "DIR, or --configs paper for the defaults"
            )
        values = space.configure(changes)
        if values != contender.operator.space.complete({}):
            configured_by = "user"
        else:
            configured_by = PAPER if name in PAPER_OPERATORS else "default"
        return Entry(label, contender, values, configured_by, budgets[label])

    entries = [entry(name, name, configs, {}) for name in operators.in_finals]
    for name, variant in source.study.variants.items():
        with source.at("variants", name):
            entries.append(entry(name, variant.operator, variant.configs, variant.parameters))
    return entries


def _say_if_tuned_for_another_use(name: str, elites: Elites, budget: Budget) -> None:
    if elites.run_budget and elites.run_budget.is_far_from(budget):
        notice(
            f"The elite of {name} was tuned for runs of {elites.run_budget}, and may be worse "
            f"than the default in runs of {budget}."
        )
    if elites.objective != FINAL:
        notice(f"The elite of {name} was tuned for its mean over the run, not for the end of it.")


def _elites_in(configs: Path | str, operator: str) -> Elites | None:
    path = elites_path(Path(configs))
    return read_elites(path).get(operator) if configs != PAPER and path.exists() else None


def _fitted(
    elite: Configuration, contender: Contender, operators: StudyOperators, configs: Path | str
) -> Configuration:
    """A value that the study fixes overrides the one that was tuned."""
    name, space = contender.operator.name, contender.space
    changed = [space[parameter] for parameter in operators.parameters.get(name, {})]
    fixed = {parameter.name for parameter in changed if not parameter.tuned}
    try:
        return space.configure({key: value for key, value in elite.items() if key not in fixed})
    except InputError as error:
        path = elites_path(Path(configs))
        raise InputError(f"{path}: the elite of {name} no longer fits: {error}") from None
