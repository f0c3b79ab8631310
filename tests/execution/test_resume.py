"""Nothing that has finished is lost or computed twice."""

import itertools
import json
import shlex
import shutil
import signal
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest
from support import (
    DATA,
    cli,
    cli_json,
    posix_only,
    record_in,
    runs_table,
    start_cli,
    stored_runs,
    wait_for_runs,
)

import pastune

KILL = getattr(signal, "SIGKILL", 9)

# The command, which is killed as soon as it has stored so many more runs.
KILLED_AFTER = """
import os, signal, sys
from pastune.cli.main import main
from pastune.results.runs import StoredRuns

left, add = int(sys.argv.pop(1)), StoredRuns.add

def add_and_count(*arguments, **options):
    global left
    add(*arguments, **options)
    left -= 1
    if not left:
        os.kill(os.getpid(), signal.SIGKILL)

StoredRuns.add = add_and_count
main()
"""


@pytest.fixture
def final(small_file):
    return (
        *("final", "--instance", small_file, "--operator", "fixed", "--operator", "swap"),
        *("--configs", "paper", "--runs", 8, "--evaluations", 9000, "--no-report"),
    )


def stop_midway(arguments, runs, how):
    process = start_cli(*arguments, "--out", "broken", "--jobs", 1)
    wait_for_runs("broken", runs, process)
    process.send_signal(how)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == (130 if how == signal.SIGINT else -how)
    assert "Traceback" not in errors
    return stored_runs("broken")


@posix_only("signals")
@pytest.mark.parametrize("how", [KILL, signal.SIGINT])
@pytest.mark.slow
def test_tuning_carries_on(backend, small_file, how):
    Path("study.toml").write_text("[final]\nproposals = 12_000")
    arguments = (
        "irace",
        "study.toml",
        "--instance",
        small_file,
        "--operator",
        "fixed",
        "--backend",
        backend,
    )
    arguments += "--budget", 120, "--proposals", 6000, "--validation-runs", 3
    finished = stop_midway(arguments, 30, how)
    resumed, unbroken = (cli_json(*arguments, "--out", out) for out in ("broken", "whole"))
    assert resumed["runs_reused"] == finished < unbroken["runs_computed"]
    assert resumed["runs_computed"] == unbroken["runs_computed"] - finished
    assert resumed["validation"] == unbroken["validation"]
    assert Path("broken/elites.json").read_text() == Path("whole/elites.json").read_text()


@pytest.mark.slow
def test_a_tuning_for_the_finals_carries_on_from_every_stage(backend, small_file):
    Path("study.toml").write_text("alphas = [0.1]\n[final]\nproposals = 6_000")
    arguments = "irace", "study.toml", "--instance", small_file, "--operator", "fixed"
    arguments += "--backend", backend
    first = cli_json(*arguments, "--budget", 180, "--out", "whole")
    unbroken = cli_json(*arguments, "--budget", 360, "--out", "whole")
    total, record = stored_runs("whole"), record_in("whole")
    # Of each of the two stages: the small runs, the last race, and the validation.
    lengths = itertools.groupby(run.length for run in record.experiments)
    counts = [len(list(runs)) for _, runs in lengths]
    counts.insert(2, first["runs_computed"] - sum(counts[:2]))
    finished = 0
    for step, (begin, end) in enumerate(
        itertools.pairwise([0, *itertools.accumulate(counts), total])
    ):
        if step == 3:
            cli(*arguments, "--budget", 180, "--out", "broken")
            finished = stored_runs("broken")
        if begin == end:  # an elite that has been validated before
            continue
        command = sys.executable, "-c", KILLED_AFTER, begin + 1 - finished
        options = "--budget", 180 if step < 3 else 360, "--out", "broken", "--jobs", 1
        cli(*arguments, *options, command=command, status=-signal.SIGKILL)
        finished = stored_runs("broken")
        assert begin < finished < end
    resumed = cli_json(*arguments, "--budget", 360, "--out", "broken")
    assert resumed["runs_computed"] == total - finished
    assert resumed["validation"] == unbroken["validation"]
    assert record_in("broken") == record


@posix_only("signals")
@pytest.mark.parametrize("how", [KILL, signal.SIGINT])
@pytest.mark.slow
def test_finals_carry_on(final, how):
    finished = stop_midway(final, 8, how)
    if how == signal.SIGKILL:
        assert f"partial: {finished} of 48" in pastune.write_report("broken").read_text()
    resumed = cli_json(*final, "--out", "broken")
    assert (resumed["runs_reused"], resumed["runs_computed"]) == (finished, 48 - finished)
    cli(*final, "--out", "whole")
    assert runs_table("broken") == runs_table("whole")


