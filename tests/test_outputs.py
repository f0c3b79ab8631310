"""No command destroys a file: neither its own input, nor one of another kind than it writes."""

import errno
import os
import re
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support import DATA, IS_WINDOWS, cli, plugin_text, posix_only, stored_runs, write_files

import pastune
from pastune.experiment.schedule_files import write_schedule
from pastune.ward.tables.ward_files import write_instance

WARD = pastune.load_instance(DATA / "ward.txt")
SCHEDULE = np.array([0, 0, 0, 1, 1, 2, 1], dtype=np.uint16)
QUICK = {"operators": ["fixed"], "instances": [DATA / "ward.txt"], "alphas": [0.5], "proposals": 9}


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def own_files():
    for name in ("ward", "ward.xlsx", "ward.txt"):
        write_instance(WARD, Path(name))
    write_schedule(WARD, SCHEDULE, Path("annotated.xlsx"))
    book = openpyxl.load_workbook("annotated.xlsx")
    book.create_sheet("rota")["A1"] = "nights"
    book.save("annotated.xlsx")
    write_files(
        {
            "study.toml": "population = 5\n",
            "mine.py": plugin_text(""),
            "notes.txt": "Ask about bed 7 on Monday\n",
            "word.txt": "precious\n",
            "costs.txt": "testdata01 651\ntestdata02 1128\n",
            "numbers.txt": "1 12 7\n2 15 9\n3 4 4\n",
            "flags.txt": "oxygen yes yes\ntv no no\n",
            "log.csv": "patient,room,from,to,diagnosis\n1,1,0,2,flu\n",
            "figures.csv": "1,2,3\n4,5,6\n",
            "locked.xlsx": "not a workbook that can be read",
            "admissions.csv": "patient,age,sex,room,from,to,specialty\n",
        }
    )


@pytest.mark.parametrize(
    "name",
    [
        "ward.xlsx",
        "ward.txt",
        "ward/patients.csv",
        "ward/rooms.csv",
        "annotated.xlsx",
        "study.toml",
        "mine.py",
        "notes.txt",
        "word.txt",
        "costs.txt",
        "numbers.txt",
        "flags.txt",
        "log.csv",
        "figures.csv",
        "locked.xlsx",
        "admissions.csv",
    ],
)
def test_a_plan_replaces_no_other_kind_of_file(own_files, name):
    before = contents()
    with pytest.raises(
        pastune.InputError, match=f"^{re.escape(str(Path(name)))}: it exists and is not a plan"
    ):
        write_schedule(WARD, SCHEDULE, Path(name))
    assert contents() == before


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.txt", "plan"])
def test_a_plan_replaces_a_plan_or_an_empty_file(name):
    Path(name).touch()
    other = pastune.generate(30, 8, 6)
    write_schedule(other, pastune.solve(other, proposals=10).schedule, Path(name))
    for _ in range(2):
        write_schedule(WARD, SCHEDULE, Path(name))
    assert pastune.check(WARD, name).feasible


@pytest.mark.parametrize(
    "text",
    [
        "Patient;Room;From;To\n1;1;0;2\n",
        "patient,room,bed,from,to,unmet_needs,nurse's notes\n",
        "patient,beds\n1,1,1\n2,2,2,2\n77,3\n",
    ],
)
def test_a_plan_is_known_after_a_person_has_changed_it(text):
    Path("plan.csv").write_text(text, "utf-16")
    write_schedule(WARD, SCHEDULE, Path("plan.csv"))
    assert pastune.check(WARD, "plan.csv").feasible


