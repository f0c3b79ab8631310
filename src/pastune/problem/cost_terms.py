"""Cost terms: tables of costs that are added to the model's own. Their entries are in tenths."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError
from pastune.problem.limits import BARRED
from pastune.support.files import sha256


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


class _Patients(Protocol):
    """What a stored table must know of an instance, to tell whether it still fits."""

    @property
    def name(self) -> str: ...

    @property
    def patient_nights(self) -> int: ...

    @property
    def overlaps(self) -> Overlaps: ...


@dataclass(frozen=True, eq=False)
class RoomTable:
    """What each patient-night costs in each room.

    Attributes:
        name: The term's.
        rows: Distinct costs by room, or BARRED.
        row_of: The row of each patient-night.
    """

    name: str
    rows: NDArray[np.int32]
    row_of: NDArray[np.int64]

    @classmethod
    def of(cls, name: str, rows: NDArray, row_of: NDArray[np.int64]) -> Self:
        """The table with each distinct row kept once, in the order of its first use."""
        numbers: dict[bytes, int] = {}
        rows = rows.astype(np.int32)
        renumbered = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows])
        distinct = np.frombuffer(b"".join(numbers), np.int32).reshape(len(numbers), -1)
        return cls(name, distinct, renumbered[row_of])

    @cached_property
    def digest(self) -> str:
        return sha256(self.rows.astype("<i4").tobytes() + self.row_of.astype("<i4").tobytes())

    @cached_property
    def bars_any(self) -> bool:
        return bool((self.rows == BARRED).any())

    def table_for(self, instance: _Patients) -> Self:
        _require_fit(self.name, instance, len(self.row_of) == instance.patient_nights)
        return self


@dataclass(frozen=True, eq=False)
class PairTable:
    """What each night costs in which two patients share a room.

    Attributes:
        name: The term's.
        costs: For each pair in the instance's `overlaps`: a cost, or BARRED.
    """

    name: str
    costs: NDArray[np.int32]

    @cached_property
    def digest(self) -> str:
        return sha256(b"pairs" + self.costs.astype("<i4").tobytes())

    @cached_property
    def bars_any(self) -> bool:
        return bool((self.costs == BARRED).any())

    def table_for(self, instance: _Patients) -> Self:
        _require_fit(self.name, instance, len(self.costs) == instance.overlaps.count)
        return self


TermTable = RoomTable | PairTable


def _require_fit(name: str, instance: _Patients, fits: bool) -> None:
    if not fits:
        raise InputError(
            f"the stored table of the cost term {name} is for other patients than {instance.name} "
            f"has now; give its plug-in and --cost {name}"
        )


def barred_sum(one: NDArray, other: NDArray) -> NDArray[np.int32]:
    """Adds two tables of costs. What is barred in either stays exactly BARRED."""
    return np.minimum(one.astype(np.int64) + other, BARRED).astype(np.int32)
