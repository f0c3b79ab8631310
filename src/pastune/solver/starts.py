"""The start of a run when the user gives none: shipped, cached, or solved once."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pastune.problem.costs import Costs, Weights
from pastune.problem.schedule import Schedule
from pastune.support.cache import cache_entry, cache_folder, read_cached, write_cached
from pastune.support.files import sha256
from pastune.support.notices import notice_of_work
from pastune.support.progress import progress_of

SHIPPED = Path(__file__).with_name("shipped_starts")

# The best costs in the literature for benchmark instances 1-6, in tenths, by the instance's
# digest. They are recalled figures that could not be checked against a source.
LITERATURE_COSTS = {
    "7c00e3aff44e9e8f": 6512,
    "3150cd4589af238b": 11256,
    "a3516fbced55648e": 7616,
    "8798cc24fa9f4472": 11500,
    "a0ed399cde0cd94e": 6240,
    "253261e2b6908482": 7926,
}


def literature_cost(costs: Costs) -> int | None:
    return LITERATURE_COSTS.get(costs.instance.digest[:16]) if costs.weights == Weights() else None


def known_starts(costs: Costs) -> Iterator[Schedule]:
    """The first is the default. A folder of results may have been begun with a later one."""
    cached = cache_entry("starts", _file_name(costs))
    for folder in (SHIPPED, cached.parent, SHIPPED / "earlier"):
        if (start := load_start(costs, folder)) is not None:
            yield start


def solved_start(costs: Costs) -> Schedule:
    """It is cached, unless it keeps close to a previous plan."""
    from pastune.solver.start_solver import quick_schedule

    is_cached = costs.instance.rooms_to_keep is None
    kept = ", which is cached for next time" if is_cached else ""
    notice_of_work(
        f"Solving {costs.instance.label} for a quick start{kept}. `pastune solve --out FILE` finds "
        "a better one, for --start FILE."
    )
    with progress_of("Solving") as update:
        start = quick_schedule(costs, update)
    if is_cached:
        save_start(costs, start, cache_folder("starts"))
    return start


def _file_name(costs: Costs) -> str:
    weights = "" if costs.weights == Weights() else f"-{sha256(repr(costs.weights))[:12]}"
    return f"{costs.instance.digest[:24]}{weights}.json"


def load_start(costs: Costs, folder: Path) -> Schedule | None:
    """A shipped start has its instance's name in front, for the reader's sake."""
    name = _file_name(costs)
    content = read_cached(next(folder.glob(f"*-{name}"), folder / name))
    return content and np.repeat(content["rooms"], content["repeats"]).astype(np.uint16)


def save_start(costs: Costs, start: Schedule, folder: Path) -> None:
    firsts = np.flatnonzero(np.diff(start.astype(np.int64), prepend=-1))
    content = {
        "instance": costs.instance.label,
        "cost": costs.total(start) / 10,
        "rooms": start[firsts].tolist(),
        "repeats": np.diff(firsts, append=len(start)).tolist(),
    }
    prefix = f"{costs.instance.name}-" if folder == SHIPPED else ""
    write_cached(folder / f"{prefix}{_file_name(costs)}", content)
