"""A hospital and the patients who are to stay in it."""

import datetime
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError, unknown
from pastune.problem import limits
from pastune.problem.cost_terms import Overlaps, PairTable, RoomTable, TermTable
from pastune.problem.extra_columns import TABLES_WITH_EXTRAS, ExtraRow, column_name
from pastune.support.files import sha256
from pastune.support.summaries import summary_html

GENDERS = ("F", "M")
OTHER_GENDER = "X"  # or one that is not known
POLICIES = ("D", "F", "M", "N")
NO_ROOM = -1


class Department(NamedTuple):
    id: str
    name: str
    min_age: int
    max_age: int  # 0 means no limit
    specialisms: dict[str, int]  # to the level: 1 major, 2 minor


class Room(NamedTuple):
    id: str
    name: str
    department: Department
    policy: str
    priorities: dict[str, int]  # by specialism
    properties: frozenset[str]
    beds: tuple[str, ...]


def misfits_gender(gender: str, room: Room) -> bool:
    """A patient of the other gender fits only a room for any, or a D room of one bed."""
    if room.policy == "D":
        return gender == OTHER_GENDER and len(room.beds) > 1
    return room.policy not in ("N", gender)


class Patient(NamedTuple):
    id: str
    name: str
    age: int
    gender: str
    admission: int
    treatments: tuple[tuple[str, int], ...]  # (specialism, nights), in order
    preferred_capacity: int  # 0 means no preference
    needed: frozenset[str]
    preferred: frozenset[str]

    @property
    def discharge(self) -> int:
        return self.admission + sum(nights for _, nights in self.treatments)


class Closure(NamedTuple):
    room: str
    first: int
    end: int  # the night in which the beds are open again
    beds: int  # how many are closed


class BedClosure(NamedTuple):
    room: str
    bed: str
    first: int
    end: int


class Bar(NamedTuple):
    """Rooms or room-mates that some patients must not have. All go by their ids.

    Attributes:
        reason: Words for messages, such as "the wish to keep P1 alone".
        patients: Whom it is about. One who has no bed in the instance is barred from nothing.
        rooms: The rooms that are barred to them.
        mates: The room-mates that are barred to them, or None for all.
    """

    reason: str
    patients: tuple[str, ...]
    rooms: tuple[str, ...] = ()
    mates: tuple[str, ...] | None = ()


class CostTermLike(Protocol):
    """A plug-in's cost term, or the table that it gave, which is what is stored and sent."""

    @property
    def name(self) -> str: ...

    def table_for(self, instance: "Instance") -> TermTable:
        """Raises InputError, which names the term, if it has no table for the instance."""


