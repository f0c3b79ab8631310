"""What a ward's tables say besides the model: all that it takes to plan one day after another."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from pastune.problem.wishes import Wish

if TYPE_CHECKING:  # an instance holds its listing
    from pastune.problem.instance import BedClosure, Closure, Patient


@dataclass(frozen=True)
class Listing:
    """Nothing in it is cut at the horizon. It is input to the `WardState`, and is never stored.

    Attributes:
        source: The folder or the workbook, for messages.
        whole_stays: Of those who were due before the first night, with their negative admission.
        current_rooms: By patient, also for those whose discharge has passed.
        pinned: Likewise, each with the file and line that says so.
        urgency: By patient, where it is not 0.
        latest_admission: By patient, the last night in which the stay may begin.
        closures: Those that count beds.
        closed_beds: Those that name one.
        has_fixed_horizon: Whether the ward sets `nights`. If not, the horizon follows the stays.
        wishes: The rows of its table of wishes.
        alone_needs: The needs that mean having a room to oneself.
    """

    source: str = ""
    whole_stays: Mapping[str, "Patient"] = field(default_factory=dict)
    current_rooms: Mapping[str, str] = field(default_factory=dict)
    pinned: Mapping[str, str] = field(default_factory=dict)
    urgency: Mapping[str, int] = field(default_factory=dict)
    latest_admission: Mapping[str, int] = field(default_factory=dict)
    closures: tuple["Closure", ...] = ()
    closed_beds: tuple["BedClosure", ...] = ()
    has_fixed_horizon: bool = True
    wishes: tuple[Wish, ...] = ()
    alone_needs: frozenset[str] = frozenset()
