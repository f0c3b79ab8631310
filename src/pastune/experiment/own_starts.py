"""A folder of results goes on with the starts that its runs were made from."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pastune.execution.problem import Problem
from pastune.execution.store import FILE_NAME, Store
from pastune.notices import notice
from pastune.problem.costs import Costs
from pastune.problem.schedule import Schedule
from pastune.solver.starts import known_starts, start_of_format_1


def _name(costs: Costs) -> str:
    return f"start/{costs.instance.digest} {costs.weights}"


def keep_starts(store: Store, problems: Iterable[Problem]) -> None:
    """So that the folder needs neither the user's cache nor this release's solver."""
    for problem in problems:
        if not problem.start_file:
            blob = store.add_blob(problem.start.astype("<u2").tobytes())
            store.put_document(_name(problem.full_costs), blob)


def own_start(out: Path | None, costs: Costs, protocol: str) -> Schedule | None:
    """None if the folder has no run of the instance from a start that can be found."""
    if out is None or not (out / FILE_NAME).is_file():
        return None
    known = list(known_starts(costs))
    with Store(out) as store:
        used = store.problems()
        kept = store.documents(_name(costs)).values()
        stored = [np.frombuffer(store.blob(digest), dtype="<u2") for digest in kept]
    for start in (*stored, *known):
        if Problem(costs.instance, costs.weights, start, 0, protocol).digest in used:
            if known and not np.array_equal(start, known[0]):
                notice(
                    f"{out} keeps the start of {costs.instance.label} that it was begun with, "
                    f"which costs {costs.total(start) / 10}; a new --out would have one of "
                    f"{costs.total(known[0]) / 10}."
                )
            return start
    lost = not (known or stored) and costs.instance.label in used.values()
    return start_of_format_1(costs) if lost else None
