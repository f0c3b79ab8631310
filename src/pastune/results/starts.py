"""The starts that a folder's runs were made from, so that it can go on with them."""

from pathlib import Path

from pastune.formats.packing import pack_schedule, unpack_schedule
from pastune.problem.costs import Costs
from pastune.problem.instance import Instance
from pastune.problem.schedule import Schedule
from pastune.results.runs import StoredRuns
from pastune.results.store import Store
from pastune.runs.problem import Problem
from pastune.solver.starts import known_starts
from pastune.support.files import sha256
from pastune.support.notices import notice
from pastune.support.progress import progress_of


class StoredStarts:
    def __init__(self, store: Store, runs: StoredRuns) -> None:
        self._store, self._runs = store, runs

    def keep(self, problem: Problem) -> None:
        """So that the folder needs neither the user's cache nor this release's solver."""
        blob = self._store.add_blob(pack_schedule(problem.start))
        self._store.put(_name(problem.full_costs), blob)

    def file_for(self, instance: Instance, start: Schedule) -> Path:
        """Where in the folder the start belongs, if a command needs it for `--start`."""
        name = f"{instance.name}-{sha256(pack_schedule(start))[:8]}.txt"
        return self._store.folder / "starts" / name

    def used_for(self, costs: Costs, protocol: str) -> Schedule | None:
        """The start of the folder's runs on this instance and weights, if it can be found."""
        candidates = list(known_starts(costs))
        if blob := self._store.get(_name(costs), str):
            candidates.insert(0, unpack_schedule(self._store.blob(blob)))
        problems = self._runs.problems()
        for start in candidates:
            if Problem(costs.instance, costs.weights, start, 0, protocol).digest in problems:
                return start
        if not candidates and self._store.get(f"start not kept/{costs.instance.label}", bool):
            return _solved_as_in_format_1(costs)
        return None


def _name(costs: Costs) -> str:
    return f"start/{costs.instance.digest} {costs.weights}"


def _solved_as_in_format_1(costs: Costs) -> Schedule:
    """Stores of that format did not keep a tuning's start, but it can be solved again."""
    from pastune.solver.annealing import Cooling, anneal, cost_unit_of
    from pastune.solver.start_solver import feasible_schedule

    notice(f"Solving {costs.instance.label} again for the start of its stored runs.")
    first = feasible_schedule(costs)
    cooling = Cooling(cost_unit_of(costs, first), hot=2.5, cold=0.14, rounds=24, choosy=False)
    proposals = min(30_000 * len(costs.instance.patients), 100_000_000)
    with progress_of("Solving") as update:
        return anneal(costs, first, cooling, 1, proposals=proposals, progress=update)
