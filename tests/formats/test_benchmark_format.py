import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA

import pastune
from pastune.formats.benchmark_text import format_benchmark_format, parse_benchmark_format

WARD = (DATA / "ward.txt").read_text()
ACCENTED = WARD.replace("Case1", "Cas numéro 1").replace("East", "Aile de l'Est")


def load(content):
    Path("ward.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return pastune.load_instance("ward.txt")


def rows_reversed(text):
    return re.sub(r"(?m)(^[0-9].*\n)+", lambda m: "".join(m[0].splitlines(True)[::-1]), text)


def test_reads_what_the_file_says():
    ward = load(WARD)
    assert [patient.id for patient in ward.patients] == ["1", "2", "4", "5"]
    assert ward.patient_nights == 7
    assert ward.patients[1].treatments == (("Surgery", 1), ("Geriatrics", 2))
    assert [room.beds for room in ward.rooms] == [("1", "2"), ("3",), ("4", "5")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(encoding):
    ward = load(ACCENTED.encode(encoding))
    assert ward.patients[0].name == "Cas numéro 1"
    assert ward.digest == load(WARD).digest


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace(" ", "   ").replace("\n", "  \n\n "),
        lambda text: text.replace(" | ", "|"),
        lambda text: "Export of 3 May: all wards\n" + text,
        lambda text: text.split("\n", 1)[1],
        str.lower,
        str.upper,
        rows_reversed,
        lambda text: text.replace("5 Case5", "500 Case5").replace("4 Case4", "041 Case4"),
        lambda text: text.replace("END.", "").rstrip(),
    ],
)
def test_untidy_files_give_the_same_instance(change):
    assert load(change(WARD)).digest == load(WARD).digest


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("Patients: 5", "Patients: 6", 7, "says 6 patients but the file lists 5"),
        ("Patients: 5", "Patients: 9999999", 7, "limit of 50,000"),
        ("Rooms: 3", "Rooms: 99999", 2, "limit of 5,000"),
        ("horizon: 4", "horizon: 4000", 8, "limit of 1,100"),
        ("Planning horizon: 4", "", 10, "Planning horizon"),
        ("E1 | 2 | 1 |", "E1 | 2 | 7 |", 23, "no department 7"),
        ("E1 | 2", "E1 | 3", 23, "capacity 3 but 2 beds"),
        ("E1 | 2", "E1 | 256", 23, "limit of 255"),
        ("| F | 2 1", "| X | 2 1", 24, "gender policy"),
        ("3 2\n5 3", "3 2\n3 3", 32, "bed 3 is listed twice"),
        ("5 Case5", "4 Case5", 39, "patient 4 is listed twice"),
        ("F | 0 2 |", "F | 2 0 |", 35, "discharge is before the admission"),
        ("F | 0 2 |", "F | 0 3 |", 35, "add up to 2"),
        ("Case1 30", "Case1 -30", 35, "age must be a whole number"),
        ("Case1 30", "Case1 NaN", 35, "age must be a whole number"),
        ("1 2 1 | 4", "1 9 1 | 4", 39, "no specialism 9"),
        ("PATIENTS:", "PATIENT:", 34, "did you mean 'PATIENTS'"),
        ("| 0 0 | 0 0\n\nEND.\n", "| 0 0 | 0", 39, "each of the 2 room properties"),
    ],
)
def test_mistakes_name_the_line_and_cause(old, new, line, cause):
    with pytest.raises(pastune.InputError, match=f"ward.txt, line {line}: .*{cause}"):
        load(WARD.replace(old, new))


def test_no_truncation_passes_for_the_whole_file():
    for end in range(WARD.rindex("0\n\nEND.")):
        with pytest.raises(pastune.InputError, match=r"ward, line \d+"):
            parse_benchmark_format(WARD[:end], "ward", "ward")


def test_too_large_a_file_is_not_read():
    with Path("huge.txt").open("wb") as file:
        file.truncate(2**30)
    with pytest.raises(pastune.InputError, match="limit of 64 MB"):
        pastune.load_instance("huge.txt")


@given(st.integers(0, 10**6), st.integers(1, 30), st.integers(1, 40), st.booleans())
def test_round_trip(seed, patients, nights, varied):
    instance = pastune.generate(patients, 12, nights, seed, departments=4, varied=varied)
    again = parse_benchmark_format(format_benchmark_format(instance), "file", "name")
    assert (again.rooms, again.listed_patients) == (instance.rooms, instance.listed_patients)
    assert again.label == "name (generated)"
