"""One run of the EA, and the bound on what any run can reach."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pastune.api.settings import takes_settings, with_arguments
from pastune.execution.budget import check_seed
from pastune.execution.problem import InstanceLike, Transfers
from pastune.experiment.resolve import resolve_cell, resolve_single_run
from pastune.experiment.single_run import RunResult, run_once
from pastune.experiment.study_file import StudySource
from pastune.formats.schedule_files import require_may_write_population
from pastune.operators.interface import Operator


@takes_settings("run")
def run(
    instance: InstanceLike,
    operator: str | Operator | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    alpha: float | str = 0.02,
    population: int = 50,
    seed: int = 1,
    debug: bool = False,
    out: str | os.PathLike[str] | None = None,
    csv: bool = False,
    progress: Callable[[float], None] | None = None,
    **settings: Any,
) -> RunResult:
    """Runs the EA once, by default for 1,000,000 proposals, which are the paper's evaluations.

    Args:
        instance: An `Instance`, a path, or a name such as "testdata01".
        operator: A name or an operator. By default it is the plug-in's, or else `anneal`.
        parameters: Values for the operator's parameters. The others keep their defaults.
        alpha: The extra cost that is allowed, as 0.02 or "2%".
        population: The number of schedules.
        seed: Decides all that is random.
        debug: Runs the plug-in as plain Python, for print and pdb.
        out: A folder to write the schedules and a store to.
        csv: Writes the schedules as tables, and not in the benchmark's solution format.
        progress: Is told the share of the run that is done, from 0 to 1.
        **settings: Any other option of `pastune run`, under its key in docs/studies.md, such as
            `proposals`, `weights` or `start`. A start may be a schedule as an array.

    Returns:
        The final population, with its entropy, its costs and how the run went.

    Raises:
        InputError: If a file or an argument is wrong, or the plug-in does not compile.
        PastuneError: If the operator fails, hangs or leaves a wrong result.
    """
    seed = check_seed(int(seed), most=2**62)
    folder = None if out is None else Path(out)
    cell = {"instances": [instance], "alphas": [alpha], "populations": [population]}
    arguments = settings | cell | {"operators": operator}
    source = with_arguments(StudySource.load(None), "run", arguments)
    experiment = resolve_single_run(source, folder, parameters or {}, seed, debug)
    if folder:
        require_may_write_population(experiment.cells[0].problem.instance, folder / "schedules")
    result = run_once(experiment, progress)
    if folder:
        result.write(folder, csv)
    return result


@takes_settings("bound")
def bound(
    instance: InstanceLike,
    *,
    alpha: float | str = 0.02,
    population: int = 50,
    transfers: Transfers = "start",
    **settings: Any,
) -> float:
    """Bounds the entropy that any population within the cost limit can have.

    Args:
        instance: An `Instance`, a path, or a name such as "testdata01".
        alpha: The extra cost that is allowed, as 0.02 or "2%".
        population: The number of schedules.
        transfers: Which populations the bound covers. "start" is those with transfers only where
            the start has them, which is all that `run` returns unless its operator cuts stays.
            The others are "none" and "any".
        **settings: Any other option of `pastune bound`, under its key in docs/studies.md, such as
            `start`, `reference_cost` or `weights`.

    Returns:
        The upper bound, in bits.

    Raises:
        InputError: If a file or an argument is wrong.
    """
    arguments = settings | {"instances": [instance], "alphas": [alpha], "populations": [population]}
    cell = resolve_cell(with_arguments(StudySource.load(None), "bound", arguments))
    return cell.problem.entropy_bound(cell.alpha, cell.population, transfers)
