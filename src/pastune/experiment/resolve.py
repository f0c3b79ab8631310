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
from pastune.execution.run import Cell
from pastune.experiment.budgets import BudgetResolver
from pastune.experiment.entries import entries_of
from pastune.experiment.experiment import Entry, Experiment
from pastune.experiment.problems import WhileSolving, problem_of
from pastune.experiment.scenarios import scenarios_of
from pastune.experiment.settings import Study
from pastune.experiment.study_file import StudySource
from pastune.experiment.study_instances import StudyInstance, StudyInstances
from pastune.experiment.study_operators import StudyOperators
from pastune.notices import notice
from pastune.problem.protocols import PUBLISHED
from pastune.results.folder import Results, results_if_any
from pastune.results.terms import FolderDefaults, Terms
from pastune.tuning.scenario import Scenario


def resolve_finals(source: StudySource, out: Path, configs: Path | str) -> Experiment:
    """For `pastune final`, with the elites in `configs`: a folder, an elites.json or "paper"."""
    study, operators = source.study, StudyOperators(source)
    with results_if_any(out) as folder:
        _require_terms(folder, source, operators)
        names = [*operators.in_finals, *study.variants]
        budgets = _budgets(out, folder).for_finals(study, operators, names)
        instances = StudyInstances(source, operators.cost_terms)
        entries = entries_of(source, operators, configs, budgets)
        needed = [entry.contender.operator for entry in entries]
        with operators.compiling_in_background(needed):
            cells = _cells(study, instances, instances.in_finals, study.alphas, folder)
    operators.warn_of_unused_plugins()
    operators.require_compilable(needed, cells[0])
    seeds = range(study.final.seed, study.final.seed + study.final.runs)
    experiment = _experiment(study, operators, instances, cells)
    return replace(experiment, final_budgets=budgets, entries=entries, seeds=seeds)


def resolve_tuning(source: StudySource, out: Path, will_run: bool = True) -> Experiment:
    """For `pastune irace`; and for `pastune export`, which will not run, and compiles nothing."""
    study, operators = source.study, StudyOperators(source)
    with results_if_any(out) as folder:
        _require_terms(folder, source, operators)
        budgets = _budgets(out, folder)
        plain = _races_plainly(study, folder)
        scenarios = scenarios_of(source, operators, budgets.for_tuning(study), plain)
        aims_at_finals = will_run and not plain and not study.tuning.given
        looks_ahead = aims_at_finals or (will_run and study.tuning.validation_runs)
        final_budgets = budgets.for_finals(study, operators, operators.tuned if looks_ahead else [])
        instances = StudyInstances(source, operators.cost_terms)
        training, alphas = instances.for_training(), study.tuning.alphas or study.alphas
        needed = [each.operator for scenario in scenarios for each in scenario.contenders]
        with operators.compiling_in_background(needed if will_run else []):
            cells = _cells(study, instances, training, alphas, folder)
            held_out = _cells(study, instances, instances.held_out, alphas, folder)
    if will_run:
        operators.warn_of_unused_plugins()
        operators.require_compilable(needed, cells[0])
    return replace(
        _experiment(study, operators, instances, cells),
        final_budgets=final_budgets,
        aims_at_finals=aims_at_finals,
        held_out=held_out,
        scenarios=[replace(scenario, cells=cells) for scenario in scenarios],
    )


def resolve_scenario(source: StudySource, out: Path | None, compiles: bool) -> Experiment:
    """For runs like those of a tuning, but without a race: `ablate` and `target-runner`.

    Its one scenario has all of the tuned operators, whether or not they have a parameter to tune.
    """
    study, operators = source.study, StudyOperators(source)
    contenders = [operators.contenders[name] for name in operators.tuned]
    with results_if_any(out) as folder:
        run_budget = _budgets(out, folder).for_tuning(study)
        instances, alphas = (
            StudyInstances(source, operators.cost_terms),
            study.tuning.alphas or study.alphas,
        )
        cells = _cells(study, instances, instances.for_training(), alphas, folder)
    if compiles:
        operators.require_compilable([each.operator for each in contenders], cells[0])
    seed, objective = study.tuning.seed, study.tuning.objective
    scenario = Scenario(
        contenders, cells, run_budget, 0, seed, operators.measure, objective=objective
    )
    return replace(_experiment(study, operators, instances, cells), scenarios=[scenario])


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
        _require_terms(folder, source, operators, replaces_single_run=True)
        budgets = _budgets(out, folder).for_finals(study, operators, [name])
    instances = StudyInstances(source, operators.cost_terms)
    # A process to compile in takes a while to start, so it pays only beside the solver.
    needed = [] if debug else [contender.operator]
    while_solving = partial(operators.compiling_in_background, needed)
    cells = _cells(study, instances, instances.in_finals, study.alphas, None, while_solving)
    configured_by = "default" if values == contender.default else "user"
    entry = Entry(name, contender, values, configured_by, budgets[name])
    experiment = _experiment(study, operators, instances, cells)
    return replace(experiment, final_budgets=budgets, entries=[entry], seeds=[seed], debug=debug)


def resolve_cell(source: StudySource) -> Cell:
    """For `pastune bound`. The start may lie above the limit, since nothing runs from it."""
    study, operators = source.study, StudyOperators(source)
    operators.warn_of_unused_plugins()
    instances = StudyInstances(source, operators.cost_terms)
    problem = problem_of(instances.in_finals[0], instances.weights, study.protocol)
    return Cell(problem, study.alphas[0], study.populations[0])


def _require_terms(
    folder: Results | None,
    source: StudySource,
    operators: StudyOperators,
    replaces_single_run: bool = False,
) -> None:
    if folder:
        terms = Terms(source.study.protocol, operators.measure.name)
        folder.require_terms(terms, replaces_single_run)


def _budgets(out: Path | None, folder: Results | None) -> BudgetResolver:
    return BudgetResolver(out, folder.defaults if folder else FolderDefaults())


def _races_plainly(study: Study, folder: Results | None) -> bool:
    if study.tuning.plain or study.protocol == PUBLISHED:
        return True
    if folder and folder.defaults.plain_races:
        notice(
            f"{folder.folder} was begun without screening, and continues without it. Give a new "
            "--out to tune with screening."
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
