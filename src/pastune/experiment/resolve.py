"""Resolves a study, the options laid over it and the folder into an `Experiment`.

Each function checks all of the settings before it solves a start or compiles an operator. All
raise InputError for a mistake, with the line of the study file that has it.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pastune.errors import InputError
from pastune.experiment.budgets import BudgetResolver
from pastune.experiment.crowded import say_what_founders_would_add, with_founders
from pastune.experiment.experiment import Experiment, FinalCandidate
from pastune.experiment.final_candidates import announce_mismatches, final_candidates
from pastune.experiment.problems import WhileSolving, problem_of
from pastune.experiment.scenarios import scenarios_of
from pastune.experiment.shrinking import with_possible_small_runs
from pastune.experiment.study_instances import StudyInstance, StudyInstances
from pastune.experiment.study_operators import StudyOperators
from pastune.problem.protocols import PUBLISHED
from pastune.results.folder import Results, results_if_any
from pastune.results.folder_settings import FolderDefaults, ProtocolAndMeasure
from pastune.results.series import BY_DEFAULT, BY_USER
from pastune.runs.run import Cell
from pastune.study.settings import Study
from pastune.study.source import StudySource
from pastune.support.notices import notice


def resolve_finals(source: StudySource, out: Path, configs: Path | str) -> Experiment:
    """For `pastune final`, with the elites in `configs`: a folder, an elites.json or "paper"."""
    study, operators = source.study, StudyOperators(source)
    with results_if_any(out) as folder:
        _require_protocol_and_measure(folder, source, operators)
        names = [*operators.in_finals, *study.variants]
        budgets = _budgets(out, folder).for_finals(study, operators, names)
        instances = StudyInstances(source, operators.cost_terms)
        candidates = final_candidates(source, operators, configs, budgets)
        needed = [candidate.contender.operator for candidate in candidates]
        with operators.compiling_in_background(needed):
            cells = _cells(study, instances, instances.in_finals, study.alphas, folder)
    operators.warn_of_unused_plugins()
    operators.require_compilable(needed, cells[0])
    seeds = range(study.final.seed, study.final.seed + study.final.runs)
    experiment = _experiment(study, operators, instances, cells)
    experiment = replace(experiment, final_budgets=budgets, candidates=candidates, seeds=seeds)
    experiment = replace(experiment, metrics=operators.metrics, imported=operators.imported)
    announce_mismatches(experiment)
    say_what_founders_would_add(candidates, cells, in_a_study=True)
    return experiment


def resolve_tuning(source: StudySource, out: Path, will_run: bool = True) -> Experiment:
    """For `pastune irace`; and for `pastune export`, which will not run."""
    study, operators = source.study, StudyOperators(source)
    with results_if_any(out) as folder:
        _require_protocol_and_measure(folder, source, operators)
        budgets = _budgets(out, folder)
        scenarios = scenarios_of(source, operators, budgets, _races_plainly(study, folder))
        validated = operators.tuned if will_run and study.tuning.validation_runs else []
        final_budgets = budgets.for_finals(study, operators, validated)
        instances = StudyInstances(source, operators.cost_terms)
        training, alphas = instances.for_training(), study.tuning.alphas or study.alphas
        needed = [each.operator for scenario in scenarios for each in scenario.contenders]
        with operators.compiling_in_background(needed if will_run else []):
            cells = _cells(study, instances, training, alphas, folder)
            held_out = _cells(study, instances, instances.held_out, alphas, folder)
    if will_run:
        operators.warn_of_unused_plugins()
        operators.require_compilable(needed, cells[0])
    with source.at("small_population"):
        scenarios = with_possible_small_runs([replace(each, cells=cells) for each in scenarios])
    experiment = _experiment(study, operators, instances, cells)
    return replace(experiment, final_budgets=final_budgets, held_out=held_out, scenarios=scenarios)


def training_cells(
    source: StudySource, operators: StudyOperators, folder: Results | None = None
) -> list[Cell]:
    """The cells of the study's tuning, for a command that makes runs like its runs."""
    study, instances = source.study, StudyInstances(source, operators.cost_terms)
    alphas = study.tuning.alphas or study.alphas
    return _cells(study, instances, instances.for_training(), alphas, folder)


