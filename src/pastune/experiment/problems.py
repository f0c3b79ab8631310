"""Chooses the start of an instance, and with it the reference cost. Nothing else does."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from pastune.experiment.schedule_files import write_schedule
from pastune.experiment.study_instances import StudyInstance
from pastune.problem.costs import Costs, Weights, costs_of, tenths
from pastune.problem.schedule import Schedule
from pastune.results.folder import Results
from pastune.runs.problem import Problem
from pastune.solver.starts import known_starts, literature_cost, solved_start
from pastune.support.notices import notice

WhileSolving = Callable[[], AbstractContextManager[None]]


def problem_of(
    given: StudyInstance,
    weights: Weights,
    protocol: str,
    folder: Results | None = None,
    while_solving: WhileSolving = nullcontext,
) -> Problem:
    """Makes an instance ready for the EA.

    The reference cost is the user's, or else the lower of the start's and the literature's. Under
    any protocol, the start and the reference cost are those of the full model.

    Args:
        given: The instance, with what the study says of it.
        weights: Those of the full model.
        protocol: Which of the costs the search is charged.
        folder: The results that the runs will be added to, whose start they keep.
        while_solving: Makes a block to be in while a start is solved, if one has to be.

    Raises:
        InputError: If no schedule keeps the instance's rules.
    """
    costs = costs_of(given.instance, weights)
    start, start_file = _choose_start(given, costs, protocol, folder, while_solving)
    if given.reference_cost is not None:
        reference = tenths(given.reference_cost, "the reference cost")
    else:
        reference = min(costs.total(start), literature_cost(costs) or costs.total(start))
        if given.start is not None:
            _warn_of_dear_start(costs, start, start_file, reference)
    return Problem(
        costs.instance,
        weights,
        start,
        reference,
        protocol,
        source=given.source,
        start_file=given.start_file or start_file,
        members=given.members,
        options=given.options,
    )


def _warn_of_dear_start(costs: Costs, start: Schedule, file: str, reference: int) -> None:
    """Going on from one of a result's schedules would raise the limit by alpha each time."""
    known = min(map(costs.total, known_starts(costs)), default=None)
    if known is None or costs.total(start) <= known:
        return
    text = (
        f"{file or 'The start'} costs {costs.total(start) / 10}, more than the {known / 10} of a "
        f"schedule that pastune has for {costs.instance.label}. "
    )
    if reference > known:
        notice(
            f"{text}The limit rises with it; --reference-cost {known / 10} keeps the usual one, "
            "and a run's whole folder as --start keeps the limit of that run."
        )
    else:
        notice(f"{text}The limit stays on {reference / 10}, unless you give --reference-cost.")


def _choose_start(
    given: StudyInstance,
    costs: Costs,
    protocol: str,
    folder: Results | None,
    while_solving: WhileSolving,
) -> tuple[Schedule, str]:
    """The start, with its file if a command that repeats a run would need one.

    It is the first of these that there is: the user's; one near the previous plan; the folder's
    own; a shipped or cached one; one that is solved now.
    """
    if given.start is not None:
        return given.start, given.start_file
    if given.instance.rooms_to_keep is None:
        usual = next(known_starts(costs), None)
        own = folder.starts.used_for(costs, protocol) if folder else None
        if folder and own is not None:
            if usual is None or np.array_equal(own, usual):
                return own, ""
            notice(
                f"{folder.folder} keeps the start of {costs.instance.label} that it was begun "
                f"with, which costs {costs.total(own) / 10}; a new --out would have one of "
                f"{costs.total(usual) / 10}."
            )
            file = folder.starts.file_for(costs.instance, own)
            write_schedule(costs.instance, own, file)
            return own, str(file)
        if usual is not None:
            return usual, ""
    with while_solving():
        return solved_start(costs), ""
