"""Numbers the pairs of patients whose stays overlap, since only they can share a room."""

import numpy as np
from numpy.typing import NDArray


class Overlaps:
    """A table of pairs needs `count` entries, and not one for every two patients.

    In order of admission, a stay overlaps those that follow it until it ends. So the pair of ranks
    a < b has the number `row[a] + b`.

    Attributes:
        count: How many pairs overlap.
        rank: Each patient's place in the order of admission.
        row: By rank; see above.
    """

    def __init__(self, first: NDArray[np.int64], end: NDArray[np.int64]) -> None:
        """Takes each patient's first night, and the night after their last."""
        self._order = np.argsort(first, kind="stable")
        ranks = np.arange(len(first))
        self._followers = np.searchsorted(first[self._order], end[self._order]) - ranks - 1
        self.count = int(self._followers.sum())
        self.rank = np.argsort(self._order)
        self.row = np.cumsum(self._followers) - self._followers - ranks - 1

    def numbers(self, one: NDArray | int, other: NDArray | int) -> NDArray[np.int64]:
        """The numbers of these pairs of patients, whose stays must overlap."""
        ranks = self.rank[one], self.rank[other]
        return self.row[np.minimum(*ranks)] + np.maximum(*ranks)

    def pairs(self) -> NDArray[np.int64]:
        """A row of two patients for each number. The first of them is not admitted later."""
        earlier = np.repeat(np.arange(len(self.rank)), self._followers)
        later = np.arange(self.count) - self.row[earlier]
        return np.column_stack([self._order[earlier], self._order[later]])
