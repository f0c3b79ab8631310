"""What runs in the finals: each operator and each variant, with its configuration."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pastune.errors import InputError
from pastune.experiment.experiment import Experiment, FinalCandidate
from pastune.experiment.study_operators import StudyOperators
from pastune.operators.space import Configuration
from pastune.results.elites import Elites, elites_path
from pastune.results.folder import elites_in
from pastune.results.series import BY_USER, origin_of_default
from pastune.results.tuned_for import FAR_BUDGET, sentences_on
from pastune.search.budget import Budget
from pastune.study.settings import PAPER
from pastune.study.source import StudySource
from pastune.support.notices import notice
from pastune.tuning.scenario import Contender


def final_candidates(
    source: StudySource,
    operators: StudyOperators,
    configs: Path | str,
    budgets: Mapping[str, Budget],
) -> list[FinalCandidate]:
    """The operators with the elites in `configs`, and then the variants.

    Raises:
        InputError: If an operator that should have been tuned has no elite, or it does not fit.
    """

    @cache
    def all_elites(configs: Path | str) -> dict[str, Elites]:
        return {} if configs == PAPER else elites_in(Path(configs))

    def candidate(
        label: str, name: str, configs: Path | str, changes: Mapping[str, Any]
    ) -> FinalCandidate:
        contender = operators.contender(name)
        name, space = contender.operator.name, contender.space
        elites = all_elites(configs).get(name)
        if elites and elites.configurations:
            elite = _fitted(elites.configurations[0], contender, operators, configs)
            values = space.configure({**elite, **changes})
            is_as_tuned = values.items() >= elites.configurations[0].items() and values == elite
            configured_by = elites.backend if is_as_tuned else BY_USER
            return FinalCandidate(
                label, contender, values, configured_by, budgets[label], elites.tuned_for
            )
        if elites:
            notice(f"{name} had no elite at the end of its race, so it runs with its defaults.")
        elif configs != PAPER and space.tuned and (name in operators.tuned or label != name):
            raise InputError(
                f"{configs} has no elites for {name}; run `pastune irace` first, or give --configs "
                "DIR, or --configs paper for the defaults"
            )
        values = space.configure(changes)
        if values != contender.operator.space.complete({}):
            configured_by = BY_USER
        else:
            configured_by = origin_of_default(name)
        return FinalCandidate(label, contender, values, configured_by, budgets[label])

    candidates = [candidate(name, name, configs, {}) for name in operators.in_finals]
    for name, variant in source.study.variants.items():
        with source.at("variants", name):
            candidates.append(
                candidate(name, variant.operator, variant.configs, variant.parameters)
            )
    return candidates


def announce_mismatches(experiment: Experiment) -> None:
    """Warns of each setting in which an elite is about to run, and was not tuned."""
    for candidate in experiment.candidates:
        found = [
            each for cell in experiment.cells for each in experiment.mismatches(candidate, cell)
        ]
        far = next((each for each in found if each.setting == FAR_BUDGET), None)
        if far and candidate.values != candidate.contender.default:
            notice(
                f"The elite of {candidate.name} was tuned for runs of {far.tuned}, and may be "
                "worse "
                f"than the default in runs of {far.ran}."
            )
            found = [each for each in found if each != far]
        for sentence in sentences_on(candidate.name, found, "runs"):
            notice(sentence)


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
