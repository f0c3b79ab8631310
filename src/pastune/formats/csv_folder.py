"""Reads and writes an instance as a folder of CSV files."""

import datetime
import itertools
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from pastune.errors import InputError, unknown
from pastune.files import write_file
from pastune.formats import dates
from pastune.formats.fields import Line, is_spoilt, plain_id
from pastune.formats.spreadsheet import column_name, format_csv, read_table
from pastune.problem import limits
from pastune.problem.instance import Department, Instance, Patient, Room, id_order

FORMAT_VERSION = 1

# The required and the optional columns of each file.
_COLUMNS = {
    "departments": (("department", "specialisms"), ("name", "min_age", "max_age")),
    "rooms": (
        ("room", "department", "capacity", "gender_policy"),
        ("name", "specialisms", "properties", "beds"),
    ),
    "patients": (
        ("patient", "age", "gender", "admission", "discharge", "specialism"),
        ("name", "preferred_capacity", "needed", "preferred"),
    ),
    "settings": (("setting", "value"), ()),
}
_SETTINGS = ("format", "first_night", "nights", "date_order", "not_offered", "generated")

_SERIAL_DATES = 20_000  # spreadsheets count days from 1900

_Table = list[tuple[Line, dict[str, str]]]
_Settings = dict[str, tuple[Line, str]]


def read_csv_folder(folder: Path) -> Instance:
    files = {path.name.lower(): path for path in folder.iterdir()}
    tables: dict[str, _Table] = {"settings": []}
    for name, columns in _COLUMNS.items():
        if f"{name}.csv" in files:
            tables[name] = read_table(files[f"{name}.csv"], *columns)
        elif name != "settings":
            raise InputError(
                f"{folder}: {name}.csv is missing; an instance folder holds departments.csv, "
                "rooms.csv and patients.csv"
            )
    limits.require_size(len(tables["patients"]), len(tables["rooms"]), 0, str(folder))
    settings = _settings(tables["settings"])
    departments = _departments(tables["departments"])
    first_night, night_of = _calendar(tables["patients"], settings)
    patients = _patients(tables["patients"], night_of)
    rooms = _rooms(tables["rooms"], departments)
    known = _offered(departments.values(), rooms) | _names(settings.get("not_offered", ("", ""))[1])
    for (line, _), patient in zip(tables["patients"], patients, strict=True):
        for name in sorted(_wanted(patient) - known):
            raise line.error(
                f"{unknown('specialism or property', name, sorted(known))} (if the hospital "
                "really lacks it, list it under not_offered in settings.csv)"
            )
    horizon = max((patient.discharge for patient in patients), default=0)
    if "nights" in settings:
        line, text = settings["nights"]
        horizon = line.whole(text, "nights", least=1)
    elif horizon > limits.NIGHTS:
        last = max(range(len(patients)), key=lambda index: patients[index].discharge)
        raise tables["patients"][last][0].error(
            f"this stay ends {horizon:,} nights after the first night, past pastune's limit of "
            f"{limits.NIGHTS:,}; correct the dates, or set nights in settings.csv"
        )
    return Instance.checked(
        str(folder),
        folder.resolve().name,
        horizon,
        list(departments.values()),
        rooms,
        patients,
        first_night,
        generated="generated" in settings and settings["generated"][1].lower() != "no",
    )


def _offered(departments: Iterable[Department], rooms: Iterable[Room]) -> set[str]:
    in_rooms = (names for room in rooms for names in (room.priorities, room.properties))
    return set().union(*(department.specialisms for department in departments), *in_rooms)


def _wanted(patient: Patient) -> set[str]:
    return {name for name, _ in patient.treatments} | patient.needed | patient.preferred


def _settings(table: _Table) -> _Settings:
    settings: _Settings = {}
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


def _id(line: Line, row: dict[str, str], column: str) -> str:
    if not row[column] or "\n" in row[column] or is_spoilt(row[column]):
        raise line.error(f"the {column} needs an id, on one line, not {row[column][:40]!r}")
    return row[column]


def _key(identifier: str) -> str:
    return plain_id(identifier).casefold()


def _items(cell: str) -> list[str]:
    return [" ".join(item.split()) for item in re.split(r"[|;,]", cell) if item.strip()]


def _names(cell: str) -> frozenset[str]:
    return frozenset(item.casefold() for item in _items(cell))


def _numbered_items(cell: str, default: int) -> list[tuple[str, str]]:
    """Splits `surgery:1|cardiology:2`; an item without a number has the default."""
    pairs = [item.rpartition(":") if ":" in item else (item, "", default) for item in _items(cell)]
    return [(name.strip().casefold(), str(number)) for name, _, number in pairs]


def _ranks(line: Line, cell: str, what: str) -> dict[str, int]:
    ranks: dict[str, int] = {}
    for name, rank in _numbered_items(cell, default=1):
        line.add(ranks, name, line.rank(rank, f"the {what} of {name}"), "specialism")
    return ranks


def _departments(table: _Table) -> dict[str, Department]:
    departments: dict[str, Department] = {}
    for line, row in table:
        department = Department(
            _id(line, row, "department"),
            row["name"],
            *line.age_range(row["min_age"] or "0", row["max_age"] or "0"),
            _ranks(line, row["specialisms"], "level"),
        )
        line.add(departments, _key(department.id), department, "department")
    return departments


