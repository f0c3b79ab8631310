"""`pastune verify`: it needs only the folder, and finds what was altered."""

import shutil
import sqlite3
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from support import DATA, cli, cli_json

import pastune

SETTINGS = {"alphas": [0.1], "population": 4, "runs": 2, "configs": "paper", "report": False}


@pytest.fixture(scope="module")
def sent(small_file, tmp_path_factory):
    """Finals of an operator and an algorithm, whose instance and plug-in no longer exist."""
    home = tmp_path_factory.mktemp("sender")
    files = [shutil.copy(file, home) for file in (small_file, DATA / "algorithms.py")]
    options = SETTINGS | {
        "instances": files[:1],
        "plugins": files[1:],
        "out": home / "out",
        "jobs": 1,
    }
    pastune.final(operators=["fixed", "shuffle"], proposals=200, **options)
    pastune.final(operators=["swap"], seconds=0.01, **options)
    for file in files:
        Path(file).unlink()
    return home / "out"


def altered(folder, operator, statement, *values):
    shutil.copytree(folder, "out")
    Path("out/runs.csv").unlink()
    with closing(sqlite3.connect("out/store.sqlite")) as store, store:
        like = f'%"operator_name": "{operator}"%'
        key, rooms = store.execute(
            "SELECT key, rooms FROM runs JOIN populations USING (key) WHERE description LIKE ?",
            [like],
        ).fetchone()
        schedules = np.frombuffer(zlib.decompress(rooms), "<u2").reshape(-1, 4).T.copy()
        values = [zlib.compress(v(schedules).T.tobytes()) if callable(v) else v for v in values]
        store.execute(f"UPDATE {statement} WHERE key = ?", [*values, key])
    return key[:16]


def test_a_folder_is_verified_from_itself_and_stays_as_it_is(sent):
    before = {path: path.read_bytes() for path in sent.iterdir()}
    done = cli("verify", sent, "--all", "--jobs", 1)
    assert "Importing the plug-in" in done.stderr and "algorithms.py" in done.stderr
    assert done.stdout.splitlines() == [
        "Checked the feasibility, the costs and the entropy of 6 populations.",
        "Computed 4 of 6 runs again.",
        "2 runs could not be computed again, since they were limited by time.",
        "All of that agrees.",
    ]
    assert {path: path.read_bytes() for path in sent.iterdir()} == before
    careful = cli_json("verify", sent, "--no-stored-plugins")
    assert (careful["agrees"], careful["runs_recomputed"]) == (True, 2)
    assert any("was not imported" in reason for reason in careful["not_repeatable"])


@pytest.mark.parametrize(
    ("operator", "statement", "values", "sample", "sentence"),
    [
        ("swap", "runs SET entropy = entropy + 1e-4", [], 0, "its stored entropy is"),
        ("swap", "runs SET diversity = 2 * diversity", [], 0, "its stored diversity is"),
        ("fixed", "populations SET rooms = ?", [lambda s: s[[0, 0, 2, 3]]], 0, "stored entropy"),
        ("fixed", "populations SET rooms = ?", [lambda s: 0 * s], 0, "is not feasible"),
        ("fixed", "populations SET rooms = ?", [b"rubbish"], 0, "its schedules are damaged"),
        ("fixed", "populations SET rooms = ?", [lambda s: s[::-1]], 9, "gives other schedules"),
        ("fixed", "runs SET evaluations = 7", [], 9, "its stored evaluations is 7, but a rerun"),
    ],
    ids=range(7),
)
def test_what_was_altered_is_found(sent, operator, statement, values, sample, sentence):
    key = altered(sent, operator, statement, *values)
    printed = cli("verify", "out", "--runs", sample, "--no-stored-plugins", status=1).stdout
    assert "Found 1 disagreement:" in printed
    assert f"(key {key})" in printed and sentence in printed


def test_altered_files_are_found(sent, small_file):
    shutil.copytree(sent, "out")
    table = Path("out/runs.csv")
    entropy = table.read_text().splitlines()[2].split(",")[4]
    table.write_text(table.read_text().replace(entropy, "999.5", 1))
    (sentence,) = pastune.verify("out", runs=0).disagreements
    assert sentence.startswith(f"{table}, line 3: its entropy is 999.5")
    pastune.run(small_file, "fixed", population=3, alpha=0.1, proposals=200, out="one")
    assert pastune.verify("one").agrees
    shutil.copy("one/schedules/schedule-01.txt", "one/schedules/schedule-03.txt")
    (sentence,) = pastune.verify("one").disagreements
    assert sentence == f"{Path('one/schedules/schedule-03.txt')}: it is not the stored schedule"


def test_the_runs_of_a_tuning_are_computed_again(small_file):
    study = {"operators": ["fixed"], "alphas": [0.1], "population": 20, "final": {"proposals": 200}}
    options = {"instances": [small_file], "held_out": [DATA / "ward.txt"], "validation_runs": 2}
    pastune.tune(study, backend="optuna", budget=96, **options)
    result = pastune.verify("pastune-out", runs=None)
    assert result.agrees and result.runs_recomputed == result.runs_stored > 50
    with closing(sqlite3.connect("pastune-out/store.sqlite")) as store, store:
        store.execute("UPDATE runs SET diversity = diversity + 1 WHERE rowid = 5")
    assert len(pastune.verify("pastune-out", runs=None).disagreements) == 1


@pytest.mark.parametrize(
    "folder",
    ["format-1", "format-2", "format-2-project/single-run", "format-3/results", "format-5"],
)
def test_the_runs_of_earlier_releases_agree(folder):
    shutil.copytree(DATA / folder, "out")
    result = pastune.verify("out", runs=4)
    assert result.disagreements == []
    assert result.populations_checked and result.runs_recomputed
