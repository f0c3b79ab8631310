"""An instance as tables: departments, rooms, patients, closures, wishes and settings."""

import difflib
import itertools
from collections.abc import Iterable, Mapping
from dataclasses import replace
from string import digits

from pastune.errors import InputError, unknown
from pastune.formats.fields import Line, whole_number
from pastune.problem import limits
from pastune.problem.extra_columns import ExtraRow, column_name
from pastune.problem.instance import Department, Patient, Room, id_order
from pastune.problem.rules import with_hard_rules
from pastune.support.notices import counted, notice, some
from pastune.ward.shifting import inside_horizon
from pastune.ward.tables import dates
from pastune.ward.tables.cell_values import (
    WardSettings,
    id_in,
    id_key,
    items_in,
    names_in,
    numbered_items,
    policy_in,
)
from pastune.ward.tables.header_tables import Columns, Table, extra_row, stored_number
from pastune.ward.tables.situation import (
    read_closures,
    read_current_beds,
    read_current_rooms,
    read_latest_admissions,
    read_urgency,
    read_wishes,
)
from pastune.ward.tables.stays import Stays, read_stays
from pastune.ward.ward import Listing, Ward

# Format 2 adds current rooms, pins, closures and hard rules. Format 3 adds wishes, urgency, latest
# admissions and closures that name a bed. Format 4 adds current beds, empty ages, and beds
# of one name in several rooms.
FORMAT_VERSION = 4
REQUIRED_TABLES = ("departments", "rooms", "patients")

_DEPARTMENT = "ward unit dept ward_id unit_id ward_code department_code department_id"
_SPECIALISMS = "specialism specialty specialties speciality specialities"
COLUMNS = {
    "departments": Columns(
        ("department", "specialisms"),
        ("name", "min_age", "max_age"),
        {
            "department": f"{_DEPARTMENT} code",
            "specialisms": _SPECIALISMS,
            "name": "department_name ward_name description",
            "min_age": "minimum_age age_min age_from from_age",
            "max_age": "maximum_age age_max age_to to_age",
        },
        ids=("department", "name"),
        keeps_extras=True,
    ),
    "rooms": Columns(
        ("room", "department", "capacity", "gender_policy"),
        ("name", "specialisms", "properties", "beds"),
        {
            "room": "room_no room_number room_code bay",
            "department": _DEPARTMENT,
            "capacity": "number_of_beds no_of_beds bed_count bed_capacity",
            "gender_policy": "policy gender sex sex_policy gender_rule",
            "name": "room_name description",
            "specialisms": _SPECIALISMS,
            "properties": "equipment features facilities room_properties",
            "beds": "bed_ids bed_numbers",
        },
        {"clos": "closures go in closures.csv, under room, from and to"},
        ids=("room", "department", "name", "beds"),
        keeps_extras=True,
    ),
    "patients": Columns(
        ("patient", "age", "gender", "admission", "discharge", "specialism"),
        (
            *("name", "preferred_capacity", "needed", "preferred", "current_room", "pinned"),
            *("urgency", "latest_admission", "current_bed"),
        ),
        {
            "patient": "patient_no patient_number mrn hospital_number case_id case_number",
            "age": "age_years age_in_years patient_age",
            "gender": "sex patient_sex patient_gender",
            "admission": "admission_date admitted admit_date date_of_admission arrival from",
            "discharge": "discharge_date discharged expected_discharge expected_discharge_date "
            "planned_discharge date_of_discharge edd departure to",
            "specialism": f"{_SPECIALISMS} specialisms treatment_specialty",
            "name": "patient_name full_name",
            "preferred_capacity": "preferred_room_size room_size_preference",
            "needed": "needs needed_properties required required_properties requirements",
            "preferred": "preferences preferred_properties wishes",
            "current_room": "room room_now present_room current_bay current_room_id",
            "pinned": "pin do_not_move",
        },
        ids=("patient", "name", "current_room", "current_bed"),
        keeps_extras=True,
        recent=("urgency", "latest_admission", "current_bed"),
        essential=("admission", "discharge"),
    ),
    "closures": Columns(
        ("room", "from", "to"),
        ("beds", "bed"),
        {
            "room": "room_no room_number room_code bay",
            "from": "closed_from start start_date from_date",
            "to": "closed_to end end_date to_date until reopens",
            "beds": "beds_closed closed_beds number_of_beds",
        },
        ids=("room", "bed"),
        recent=("bed",),
    ),
    "wishes": Columns(("wish", "patient"), ("other",), ids=("patient", "other")),
    "settings": Columns(("setting", "value")),
}
_SETTINGS = (
    *("format", "first_night", "nights", "date_order"),
    *("not_offered", "hard", "alone", "generated"),
)


