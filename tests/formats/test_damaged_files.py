"""Whatever is done to a file, it is read or refused with pastune's own error."""

import dataclasses
import datetime
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, ROOT, cli, scenarios_in, write_files

import pastune
from pastune.experiment.schedule_files import solution_text
from pastune.experiment.ward_door import format_plan_table
from pastune.ward.tables.ward_files import write_csv_folder

WARD = dataclasses.replace(
    pastune.load_instance(DATA / "ward.txt"), first_night=datetime.date(2026, 3, 1)
)
SCHEDULE = np.array([0, 0, 0, 1, 1, 2, 1], dtype=np.uint16)
PIECES = [*(bytes([b]) for b in b'\n |,;:"=[]-.09\0\xff'), b"", b"NaN", b"9" * 30, "²".encode()]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=3)),
    min_size=1,
    max_size=3,
)


def damaged(content, edits):
    for position, length, piece in edits:
        start = int(position * len(content))
        content = content[:start] + piece + content[start + length :]
    return content


def usable_or_refused(read, folder):
    try:
        instance = read()
    except pastune.InputError as error:
        assert folder in str(error)
    else:
        assert pastune.check(instance, np.zeros(instance.patient_nights, int)).costs[0] >= 0


@settings(max_examples=400)
@given(EDITS)
def test_instance(edits):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ward.txt")
        path.write_bytes(damaged((DATA / "ward.txt").read_bytes(), edits))
        usable_or_refused(lambda: pastune.load_instance(path), folder)


@settings(max_examples=300)
@given(st.sampled_from(["departments", "rooms", "patients", "settings"]), EDITS)
def test_csv_instance(name, edits):
    with tempfile.TemporaryDirectory() as folder:
        write_csv_folder(WARD, Path(folder))
        path = Path(folder, f"{name}.csv")
        path.write_bytes(damaged(path.read_bytes(), edits))
        usable_or_refused(lambda: pastune.load_instance(folder), folder)


@pytest.mark.parametrize(
    "layout", [solution_text, partial(format_plan_table, path=Path("plan.csv"))]
)
@settings(max_examples=300)
@given(EDITS)
@pytest.mark.slow
def test_schedule(layout, edits):
    with tempfile.TemporaryDirectory() as folder, suppress(pastune.InputError):
        path = Path(folder, "schedule.txt")
        path.write_bytes(damaged(layout(WARD, SCHEDULE).encode(), edits))
        assert len(pastune.check(WARD, path).costs) == 1


@settings(max_examples=400)
@given(EDITS)
def test_study(edits):
    text = (ROOT / "tuning/quick.toml").read_text().split("\n", 1)[1]
    text += "[parameters.adaptive]\nx_max = [2, 9]\ngamma = {low = 1, high = 9}\n"
    text += "[forbidden]\nfixed = 'x > 8'"
    with tempfile.TemporaryDirectory() as folder, suppress(pastune.InputError):
        path = Path(folder, "study.toml")
        path.write_bytes(damaged(text.encode(), edits))
        assert all(scenario.space.tuned for scenario in scenarios_in(path))


@pytest.mark.parametrize("depth", [300, 20_000])
def test_deep_nesting_is_refused_in_one_line(small_file, depth):
    deep, final = "[" * depth + "]" * depth, ["final", "--instance", small_file]
    condition = "not " * depth + "x > 1"
    write_files(
        {
            "lists.toml": f"alphas = {deep}",
            "tables.toml": "a" + ".a" * min(depth, 2000) + " = 1",
            "condition.toml": f"[forbidden]\nfixed = ['{condition}']",
            "elites.json": deep,
            "mine.py": f"x = {deep}",
        }
    )
    for words in (
        ["lists.toml"],
        ["tables.toml"],
        ["condition.toml"],
        ["--configs", "elites.json"],
        ["--plugin", "mine.py"],
    ):
        error = cli(*final, *words, status=2).stderr.splitlines()[-1]
        assert error.startswith("Error: ") and words[-1] in error and len(error) < 500