@pytest.mark.slow
def test_a_full_disk_loses_nothing(final):
    cli(*final, "--out", "whole")
    room = Path("whole/store.sqlite").stat().st_size // 2

    resource = pytest.importorskip("resource")

    def shrink_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    assert (
        "free some space" in cli(*final, "--out", "full", status=1, preexec_fn=shrink_disk).stderr
    )
    finished = stored_runs("full")
    assert 0 < finished == cli_json(*final, "--out", "full")["runs_reused"]
    assert runs_table("full") == runs_table("whole")


@pytest.mark.slow
def test_two_commands_share_a_folder(final):
    processes = [start_cli(*final, "--out", "both") for _ in range(2)]
    assert [(process.communicate(), process.returncode)[1] for process in processes] == [0, 0]
    cli(*final, "--out", "alone", "--jobs", 1)
    assert runs_table("both") == runs_table("alone")
    with closing(sqlite3.connect("both/store.sqlite")) as store:
        assert store.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_more_runs_and_more_operators_add_to_a_folder(small_file):
    def final(**options):
        usual = {"instances": [small_file], "alphas": [0.1], "evaluations": 300, "report": False}
        result = pastune.final(configs="paper", **usual | options)
        return result.runs_computed, result.runs_reused, len(result.runs)

    assert final(operators=["fixed"], runs=2) == (2, 0, 2)
    assert final(operators=["fixed"], runs=5) == (3, 2, 5)
    assert final(operators=["swap"], runs=1) == (1, 0, 6)
    assert final(operators=["swap"], runs=1, population=3) == (1, 0, 7)
    assert final(operators=["fixed"], runs=5) == (0, 5, 7)


@pytest.mark.slow
def test_a_failing_run_is_repeatable_and_spares_the_others(small_file):
    Path("study.toml").write_text("[parameters.unruly]\nfault = 'sometimes'")
    options = "--plugin", DATA / "unruly.py", "--instance", small_file, "--evaluations", 50
    done = cli("final", "study.toml", *options, "--alpha", 0.1, "--no-report", "--json", status=1)
    failures = json.loads(done.stdout)["failures"]
    assert 0 < len(failures) < 10
    assert len(runs_table("pastune-out")) == stored_runs("pastune-out") == 10 - len(failures)
    assert failures[0]["command"] in done.stderr
    assert failures[0]["cause"] in cli(*shlex.split(failures[0]["command"])[1:], status=1).stderr


def test_a_folder_of_format_1_opens_whole():
    shutil.copytree(DATA / "format-1", "old")
    expected = runs_table("old")
    Path("old/runs.csv").unlink()
    assert "tuned by optuna" in pastune.write_report("old").read_text()
    assert runs_table("old") == expected
    picked = pastune.pick("old")
    assert pastune.check(picked.instance, picked.population).entropy == pytest.approx(
        float(expected[0]["entropy"]), rel=1e-12
    )
    options = {"operators": ["fixed"], "instances": ["generated05"], "runs": 1, "evaluations": 9}
    result = pastune.final({}, configs="old/elites.json", report=False, **options)
    assert result.runs["configuration"][0] == expected[0]["configuration"]


def test_a_folder_of_format_2_opens_whole():
    shutil.copytree(DATA / "format-2", "old")
    expected = runs_table("old")
    Path("old/runs.csv").unlink()
    page = pastune.write_report("old").read_text()
    assert runs_table("old") == expected
    assert {(row["operator"], row["protocol"], row["measure"]) for row in expected} == {
        (name, "published", "hamming") for name in ("fixed", "usual")
    }
    assert "What made the lead of fixed" in page
    assert max(pastune.pick("old", operator="usual").full_costs.values()) == float(
        expected[1]["worst_full_cost"]
    )


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 99", "format 99 is a later pastune's; upgrade pastune"),
        ("PRAGMA user_version = 3", "not those of format 3.*upgrade pastune"),
        ("PRAGMA application_id = 1", "not a pastune"),
    ],
)
def test_a_store_that_is_not_ours_is_left_alone(statement, message):
    shutil.copytree(DATA / "format-1", "other")
    with closing(sqlite3.connect("other/store.sqlite")) as store:
        store.execute(statement)
    before = Path("other/store.sqlite").read_bytes()
    with pytest.raises(pastune.InputError, match=message):
        pastune.run("generated05", evaluations=1, out="other")
    assert Path("other/store.sqlite").read_bytes() == before


def test_a_damaged_store_is_named():
    Path("store.sqlite").write_text("not a database " * 100)
    assert "store.sqlite: it is damaged" in cli("report", ".", status=2).stderr