def instance_from(tables: Mapping[str, Table], place: str, name: str) -> Ward:
    limits.require_size(len(tables["patients"]), len(tables["rooms"]), 0, place)
    _mend_formatted_ids(tables)
    settings = _settings(tables.get("settings", []))
    departments = _departments(tables["departments"])
    closed = tables.get("closures", [])
    other_dates = [(line, row[end]) for line, row in closed for end in ("from", "to")]
    other_dates += [(line, row["latest_admission"]) for line, row in tables["patients"]]
    stays = read_stays(tables["patients"], settings, other_dates)
    patients, rooms = stays.patients, _rooms(tables["rooms"], departments)
    known = offered(departments.values(), rooms) | names_in(
        settings.get("not_offered", ("", ""))[1]
    )
    for (line, _), patient in zip(tables["patients"], patients, strict=True):
        for lacking in sorted(wanted(patient) - known):
            raise line.error(
                f"{unknown('specialism or property', lacking, sorted(known))} (if the hospital "
                "really lacks it, list it under not_offered in settings.csv)"
            )
    _require_ages(tables["patients"], stays, rooms)
    if bedless := [room.id for room in rooms if not room.beds]:
        routine = f"{counted(len(bedless), 'room')} with no bed"
        notice(f"{place}: rooms with no bed are left out: {some(bedless)}.", routine)
    _say_misspelt_properties(tables["rooms"], patients)
    listing = _listing(tables, settings, stays, rooms, place)
    staying = {each.id for each in patients if each.admission < min(each.discharge, stays.horizon)}
    instance = Ward.checked(
        place,
        name,
        stays.horizon,
        list(departments.values()),
        [room for room in rooms if room.beds],
        patients,
        stays.first_night,
        "generated" in settings and settings["generated"][1].lower() != "no",
        open_ended=stays.open_ended,
        admitted=stays.admitted,
        current_rooms={key: room for key, room in listing.current_rooms.items() if key in staying},
        pinned=frozenset(listing.pinned.keys() & listing.current_rooms.keys() & staying),
        closures=inside_horizon(listing.closures, stays.horizon),
        closed_beds=inside_horizon(listing.closed_beds, stays.horizon),
        listing=listing,
        extra_rows=_extra_rows(tables, patients),
    )
    instance = replace(instance, bars=tuple(w.bar_in(instance) for w in instance.state.wishes))
    if "hard" not in settings:
        return instance
    line, rules = settings["hard"]
    try:
        return with_hard_rules(instance, items_in(rules))
    except InputError as error:
        raise line.error(str(error)) from None


def _listing(
    tables: Mapping[str, Table], settings: WardSettings, stays: Stays, rooms: list[Room], place: str
) -> Listing:
    current_beds = read_current_beds(tables["patients"], stays, rooms)
    current_rooms, pinned = read_current_rooms(tables["patients"], stays, rooms)
    closures, closed_beds = read_closures(tables.get("closures", []), stays, rooms)
    return Listing(
        source=place,
        whole_stays=stays.whole_stays,
        current_rooms=current_rooms,
        current_beds=current_beds,
        pinned=pinned,
        without_age=stays.without_age,
        date_order=settings["date_order"][1].lower() if "date_order" in settings else "",
        urgency=read_urgency(tables["patients"], stays),
        latest_admission=read_latest_admissions(tables["patients"], stays),
        closures=closures,
        closed_beds=closed_beds,
        has_fixed_horizon="nights" in settings,
        wishes=tuple(read_wishes(tables.get("wishes", []), stays.patients, rooms)),
        alone_needs=_alone_needs(settings, stays.patients, rooms),
    )


def _require_ages(table: Table, stays: Stays, rooms: Iterable[Room]) -> None:
    """An age matters only where a department has a limit."""
    limited = [r.department for r in rooms if r.department.min_age or r.department.max_age]
    without = []
    for (line, _), patient in zip(table, stays.patients, strict=True):
        if patient.id in stays.without_age and patient.admission < patient.discharge:
            if limited:
                raise line.error(
                    f"the age must be a whole number, since the department {limited[0].id} has a "
                    "limit on it; fill it in"
                )
            without.append(patient.id)
    if without:
        notice(
            f"{table[0][0].file}: these have no age, which counts as 0, and which no department "
            f"limits: {some(without)}.",
            routine=f"{len(without)} with no age",
        )


def _alone_needs(
    settings: WardSettings, patients: Iterable[Patient], rooms: Iterable[Room]
) -> frozenset[str]:
    if "alone" not in settings:
        return frozenset()
    line, cell = settings["alone"]
    known = set().union(*(room.properties for room in rooms), *(p.needed for p in patients))
    known |= names_in(settings.get("not_offered", ("", ""))[1])
    for need in sorted(names_in(cell) - known):
        raise line.error(unknown("need", need, sorted(known)))
    return names_in(cell)


def _say_misspelt_properties(rooms: Table, patients: Iterable[Patient]) -> None:
    """One that nobody asks for is no mistake, unless it is nearly one that somebody asks for."""
    asked = sorted(set().union(*(patient.needed | patient.preferred for patient in patients)))
    first_lines = {name: line for line, row in rooms[::-1] for name in names_in(row["properties"])}
    for name, line in sorted(first_lines.items()):
        # Numbered properties, such as oxygen1 and oxygen2, are meant to differ.
        others = [each for each in asked if each.rstrip(digits) != name.rstrip(digits)]
        if name not in asked and (meant := difflib.get_close_matches(name, others, 1, 0.8)):
            notice(f"{line}: nobody asks for the property {name!r}; did you mean {meant[0]!r}?")


