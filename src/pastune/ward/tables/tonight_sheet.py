"""The sheet `tonight` of a plan's workbook, which is for printing and is never read."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pastune.problem.instance import Room
from pastune.problem.schedule import Schedule, occupancy
from pastune.support.notices import counted
from pastune.ward.briefing import briefing_on
from pastune.ward.needs import Needs
from pastune.ward.patient_moves import BedArrival
from pastune.ward.tables.workbook.writing import PrintedPage, PrintedTable
from pastune.ward.ward import Ward

TITLE = "tonight"
_HEADING = "Tonight on "
_COLUMN_WIDTHS = (15, 6, 12, 18, 7, 11, 30)  # in characters; together they fill the width of A4
_WHO = ("Patient", "Name", "Gender")


def is_tonight_sheet(title: str, rows: list[list[str]]) -> bool:
    """Is it one that pastune wrote? Somebody's own sheet may have that title too."""
    return title == TITLE and bool(rows) and rows[0][0].startswith(_HEADING)


def tonight_page(ward: Ward, schedule: Schedule) -> PrintedPage:
    """Tonight's moves, every bed, the free beds and those who wait."""
    tonight = _Tonight(ward, schedule)
    tables = [
        PrintedTable("Moves", ("To room", "Bed", *_WHO, "Until", "From"), list(tonight.moves())),
        PrintedTable("Beds", ("Room", "Bed", *_WHO, "Until", "Notes"), list(tonight.beds())),
        PrintedTable(
            "Free beds", ("Room", "Bed", "", "", "For", "Until", "Notes"), list(tonight.free_beds())
        ),
        PrintedTable("Waiting", ("", "", *_WHO, "Due", "Why"), list(tonight.waiting())),
    ]
    patients, beds = int(ward.census[0]), int(ward.open_beds[:, 0].sum())
    return PrintedPage(
        TITLE,
        f"{_HEADING}{ward.label}: {ward.night_name(0)}",
        f"{counted(patients, 'patient')} in {counted(beds, 'open bed')}. To change the plan, edit "
        "the sheet schedule; this one is not read.",
        tables,
        _COLUMN_WIDTHS,
    )


class _Tonight:
    """Gives the rows of each table."""

    def __init__(self, ward: Ward, schedule: Schedule) -> None:
        self._ward, self._needs = ward, Needs(ward, schedule)
        self._briefing, self._occupancy = briefing_on(ward, schedule), occupancy(ward, schedule)
        self._taken: dict[str, dict[str, BedArrival]] = defaultdict(dict)  # by room and bed
        self._next_use: dict[tuple[str, str], int] = {}
        for each in sorted(self._briefing.beds, key=lambda each: each.nights.first):
            if each.nights.first == 0:
                self._taken[each.place.room][each.place.bed] = each
            else:
                self._next_use.setdefault(each.place, each.nights.first)

    def moves(self) -> Iterator[list[str]]:
        for room in self._ward.rooms:
            for each in self._taken[room.id].values():
                if origin := _moved_from(each):
                    yield [*self._cells(room, each), origin]

    def beds(self) -> Iterator[list[str]]:
        for room in self._ward.rooms:
            closed = self._closed_beds(room)
            for bed in room.beds:
                if each := self._taken[room.id].get(bed):
                    yield [*self._cells(room, each), "; ".join(self._notes(each))]
                else:
                    use = "closed" if bed in closed else self._reason_to_keep_empty(room) or "free"
                    yield [_room_title(room), bed, "", "", "", "", use]

    def free_beds(self) -> Iterator[list[str]]:
        for room in self._ward.rooms:
            unusable = {*self._taken[room.id], *self._closed_beds(room)}
            for bed in room.beds if not self._reason_to_keep_empty(room) else ():
                if bed not in unusable:
                    until = self._free_until(room, bed)
                    offers = ", ".join(sorted(room.properties))
                    yield [_room_title(room), bed, "", "", self._gender_for(room), until, offers]

    def waiting(self) -> Iterator[list[str]]:
        for patient in self._ward.listed_patients:
            wait = self._briefing.waits.get(patient.id)
            if wait and not (wait.gets_bed and patient.admission == 0):
                begins = f"begins on {self._ward.date(patient.admission)}" if wait.gets_bed else ""
                why = "; ".join(filter(None, [begins, wait.reason]))
                who = patient.id, patient.name, patient.gender
                yield ["", "", *who, self._ward.date(wait.since), why]

    def _cells(self, room: Room, each: BedArrival) -> list[str]:
        stay = each.stay
        until = "not known" if stay.id in self._ward.open_ended else self._ward.date(stay.discharge)
        return [_room_title(room), each.place.bed, stay.id, stay.name, stay.gender, until]

    def _notes(self, each: BedArrival) -> Iterator[str]:
        if each in self._briefing.arrivals:
            yield "arrives"
        if origin := _moved_from(each):
            yield f"moves from {origin}"
        if each.stay.id in self._ward.pinned:
            yield "pinned"
        if each.stay.needed:
            yield f"needs {', '.join(sorted(each.stay.needed))}"
        if unmet := self._needs.unmet(each.stay, each.nights.room, 0, 1).needs:
            yield f"LACKS {', '.join(unmet)}"

    def _free_until(self, room: Room, bed: str) -> str:
        """The date on which the bed is taken or closed, if the plan has one."""
        ward, index = self._ward, self._ward.room_index[room.id]
        nights = np.flatnonzero(self._occupancy[index] >= ward.open_beds[index]).tolist()
        nights += [c.first for c in ward.closed_beds if (c.room, c.bed) == (room.id, bed)]
        if (room.id, bed) in self._next_use:
            nights.append(self._next_use[room.id, bed])
        return ward.date(min(nights)) if nights else ""

    def _closed_beds(self, room: Room) -> list[str]:
        """A closure that only counts its beds takes the last of those that are empty."""
        ward = self._ward
        named = {c.bed for c in ward.closed_beds if c.room == room.id and c.first <= 0 < c.end}
        empty = [bed for bed in reversed(room.beds) if bed not in self._taken[room.id]]
        count = len(room.beds) - ward.open_beds[ward.room_index[room.id], 0]
        return sorted(empty, key=lambda bed: bed not in named)[:count]

    def _reason_to_keep_empty(self, room: Room) -> str:
        for each in self._taken[room.id].values():
            if any(bar.mates is None and each.stay.id in bar.patients for bar in self._ward.bars):
                return f"keep empty, since {each.stay.id} must be alone"
        return ""

    def _gender_for(self, room: Room) -> str:
        if room.policy in ("F", "M"):
            return room.policy
        genders = {each.stay.gender for each in self._taken[room.id].values()}
        return genders.pop() if room.policy == "D" and len(genders) == 1 else "any"


def _room_title(room: Room) -> str:
    if room.id in room.name.split():
        return room.name
    return f"{room.id} ({room.name})" if room.name not in ("", room.id) else room.id


def _moved_from(each: BedArrival) -> str:
    """In words. It is empty for one who keeps their bed, or comes from outside."""
    origin, place = each.origin, each.place
    if origin is None or (origin.room == place.room and origin.bed in ("", place.bed)):
        return ""
    return f"room {origin.room}, bed {origin.bed}" if origin.bed else f"room {origin.room}"