def resolve_single_run(
    source: StudySource, out: Path | None, parameters: Mapping[str, Any], seed: int, debug: bool
) -> Experiment:
    """For `pastune run`. The study has one instance, one alpha and one population."""
    study, operators = source.study, StudyOperators(source, by_default=["anneal"])
    if len(operators.in_finals) > 1:
        raise InputError(f"choose one of {', '.join(operators.in_finals)} with --operator")
    operators.warn_of_unused_plugins()
    (name,) = operators.in_finals
    contender = operators.contenders[name]
    values = contender.space.configure(parameters)
    with results_if_any(out) as folder:
        _require_protocol_and_measure(folder, source, operators, replaces_single_run=True)
        budgets = _budgets(out, folder).for_finals(study, operators, [name])
    instances = StudyInstances(source, operators.cost_terms)
    # A process to compile in takes a while to start, so it pays only beside the solver.
    needed = [] if debug else [contender.operator]
    while_solving = partial(operators.compiling_in_background, needed)
    cells = _cells(study, instances, instances.in_finals, study.alphas, None, while_solving)
    configured_by = BY_DEFAULT if values == contender.default else BY_USER
    candidate = FinalCandidate(name, contender, values, configured_by, budgets[name])
    if study.final.given:
        say_what_founders_would_add([candidate], cells, in_a_study=False)
    else:
        candidate = with_founders(candidate, cells[0])
    experiment = _experiment(study, operators, instances, cells)
    return replace(
        experiment, final_budgets=budgets, candidates=[candidate], seeds=[seed], debug=debug
    )


def resolve_cell(source: StudySource) -> Cell:
    """For `pastune bound`. The start may lie above the limit, since nothing runs from it."""
    study, operators = source.study, StudyOperators(source)
    operators.warn_of_unused_plugins()
    instances = StudyInstances(source, operators.cost_terms)
    problem = problem_of(instances.in_finals[0], instances.weights, study.protocol)
    return Cell(problem, study.alphas[0], study.populations[0])


def _require_protocol_and_measure(
    folder: Results | None,
    source: StudySource,
    operators: StudyOperators,
    replaces_single_run: bool = False,
) -> None:
    if folder:
        protocol_and_measure = ProtocolAndMeasure(source.study.protocol, operators.measure.name)
        folder.require_protocol_and_measure(protocol_and_measure, replaces_single_run)


def _budgets(out: Path | None, folder: Results | None) -> BudgetResolver:
    return BudgetResolver(out, folder.defaults if folder else FolderDefaults())


def _races_plainly(study: Study, folder: Results | None) -> bool:
    if study.tuning.plain or study.protocol == PUBLISHED:
        return True
    if folder and folder.defaults.plain_races:
        notice(
            f"{folder.folder} was begun with plain irace, and continues with it. Give a new --out "
            "to tune on small runs."
        )
        return True
    return False


def _cells(
    study: Study,
    instances: StudyInstances,
    chosen: Iterable[StudyInstance],
    alphas: Sequence[float],
    folder: Results | None,
    while_solving: WhileSolving = nullcontext,
) -> list[Cell]:
    """Each of the chosen instances at each alpha, with each size of population."""
    cells = []
    for instance in chosen:
        problem = problem_of(instance, instances.weights, study.protocol, folder, while_solving)
        for alpha in dict.fromkeys(alphas):
            problem.limit(alpha)  # refuses a start that lies above it
            cells += [Cell(problem, alpha, size) for size in dict.fromkeys(study.populations)]
        if instance.continued:
            for cell in cells:
                if cell.problem is problem:
                    instance.continued.announce(cell)
    return cells


def _experiment(
    study: Study, operators: StudyOperators, instances: StudyInstances, cells: list[Cell]
) -> Experiment:
    """What every experiment has. Its study lists what was left to defaults."""
    starts, reference_costs = {}, {}
    for each in instances.by_source.values():
        if each.start_file:
            starts[each.instance.name] = each.start_file
        if each.reference_cost is not None:
            reference_costs[each.instance.name] = each.reference_cost
    filled_in = {
        "operators": operators.in_finals,
        "instances": [each.source for each in instances.in_finals],
        "parameters": operators.parameters,
        "tuning": study.tuning.model_copy(update={"operators": operators.tuned}),
        "previous": instances.previous,
        "start": None,
        "starts": starts,
        "reference_cost": None,
        "reference_costs": reference_costs,
    }
    settled = study.model_copy(update=filled_in)
    return Experiment(settled, operators.measure, operators.contenders, cells, instances.by_source)
