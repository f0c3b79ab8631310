"""What the search and the lower bound, which run side by side, tell each other."""

import threading


class Gap:
    """Lies between the cost of the best schedule so far and a lower bound on any, in tenths."""

    def __init__(self, cost: int) -> None:
        self.cost, self.bound = cost, 0
        self._lock = threading.Lock()

    def note_cost(self, cost: int) -> None:
        with self._lock:
            self.cost = min(self.cost, cost)

    def note_bound(self, bound: int) -> None:
        with self._lock:
            self.bound = max(self.bound, bound)

    @property
    def is_closed(self) -> bool:
        """Is the best schedule known to be optimal?"""
        return self.bound >= self.cost
