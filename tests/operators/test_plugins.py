import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from support import COMMAND, DATA, ROOT, cli, cli_json, plugin_text, start_cli, stored_runs

import pastune
from pastune.operators.loading.fingerprint import fingerprint

TEMPLATE = (Path(pastune.__file__).parent / "cli/plugin_template.txt").read_text()


@pytest.mark.slow
def test_the_template_passes_its_check_and_is_not_overwritten():
    cli("operators", "--template", "mine.py")
    assert "no fault" in cli("operators", "--check", "mine.py").stdout
    assert "exists already" in cli("operators", "--template", "mine.py", status=2).stderr
    listed = cli_json("operators", "--plugin", "mine.py")
    assert list(listed["measures"]) == ["entropy", "hamming", "room-mates"]
    assert list(listed["selections"]) == ["replace_parent", "mu_plus_one"]
    assert list(listed["operators"]) == [
        "swap",
        "fixed",
        "adaptive",
        "biased",
        "anneal",
        "my_operator",
    ]


@pytest.mark.slow
def test_the_check_catches_reading_past_an_array():
    harmless = '["none", "a", "b", "c", "d", "e", "overrun"]'
    text = (
        (DATA / "unruly.py")
        .read_text()
        .replace('"fault", FAULTS', f'"fault", {harmless}, default="overrun"')
    )
    Path("overrun.py").write_text(text)
    errors = cli("operators", "--check", "overrun.py", status=1).stderr
    assert "fault=overrun" in errors
    assert "out of bounds" in errors


@pytest.mark.slow
def test_a_plugin_copy_of_fixed_makes_the_very_same_run_until_it_is_edited(small_file):
    def final(text):
        Path("mine.py").write_text(text)
        options = {"alphas": [0.1], "runs": 1, "evaluations": 500, "report": False}
        result = pastune.final(
            instances=[small_file], plugins=["mine.py"], configs="paper", **options
        )
        return result.runs_computed, result.runs["entropy"][0]

    copy = TEMPLATE.replace("import Integer", "import slack, Integer").replace(
        "patient, room)\n",
        "patient, room)\n        if slack(search) < 0:\n            return False\n",
    )
    values = {"x": 8, "gamma": 30}
    built_in = pastune.run(small_file, "fixed", parameters=values, alpha=0.1, evaluations=500)
    assert [final(copy), final(copy)] == [(1, built_in.entropy), (0, built_in.entropy)]
    assert final(copy.replace("params.x", "0")) == (1, 0)


def test_a_changed_helper_or_constant_changes_the_fingerprint():
    def version(helper, constant):
        namespace = {"__name__": "mine", "TABLE": np.array([constant])}
        exec(f"def helper(): return {helper}\ndef main(): return helper()", namespace)
        return fingerprint(namespace["main"]).digest

    assert version("TABLE[0]", 1) == version("TABLE[0]", 1)
    assert len({version("TABLE[0]", 1), version("TABLE[0]", 2), version("-TABLE[0]", 1)}) == 3


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("params.gamma", "params.gama", 18, "gama"),
        ("remove(search, patient)", "remov(search, patient)", 16, "remov"),
        ("room < 0", "room < 'a'", 19, "No implementation"),
        ("room < 0:", "room < 0", 19, "expected ':'"),
        ('"x", 1, 30', '"x", 30, 1', 8, "is empty"),
        ("import Integer", "import Integr", 3, "ImportError"),
        ("params, memory", "params", 6, "must take"),
        ("    return True\n", "", 6, "return True or False"),
    ],
)
@pytest.mark.slow
def test_a_broken_plugin_gets_a_short_message_with_its_line(small_file, old, new, line, cause):
    Path("broken.py").write_text(TEMPLATE.replace(old, new))
    with pytest.raises(pastune.InputError, match=f"broken.py, line {line}: .*{cause}") as raised:
        pastune.final(instances=[small_file], plugins=["broken.py"], configs="paper")
    assert len(str(raised.value)) < 500
    assert stored_runs("pastune-out") == 0


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("overfill", "overfilled a room"),
        ("drop", "dropped a patient"),
        ("stray", "room outside"),
        ("twice", "already removed"),
        ("tamper", "wrong result"),
    ],
)
@pytest.mark.slow
def test_an_unruly_plugin_never_yields_a_stored_result(small_file, fault, cause):
    result = pastune.final(
        {"parameters": {"unruly": {"fault": fault}}, "alphas": "900%"},
        instances=[small_file],
        plugins=[DATA / "unruly.py"],
        runs=2,
        proposals=5000 if fault != "tamper" else 1,
    )
    assert [cause in failure.cause for failure in result.failures] == [True, True]
    assert stored_runs("pastune-out") == 0


@pytest.mark.slow
def test_an_entry_point_makes_the_example_available(small_file):
    Path("site/extra-1.0.dist-info").mkdir(parents=True)
    Path("site/extra-1.0.dist-info/METADATA").write_text("Name: extra\nVersion: 1.0\n")
    Path("site/extra-1.0.dist-info/entry_points.txt").write_text(
        "[pastune.operators]\nleast_used = extra:least_used\nbroken = no_such_module\n"
    )
    shutil.copy(ROOT / "tuning/least_used.py", "site/extra.py")
    options = "--operator", "least_used", "--evaluations", 500
    installed = cli_json("run", small_file, *options, env={"PYTHONPATH": "site"})
    from_file = pastune.run(small_file, plugins=[ROOT / "tuning/least_used.py"], evaluations=500)
    assert installed["entropy"] == from_file.entropy > 0


@pytest.mark.slow
def test_a_users_acceptance_rule_keeps_state_and_has_the_last_word(small_file):
    from pastune.plugin import Integer, acceptance

    @acceptance([Integer("quota", 0, 9)], memory=lambda search, params: {"taken": 0})
    def rationed(search, params, memory, gain, added_cost):
        memory.taken += gain > 0
        return gain > 0 and memory.taken <= params.quota

    options = {"plugins": [rationed], "parameters": {"quota": 3}, "evaluations": 500}
    population = pastune.run(small_file, "swap+rationed", **options).population
    assert 2 <= len(np.unique(population, axis=0)) <= 4


@pytest.mark.slow
def test_ctrl_c_ends_a_plugin_that_never_returns(small_file):
    endless = 'print("stuck")\n    while search.patients:\n        search.entropy += 1\n    return'
    Path("endless.py").write_text(TEMPLATE.replace("return True", f"{endless} True"))
    with start_cli("run", small_file, "--plugin", "endless.py") as process:
        try:
            assert process.stdout.readline() == "stuck\n"
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()


@pytest.mark.slow
def test_a_file_that_a_plugin_leaves_open_is_written(small_file):
    Path("mine.py").write_text(plugin_text("log.write('x')", "log = open('log.txt', 'w')"))
    cli("run", small_file, "--plugin", "mine.py", "--debug", "--proposals", 10, command=COMMAND)
    assert Path("log.txt").read_text() == "x" * 10


def test_a_plugin_cannot_take_a_built_in_name():
    Path("mine.py").write_text(TEMPLATE.replace("my_operator", "fixed"))
    with pytest.raises(pastune.InputError, match="fixed is already taken"):
        pastune.run("generated01", plugins=["mine.py"])