def _extra_rows(
    tables: Mapping[str, Table], patients: Iterable[Patient]
) -> dict[str, dict[str, ExtraRow]]:
    """By table and id, for the tables that have other columns than their own."""
    ids = {
        "patients": [patient.id for patient in patients],  # a readmission's is not its row's
        "rooms": [row["room"] for _, row in tables["rooms"]],
        "departments": [row["department"] for _, row in tables["departments"]],
    }
    return {
        name: {key: extra_row(*entry) for key, entry in zip(own, tables[name], strict=True)}
        for name, own in ids.items()
        if extra_row(*tables[name][0]).cells
    }


def _mend_formatted_ids(tables: Mapping[str, Table]) -> None:
    """A number refers to a department or a room also if only one of the two cells has a format."""
    references = {
        ("departments", "department"): [("rooms", "department")],
        ("rooms", "room"): [("patients", "current_room"), ("closures", "room")],
    }
    for (table, column), referring in references.items():
        rows = [row for _, row in tables[table]]
        known = {id_key(row[column]) for row in rows}
        by_number = {row.get(stored_number(column), row[column]): row[column] for row in rows}
        for other_table, other_column in referring:
            for _, row in tables.get(other_table, []):
                number = row.get(stored_number(other_column), row[other_column])
                if id_key(row[other_column]) not in known and number in by_number:
                    row[other_column] = by_number[number]
    for _, row in tables["rooms"]:
        if len(items_in(row["beds"])) > 1:  # one bed that is shown as 1,001 is no list
            row["beds"] = row.get(stored_number("beds"), row["beds"])


def offered(departments: Iterable[Department], rooms: Iterable[Room]) -> set[str]:
    in_rooms = (names for room in rooms for names in (room.priorities, room.properties))
    return set().union(*(department.specialisms for department in departments), *in_rooms)


def wanted(patient: Patient) -> set[str]:
    return {name for name, _ in patient.treatments} | patient.needed | patient.preferred


def _settings(table: Table) -> WardSettings:
    settings: WardSettings = {}
    for line, row in table:
        name, value = column_name(row["setting"]), row["value"]
        if name not in _SETTINGS:
            raise line.error(unknown("setting", name, _SETTINGS))
        if name == "format" and line.whole(value, "the format") > FORMAT_VERSION:
            raise line.error(f"format {value} is from a later pastune; upgrade pastune")
        if name == "date_order" and value.lower() not in dates.ORDERS:
            raise line.error(unknown("date_order", value, dates.ORDERS))
        line.add(settings, name, (line, value), "setting")
    return settings


def _ranks(line: Line, cell: str, what: str) -> dict[str, int]:
    ranks: dict[str, int] = {}
    for name, rank in numbered_items(cell, default=1):
        line.add(ranks, name, line.rank(rank, f"the {what} of {name}"), "specialism")
    return ranks


def _departments(table: Table) -> dict[str, Department]:
    departments: dict[str, Department] = {}
    for line, row in table:
        department = Department(
            id_in(line, row, "department"),
            row["name"],
            *line.age_range(row["min_age"] or "0", row["max_age"] or "0"),
            _ranks(line, row["specialisms"], "level"),
        )
        line.add(departments, id_key(department.id), department, "department")
    return departments


def _rooms(table: Table, departments: dict[str, Department]) -> list[Room]:
    rooms: dict[str, Room] = {}
    named_beds: set[str] = set()
    for line, row in table:
        own_beds: dict[str, None] = {}
        for bed in items_in(row["beds"]):
            line.add(own_beds, id_key(bed), None, "bed")
        named_beds.update(own_beds)
    spare_ids = (bed for bed in map(str, itertools.count(1)) if bed not in named_beds)
    for line, row in sorted(table, key=lambda entry: id_order(entry[1]["room"])):
        capacity = 0 if whole_number(row["capacity"]) == 0 else line.capacity(row["capacity"])
        beds = (items_in(row["beds"]) if capacity else []) or list(
            itertools.islice(spare_ids, capacity)
        )
        if len(beds) != capacity:
            raise line.error(f"the capacity is {capacity} but {len(beds)} beds are listed")
        department = line.lookup(departments, id_key(id_in(line, row, "department")), "department")
        room = Room(
            id_in(line, row, "room"),
            row["name"],
            department,
            policy_in(line, row["gender_policy"]),
            {}
            if row["specialisms"].lower() == "none"
            else _ranks(line, row["specialisms"], "priority") or department.specialisms,
            names_in(row["properties"]),
            tuple(sorted(beds, key=id_order)),
        )
        line.add(rooms, id_key(room.id), room, "room")
    return list(rooms.values())
