"""`Ward`: an instance with all that it takes to plan one day after another."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from pastune.problem.instance import NO_ROOM, BedClosure, Closure, Instance, Patient
from pastune.ward.state import Place, Wait, WardState
from pastune.ward.wishes import ALONE, Wish, person_in, stay_number


@dataclass(frozen=True)
class Listing:
    """What a ward's tables say besides the model.

    Nothing in it is cut at the horizon. It is input to the `WardState`, and is never stored.

    Attributes:
        source: The folder or the workbook, for messages.
        whole_stays: Of those who were due before the first night, with their negative admission.
        current_rooms: By patient, also for those whose discharge has passed.
        current_beds: Likewise.
        pinned: Likewise, each with the file and line that says so.
        urgency: By patient, where it is not 0.
        latest_admission: By patient, the last night in which the stay may begin.
        closures: Those that count beds.
        closed_beds: Those that name one.
        has_fixed_horizon: Whether the ward sets `nights`. If not, the horizon follows the stays.
        wishes: The rows of its table of wishes.
        alone_needs: The needs that mean having a room to oneself.
        without_age: The patients whose age is not known, and is 0 in the model.
        date_order: The ward's setting of that name, if it has one.
    """

    source: str = ""
    whole_stays: Mapping[str, Patient] = field(default_factory=dict)
    current_rooms: Mapping[str, str] = field(default_factory=dict)
    current_beds: Mapping[str, str] = field(default_factory=dict)
    pinned: Mapping[str, str] = field(default_factory=dict)
    urgency: Mapping[str, int] = field(default_factory=dict)
    latest_admission: Mapping[str, int] = field(default_factory=dict)
    closures: tuple[Closure, ...] = ()
    closed_beds: tuple[BedClosure, ...] = ()
    has_fixed_horizon: bool = True
    wishes: tuple[Wish, ...] = ()
    alone_needs: frozenset[str] = frozenset()
    without_age: frozenset[str] = frozenset()
    date_order: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Ward(Instance):
    """The engine sees only the `Instance` in it. `as_ward` makes a ward of any instance."""

    listing: Listing = field(default_factory=Listing)
    resolved_state: WardState | None = None  # read `state`, and set it by `with_state`

    def __post_init__(self) -> None:
        state, without_age = self.state, self.listing.without_age
        record = None
        if self.resolved_state or state.wishes or state.listed_beds or without_age:
            record = vars(state) | {"without_age": without_age}
        object.__setattr__(self, "ward_record", record)

    @cached_property
    def state(self) -> WardState:
        """As it was worked out for the day of planning, or else as the ward alone has it."""
        if self.resolved_state:
            return self.resolved_state
        alone = [
            Wish(ALONE, patient.id, need=min(needs))
            for patient in self.listed_patients
            if (needs := patient.needed & self.listing.alone_needs)
        ]
        waiting = [patient for patient in self.listed_patients if patient.id in self.waiting]
        beds = {
            key: bed for key, bed in self.listing.current_beds.items() if key in self.current_rooms
        }
        return WardState(
            places={
                key: Place(room, beds.get(key, "")) for key, room in self.current_rooms.items()
            },
            waits={patient.id: Wait(patient.admission, gets_bed=False) for patient in waiting},
            wishes=(*self.listing.wishes, *alone),
            listed_rooms=self.current_rooms,
            listed_beds=beds,
        )

    def with_state(self, state: WardState) -> "Ward":
        """The ward in that state, from which its `current_rooms`, `waiting` and `bars` follow."""
        rooms = {patient: place.room for patient, place in state.places.items()}
        return replace(
            self,
            resolved_state=state,
            bars=tuple(wish.bar_in(self) for wish in state.wishes),
            current_rooms={key: room for key, room in rooms.items() if room in self.room_index},
            waiting=frozenset(key for key, wait in state.waits.items() if not wait.gets_bed),
        )

    def with_wishes(self, wishes: Iterable[Wish]) -> "Ward":
        """The ward with these wishes in place of its own."""
        return self.with_state(replace(self.state, wishes=tuple(dict.fromkeys(wishes))))

    def whole_stay(self, patient: Patient) -> Patient:
        """The stay as the ward lists it, with its nights before the first, unless it was moved."""
        if patient.id in self.state.delays or patient.id in self.state.waits:
            return patient
        return self.listing.whole_stays.get(patient.id, patient)

    @property
    def is_ward(self) -> bool:
        return True

    @property
    def is_somebodys_own(self) -> bool:
        """If not, it is a test instance, whose moves and unmet needs are not worth listing."""
        return bool(self.listing.source or self.first_night or self.has_situation)

    @cached_property
    def in_beds(self) -> frozenset[str]:
        """With those in a room that no longer exists, and with the stays that continue theirs."""
        later = {patient.id for patient in self.listed_patients if patient.admission > 0}
        found = set(super().in_beds | (self.state.places.keys() - later))
        for earlier, stay in self.stays_of_one_person:
            if earlier.id in found and earlier.discharge == stay.admission:
                found.add(stay.id)
        return frozenset(found)

    @cached_property
    def stays_of_one_person(self) -> list[tuple[Patient, Patient]]:
        """Every pair of `stays` that one person has, with the one that was listed earlier first."""
        by_person = defaultdict(list)
        for stay in sorted(self.stays, key=lambda stay: stay_number(stay.id)):
            by_person[person_in(stay.id)].append(stay)
        return [pair for own in by_person.values() for pair in itertools.combinations(own, 2)]

    @cached_property
    def stay_before(self) -> dict[str, Patient]:
        """By a stay's id: the one that it follows at once, if the person has such a stay."""
        pairs = self.stays_of_one_person
        return {stay.id: earlier for earlier, stay in pairs if earlier.discharge == stay.admission}

    @property
    def impossible_stays(self) -> list[str]:
        return [
            f"patient {person_in(stay.id)} has two beds in "
            f"{self.night_name(max(stay.admission, earlier.admission))}, since {earlier.id} "
            f"overlaps {stay.id}"
            for earlier, stay in self.stays_of_one_person
            if stay.admission < earlier.discharge and earlier.admission < stay.discharge
        ]

    def planned_place(self, patient: int, night: int) -> Place | None:
        """In the previous plan. A stay that has grown or shifted goes on in the nearest bed."""
        own = self.stays_of[patient]
        rows = [row for stay in own for row in self.state.planned.get(stay.id, ())]
        return min(rows, key=lambda row: row.distance(night)).place if rows else None

    @cached_property
    def planned_rooms(self) -> dict[str, list[str]]:
        """What the previous plan has for those who are in it, by patient id and night."""
        planned = {}
        for index, patient in enumerate(self.patients):
            nights = range(patient.admission, self.discharge[index])
            places = [self.planned_place(index, night) for night in nights]
            if any(places):
                planned[patient.id] = [place.room for place in places if place]
        return planned

    @property
    def rooms_to_keep(self) -> NDArray[np.int64] | None:
        if not self.state.planned:
            return None
        kept = np.full(self.patient_nights, NO_ROOM)
        for patient, rooms in self.planned_rooms.items():
            nights = self.nights_of(self.patient_index[patient])
            kept[nights] = [self.room_index.get(room, NO_ROOM) for room in rooms]
        return kept


@lru_cache(maxsize=32)
def as_ward(instance: Instance) -> Ward:
    """The instance as a ward. One that was stored gets its state back."""
    if isinstance(instance, Ward):
        return instance
    ward = Ward(**{each.name: getattr(instance, each.name) for each in fields(Instance)})
    if instance.ward_record is None:
        return ward
    state = WardState.from_record(instance.ward_record)
    bars = tuple(wish.bar_in(ward) for wish in state.wishes)
    listing = Listing(without_age=frozenset(instance.ward_record.get("without_age", ())))
    return replace(ward, listing=listing, resolved_state=state, bars=bars)
