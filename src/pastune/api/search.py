"""One run of the EA, and the bound on what any run can reach."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pastune.api.run_result import RunResult, result_of
from pastune.api.settings import takes_settings, with_arguments
from pastune.execution.compute import warn_of_uncached
from pastune.execution.executor import RunExecutor
from pastune.experiment.experiment import Experiment
from pastune.experiment.resolve import resolve_cell, resolve_single_run
from pastune.experiment.schedule_files import require_may_write_population
from pastune.operators.interface import Operator
from pastune.problem.protocols import FULL, uncharged_warning
from pastune.runs.problem import InstanceLike, Transfers
from pastune.runs.run import Cell
from pastune.search.budget import check_seed
from pastune.study.source import StudySource
from pastune.support.notices import notice
from pastune.support.progress import progress_of


@takes_settings("run")
def run(
    instance: InstanceLike,
    operator: str | Operator | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    alpha: float | str | None = None,
    population: int | None = None,
    seed: int = 1,
    debug: bool = False,
    out: str | os.PathLike[str] | None = None,
    csv: bool = False,
    progress: Callable[[float], None] | bool | None = None,
    **settings: Any,
) -> RunResult:
    """Runs the EA once, by default for 1,000,000 proposals, which are the paper's evaluations.

    Args:
        instance: An `Instance`, a path, or a name such as "testdata01".
        operator: A name or an operator. By default it is the plug-in's, or else `anneal`.
        parameters: Values for the operator's parameters. The others keep their defaults.
        alpha: The extra cost that is allowed, as 0.02 or "2%". By default it is 0.02, or that of
            the run which is continued.
        population: The number of schedules; by default 50, or as many as are continued.
        seed: The seed of all random choices; by default 1.
        debug: Runs the plug-in as plain Python, for print and pdb.
        out: A folder to write the schedules and a store to.
        csv: Writes the schedules as tables, and not in the benchmark's solution format.
        progress: Is told the share of the run that is done, from 0 to 1. True shows a bar, as a
            notebook does unless it is False.
        **settings: The other options of `pastune run`, which follow. In Python, `start` may also be
            a schedule as an array, or a `RunResult` or a population to continue from.

    Returns:
        The final population, with its entropy, its costs and how the run went.

    Raises:
        InputError: If a file or an argument is wrong, or the plug-in does not compile.
        PastuneError: If the operator fails, hangs or leaves a wrong result.

    Example:
        >>> import pastune
        >>> result = pastune.run("generated05", "fixed", parameters={"x": 5}, proposals=1000)
        >>> len(result.population), max(result.costs) <= result.cost_limit
        (50, True)
    """
    seed = check_seed(int(seed), most=2**62)
    folder = None if out is None else Path(out)
    source = _one_cell("run", instance, alpha, population, settings | {"operators": operator})
    experiment = resolve_single_run(source, folder, parameters or {}, seed, debug)
    if folder:
        require_may_write_population(experiment.cells[0].problem.instance, folder / "schedules")
    with progress_of("Searching", wanted=progress) as update:
        result = _run_once(experiment, update)
    if folder:
        result.write(folder, csv)
    return result


@takes_settings("bound")
def bound(
    instance: InstanceLike,
    *,
    alpha: float | str | None = None,
    population: int | None = None,
    transfers: Transfers = "start",
    **settings: Any,
) -> float:
    """Bounds the entropy that any population within the cost limit can have.

    Args:
        instance: An `Instance`, a path, or a name such as "testdata01".
        alpha: The extra cost that is allowed, as 0.02 or "2%"; by default 0.02.
        population: The number of schedules; by default 50.
        transfers: Which populations the bound covers. "start" is those with transfers only where
            the start has them, which is all that `run` returns unless its operator cuts stays.
            The others are "none" and "any".
        **settings: The other options of `pastune bound`, which follow.

    Returns:
        The upper bound, in bits.

    Raises:
        InputError: If a file or an argument is wrong.

    Example:
        >>> import pastune
        >>> pastune.bound("generated05", alpha="2%") < pastune.bound("generated05", alpha="4%")
        True
    """
    cell = cell_to_bound(instance, alpha, population, settings)
    return cell.problem.entropy_bound(cell.alpha, cell.population, transfers)


def cell_to_bound(
    instance: InstanceLike,
    alpha: float | str | None,
    population: int | None,
    settings: Mapping[str, Any],
) -> Cell:
    """The cell that `bound` is about, given its arguments."""
    return resolve_cell(_one_cell("bound", instance, alpha, population, settings))


def _one_cell(
    command: str,
    instance: InstanceLike,
    alpha: float | str | None,
    population: int | None,
    settings: Mapping[str, Any],
) -> StudySource:
    given = {"instances": instance, "alphas": alpha, "populations": population}
    cell = {name: [value] for name, value in given.items() if value is not None}
    source = with_arguments(StudySource.load(None), command, {**settings, **cell})
    first_alpha = source.study.model_copy(update={"alphas": source.study.alphas[:1]})
    return replace(source, study=first_alpha)


def _run_once(experiment: Experiment, progress: Callable[[float], None] | None) -> RunResult:
    """Makes the one run of the experiment, and tells `progress` the share of it that is done."""
    (series,), (given,) = experiment.planned_series(), experiment.instances.values()
    (run,) = series.runs
    if not run.debug:
        warn_of_uncached(run.components)
    with RunExecutor() as executor:
        outcome = executor.compute(run, pause=progress)
    result = result_of(run, outcome, series.configured_by)
    if result.stopped_by == "proposal cap":
        notice(
            f"The cap of {result.proposals:,} proposals ended the run after "
            f"{result.evaluations:,} evaluations; --proposals sets another."
        )
    if result.diversity < (first := outcome.trajectory["diversity"][0]) and given.continued:
        notice(
            f"The run ended less diverse than it began: {result.diversity:.1f} against "
            f"{first:.1f}. Annealing gives up diversity at first, so give it a larger budget."
        )
    if result.protocol != FULL:
        notice(f"Note: {uncharged_warning(max(result.full_costs), result.cost_limit)}.")
    return result
