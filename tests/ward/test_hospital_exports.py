"""Sheets as hospitals export them, and as spreadsheets save ours. All of it is invented."""

import csv
import datetime
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support import IS_WINDOWS, cli, cli_json

import pastune
from pastune.experiment.schedule_files import write_schedule
from pastune.formats.packing import pack_instance, unpack_instance
from pastune.ward.tables.ward_files import write_csv_folder, write_ward_workbook

FILES = {
    "departments": "department,specialisms,min_age,max_age\n"
    "MED,medicine,16,99\nSUR,surgery,16,60\n",
    "rooms": "room,name,department,capacity,gender_policy,properties,beds\n"
    "A,Bay A,MED,3,D,oxygen,A1|A2|A3\nB,Bay B,SUR,2,D,,B1|B2\nS,Side,MED,1,N,isolation,S1\n",
    "patients": "patient,name,age,gender,admission,discharge,specialism,needed,"
    "preferred_capacity\n"
    "P1,Ann,80,F,2027-03-01,2027-03-04,medicine,oxygen,2\n"
    "P2,Bob,54,M,2027-03-02,2027-03-06,surgery,,\n"
    "P3,Cat,58,F,2027-03-03,2027-03-05,medicine,isolation,\n",
}
PLAN = np.array([0, 0, 0, 1, 1, 1, 1, 2, 2], dtype=np.uint16)


def ward(changes=None, encoding="utf-8", **extra):
    Path("ward").mkdir(exist_ok=True)
    texts = FILES | extra
    for old, new in (changes or {}).items():
        assert any(old in text for text in texts.values())
        texts = {name: text.replace(old, new) for name, text in texts.items()}
    for name, text in texts.items():
        Path("ward", f"{name}.csv").write_bytes(text.encode(encoding))
    return pastune.load_instance("ward")


def exported(instance, schedule=PLAN):
    write_schedule(instance, schedule, Path("plan.csv"))
    return list(csv.DictReader(Path("plan.csv").read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({}, ""),
        ({"age,gender,adm": "Age (years),Sex,adm"}, "'Age (years)' as age, 'Sex' as gender"),
        ({",needed,": ",Needed properties,"}, "'Needed properties' as needed"),
        ({"min_age,max_age": "Minimum age,Maximum age"}, "'Maximum age' as max_age"),
        ({"admission,discharge,specialism": "Admitted,EDD,Specialty"}, "'EDD' as discharge"),
        ({"surgery,,\n": "surgery,NULL,\\N\n"}, "NULL under needed"),
        ({"2027-03-01,": "2027-03-01T23:35:00+01:00,"}, "zones are cut off"),
        ({"2027-03-01,": "1 Mar 2027 11:35 PM GMT,"}, "zones are cut off"),
        ({"2027-03-01,": "2027-03-01 00:00:00.000,"}, ""),
        ({"80,F": "8.0E+01,F", "MED,3": 'MED,"3,00e0"'}, ""),
        ({",D,": ",Single-sex,", ",N,": ",Any,"}, ""),
        ({"S,Side": "Z,Shut,MED,0,D,,Z1|Z2\nS,Side"}, "rooms with no bed are left out: Z"),
        ({"S1\n": "S1\nTotal,,,6\n"}, "rooms.csv, line 5 is taken for a total"),
        ({"P3,": "P4,Dot,9,F,2027-03-02,2027-03-02,,,\nP3,"}, "P4 (leaves on the day of coming)"),
    ],
)
def test_the_same_ward_in_other_words(caplog, changes, said):
    plain = ward().digest
    assert ward(changes).digest == plain
    assert said in caplog.text
    assert len(caplog.records) == bool(said)


def test_ignored_columns_and_files_are_named_with_what_may_be_meant(caplog):
    changes = {",needed,preferred_capacity": ",Equipment needed today,Diet"}
    assert not any(patient.needed for patient in ward(changes, staff="who\n").patients)
    assert "column 'Equipment needed today' (did you mean needed?), 'Diet', unless" in caplog.text
    assert "not read as part of the instance: staff.csv" in caplog.text


def test_sheets_that_libreoffice_exported_are_read(caplog):
    plain = ward().digest
    for name in FILES:
        Path(f"ward/{name}.csv").rename(f"ward/Week 9-a-{name.title()}.csv")
    Path("ward/old-closures.csv").write_text("room,from,to\nA,2027-03-01,2027-03-09\n")
    Path("ward/Week 9-a-settings.csv").write_text("\n")
    assert pastune.load_instance("ward").digest == plain
    assert "Week 9-a-Patients.csv as patients" in caplog.text
    assert "choose another" in cli("instances", "convert", "ward", "--out", "ward", status=2).stderr
    assert "not read as part of the instance: old-closures.csv" in caplog.text
    Path("ward/patients.csv").write_text(FILES["patients"])
    with pytest.raises(pastune.InputError, match=r"both patients\.csv and Week 9-a-Patients\.csv"):
        pastune.load_instance("ward")
    Path("ward/patients.csv").rename("ward/old-patients.csv")
    with pytest.raises(pastune.InputError, match="sheets of several workbooks"):
        pastune.load_instance("ward")


