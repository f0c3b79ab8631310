from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import pastune
from pastune.experiment.schedule_files import read_schedule, solution_text
from pastune.formats.solution_text import parse_solution
from pastune.problem.schedule import overfull_rooms

CLEAN = "1 1 1\n2 2 3 3\n4 4\n5 3\n"


def read(ward_file, text, encoding="utf-8"):
    Path("plan.txt").write_bytes(text.encode(encoding))
    return read_schedule(pastune.load_instance(ward_file), Path("plan.txt"))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n\r\n").replace(" ", " \t "), "utf-16"),
        (CLEAN.replace(" ", ","), "utf-8-sig"),
        ("patient;nuit 1;nuit 2;nuit 3\n1;1;1;\n2;2;3;3\n3;;;\n4;4;;\n5;3;;\n", "cp1252"),
        ("Ward plan, second draft\n5 3\n4 4\n3\n2 2 3 3\n1 2 1", "utf-8"),
        ("patient,room,from,to\n2,2,2,4\n1,1,0,2\n2,1,1,2\n4,3,3,4\n5,2,0,1\n", "utf-8"),
    ],
)
def test_layouts(ward_file, text, encoding):
    schedule, faults = read(ward_file, text, encoding)
    assert (schedule.tolist(), faults) == ([0, 0, 0, 1, 1, 2, 1], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "9 1\n", "line 5: the instance has no patient 9; .*another instance"),
        (CLEAN + "4 4\n", "line 5: patient 4 is listed twice"),
        (CLEAN.replace("4 4", "4 4 4"), "line 3: patient 4 stays 1 nights but has 2 beds"),
        (CLEAN.replace("4 4", "4 -4"), "line 3: the instance has no bed -4"),
        (CLEAN.replace("4 4", "4 NaN"), "line 3: the instance has no bed NaN"),
        ("NaN" + CLEAN[1:], "line 1: the instance has no patient NaN"),
        (CLEAN[:-4], "patient 5 has no room in night 0; is it cut short"),
        ("", "patient 1 has no room in night 0, nor have 3 more"),
    ],
)
def test_mistakes(ward_file, text, message):
    with pytest.raises(pastune.InputError, match=f"plan.txt.*{message}"):
        read(ward_file, text)


def test_a_shared_bed_and_an_overfull_room_are_faults(ward_file):
    assert read(ward_file, CLEAN.replace("2 2 3", "2 1 3")).faults == [
        "bed 1 has 2 patients in night 1"
    ]
    assert read(ward_file, CLEAN.replace("4 4", "4 3")).faults == [
        "room 2 holds 2 patients in night 3 but has 1 beds"
    ]


@given(st.integers(0, 10**6))
def test_round_trip_with_transfers(seed):
    instance = pastune.generate(10, 5, 8, seed, beds=20)
    schedule = np.random.default_rng(seed).integers(0, 5, instance.patient_nights, dtype=np.uint16)
    assume(not overfull_rooms(instance, schedule))
    again, faults = parse_solution(instance, solution_text(instance, schedule), "file")
    assert (again.tolist(), faults) == (schedule.tolist(), [])
