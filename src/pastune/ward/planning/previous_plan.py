"""Works out from yesterday's plan who lies where, who still waits, and whose stay was put off."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from pastune.problem.instance import Patient
from pastune.support.notices import counted, notice, some
from pastune.ward.planning.linked_stays import person_key
from pastune.ward.shifting import from_first_night, lengthened, with_stays
from pastune.ward.state import Place, PlannedStay, Wait, WardState
from pastune.ward.tables.earlier_plan import EarlierPlan, PlanRow, read_earlier_plan
from pastune.ward.ward import Ward

# What a notice says of those whom it lists, in the order of the notices.
_GONE = "no longer to be placed"
_NEW = "not in it, and placed afresh"
_WAITED = "these have waited; each stay keeps its length, and begins when they get a bed"
_PUT_OFF = "these got their bed late, so they leave that much later than the ward lists"
_CORRECTED = "these got their bed late, but a date has been corrected, so the ward's dates count"
_OVERRULED = "in another current_room than the plan says, so their current_room counts"
_STALE = (
    "these were moved since their current_room was filled in, so the plan counts (to overrule it, "
    "empty their listed_room there)"
)
_OVERDUE = "in a bed by this plan, but past their discharge date, so taken to have left"
_TOPICS = (_GONE, _NEW, _WAITED, _PUT_OFF, _CORRECTED, _OVERRULED, _STALE, _OVERDUE)
# How a briefing counts those that need no action.
_ROUTINE = {
    _GONE: "gone since the previous plan",
    _NEW: "new",
    _WAITED: "who waited",
    _PUT_OFF: "staying longer for having waited",
    _STALE: "with an outdated current_room",
}


def following(instance: Ward, file: Path) -> tuple[Ward, dict[str, Place | None]]:
    """The instance as it stands on the morning after that plan.

    Returns:
        The ward, and by `person_key` the last place of each whose stay ends this morning.

    Raises:
        InputError: If the file cannot be read, or is the plan of another ward.
    """
    plan = read_earlier_plan(instance, file)
    _say_if_out_of_date(instance, plan, file)
    morning = _Morning(instance, plan)
    stays = [morning.stay_of(patient) for patient in instance.listed_patients]
    morning.announce(file)
    state = WardState(
        morning.places,
        morning.waits,
        morning.delays,
        instance.state.wishes,
        morning.planned,
        morning.listed_rooms,
        morning.listed_admissions,
        morning.listed_beds,
    )
    lying = {
        patient for patient, place in state.places.items() if place.room in instance.room_index
    }
    pinned = instance.pinned.union(instance.listing.pinned) & lying
    instance = replace(instance, admitted=frozenset(morning.admitted), pinned=pinned)
    return with_stays(instance.with_state(state), stays), morning.leavers


def _say_if_out_of_date(instance: Ward, plan: EarlierPlan, file: Path) -> None:
    if plan.first_night is None or plan.first_night == -1:
        return
    if not instance.first_night:
        notice(f"{file} has no dates, so its night 0 is taken as tonight; a later day needs dates.")
        return
    begins = f"{file} begins on {instance.date(plan.first_night)}"
    if plan.first_night < 0:
        notice(
            f"{begins}, {counted(-plan.first_night, 'day')} before the first night, so it may be "
            "out of date; give the latest plan."
        )
    else:
        notice(
            f"{begins}, which is not before the first night; if a day has passed, set first_night."
        )


class _Morning:
    """Gathers the tables of the `WardState`, patient by patient."""

    def __init__(self, instance: Ward, plan: EarlierPlan) -> None:
        self._instance, self._plan = instance, plan
        self._named: dict[str, list[str]] = defaultdict(list)
        self._named[_GONE] += plan.strangers
        self._current_rooms = {**instance.listing.current_rooms, **instance.current_rooms}
        self.places: dict[str, Place] = {}
        self.waits: dict[str, Wait] = {}
        self.delays: dict[str, int] = {}
        self.planned: dict[str, tuple[PlannedStay, ...]] = {}
        self.listed_rooms: dict[str, str] = {}
        self.listed_admissions: dict[str, int] = {}
        self.listed_beds: dict[str, str] = {}
        self.admitted: set[str] = set()
        self.leavers: dict[str, Place | None] = {
            person_key(row.patient): row.stay.place
            for row in plan.unlisted
            if row.stay.place.room and row.stay.first < 0 == row.stay.end
        }

    def stay_of(self, patient: Patient) -> Patient:
        """The patient's stay from tonight on. It notes all else about them."""
        whole, rows = self._instance.whole_stay(patient), self._plan.rows.get(patient.id, [])
        stay = self._as_it_now_is(whole, rows[0]) if rows else whole
        if max(stay.admission, 0) >= stay.discharge:
            if rows:
                was_in_bed = any(s.distance(-1) == 0 for s in self._plan.stays_of(patient.id))
                self._named[_OVERDUE if was_in_bed and stay.discharge < 0 else _GONE].append(
                    stay.id
                )
            if stay.admission < 0 == stay.discharge and (not rows or rows[0].stay.place.room):
                self.leavers[person_key(stay.id)] = self._newer_place(stay, rows)
            return from_first_night(stay)
        if not rows and patient.id in self._instance.patient_index:
            room = self._current_rooms.get(patient.id) if stay.admission < 0 else None
            self._named[_NEW].append(f"{patient.id} (taken to lie in {room})" if room else stay.id)
        if patient.id in self.delays:
            self.listed_admissions[patient.id] = whole.admission
        if stay.admission < 0:
            self.admitted.add(patient.id)
        if stays := self._plan.stays_of(patient.id):
            self.planned[patient.id] = stays
        self._note_place(stay, rows)
        return from_first_night(stay)

    def _as_it_now_is(self, whole: Patient, row: PlanRow) -> Patient:
        """The ward's dates are when the stay was due. Waiting puts it off."""
        if whole.discharge == whole.admission:
            return whole
        was_open_ended = row.listed_admission is not None and row.listed_discharge is None
        is_corrected = row.listed_discharge not in (None, whole.discharge) or (
            was_open_ended and whole.id not in self._instance.open_ended
        )
        if self._has_not_begun(whole, row, is_corrected):
            if is_corrected and whole.discharge <= 0:  # they have left without ever having a bed
                return whole
            since = row.stay.first if row.waiting_since is None else row.waiting_since
            if min(since, whole.admission) < 0 and whole.admission <= 0:  # and not postponed
                self.waits[whole.id] = Wait(min(since, whole.admission))
                self._named[_WAITED].append(f"{whole.id} ({self._length(whole)})")
            if whole.admission >= 0:
                return whole
            self.delays[whole.id] = -whole.admission
            return whole._replace(admission=0)
        if not row.delay or whole.id in self._instance.open_ended or whole.admission >= 0:
            return whole
        if is_corrected or row.listed_admission not in (None, whole.admission):
            self._named[_CORRECTED].append(self._with_discharge(whole))
            return whole
        # It has begun, so its admission stays before tonight.
        shift = min(row.delay, -whole.admission - 1)
        stay = lengthened(whole._replace(admission=whole.admission + shift), row.delay - shift)
        if stay.discharge > 0:
            self._named[_PUT_OFF].append(self._with_discharge(stay))
        self.delays[whole.id] = row.delay
        return stay

    def _length(self, stay: Patient) -> str:
        if stay.id in self._instance.open_ended:
            return "with no end"
        return counted(stay.discharge - stay.admission, "night")

    def _with_discharge(self, stay: Patient) -> str:
        return f"{stay.id} (until {self._instance.date(stay.discharge)})"

    def _has_not_begun(self, whole: Patient, row: PlanRow, is_corrected: bool) -> bool:
        """One who had no bed last night has all their nights ahead, even if they have a room now.

        Only dates that were corrected along with the room can say that it has begun.
        """
        was_given_room = self._current_rooms.get(whole.id, row.listed_room) != row.listed_room
        due = row.waiting_since if row.listed_admission is None else row.listed_admission
        if was_given_room and (is_corrected or due not in (None, whole.admission)):
            return False
        begins_late = row.waiting_since is not None and row.stay.first >= 0
        return begins_late or not row.stay.place.room

    def _listed_place(self, patient: str) -> Place | None:
        room = self._current_rooms.get(patient)
        return Place(room, self._instance.listing.current_beds.get(patient, "")) if room else None

    def _is_seen(self, listed: Place, rows: list[PlanRow]) -> bool:
        """Was the plan made with this `current_room` and `current_bed`?"""
        return listed.room == rows[0].listed_room and listed.bed in ("", rows[0].listed_bed)

    def _newer_place(self, stay: Patient, rows: list[PlanRow]) -> Place | None:
        """Of the listed place and the plan's, the one that was written down later."""
        listed = self._listed_place(stay.id)
        by_plan = self._last_night(rows) if stay.admission < 0 else None
        if not listed:
            return by_plan
        if by_plan and (listed == Place(by_plan.room) or self._is_seen(listed, rows)):
            return by_plan
        return None if self._arrives_by_the_plan(stay, rows) else listed

    def _note_place(self, stay: Patient, rows: list[PlanRow]) -> None:
        patient, listed, place = stay.id, self._listed_place(stay.id), self._newer_place(stay, rows)
        if place:
            self.places[patient] = place
        if not listed:
            return
        self.listed_rooms[patient] = listed.room
        if listed.bed:
            self.listed_beds[patient] = listed.bed
        if not place or not rows:
            return
        if place.room != listed.room:
            self._named[_STALE].append(f"{patient} (in {place.room}, not {listed.room})")
        elif listed.bed not in ("", place.bed):
            self._named[_STALE].append(f"{patient} (in bed {place.bed}, not {listed.bed})")
        elif not self._is_seen(listed, rows):
            expected = (stay.admission < 0 and self._last_night(rows)) or rows[0].stay.place
            if expected.room != listed.room:
                instead = f"not {expected.room}" if expected.room else "and not waiting"
                self._named[_OVERRULED].append(f"{patient} (in {listed.room}, {instead})")
                self.planned[patient] = (PlannedStay(listed, 0, 1),)

    def _arrives_by_the_plan(self, stay: Patient, rows: list[PlanRow]) -> bool:
        """Is the `current_room` of one who comes tonight only a booking that the plan has seen?"""
        if stay.admission or not rows or stay.id in self._instance.listing.pinned:
            return False
        listed = self._listed_place(stay.id)
        is_seen = listed is not None and self._is_seen(listed, rows)
        return is_seen and (self._plan.begins_earlier or not rows[0].stay.place.room)

    def _last_night(self, rows: list[PlanRow]) -> Place | None:
        """Where the plan has one who came before the first night."""
        placed = [row for row in rows if row.stay.place.room]
        if not placed or self._plan.first_night is None:
            return None
        if before := [row for row in placed if row.stay.first < 0]:
            return before[-1].stay.place
        if self._plan.begins_earlier:  # they have come sooner than it expected
            return None
        return Place(placed[0].moved_from) if placed[0].moved_from else placed[0].stay.place

    def announce(self, file: Path) -> None:
        for topic in _TOPICS:
            if names := self._named[topic]:
                most = len(names) if topic in (_OVERRULED, _STALE, _OVERDUE) else 12
                routine = f"{len(names)} {_ROUTINE[topic]}" if topic in _ROUTINE else ""
                notice(f"{file}: {topic}: {some(names, most)}.", routine)
        rooms = {stay.place.room: None for stays in self.planned.values() for stay in stays}
        if lost := [room for room in rooms if room not in self._instance.room_index]:
            notice(f"{file}: rooms that are gone: {some(lost)}.")
        if beds := self._plan.unknown_beds:
            notice(f"{file}: beds that their room does not have are not kept: {some(beds)}.")