@pytest.mark.parametrize("table", FILES)
def test_a_table_with_only_a_header_is_named(table):
    header_only = {table: FILES[table].partition("\n")[0]}
    with pytest.raises(pastune.InputError, match=f"{table}.csv, line 1: there is no row below"):
        ward(closures="room,from,to\nA,2027-03-01,2027-03-02\n", **header_only)


def test_patients_outside_the_horizon_are_named(caplog):
    ward(
        {"2027-03-03,2027-03-05": "2028-03-03,2028-03-05"},
        settings="setting,value\nfirst_night,2027-03-04\nnights,7",
    )
    assert "2 of 3 patients have no night in the horizon" in caplog.text
    assert (
        "P1 (is gone by the first night), P3 (comes after it, for night 2028-03-03)" in caplog.text
    )


@pytest.mark.parametrize("end", ["", "NULL", "unknown", "9999-12-31", "31/12/2999"])
def test_an_unknown_discharge_stays_to_the_horizon(caplog, end):
    instance = ward({"2027-03-05": end})
    assert (instance.horizon, instance.discharge.tolist()) == (5, [3, 5, 5])
    assert "stay until the horizon: P3" in caplog.text
    rows = exported(instance, np.append(PLAN, 2))
    assert [(row["to"], row["still_in"]) for row in rows[1:]] == [
        ("2027-03-06", ""),
        ("2027-03-06", "yes"),
    ]
    write_csv_folder(unpack_instance(pack_instance(instance)), Path("again"))
    again = pastune.load_instance("again")
    assert (again.digest, again.open_ended) == (instance.digest, {"P3"})


@pytest.mark.parametrize("gender", ["X", "non-binary", "Unknown", ""])
def test_another_gender_needs_a_single_room_or_one_for_any(caplog, gender):
    instance = ward({"58,F": f"58,{gender}", "medicine,isolation,": "medicine,,", "1,N": "1,D"})
    assert "need a single room or one for any gender: P3" in caplog.text
    in_bay = np.append(PLAN[:-2], [0, 0])
    assert [b["gender"] for b in pastune.check(instance, [PLAN, in_bay]).breakdowns] == [0, 2 * 5]
    assert exported(instance, in_bay)[2]["unmet_needs"] == "a single room or one for any gender"
    assert (
        "only the genders F and M"
        in cli("instances", "convert", "ward", "--out", "w.txt", status=2).stderr
    )


def test_a_readmission_is_a_stay_of_its_own_and_wishes_cover_both(caplog):
    instance = ward({"P1,": "p1,Ann,80,F,2027-03-05,2027-03-06,medicine,,\nP1,"})
    assert [(p.id, p.admission) for p in instance.patients][:2] == [("P1", 0), ("P1 (stay 2)", 4)]
    assert "taken for readmissions: P1 (stay 2)" in caplog.text
    start = np.insert(PLAN, 3, 2)
    pastune.run(instance, "swap", start=start, population=1, proposals=1, out="out")
    assert [len(pastune.pick("out", avoid=[f"Ann:{room}"]).schedules) for room in "ABS"] == [
        0,
        1,
        0,
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"P3,Cat,58": "P1,Ann,80"}, "line 4: patient p1 is listed twice, for stays that overlap"),
        ({"P3,Cat,58,F,2027-03-03": "P1,Cat,58,F,2027-03-04"}, "not as one person's readmission"),
        ({"54,M": "54,1"}, "line 3: the gender '1' is not known; write F, M, or X"),
        ({"2,D": "2,strict"}, r"line 3: .*write D \(one gender at a time\)"),
        (
            {"name,age,gender": "Sex,age,Patient sex"},
            "gender is missing; if it is 'Sex' or 'Patient sex'",
        ),
        ({"80,F": "NULL,F"}, "line 2: the age must be a whole number"),
        ({"80,F": "8.05E+01,F"}, "line 2: the age must be a whole number"),
        ({"80,F": "80" + ",F" * 20_000}, "line 2: it has more than 16,384 cells"),
        ({"80,F": "80," * 400_000}, "line 2: it is longer than 1,000,000 characters"),
    ],
)
def test_what_cannot_be_guessed_is_refused(changes, message):
    with pytest.raises(pastune.InputError, match=message):
        ward(changes)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Анна", "cp1251"),
        ("Łucja", "cp1250"),
        ("Άννα", "cp1253"),
        ("山田", "shift_jis"),
        ("王芳", "gbk"),
    ],
)
def test_an_encoding_that_cannot_be_told_is_refused(name, encoding):
    with pytest.raises(pastune.InputError, match=r"patients.csv, line 2: .*save the file as UTF-8"):
        ward({"Ann": name}, encoding)


def test_western_text_is_read_with_a_notice(caplog):
    assert ward({"Ann": "Zoë Größe"}, "cp1252").patients[0].name == "Zoë Größe"
    assert "read as Windows-1252; if 'Zoë' is misspelt" in caplog.text


