"""A workbook means what its sheets show. All of the data is invented."""

import datetime
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from openpyxl.styles import Font
from support import DATA, cli, write_files

import pastune
from pastune.experiment.schedule_files import write_schedule
from pastune.formats.catalogue import instances_in
from pastune.ward.tables.ward_files import write_csv_folder, write_instance
from pastune.ward.tables.workbook.number_formats import formatted_number
from pastune.ward.tables.workbook.reading import WorkbookFile

SHEETS = {
    "departments": [["department", "specialisms"], ["A", "surgery"]],
    "rooms": [
        ["room", "department", "capacity", "gender_policy", "properties"],
        ["BAY", "A", 3, "D"],
        ["ISO", "A", 2, "D", "isolation"],
    ],
    "patients": [
        ["patient", "age", "gender", "admission", "discharge", "specialism", "needed", "notes"],
        ["P1", 50, "F", "2027-03-01", "2027-03-03", "surgery", "isolation"],
        ["P2", 60, "F", "2027-03-01", "2027-03-03", "surgery"],
        ["P3", 70, "F", "2027-03-02", "2027-03-03", "surgery"],
    ],
}


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in SHEETS.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def loaded(book):
    book.save("ward.xlsx")
    return pastune.load_instance("ward.xlsx")


def rewrite(source, target, part, change):
    """Copies a workbook with one part of its XML changed."""
    with zipfile.ZipFile(source) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    changed = change(parts[part].decode()).encode()
    assert changed != parts[part]
    with zipfile.ZipFile(target, "w") as new:
        for name, content in (parts | {part: changed}).items():
            new.writestr(name, content)


def needs(instance):
    return {patient.id: set(patient.needed) for patient in instance.patients}


def test_a_merged_value_holds_for_all_its_rows(book):
    book["patients"].merge_cells("G2:G3")
    book["rooms"].merge_cells("B2:B3")
    assert needs(loaded(book)) == {"P1": {"isolation"}, "P2": {"isolation"}, "P3": set()}


def test_merged_titles_and_tall_rows_add_no_patient(book):
    plain, sheet = loaded(book).digest, book["patients"]
    sheet.insert_rows(2)
    sheet.insert_rows(1)
    sheet["A1"] = "Week 9"
    sheet.merge_cells("A1:H1")
    for column in "ABCDEFG":
        sheet.merge_cells(f"{column}2:{column}3")
        sheet.merge_cells(f"{column}6:{column}7")
    sheet["H3"], sheet["H7"] = "(free text)", "a second line of notes"
    assert loaded(book).digest == plain


def test_a_value_merged_across_columns_is_named(book, caplog):
    book["patients"]["H1"] = "preferred"
    book["patients"].merge_cells("G2:H2")
    assert not loaded(book).patients[0].preferred
    assert "patients, line 2: a cell that is merged across columns counts only" in caplog.text


@pytest.mark.parametrize(
    ("number", "number_format", "shown"),
    [  # as LibreOffice 7.4 shows them
        (4170, "000000", "004170"),
        (1.1, "0.00", "1.10"),
        (2, "0.00", "2.00"),
        (4170, '"P-"00000', "P-04170"),
        (4170, "\\P0", "P4170"),
        (123456789, "000-00-0000", "123-45-6789"),
        (1234567, "000 000 0000", "000 123 4567"),
        (1234567.891, "#,##0.00", "1,234,567.89"),
        (1.5, "0.0#", "1.5"),
        (1.005, "0.00", "1.01"),
        (2.5, "0", "3"),
        (0.5, "#.0", ".5"),
        (0, "000", "000"),
        (12, '"Bay "General', "Bay 12"),
        (12, "[Red]0000;[Blue]-0", "0012"),
        (7, "0_)", "7"),
        (1234567, "00", "1234567"),
        (12, "[$-409]000", "012"),
        (12, "@", "12"),
        (101, "0\\.00", "1.01"),
    ],
)
def test_a_number_is_shown_by_its_format(number, number_format, shown):
    cell = formatted_number(float(number), number_format)
    assert (getattr(cell, "as_id", "") or cell) == shown


def test_ids_take_their_format_and_other_numbers_only_its_rounding(book, caplog):
    formats = {
        ("patients", "A2"): (4170, "000000"),
        ("patients", "A3"): ("7", '"P"@'),
        ("patients", "A4"): (12345678901, "0.00E+00"),
        ("patients", "B2"): (79.6, '0" years"'),
        ("rooms", "A2"): (1.1, "0.00"),
        ("rooms", "C2"): (0.1 * 3 * 10, "General"),
    }
    for (title, address), (value, number_format) in formats.items():
        book[title][address] = value
        book[title][address].number_format = number_format
    instance = loaded(book)
    assert {p.id: p.age for p in instance.patients} == {"004170": 80, "P7": 60, "12345678901": 70}
    assert {room.id: len(room.beds) for room in instance.rooms} == {"1.10": 3, "ISO": 2}
    assert "patients, line 2: a number is rounded, as the sheet shows it" in caplog.text
    assert "line 4: an id in the number format 0.00E+00 is read as a plain number" in caplog.text