def id_order(identifier: str) -> tuple[list[str | tuple[int, str]], str]:
    """Sorts ids as people do: P2 before P10."""
    pieces = re.split(r"0*([0-9]+)", identifier)
    return [(len(p), p) if k % 2 else p for k, p in enumerate(pieces)], identifier


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A hospital, and the patients who stay in it. `load_instance` and `generate` make one.

    A schedule is an array with an index into `rooms` for each patient-night: the nights of
    `patients[0]`, then those of `patients[1]`, and so on. Rooms and patients are in the order of
    their ids, so the order of a file's rows changes no result.

    Attributes:
        name: The name of its file or folder, or the one that it was generated with.
        horizon: The number of nights that are planned.
        first_night: The date of night 0, or None if the nights are only numbered.
        generated: Whether pastune generated it.
        departments: Each has an `id`, a `name`, a `min_age`, a `max_age` and its `specialisms`.
        rooms: Each has an `id`, a `name`, a `department`, a gender `policy`, its `beds`, its
            `properties` and its `priorities` for specialisms.
        patients: Those who get a bed inside the horizon. Each has an `id`, a `name`, an `age`, a
            `gender`, the nights of `admission` and `discharge`, `treatments` as (specialism,
            nights), a `preferred_capacity`, and the properties that are `needed` and `preferred`.
            In a result, stays of one person that follow at once are usually one patient.
        listed_patients: The same, with those who wait or have no night inside the horizon.
        patient_of: For each item of a schedule, the index of its patient in `patients`.
        night_of: For each item of a schedule, its night.
        current_rooms: The id of the room in which a patient lies before tonight, by the patient's
            id.
        pinned: The ids of the patients who must keep their current room.
        waiting: The ids of the patients who get no bed.
        closures: The rooms in which some beds are closed, with the nights and the number of beds.
        hard: The rules that must never break.
        cost_terms: The cost terms that are added to the model.
    """

    name: str
    horizon: int
    departments: tuple[Department, ...]
    rooms: tuple[Room, ...]
    listed_patients: tuple[Patient, ...]
    first_night: datetime.date | None = None
    generated: bool = False
    open_ended: frozenset[str] = frozenset()  # the ids of those whose discharge is not known
    admitted: frozenset[str] = frozenset()  # of those who came before the first night
    current_rooms: Mapping[str, str] = field(default_factory=dict)
    pinned: frozenset[str] = frozenset()
    closures: tuple[Closure, ...] = ()
    hard: frozenset[str] = frozenset()  # kinds of violation, and needed properties
    waiting: frozenset[str] = frozenset()
    cost_terms: tuple[CostTermLike, ...] = ()
    # By table and id. They are never stored, since a hospital's export may hold anything.
    extra_rows: Mapping[str, Mapping[str, ExtraRow]] = field(default_factory=dict)
    closed_beds: tuple[BedClosure, ...] = ()  # those that are named; `closures` only count them
    bars: tuple[Bar, ...] = ()
    # By the id of a stay that follows another at once: the id of the first in that chain.
    continues: Mapping[str, str] = field(default_factory=dict)
    # What only `ward/` reads. It is stored with the instance as it is.
    ward_record: Mapping[str, Any] | None = None

    @classmethod
    def checked(
        cls,
        where: str,
        name: str,
        horizon: int,
        departments: list[Department],
        rooms: list[Room],
        patients: list[Patient],
        first_night: datetime.date | None = None,
        generated: bool = False,
        **situation: Any,
    ) -> Self:
        """Builds an instance in the order of its ids. Raises InputError if it is too large."""
        limits.require_size(len(patients), len(rooms), horizon, where)
        wished = set().union(*(patient.needed | patient.preferred for patient in patients))
        limits.require_at_most("room properties", len(wished), limits.PROPERTIES, where)
        return cls(
            name,
            horizon,
            tuple(sorted(departments, key=lambda department: id_order(department.id))),
            tuple(sorted(rooms, key=lambda room: id_order(room.id))),
            tuple(sorted(patients, key=lambda patient: id_order(patient.id))),
            first_night,
            generated,
            **situation,
        )

    def require_patients(self, where: str) -> Self:
        """Returns the instance. Raises InputError if it has nobody to place."""
        if not self.patients:
            raise InputError(f"{where}: no patient stays a night inside the planning horizon")
        return self

    def __repr__(self) -> str:
        return (
            f"<Instance {self.label}: {len(self.patients)} patients, {len(self.rooms)} rooms, "
            f"{self.horizon} nights>"
        )

    def _repr_html_(self) -> str:
        facts = {
            "patients": f"{len(self.patients):,}, with {self.patient_nights:,} nights in all",
            "rooms": f"{len(self.rooms):,}, with {self.capacity.sum():,} beds",
            "nights": self.horizon,
            "first night": self.first_night,
            "hard rules": ", ".join(sorted(self.hard)),
            "cost terms": ", ".join(term.name for term in self.cost_terms),
        }
        return summary_html(self.label, facts)

    @property
    def label(self) -> str:
        """The name, saying so if the instance is generated."""
        unsaid = self.generated and "generated" not in self.name
        return f"{self.name} (generated)" if unsaid else self.name

    def date(self, night: int) -> str:
        """The night's date, or its number where the instance has no calendar."""
        return str(self.first_night + datetime.timedelta(night) if self.first_night else night)

    def night_name(self, night: int) -> str:
        return f"night {self.date(night)}"

    @cached_property
    def stays(self) -> tuple[Patient, ...]:
        """The listed patients who stay a night inside the horizon, and do not wait."""
        return tuple(
            patient
            for patient in self.listed_patients
            if patient.admission < min(patient.discharge, self.horizon)
            and patient.id not in self.waiting
        )

    @cached_property
    def stays_of(self) -> list[list[Patient]]:
        """For each of `patients`: its stay, and any that continue it, in order."""
        chains = {stay.id: [stay] for stay in self.stays if stay.id in self.continues.values()}
        for stay in sorted(self.stays, key=lambda stay: stay.admission) if chains else ():
            if stay.id in self.continues:
                chains[self.continues[stay.id]].append(stay)
        return [chains.get(stay.id, [stay]) for stay in self.stays if stay.id not in self.continues]

    @cached_property
    def patients(self) -> tuple[Patient, ...]:
        """The `stays`, each joined with those that continue it."""
        if not self.continues:
            return self.stays
        return tuple(
            own[0]._replace(treatments=tuple(each for stay in own for each in stay.treatments))
            for own in self.stays_of
        )

    @cached_property
    def patient_index(self) -> dict[str, int]:
        """By the id of any of the `stays`."""
        return {stay.id: index for index, own in enumerate(self.stays_of) for stay in own}

    def items_of(self, stay: Patient) -> slice:
        """Where the nights of one of the `stays` lie in a schedule."""
        patient = self.patient_index[stay.id]
        night_0 = self.offsets[patient] - self.admission[patient]
        return slice(night_0 + stay.admission, night_0 + min(stay.discharge, self.horizon))

    @cached_property
    def room_index(self) -> dict[str, int]:
        return {room.id: index for index, room in enumerate(self.rooms)}

    @cached_property
    def admission(self) -> NDArray[np.int64]:
        return np.array([patient.admission for patient in self.patients])

    @cached_property
    def discharge(self) -> NDArray[np.int64]:
        return np.array([min(patient.discharge, self.horizon) for patient in self.patients])

    @cached_property
    def gender(self) -> NDArray[np.int64]:
        """1 for M. The other gender is charged for any shared D room, and counts as 0 there."""
        return np.array([patient.gender == "M" for patient in self.patients], dtype=np.int64)

    @cached_property
    def capacity(self) -> NDArray[np.int64]:
        return np.array([len(room.beds) for room in self.rooms], dtype=np.int64)

    @cached_property
    def open_beds(self) -> NDArray[np.int64]:
        """By room and night."""
        beds = np.repeat(self.capacity[:, None], self.horizon, axis=1)
        for room, first, end, closed in self.closures:
            beds[self.room_index[room], first:end] -= closed
        named = {(c.room, c.bed, n) for c in self.closed_beds for n in range(c.first, c.end)}
        for room, _, night in named:
            beds[self.room_index[room], night] -= 1
        return np.maximum(beds, 0)

    @cached_property
    def current_room(self) -> NDArray[np.int64]:
        """Where each patient lies before their first night, or NO_ROOM."""
        rooms = (self.current_rooms.get(patient.id, "") for patient in self.patients)
        return np.array([self.room_index.get(room, NO_ROOM) for room in rooms])

    @property
    def in_beds(self) -> frozenset[str]:
        """They never wait. A room that is booked for a later night is no bed, unless pinned."""
        later = {patient.id for patient in self.listed_patients if patient.admission > 0}
        return self.admitted | self.pinned | (self.current_rooms.keys() - later)

    @property
    def waiting_list(self) -> list[str]:
        return sorted(self.waiting, key=id_order)

    @property
    def has_situation(self) -> bool:
        """Does it say anything of the ward as it is, beyond the benchmark's model?"""
        return bool(self.current_rooms or self.closures or self.closed_beds or self.hard)

    @property
    def is_ward(self) -> bool:
        """Does it have anything that only a hospital's own data has? Then `ward/` plans its day."""
        of_patients = self.current_rooms or self.admitted or self.waiting or self.continues
        of_rooms = self.closures or self.closed_beds
        return bool(self.first_night or of_rooms or of_patients or self.ward_record)

    @property
    def impossible_stays(self) -> list[str]:
        """A sentence for each thing that is wrong with the stays, in whichever rooms they are."""
        return []

    @property
    def rooms_to_keep(self) -> NDArray[np.int64] | None:
        """What an earlier plan has for each patient-night, or NO_ROOM. None without such a plan."""
        return None

    @property
    def has_rules(self) -> bool:
        """Can a schedule be infeasible although everybody has a bed?"""
        return bool(self.hard or self.pinned) or any(table.bars_any for table in self.tables)

    @cached_property
    def term_tables(self) -> tuple[TermTable, ...]:
        """The table of each cost term, for these very patients."""
        plain = replace(self, cost_terms=()) if self.cost_terms else self
        return tuple(term.table_for(plain) for term in self.cost_terms)

    @cached_property
    def bar_tables(self) -> tuple[TermTable, ...]:
        """Likewise for the `bars`. A table of pairs is large, so those of room-mates share one."""
        tables = [self.table_of(bar) for bar in self.bars if bar.rooms]
        if of_mates := [bar for bar in self.bars if not bar.rooms]:
            tables.append(self._table_of_mates("the wishes", of_mates))
        return tuple(table for table in tables if table.bars_any)

    @property
    def tables(self) -> tuple[TermTable, ...]:
        """All that are added to the model."""
        return *self.term_tables, *self.bar_tables

    def table_of(self, bar: Bar) -> TermTable:
        """The table in which all that the bar forbids is BARRED, and all else costs nothing."""
        if not bar.rooms:
            return self._table_of_mates(bar.reason, [bar])
        rows = np.zeros((2, len(self.rooms)), dtype=np.int32)
        rows[1, [self.room_index[room] for room in bar.rooms]] = limits.BARRED
        is_meant = self._marks(bar.patients)[self.patient_of]
        return RoomTable(bar.reason, rows, is_meant.astype(np.int64))

    def _table_of_mates(self, name: str, bars: Iterable[Bar]) -> PairTable:
        costs = np.zeros(self.overlaps.count, dtype=np.int32)
        for bar in bars:
            is_barred = True if bar.mates is None else self._marks(bar.mates)
            for patient in np.flatnonzero(self._marks(bar.patients)).tolist():
                mates = np.flatnonzero(self.overlapping(patient) & is_barred)
                costs[self.overlaps.numbers(patient, mates)] = limits.BARRED
        return PairTable(name, costs)

    def _marks(self, ids: Iterable[str]) -> NDArray[np.bool_]:
        wanted = set(ids)
        return np.array([patient.id in wanted for patient in self.patients], dtype=bool)

    def overlapping(self, patient: int) -> NDArray[np.bool_]:
        """Marks the others who are in hospital during this patient's stay."""
        marks = (self.admission < self.discharge[patient]) & (
            self.admission[patient] < self.discharge
        )
        marks[patient] = False
        return marks

    @cached_property
    def overlaps(self) -> Overlaps:
        return Overlaps(self.admission, self.discharge)

    def columns(self, table: str) -> list[str]:
        """Lists the columns of a table that pastune's own model does not read.

        Args:
            table: "patients", "rooms" or "departments".

        Returns:
            Their titles in lower case, with _ for spaces. Only CSV files and workbooks have any.

        Raises:
            InputError: If there is no such table.
        """
        if table not in TABLES_WITH_EXTRAS:
            raise InputError(unknown("table", table, TABLES_WITH_EXTRAS))
        first_row = next(iter(self.extra_rows.get(table, {}).values()), None)
        return list(first_row.cells) if first_row else []

    def column(
        self, table: str, name: str, kind: Callable[[str], Any] = str, default: Any = None
    ) -> list[Any]:
        """Reads one of the `columns`, for a cost term.

        Args:
            table: "patients", "rooms" or "departments".
            name: The column's title.
            kind: Turns a cell's text into its value, as `float` does.
            default: The value of an empty cell. Without one, `kind` gets the empty text.

        Returns:
            A value for each of `patients`, `rooms` or `departments`, in that order.

        Raises:
            InputError: If the table lacks the column, or `kind` refuses a cell.
        """
        known, name = self.columns(table), column_name(name)
        if name not in known:
            raise InputError(
                f"in the {table} of {self.name}: {unknown('extra column', name, known)}"
            )
        rows = self.extra_rows[table]
        return [rows[entry.id].value(name, kind, default) for entry in getattr(self, table)]

    @cached_property
    def department(self) -> NDArray[np.int64]:
        """Each room's place in `departments`. No cost depends on it, so the digest lacks it."""
        index = {department.id: k for k, department in enumerate(self.departments)}
        return np.array([index[room.department.id] for room in self.rooms])

    @cached_property
    def one_gender(self) -> NDArray[np.bool_]:
        """Which rooms are charged for holding both genders in one night."""
        return np.array([room.policy == "D" for room in self.rooms])

    @cached_property
    def census(self) -> NDArray[np.int64]:
        """Patients in the hospital, by night."""
        arrivals = np.bincount(self.admission, minlength=self.horizon + 1)
        return np.cumsum(arrivals - np.bincount(self.discharge, minlength=self.horizon + 1))[:-1]

    @cached_property
    def offsets(self) -> NDArray[np.int64]:
        """Patient p's nights are `schedule[offsets[p]:offsets[p + 1]]`."""
        return np.concatenate([[0], np.cumsum(self.discharge - self.admission)])

    @property
    def patient_nights(self) -> int:
        return int(self.offsets[-1])

    @cached_property
    def patient_of(self) -> NDArray[np.int64]:
        """The patient of each patient-night."""
        return np.repeat(np.arange(len(self.patients)), self.discharge - self.admission)

    @cached_property
    def night_of(self) -> NDArray[np.int64]:
        """The night of each patient-night."""
        shift = self.admission - self.offsets[:-1]
        return np.arange(self.patient_nights) + shift[self.patient_of]

    def nights_of(self, patient: int) -> slice:
        """Where a patient's nights lie in a schedule."""
        return slice(self.offsets[patient], self.offsets[patient + 1])

    def treatments_inside_horizon(self, patient: Patient) -> list[tuple[str, int]]:
        left, inside = self.horizon - patient.admission, []
        for specialism, nights in patient.treatments:
            if min(nights, left) > 0:
                inside.append((specialism, min(nights, left)))
            left -= nights
        return inside

    @cached_property
    def digest(self) -> str:
        """Identifies the content: the same under any names, ids, file format or layout."""
        # A specialism or a property is known by what each room offers of it.
        specialisms = {
            name: sha256(
                str(
                    [(name in r.department.specialisms, r.priorities.get(name)) for r in self.rooms]
                )
            )[:16]
            for name in {name for patient in self.patients for name, _ in patient.treatments}
        }
        properties = {
            name: sha256(str([name in room.properties for room in self.rooms]))[:16]
            for name in set().union(*(p.needed | p.preferred for p in self.stays))
        }
        rooms = [
            (len(room.beds), room.policy, room.department.min_age, room.department.max_age)
            for room in self.rooms
        ]

        def described(patient: Patient) -> tuple[object, ...]:
            return (
                (patient.age, patient.gender, patient.admission, patient.preferred_capacity),
                [(specialisms[name], n) for name, n in self.treatments_inside_horizon(patient)],
                sorted(properties[name] for name in patient.needed),
                sorted(properties[name] for name in patient.preferred),
            )

        patients = list(map(described, self.patients))
        pinned = [patient.id in self.pinned for patient in self.patients]
        closed = self.capacity[:, None] - self.open_beds
        # These enter only where they are used, so that stored runs stay usable.
        situation = {
            "current": (self.current_room != NO_ROOM).any() and self.current_room.tolist(),
            "pinned": any(pinned) and pinned,
            "closed": closed.any() and closed.tolist(),
            "hard": sorted(properties.get(rule, rule) for rule in self.hard),
            "terms": sorted(table.digest for table in self.tables),
            "continued": self.continues
            and [list(map(described, own[1:])) for own in self.stays_of],
        }
        used = [item for item in situation.items() if item[1]]
        return sha256(str((self.horizon, rooms, patients, *used)))
