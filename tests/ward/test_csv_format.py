import csv
import dataclasses
import datetime
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import cli, cli_json

import pastune
from pastune.experiment.schedule_files import write_schedule
from pastune.formats.packing import pack_instance, unpack_instance
from pastune.ward.tables.ward_files import write_csv_folder

FILES = {
    "Departments.csv": "Department;Specialisms;Min age\n"
    "Ost;Chirurgie;\nWest;Geriatrie|Chirurgie:2;65\n",
    "rooms.csv": "Bed plan\n\nRoom;Department;Capacity;Gender policy;Properties;Floor\n"
    "O 1;ost;2;d;Sauerstoff;1\nW-2;West;1;N;;2\n;;;;;\n",
    "patients.csv": "ID;Name;Age;Gender;Admission;Discharge;Specialism;Needed\n"
    "A-10;Fall Zwölf;70;m;27/02/2026;02/03/2026;Chirurgie:1|Geriatrie:2;\n"
    '=1+1;"@Fall; 2";30;female;01/03/2026;02/03/2026;chirurgie;sauerstoff\n',
}


def hospital(old="", new="", **extra):
    Path("hospital").mkdir(exist_ok=True)
    for name, text in (FILES | {f"{name}.csv": text for name, text in extra.items()}).items():
        text = text.replace(old, new).replace("\n", "\r\n")
        Path("hospital", name).write_bytes(text.encode("cp1252"))
    return pastune.load_instance("hospital")


def test_reads_what_excel_saves():
    instance = hospital()
    assert (instance.first_night, instance.horizon) == (datetime.date(2026, 2, 27), 3)
    assert [(p.id, p.name, p.admission, p.discharge) for p in instance.patients] == [
        ("=1+1", "@Fall; 2", 2, 3),
        ("A-10", "Fall Zwölf", 0, 3),
    ]
    # Both in O 1: two nights without geriatrics in the ward and the room, and one mixed night.
    assert pastune.check(instance, np.array([0, 0, 0, 0])).costs == [2 * (1 + 2) + 5]


def test_ambiguous_dates_need_a_setting():
    with pytest.raises(pastune.InputError, match=r"line 2: day and month are ambiguous in 01/02"):
        hospital("27/02/2026;02/03", "01/02/2026;04/02")
    setting = "setting;value\ndate_order;day-first\n"
    assert hospital("27/02/2026;02/03", "01/02/2026;04/02", settings=setting).horizon == 29


def test_stays_are_cut_to_the_stated_window():
    instance = hospital(settings="setting;value\nfirst_night;2026-02-28\nnights;1\n")
    (patient,) = instance.patients
    assert instance.treatments_inside_horizon(patient) == [("geriatrie", 1)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (";Needed", ";Neded", "patients.csv, line 1: .*did you mean 'needed'"),
        ("Capacity;", "Size;", "rooms.csv, line 3: the column capacity is missing"),
        ("W-2;West", "W-2;Wset", "rooms.csv, line 5: .*did you mean 'west'"),
        (";chirurgie;", ";chirugie;", "patients.csv, line 3: .*did you mean 'chirurgie'"),
        ("=1+1", "#REF!", "patients.csv, line 3: the patient needs an id"),
        ("27/02/2026", "46080", "patients.csv, line 2: 46080 looks like a date"),
        ("=1+1", "a-10", "patients.csv, line 3: patient a-10 is listed twice"),
        ("27/02/2026", "30/02/2026", "patients.csv, line 2: the date 30/02/2026 does not exist"),
        ("01/03/2026", "03/13/2026", "patients.csv, line 3: .*month first"),
        ("01/03/2026", "05/03/2026", "patients.csv, line 3: the discharge is before"),
        (";chirurgie;sauerstoff\n", "", "patients.csv, line 3: the row has 6 cells"),
    ],
)
def test_mistakes(old, new, message):
    with pytest.raises(pastune.InputError, match=message):
        hospital(old, new)


@pytest.mark.parametrize("name", ["schedule.csv", "schedule.txt"])
def test_schedules_keep_the_users_ids(name):
    instance, schedule = hospital(), np.array([0, 0, 1, 1], dtype=np.uint16)
    write_schedule(instance, schedule, Path(name))
    assert pastune.check(instance, name).costs == pastune.check(instance, schedule).costs == [11.0]


def test_exported_cells_stay_text():
    write_schedule(hospital(), np.array([0, 0, 1, 1], dtype=np.uint16), Path("out.csv"))
    rows = list(csv.reader(Path("out.csv").read_text("utf-8-sig").splitlines()))
    assert [row[:7] for row in rows[1:]] == [
        ["'=1+1", "'@Fall; 2", "O 1", "", "1", "2026-03-01", "2026-03-02"],
        ["A-10", "Fall Zwölf", "O 1", "", "1", "2026-02-27", "2026-02-28"],
        ["A-10", "Fall Zwölf", "W-2", "", "3", "2026-02-28", "2026-03-02"],
    ]


@given(st.integers(0, 10**6), st.none() | st.dates(max_value=datetime.date(3000, 1, 1)))
def test_round_trip(seed, first_night):
    instance = pastune.generate(9, 1 + seed % 5, 30, seed, departments=4, varied=True)
    instance = dataclasses.replace(instance, first_night=first_night)
    with tempfile.TemporaryDirectory() as folder:
        write_csv_folder(instance, Path(folder))
        copies = [pastune.load_instance(folder), unpack_instance(pack_instance(instance))]
    for copy in copies:
        assert (copy.digest, copy.first_night, copy.generated) == (
            instance.digest,
            first_night,
            True,
        )


def test_converting_both_ways_keeps_the_content(ward_file):
    cli("instances", "convert", ward_file, "--out", "sheets", "--first-night", "2026-03-01")
    assert "2026-03-02,2026-03-05" in Path("sheets/patients.csv").read_text("utf-8")
    cli_json("instances", "convert", "sheets", "--out", "again.txt")
    assert pastune.load_instance("again.txt").digest == pastune.load_instance(ward_file).digest