def _rooms(table: _Table, departments: dict[str, Department]) -> list[Room]:
    rooms: dict[str, Room] = {}
    named_beds: dict[str, None] = {}
    for line, row in table:
        for bed in _items(row["beds"]):
            line.add(named_beds, _key(bed), None, "bed")
    spare_ids = (bed for bed in map(str, itertools.count(1)) if bed not in named_beds)
    for line, row in sorted(table, key=lambda entry: id_order(entry[1]["room"])):
        capacity = line.capacity(row["capacity"])
        beds = _items(row["beds"]) or list(itertools.islice(spare_ids, capacity))
        if len(beds) != capacity:
            raise line.error(f"the capacity is {capacity} but {len(beds)} beds are listed")
        department = line.lookup(departments, _key(_id(line, row, "department")), "department")
        room = Room(
            _id(line, row, "room"),
            row["name"],
            department,
            line.policy(row["gender_policy"]),
            {}
            if row["specialisms"].lower() == "none"
            else _ranks(line, row["specialisms"], "priority") or department.specialisms,
            _names(row["properties"]),
            tuple(sorted(beds, key=id_order)),
        )
        line.add(rooms, _key(room.id), room, "room")
    return list(rooms.values())


def _calendar(
    table: _Table, settings: _Settings
) -> tuple[datetime.date | None, Callable[[Line, str], int]]:
    """The date of night 0, and what turns a cell into a night. Cells may be night numbers."""
    cells = [(line, row[column]) for line, row in table for column in ("admission", "discharge")]
    numbered = all(plain_id(text).lstrip("-").isdigit() for _, text in cells[:1])
    if numbered and cells and cells[0][0].whole(cells[0][1], "a night's number") > _SERIAL_DATES:
        raise cells[0][0].error(
            f"{cells[0][1]} looks like a date shown as a number; format it as a date"
        )
    if "first_night" in settings:
        cells = [settings["first_night"], *([] if numbered else cells)]
    elif numbered:
        cells = []
    given = settings.get("date_order")
    order = given[1].lower() if given else dates.infer_order(cells)
    deciding = cells[:1] if "first_night" in settings else cells
    first = min((dates.parse_date(line, text, order) for line, text in deciding), default=None)
    if first and first.year > 9000:
        raise cells[0][0].error(f"the year {first.year} cannot be right; correct the date")
    if numbered or first is None:
        return first, lambda line, text: line.whole(text, "a night's number")
    return first, lambda line, text: (dates.parse_date(line, text, order) - first).days


def _patients(table: _Table, night_of: Callable[[Line, str], int]) -> list[Patient]:
    patients: dict[str, Patient] = {}
    for line, row in table:
        admission = night_of(line, row["admission"])
        nights = night_of(line, row["discharge"]) - admission
        treatments = [
            (name, line.whole(length, f"the nights of {name}"))
            for name, length in _numbered_items(row["specialism"], default=max(nights, 0))
        ]
        if nights > 0 and not treatments:
            raise line.error("the specialism is empty; name the one that treats the patient")
        line.check_stay(nights, treatments)
        patient = Patient(
            _id(line, row, "patient"),
            row["name"],
            line.whole(row["age"], "the age"),
            line.gender(row["gender"]),
            max(admission, 0),
            _without_first_nights(treatments, max(-admission, 0)),
            line.whole(row["preferred_capacity"] or "0", "the preferred capacity"),
            _names(row["needed"]),
            _names(row["preferred"]),
        )
        line.add(patients, _key(patient.id), patient, "patient")
    return list(patients.values())


def _without_first_nights(
    treatments: list[tuple[str, int]], past: int
) -> tuple[tuple[str, int], ...]:
    """What is left of the stay of a patient who came before the first night."""
    left = []
    for name, nights in treatments:
        left.append((name, max(nights - past, 0)))
        past = max(past - nights, 0)
    return tuple(left)


def write_csv_folder(instance: Instance, folder: Path) -> None:
    """Stays are dates if the instance has a calendar, and night numbers otherwise."""

    def item(name: str) -> str:
        # Separators are spelt out, so that names that differ stay different.
        return re.sub(r"[|;,:]", lambda match: f"%{ord(match[0]):02x}", name)

    def listed(names: Iterable[str]) -> str:
        return "|".join(map(item, sorted(names, key=id_order)))

    def numbered(pairs: Iterable[tuple[str, int]]) -> str:
        return "|".join(f"{item(name)}:{number}" for name, number in pairs)

    rows: dict[str, list[list[object]]] = {
        "departments": [
            [d.id, numbered(d.specialisms.items()), d.name, d.min_age, d.max_age]
            for d in instance.departments
        ],
        "rooms": [
            [
                *(r.id, r.department.id, len(r.beds), r.policy, r.name),
                *(numbered(r.priorities.items()) or "none", listed(r.properties), listed(r.beds)),
            ]
            for r in instance.rooms
        ],
        "patients": [
            [
                *(p.id, p.age, p.gender, instance.date(p.admission), instance.date(p.discharge)),
                item(p.treatments[0][0]) if len(p.treatments) == 1 else numbered(p.treatments),
                *(p.name, p.preferred_capacity, listed(p.needed), listed(p.preferred)),
            ]
            for p in instance.listed_patients
        ],
        "settings": [["format", FORMAT_VERSION], ["nights", instance.horizon]],
    }
    if instance.first_night:
        rows["settings"].append(["first_night", instance.date(0)])
    wanted = set().union(*map(_wanted, instance.listed_patients))
    if lacking := wanted - _offered(instance.departments, instance.rooms):
        rows["settings"].append(["not_offered", listed(lacking)])
    if instance.generated:
        rows["settings"].append(["generated", "yes"])
    for name, (required, optional) in _COLUMNS.items():
        table: list[list[object]] = [[*required, *optional], *rows[name]]
        write_file(folder / f"{name}.csv", format_csv(table, for_excel=True))
