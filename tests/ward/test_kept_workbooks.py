"""Workbooks as people keep them, and as other programs write them."""

import re
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font
from support import DATA

import pastune

HEADER = ["patient", "name", "age", "gender", "admission", "discharge", "specialism", "needed"]
HEADER += ["current_room", "pinned"]


def row(key, needed=None):
    return [key, "Ann", 60, "F", 0, 2, "care", needed]


def workbook(*rows):
    book = openpyxl.Workbook()
    book.remove(book.active)
    sheets = {
        "departments": [["department", "specialisms"], ["W", "care"]],
        "rooms": [
            ["room", "department", "capacity", "gender_policy", "properties"],
            ["A", "W", 9, "D", "oxygen|suction"],
        ],
        "patients": [HEADER, *rows],
    }
    for title, own in sheets.items():
        sheet = book.create_sheet(title)
        for cells in own:
            sheet.append(cells)
    return book


def patients_of(book, edit=lambda name, xml: (name, xml)):
    """`edit` may change the name and the text of each part."""
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("ward.xlsx", "w") as edited:
        for name in plain.namelist():
            edited.writestr(*edit(name, plain.read(name).decode()))
    return pastune.load_instance("ward.xlsx").patients


def with_cell(address, replacement):
    def edit(name, xml):
        if name.endswith("sheet3.xml"):
            xml, count = re.subn(
                f'<c r="{address}".*?</c>', f'<c r="{address}" {replacement}</c>', xml
            )
            assert count == 1
        return name, xml.replace('fullCalcOnLoad="1"', "")

    return edit


@pytest.mark.parametrize("kind", ["str", "b", "e", "s", "d", "n", "inlineStr"])
def test_a_formula_with_no_stored_result_is_refused_whatever_its_type(kind):
    with pytest.raises(pastune.InputError, match="line 2: a formula has no stored value"):
        patients_of(workbook(row("P1", "x")), with_cell("H2", f't="{kind}"><f>Z1</f>'))


def test_a_formula_whose_result_is_the_empty_text_is_empty():
    (patient,) = patients_of(workbook(row("P1", "x")), with_cell("H2", 't="str"><f>Z1</f><v></v>'))
    assert patient.needed == set()


@pytest.mark.parametrize(
    "layout", ['t="str"><f>Z1</f><v>{}</v>', 't="inlineStr"><is><t>{}</t></is>']
)
@pytest.mark.parametrize(
    ("stored", "name"),
    [("_x0141_ukasz", "Łukasz"), ("_xD842__xDFB7_田", "𠮷田"), ("a_x005F_x0041_", "a_x0041_")],
)
def test_an_escape_is_decoded_for_every_character_and_type(stored, name, layout):
    edit = with_cell("B2", layout.format(stored))
    assert patients_of(workbook(row("P1")), edit)[0].name == name


@pytest.mark.parametrize(
    "edit",
    [
        lambda name, xml: (name.upper(), xml),
        lambda name, xml: (name.replace("/", "\\"), xml),
        lambda name, xml: (name, xml.replace("/xl/worksheets/sheet", "Worksheets\\Sheet")),
        lambda name, xml: (name.replace("sheet3", "my list"), xml.replace("sheet3", "my%20list")),
        lambda name, xml: (name.replace("sheet3", "my%20list"), xml.replace("sheet3", "my%20list")),
    ],
)
def test_part_names_match_however_they_are_spelt(edit):
    assert [each.id for each in patients_of(workbook(row("P1")), edit)] == ["P1"]


@pytest.mark.parametrize("cells", ["A3:H3", "A3:A3", "B3:H3"])
def test_a_struck_out_row_is_left_out(cells, caplog):
    book = workbook(row("P1"), row("P2"))
    for cell in book["patients"][cells][0]:
        cell.font = Font(strike=True)
    book["patients"]["A2"].font = Font(strike=False)
    assert [each.id for each in patients_of(book)] == ["P1"]
    assert "sheet patients, line 3: a row that is struck out is left out" in caplog.text


def test_other_text_that_is_or_may_be_struck_out_is_named(caplog):
    book, struck = workbook(row("P1"), row("P2", "oxygen"), row("P3")), InlineFont(strike=True)
    sheet = book["patients"]
    sheet["H2"], sheet["H3"].font = (
        CellRichText(TextBlock(struck, "oxygen"), "|suction"),
        Font(strike=True),
    )
    sheet["A4"] = CellRichText(TextBlock(struck, "P3"))
    sheet.conditional_formatting.add("A2:H9", FormulaRule(["$J2"], font=Font(strike=True)))
    assert [each.id for each in patients_of(book)] == ["P1", "P2"]
    assert "line 2, 3: text that is struck out is read like any other" in caplog.text
    assert "has a conditional format that may strike out rows" in caplog.text


@pytest.mark.parametrize("suffix", [".ods", ".xlsx"])
def test_so_it_is_in_what_libreoffice_saves(suffix, caplog):
    instance = pastune.load_instance(DATA / f"workbooks/struck{suffix}")
    assert [each.id for each in instance.patients] == ["P1", "P2"]
    assert "line 4, 5: a row that is struck out is left out" in caplog.text
    assert "line 2, 3: text that is struck out" in caplog.text
    assert "conditional format" in caplog.text


@pytest.mark.parametrize(
    "other",
    [
        ["Elective list"],
        [None, "Printed on Monday"],
        [*[None] * 8, "A"],
        [*[None] * 9, False],
        HEADER,
    ],
)
def test_a_row_that_is_no_patient_is_left_out(other, caplog):
    assert len(patients_of(workbook(row("P1"), other, row("P2")))) == 2
    assert re.search("sheet patients, line 3: a row .*left out", caplog.text)


@pytest.mark.parametrize(
    ("other", "column"), [(["P2", "Bea", 70], "admission"), (row(None), "patient")]
)
def test_a_patient_who_is_not_complete_is_refused_by_row_and_column(other, column):
    with pytest.raises(pastune.InputError, match=f"line 3: the column {column} is empty"):
        patients_of(workbook(row("P1"), other))
