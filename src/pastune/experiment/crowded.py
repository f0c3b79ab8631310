"""In a crowded hospital `anneal` lives on founders: when it gets them unasked, and when not."""

from collections.abc import Iterable

from pastune.experiment.experiment import FinalCandidate
from pastune.operators.built_in.anneal import anneal
from pastune.problem.costs import is_crowded
from pastune.runs.run import Cell
from pastune.solver.founders import obstacle_to_rounding
from pastune.support.notices import notice, some

# Of all the founders of a run without a budget. Rounding so many takes about ten seconds.
_FOUNDED_NIGHTS = 450_000
_FEWEST_FOUNDERS = 3


def usual_founders(candidate: FinalCandidate, cell: Cell) -> int:
    """How many founders would suit this candidate, if it has none and needs some; or else 0."""
    problem, values = cell.problem, candidate.values
    nights = problem.instance.patient_nights
    if candidate.contender.operator.function is not anneal.function:
        return 0
    if values["founders"] != -1 or not values["relay"] or candidate.budget.is_in_seconds_alone:
        return 0
    if problem.members is not None or obstacle_to_rounding(problem.costs):
        return 0
    count = min(cell.population - 1, _FOUNDED_NIGHTS // nights)
    is_enough = count >= min(_FEWEST_FOUNDERS, cell.population - 1)
    return count if is_enough and is_crowded(problem.start_cost, nights) else 0


def with_founders(candidate: FinalCandidate, cell: Cell) -> FinalCandidate:
    """For a single run that was given no budget, and so is compared with nothing."""
    if not (count := usual_founders(candidate, cell)):
        return candidate
    notice(
        f"{cell.problem.instance.label} is crowded, so {candidate.name} first looks for {count} "
        "founders, which take time but no proposals; --set founders=0 leaves them out.",
        routine=f"{count} founders sought",
    )
    return candidate._replace(values=candidate.values | {"founders": count})


def say_what_founders_would_add(
    candidates: Iterable[FinalCandidate], cells: list[Cell], in_a_study: bool
) -> None:
    """For runs whose budget was stated, and which must not have more than that."""
    for candidate in candidates:
        counts = {cell.problem.instance.label: usual_founders(candidate, cell) for cell in cells}
        if crowded := [label for label, count in counts.items() if count]:
            operator = candidate.contender.operator.name
            setting = f"{operator}.founders" if in_a_study else "founders"
            notice(
                f"{candidate.name} has no founders under this budget. On a crowded hospital such "
                f"as {some(crowded)} they can double its entropy, and take time but no proposals: "
                f"give --set {setting}={max(counts.values())}, or --seconds.",
                routine="1 run without founders",
            )
            return
