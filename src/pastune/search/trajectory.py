"""The course of a run: about 100 points, each with the values that its operator records."""

import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pastune.compiled.jit import kernel
from pastune.compiled.struct import Struct, word_at
from pastune.search.state import TRAJECTORY_POINTS, Search

# Those that every trajectory has. The first four are the columns of `Search.trajectory`.
COLUMNS = ("evaluations", "proposals", "entropy", "diversity", "seconds")

Trajectory = dict[str, NDArray[np.float64]]  # by column


@kernel
def note_progress(search: Search) -> None:
    """Updates `progress`, and adds a point to the trajectory if one is due."""
    search.progress = max(
        search.evaluations / search.max_evaluations,
        search.proposals / search.max_proposals,
        search.time_used,
    )
    # The points lie closer at first, where the entropy climbs fastest.
    point = search.trajectory_length
    if point <= TRAJECTORY_POINTS and search.progress >= (point / TRAJECTORY_POINTS) ** 2:
        search.trajectory[point, 0] = search.evaluations
        search.trajectory[point, 1] = search.proposals
        search.trajectory[point, 2] = search.entropy
        search.trajectory[point, 3] = search.diversity
        for index in range(search.recorded_count):
            search.recorded_words[point, index] = word_at(search.recorded_addresses[index])
        search.trajectory_length += 1


class Recorder:
    """Has the loop record some numbers of the operator's memory, and gives the trajectory.

    A kernel has no clock. So the time is read between its calls, which last about 50 ms, and the
    points in between get theirs by their proposals.
    """

    def __init__(self, search: Search, memory: Struct, names: Sequence[str]) -> None:
        """Make it just before the search begins, whose state is the first point."""
        self._search = search
        self._slots = {name: memory._slot(name) for name in names}
        search.recorded_count = len(names)
        search.recorded_addresses[: len(names)] = [s.ctypes.data for s in self._slots.values()]
        self._first, self._began = self._point(), time.perf_counter()
        self._clock = [(0, 0.0)]  # proposals and seconds

    def read_clock(self) -> None:
        self._clock.append((self._search.proposals, time.perf_counter() - self._began))

    def trajectory(self, seconds: float) -> Trajectory:
        """From the first point to the present state, which was reached after so many seconds."""
        search, points = self._search, slice(1, self._search.trajectory_length)
        recorded = [
            np.ascontiguousarray(search.recorded_words[points, index]).view(slot.dtype)
            for index, slot in enumerate(self._slots.values())
        ]
        between = np.column_stack([search.trajectory[points], *recorded])
        rows = np.vstack([self._first, between[between[:, 1] < search.proposals], self._point()])
        times = np.interp(rows[:, 1], *np.transpose(self._clock))
        times[1:] += seconds - times[-1]  # finding founders comes before the first proposal
        columns = [*rows.T[:4], np.maximum(times, 0), *rows.T[4:]]
        return dict(zip([*COLUMNS, *self._slots], columns, strict=True))

    def _point(self) -> list[float]:
        search = self._search
        figures = [search.evaluations, search.proposals, search.entropy, search.diversity]
        return [*figures, *(slot.item() for slot in self._slots.values())]
