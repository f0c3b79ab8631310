"""Writes invented wards and plans that are small enough to work out by hand."""

import csv
import datetime
from pathlib import Path

PATIENT_COLUMNS = ["needed", "current_room", "pinned", "urgency", "latest_admission"]


def day(number):
    return str(datetime.date(2027, 2, 28) + datetime.timedelta(number))


def write_table(path, header, rows):
    Path(path).parent.mkdir(exist_ok=True)
    with Path(path).open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def patient(name, first, end, gender="F", **cells):
    if "latest_admission" in cells:
        cells["latest_admission"] = day(cells["latest_admission"])
    stay = day(first), "" if end is None else day(end)
    return [name, 60, gender, *stay, "care", *(cells.get(name, "") for name in PATIENT_COLUMNS)]


def ward(today, rooms, patients, closures=(), wishes=(), **settings):
    """`rooms` has for each id its beds, and then any policy and properties. Days are of March."""
    write_table("ward/departments.csv", ["department", "specialisms"], [["W", "care"]])
    header = ["room", "department", "capacity", "gender_policy", "properties"]
    rows = []
    for room, facts in rooms.items():
        beds, policy, properties = [*str(facts).split(), "", ""][:3]
        rows.append([room, "W", beds, policy or "D", properties])
    write_table("ward/rooms.csv", header, rows)
    header = ["patient", "age", "gender", "admission", "discharge", "specialism", *PATIENT_COLUMNS]
    write_table("ward/patients.csv", header, patients)
    rows = [[room, day(first), day(end), *bed, ""][:4] for room, first, end, *bed in closures]
    write_table("ward/closures.csv", ["room", "from", "to", "bed"], rows)
    write_table("ward/wishes.csv", ["wish", "patient", "other"], wishes)
    settings["first_night"] = day(today)
    write_table("ward/settings.csv", ["setting", "value"], settings.items())
    return "ward"


def plan(*rows, file="old.csv"):
    stays = [[name, room, bed, day(first), day(end)] for name, room, bed, first, end in rows]
    write_table(file, ["patient", "room", "bed", "from", "to"], stays)
    return file
