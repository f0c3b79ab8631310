"""What all the results of one folder share."""

from dataclasses import dataclass
from typing import NamedTuple

from pastune.problem.protocols import FULL


class ProtocolAndMeasure(NamedTuple):
    """A folder has one protocol and one measure, so that no table can mix two."""

    protocol: str = FULL
    measure: str = "entropy"

    def difference(self, other: "ProtocolAndMeasure") -> tuple[str, str, str] | None:
        """The name of the one that differs, with this one's value and the other's."""
        rows = zip(self._fields, self, other, strict=True)
        return next((row for row in rows if row[1] != row[2]), None)


@dataclass(frozen=True)
class FolderDefaults:
    """The defaults that a folder was begun under, and keeps so that its runs stay usable.

    Attributes:
        counts_valid_offspring: The default budgets are in evaluations, and not in proposals.
        plain_races: irace races as under `--plain`.
    """

    counts_valid_offspring: bool = False
    plain_races: bool = False