@pytest.mark.parametrize("number_format", ["#,##0", '"R"0', "0\\-000"])
def test_a_number_refers_to_a_room_whatever_their_formats(book, number_format):
    rooms, patients = book["rooms"], book["patients"]
    rooms["F1"], patients["H1"] = "beds", "current_room"
    rooms["A3"], rooms["C3"], rooms["F3"], patients["H2"] = 1101, 1, 1001, 1101
    rooms["A3"].number_format = rooms["F3"].number_format = number_format
    instance = loaded(book)
    assert instance.rooms[instance.current_room[0]].properties == {"isolation"}


def test_dates_from_1904_are_the_same_dates(book):
    book.epoch = openpyxl.utils.datetime.MAC_EPOCH
    book["patients"]["D2"] = datetime.date(2027, 3, 1)
    assert loaded(book).horizon == 2


def scripted(change, calculation="auto"):
    with xlsxwriter.Workbook("ward.xlsx") as book:
        book.set_calc_mode(calculation)
        sheets = {title: book.add_worksheet(title) for title in SHEETS}
        for title, rows in SHEETS.items():
            for number, row in enumerate(rows):
                sheets[title].write_row(number, 0, row)
        change(sheets["patients"])
    return pastune.load_instance("ward.xlsx")


@pytest.mark.parametrize(
    ("change", "calculation"),
    [
        (lambda sheet: sheet.write_formula("B3", "=2027-1947"), "auto"),
        (lambda sheet: sheet.write_formula("B3", "=2027-1947"), "manual"),
        (lambda sheet: sheet.write_formula("G3", "=G2", None, ""), "auto"),
        (lambda sheet: sheet.write_array_formula("B3:B4", "{=Z1:Z2}"), "auto"),
    ],
)
def test_a_formula_with_a_placeholder_is_refused(change, calculation):
    with pytest.raises(pastune.InputError, match=r"line 3: a formula has no stored value; open"):
        scripted(change, calculation)


def test_a_result_that_a_script_stored_is_read_with_a_notice(caplog):
    instance = scripted(lambda sheet: sheet.write_formula("B2", "=2027-1947", None, 80))
    assert instance.patients[0].age == 80
    assert "line 2: the workbook asks for its formulas to be recalculated" in caplog.text


def test_a_computed_zero_is_a_zero():
    def newborn(xml):
        return xml.replace("<v>80</v>", "<v>0</v>")

    rewrite(DATA / "workbooks/ward.xlsx", "ward.xlsx", "xl/worksheets/sheet3.xml", newborn)
    assert [patient.age for patient in pastune.load_instance("ward.xlsx").patients] == [60, 0, 70]


def test_a_formula_that_is_not_read_does_not_matter(book, caplog):
    plain, sheet = loaded(book).digest, book["patients"]
    book.create_sheet("summary")["A1"] = "=COUNTA(patients!A:A)"
    for address in ("H2", "H9", "K3", "M1"):
        sheet[address] = "=1+1"
    book["rooms"].append(["Total", None, "=SUM(C2:C3)"])
    book["departments"].insert_rows(1)
    book["departments"]["A1"] = "=TODAY()"
    assert loaded(book).digest == plain
    for said in ("ignoring the sheet summary", "line 3: ignoring the cells that have no title"):
        assert said in caplog.text


def test_what_is_hidden_is_read_and_named(book, caplog):
    plain = loaded(book).digest
    caplog.clear()
    book["patients"].row_dimensions[2].hidden = True
    book["patients"].row_dimensions[40].hidden = True
    book["patients"].column_dimensions["G"].hidden = True
    book["rooms"].sheet_state = "veryHidden"
    assert loaded(book).digest == plain
    assert [message for message in caplog.messages if "hidden" in message] == [
        "ward.xlsx, sheet rooms is hidden, and is read all the same.",
        "ward.xlsx, sheet patients: its hidden rows (2) and columns (G) are read like the others.",
    ]