@pytest.mark.slow
def test_todays_plan_replaces_the_previous_one():
    write_schedule(WARD, SCHEDULE, Path("plan.csv"))
    cli("solve", DATA / "ward.txt", "--proposals", 9, "--previous", "plan.csv", "--out", "plan.csv")
    assert pastune.check(WARD, "plan.csv").feasible


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        # A search of an hour would outlast the test.
        (
            "solve ward.xlsx --seconds 3600 --out ward.xlsx",
            "ward.xlsx: this command reads it",
        ),
        ("pick single-run --repair --out study.toml", "study.toml: it exists and is not a plan"),
        (
            "instances convert ward.xlsx --out link.xlsx",
            "link.xlsx: this command reads it as its in",
        ),
        ("instances convert ward --out ward/../ward", "departments.csv: this command reads it"),
        ("instances convert ward --out annotated.xlsx", "annotated.xlsx: it exists and is not a w"),
        ("instances generate --patients 9 --out notes.txt", "notes.txt: it exists and is not an i"),
        ("export study.toml --operator fixed --instance generated01 --out .", "as its study"),
        ("export --operator fixed --instance generated01 --out .", "study.toml: it exists and is"),
        ("solve ward --out pipe", "pipe: cannot write a file there"),
    ],
)
def test_a_command_refuses_by_name_and_changes_nothing(own_files, arguments, message):
    Path("link.xlsx").hardlink_to("ward.xlsx")
    (os.mkdir if IS_WINDOWS else os.mkfifo)("pipe")
    shutil.copytree(DATA / "format-2-project/single-run", "single-run")
    before = contents()
    assert message in cli(*arguments.split(), status=2).stderr
    assert contents() == before


def test_a_ward_replaces_a_ward_unless_columns_would_be_lost(own_files):
    other = pastune.generate(9, 4, 3)
    for name in ("ward", "ward.xlsx", "ward.txt"):
        write_instance(other, Path(name))
        assert len(pastune.load_instance(name).patients) == 9
    table = Path("ward/patients.csv")
    table.write_text(table.read_text("utf-8").replace("pinned", "diet"), "utf-8")
    before = contents()
    with pytest.raises(pastune.InputError, match=r"patients\.csv: it exists and is not"):
        write_instance(WARD, Path("ward"))
    assert contents() == before


@pytest.mark.parametrize(
    ("name", "work"),
    [
        ("runs.csv", lambda: pastune.final(configs="paper", out="out", **QUICK)),
        ("report.html", lambda: pastune.final(configs="paper", out="out", **QUICK)),
        ("tables/ranking.tex", lambda: pastune.final(configs="paper", out="out", **QUICK)),
        ("elites.json", lambda: pastune.tune(backend="optuna", out="out", **QUICK)),
        ("schedules/schedule-77.txt", lambda: pastune.run(WARD, proposals=9, out="out")),
    ],
)
def test_a_foreign_file_in_a_folder_stops_the_work_before_it_begins(name, work):
    write_files({f"out/{name}": "my own few notes"})
    with pytest.raises(
        pastune.InputError, match=f"{re.escape(str(Path(name)))}: it exists and is not"
    ):
        work()
    assert Path("out", name).read_text() == "my own few notes"
    assert stored_runs("out") == 0


def test_an_export_does_not_replace_the_plug_in_that_it_read():
    shutil.copytree(DATA / "format-2-project/tuned/irace/least_used", "scenario")
    options = "--instance", "generated01", "--plugin", "scenario/plugins/1/least_used.py"
    refusal = cli("export", *options, "--out", "scenario", status=2).stderr
    assert "least_used.py: this command reads it as its plug-in" in refusal


@pytest.mark.parametrize(
    ("number", "remedy"),
    [(errno.EACCES, "close it if it is open in Excel"), (errno.ENOSPC, "free some space")],
)
def test_a_failed_write_has_its_own_remedy_and_loses_nothing(monkeypatch, number, remedy):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    write_schedule(WARD, SCHEDULE, Path("plan.xlsx"))
    before = contents()
    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(pastune.InputError, match=remedy):
        write_schedule(WARD, SCHEDULE, Path("plan.xlsx"))
    assert contents() == before


@posix_only("such permissions")
def test_a_plan_of_one_night_with_named_beds_is_known_and_keeps_its_mode_and_link():
    write_files(
        {
            "ward/departments.csv": "department,specialisms\nA,x\n",
            "ward/rooms.csv": "room,department,capacity,gender_policy,beds\nR,A,2,N,Window|By door",
            "ward/patients.csv": "patient,age,gender,admission,discharge,specialism\nAn,9,F,0,1,x",
        }
    )
    ward, schedule = pastune.load_instance("ward"), np.zeros(1, np.uint16)
    write_schedule(ward, schedule, Path("plan.txt"))
    Path("plan.txt").chmod(0o600)
    Path("today.txt").symlink_to("plan.txt")
    write_schedule(ward, schedule, Path("today.txt"))
    assert Path("today.txt").is_symlink()
    assert Path("plan.txt").stat().st_mode & 0o777 == 0o600