def test_an_export_lists_what_is_unmet():
    rows = exported(ward(), np.array([1, 1, 1, 1, 1, 1, 1, 0, 0], dtype=np.uint16))
    assert [row["unmet_needs"] for row in rows] == [
        "oxygen; room-mates of one gender; a department for their age; a department for medicine",
        "room-mates of one gender",
        "isolation",
    ]
    assert [row["unmet_wishes"] for row in exported(ward())] == ["a room for at most 2", "", ""]


@pytest.mark.parametrize("date", ["%d/%m/%Y", "%m/%d/%Y", "%-m/%-d/%y", "%d.%m.%Y", "serial"])
def test_an_export_reads_back_after_a_spreadsheet_has_saved_it(date):
    instance = ward()
    exported(instance)

    def saved(match):
        day = datetime.date.fromisoformat(match[0])
        return (
            str(46447 + day.day - 1)
            if date == "serial"
            else day.strftime(date.replace("%-", "%#") if IS_WINDOWS else date)
        )

    text = re.sub(r"2027-03-0.", saved, Path("plan.csv").read_text("utf-8-sig"))
    Path("plan.csv").write_text(text.replace(",", ";"))
    result = pastune.check(instance, "plan.csv")
    assert (result.feasible, result.costs) == (True, pastune.check(instance, PLAN).costs)


@pytest.mark.parametrize(
    ("new", "faults"),
    [
        ("A,Bay A,A1", ["bed A1 has both P1 and P3 in night 2027-03-03"]),
        ("S,Side,A2", ["bed A2 is not in room S"]),
        ("A,Side,A2", ["'Side' is not the name of room A"]),
        ("A,,", []),
    ],
)
def test_beds_are_checked(new, faults):
    exported(ward())
    Path("plan.csv").write_text(
        Path("plan.csv").read_text("utf-8").replace("S,Side,S1", new), "utf-8"
    )
    assert pastune.check("ward", "plan.csv").faults == [f"plan.csv: line 4: {f}" for f in faults]


def test_workbooks_are_written_and_read_and_text_stays_text():
    instance = ward({"Ann": "=1+1", "P2": "007"})
    schedule = np.concatenate([PLAN[3:7], PLAN[:3], PLAN[7:]])
    cli("instances", "convert", "ward", "--out", "ward.xlsx")
    again = pastune.load_instance("ward.xlsx")
    assert (again.digest, again.patients) == (instance.digest, instance.patients)
    write_schedule(instance, schedule, Path("plan.xlsx"))
    sheet = openpyxl.load_workbook("plan.xlsx")["schedule"]
    assert [(sheet[at].value, sheet[at].data_type) for at in ("A2", "B3")] == [
        ("007", "s"),
        ("=1+1", "s"),
    ]
    assert (
        cli_json("check", "ward.xlsx", "plan.xlsx")["costs"]
        == pastune.check(instance, schedule).costs
    )


def test_a_workbook_as_people_keep_one(caplog):
    instance = ward()
    write_ward_workbook(instance, Path("ward.xlsx"))
    book = openpyxl.load_workbook("ward.xlsx")
    sheet = book["patients"]
    sheet.title = "Patients "
    sheet["B2"], sheet["D2"] = 80.0, datetime.datetime(2027, 3, 1, 14, 30)
    sheet["D2"].number_format = "dd/mm/yyyy"
    sheet.insert_rows(1, 2)
    sheet["A1"] = "Admissions, week 9"
    book.create_sheet("Notes")["A1"] = "ask about P2"
    book.save("ward.xlsx")
    assert pastune.load_instance("ward.xlsx").digest == instance.digest
    assert "ignoring the sheet Notes" in caplog.text
    sheet["B4"] = "=79+1"
    book.save("ward.xlsx")
    with pytest.raises(
        pastune.InputError, match="sheet Patients , line 4: a formula has no stored"
    ):
        pastune.load_instance("ward.xlsx")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ward/patients.csv", "give ward"),
        ("old.xls", "not an .xls workbook"),
        ("binary.xlsb", "save it as .xlsx"),
        ("bad.xlsx", "not an .xlsx workbook"),
    ],
)
def test_what_is_no_instance_says_what_to_give(name, message):
    ward()
    Path(name).touch()
    with pytest.raises(pastune.InputError, match=message):
        pastune.load_instance(name)


def test_pick_lists_copies_once_and_the_start_if_it_grants_the_wishes():
    instance = ward()
    ran = pastune.run(instance, "swap", start=PLAN, alpha=0, proposals=200, out="copies")
    assert (
        "1 of 1 distinct schedules, among the start and a population of 50,"
        in cli("pick", "copies").stdout
    )
    pastune.pick("copies").write("seventh.csv", 7)
    assert pastune.check(instance, "seventh.csv").costs == ran.costs[:1]
    options = {"start": PLAN, "alpha": "9000%", "population": 9, "proposals": 3000, "out": "wide"}
    pastune.run(instance, "fixed", parameters={"x": 2, "gamma": 0}, **options)
    picked = pastune.pick("wide", avoid=["P1:A"])
    assert picked.start_cost == 2.4 < picked.schedules[0].cost
    assert pastune.pick("wide").schedules[0] == (0, 2.4)