def test_empty_cells_are_not_kept(book):
    for address in ("XFD1", "A1048576"):
        book["patients"][address].font = Font(bold=True)
    book["patients"]["XFC3"] = "a stray note"
    book.save("ward.xlsx")
    assert [len(row) for row in WorkbookFile(Path("ward.xlsx")).peek("patients")] == [9] * 4


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(r' r="[A-Z]*[0-9]+"', "", xml),
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: xml.replace("</sheetData>", '<row r="9"><c r="A9" s="0"/></row></sheetData>'),
    ],
    ids=["no addresses", "a prefix", "an empty last row"],
)
def test_other_programs_xml_is_read_alike(book, change):
    plain = loaded(book).digest
    rewrite("ward.xlsx", "other.xlsx", "xl/worksheets/sheet3.xml", change)
    assert pastune.load_instance("other.xlsx").digest == plain


@pytest.mark.parametrize(
    ("suffix", "ids", "said"),
    [
        ("xlsx", ["000093", "004170", "1.10"], "its hidden rows (4)"),
        ("ods", ["000093", "004170", "1.10"], "its hidden rows (4)"),
        ("xls", ["93", "4170", "1.1"], "cannot see number formats, hidden rows"),
    ],
)
def test_what_libreoffice_saves(caplog, suffix, ids, said):
    instance = pastune.load_instance(DATA / f"workbooks/ward.{suffix}")
    assert needs(instance) == {ids[0]: {"isolation"}, ids[1]: {"isolation"}, "P3": set()}
    assert ids[2] in instance.room_index
    assert [patient.age for patient in instance.patients] == [60, 80, 70]
    assert (instance.first_night, instance.hard) == (datetime.date(2027, 3, 1), {"isolation"})
    assert said in caplog.text
    assert "sheet settings is hidden" in caplog.text


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ('table:formula="of:=1">', "a formula has no stored value"),
        ('table:formula="of:=1" office:value-type="float" office:value="0">', "no stored value"),
        ('office:value-type="string" office:string-value=""><text:p>#REF!</text:p>', "'#REF!'"),
    ],
)
def test_an_ods_cell_without_a_value_is_refused(cell, message):
    def change(xml):
        return re.sub(r'table:formula="of:=2027-1947".*?</text:p>', cell, xml)

    rewrite(DATA / "workbooks/ward.ods", "ward.ods", "content.xml", change)
    with pytest.raises(pastune.InputError, match=f"line 2: .*{message}"):
        pastune.load_instance("ward.ods")


def test_a_merge_as_pandas_writes_it_into_an_ods():
    def change(xml):
        return xml.replace('number-columns-spanned="1"', 'number-columns-spanned="0"')

    rewrite(DATA / "workbooks/ward.ods", "ward.ods", "content.xml", change)
    assert needs(pastune.load_instance("ward.ods"))["000093"] == {"isolation"}


def test_lock_files_are_skipped(book):
    Path("wards").mkdir()
    book.save("wards/east.xlsx")
    shutil.copy(DATA / "workbooks/ward.ods", "wards/west.ods")
    write_files({"wards/~$east.xlsx": "owner", "wards/.~lock.west.ods#": "owner"})
    assert instances_in(Path("wards")) == [str(Path("wards", n)) for n in ("east.xlsx", "west.ods")]
    instance = loaded(book)
    write_schedule(instance, np.zeros(5, np.uint16), Path("plans/plan.xlsx"))
    write_files({"plans/~$plan.xlsx": "owner"})
    assert pastune.check(instance, "plans").names == [str(Path("plans", "plan.xlsx"))]


@pytest.mark.parametrize("text", ["Bo\uffffb", "B\x07b", "_x0041_", "#REF", "x" * 40_000])
def test_every_workbook_that_is_written_opens_again(book, text):
    write_csv_folder(loaded(book), Path("ward"))
    table = Path("ward/patients.csv")
    content = table.read_text("utf-8").replace("P1", text[:50]).replace(",,0,,", f",{text},0,,")
    table.write_text(content, "utf-8")
    instance = pastune.load_instance("ward")
    write_instance(instance, Path("copy.xlsx"))
    write_schedule(instance, np.zeros(5, np.uint16), Path("plan.xlsx"))
    for name in ("copy.xlsx", "plan.xlsx"):
        assert openpyxl.load_workbook(name).sheetnames
    assert pastune.check("ward", "plan.xlsx").feasible
    assert pastune.check("copy.xlsx", "plan.xlsx").feasible


@pytest.mark.parametrize("name", ["plan.xlsm", "plan.ods", "plan.xls"])
def test_a_workbook_is_written_only_as_xlsx(name):
    for command in (["solve"], ["instances", "convert"]):
        assert "name it plan.xlsx" in cli(*command, "generated01", "--out", name, status=2).stderr
    assert not Path(name).exists()
