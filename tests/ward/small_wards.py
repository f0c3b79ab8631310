"""Writes invented wards and plans that are small enough to work out by hand."""

import csv
import datetime
from pathlib import Path

from support import cli

import pastune

PATIENT_COLUMNS = ["needed", "current_room", "pinned", "urgency", "latest_admission"]
PATIENT_COLUMNS += ["current_bed"]


def day(number):
    return str(datetime.date(2027, 2, 28) + datetime.timedelta(number))


def write_table(path, header, rows):
    Path(path).parent.mkdir(exist_ok=True)
    with Path(path).open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def patient(name, first, end, gender="F", age=60, **cells):
    if "latest_admission" in cells:
        cells["latest_admission"] = day(cells["latest_admission"])
    stay = day(first), "" if end is None else day(end)
    return [name, age, gender, *stay, "care", *(cells.get(name, "") for name in PATIENT_COLUMNS)]


def ward(today, rooms, patients, closures=(), wishes=(), beds=None, **settings):
    """`rooms` has for each id its beds, and then any policy and properties. Days are of March."""
    write_table("ward/departments.csv", ["department", "specialisms"], [["W", "care"]])
    header = ["room", "department", "capacity", "gender_policy", "properties", "beds"]
    rows = []
    for room, facts in rooms.items():
        size, policy, properties = [*str(facts).split(), "", ""][:3]
        rows.append([room, "W", size, policy or "D", properties, (beds or {}).get(room, "")])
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


def solve(*, out="new.csv", **options):
    result = pastune.solve("ward", proposals=6000, **options)
    result.write(out)
    return result


def stays(file="new.csv"):
    """Each row's patient, room and bed, and the days of March on which it begins and ends."""
    rows = csv.DictReader(Path(file).read_text("utf-8-sig").splitlines())
    return [
        (r["patient"], r["room"], r["bed"], int(r["from"][-2:]), int(r["to"][-2:])) for r in rows
    ]


def said(*options, status=0):
    done = cli(*options, status=status)
    return done.terminal
