"""A plug-in that hangs or crashes takes only its own runs with it."""

import json
import os
import re
import shlex
import signal
import threading
from pathlib import Path

import pytest
from support import DATA, cli, plugin_text, posix_only, stored_runs, write_files

import pastune
from pastune.execution import executor
from pastune.plugin import operator

DEADLY = DATA / "deadly.py"


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setenv("PASTUNE_HANG_SECONDS", "0.3")


@pytest.fixture
def children(monkeypatch):
    """The processes that this test's runs have started."""
    started, start = [], executor._Child.__init__

    def record(child, *arguments):
        start(child, *arguments)
        started.append(child.process)

    monkeypatch.setattr(executor._Child, "__init__", record)
    return started


@pytest.mark.parametrize(
    ("how", "cause"), [("hang", "hung"), ("hang_at_once", "hung"), ("crash", "crashed its process")]
)
@pytest.mark.slow
def test_the_finals_go_on_and_do_not_walk_into_it_again(small_file, children, how, cause):
    def final():
        study = {"parameters": {"deadly": {"x": 11, "how": how}}, "alphas": [0.1]}
        options = {"runs": 8, "proposals": 200, "jobs": 1, "report": False, "configs": "paper"}
        names = ["deadly", "fixed"]
        return pastune.final(
            study, operators=names, plugins=[DEADLY], instances=[small_file], **options
        )

    first = final()
    assert list(first.runs["operator"]) == ["fixed"] * 8
    assert [cause in failure.cause for failure in first.failures][:3] == [True] * 3
    assert ["left out" in failure.cause for failure in first.failures].count(True) >= 4
    assert f"deadly with x=11 safe=10 how={how} luck=0 ({DEADLY}" in first.failures[0].cause
    children.clear()
    again = final()
    assert (len(again.failures), again.runs_computed) == (8, 0)
    assert len(children) == 1  # it only compiles
    assert cause in cli(*shlex.split(first.failures[0].command)[1:], status=1).stderr


@pytest.mark.slow
def test_a_race_goes_on_without_a_configuration_that_crashes(backend, small_file):
    write_files({"study.toml": "[parameters.deadly]\nhow = 'crash'\nx = [6, 14]"})
    options = "--plugin", DEADLY, "--instance", small_file, "--alpha", 0.1, "--proposals", 200
    options += "--backend", backend, "--budget", 42, "--validation-runs", 0, "--json"
    done = cli("irace", "study.toml", *options, status=1)
    tuned = json.loads(done.stdout)
    assert max(elite["x"] for elite in tuned["elites"]["deadly"]) <= 10
    assert re.search("--set x=1[1-4]", tuned["failures"][0]["command"])
    assert "pastune operators --check" in done.stderr


@pytest.mark.slow
def test_a_slow_plugin_is_no_hang(ward_file):
    slow = "for _ in range(3_000_000):\n    moved = min(1, moved + random_int(search, 2))"
    write_files({"mine.py": plugin_text(slow)})
    assert pastune.run(ward_file, plugins=["mine.py"], proposals=256).proposals == 256


@pytest.mark.slow
def test_more_patience_tries_a_hung_run_again(small_file, monkeypatch):
    def cause():
        study = {"parameters": {"deadly": {"x": 11, "how": "hang"}}, "alphas": [0.1]}
        result = pastune.final(study, plugins=[DEADLY], instances=[small_file], runs=1)
        return result.failures[0].cause

    assert ["seen earlier" in cause() for _ in range(2)] == [False, True]
    monkeypatch.setenv("PASTUNE_HANG_SECONDS", "0.4")
    assert "after 0.4 s" in cause()


@posix_only("signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGUSR1"])
@pytest.mark.slow
def test_a_signal_from_outside_costs_no_run(small_file, children, name):
    def kill_once(done, total):
        if done == 1 and len(children) == 1:
            os.kill(children[-1].pid, signal.Signals[name])

    options = {"alphas": [0.1], "runs": 3, "proposals": 200, "jobs": 1, "report": False}
    result = pastune.final(
        plugins=[DEADLY], instances=[small_file], configs="paper", progress=kill_once, **options
    )
    assert (result.runs_computed, result.failures, len(children)) == (3, [], 2)


@pytest.mark.slow
def test_built_in_operators_start_no_process_once_compiled(small_file, children):
    options = {"configs": "paper", "runs": 1, "proposals": 50, "report": False}
    pastune.final(instances=[small_file], out="compiled", **options)
    children.clear()
    pastune.final(instances=[small_file], **options)
    assert (children, stored_runs("pastune-out")) == ([], 12)


def test_a_hang_and_a_crash_fail_only_their_own_runs(small_file):
    """It is quick, so that it runs on every system."""
    text = """
        import ctypes, os
        from pastune.plugin import Categorical, operator

        def memory(search, params):
            while params.how == "hang":
                pass
            ctypes.CDLL(None).abort() if os.name == "posix" else ctypes.cdll.ucrtbase.abort()

        @operator([Categorical("how", ["hang", "crash"])], memory=memory)
        def mine(search, params, memory):
            return True
    """
    write_files({"mine.py": text})
    variants = {how: {"operator": "mine", "parameters": {"how": how}} for how in ("hang", "crash")}
    options = {"alphas": [0.1], "runs": 1, "proposals": 50, "configs": "paper", "report": False}
    result = pastune.final(
        operators=["swap"],
        variants=variants,
        plugins=["mine.py"],
        instances=[small_file],
        **options,
    )
    assert list(result.runs["operator"]) == ["swap"]
    causes = sorted(failure.cause for failure in result.failures)
    assert "crashed its process" in causes[0] and "hung" in causes[1]


def test_an_operator_that_cannot_leave_the_process_runs_in_it(ward_file, caplog):
    lock = threading.Lock()

    @operator(memory=lambda search, params: {"locked": lock.locked()})
    def rooted(search, params, memory):
        return True

    assert pastune.run(ward_file, rooted, proposals=9).evaluations == 9
    assert "rooted runs unguarded" in caplog.text


@pytest.mark.parametrize("how", ["raise", "crash"])
@pytest.mark.slow
def test_the_target_runner_rejects_a_failing_configuration(small_file, how):
    write_files({"study.toml": f"[parameters.deadly]\nhow = '{how}'"})
    cli("export", "study.toml", "--plugin", DEADLY, "--instance", small_file, "--proposals", 200)
    done = cli(1, 1, 1, "small@0.02", "--x", 11, command=["irace-scenario/target-runner"])
    assert (done.stdout, done.stderr) == ("Inf\n", "")
    assert "--set x=11" in Path("irace-scenario/target-runner.log").read_text()
