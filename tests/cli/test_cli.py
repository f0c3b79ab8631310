import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer
from support import COMMAND, cli, cli_json, plugin_text, write_files

import pastune
from pastune.cli.app import app
from pastune.support import notices
from pastune.support.progress import TimeLeft, progress_of

PACKAGE = Path(pastune.__file__).parent


def imported_by(*arguments):
    lines = cli(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr.splitlines()
    return {line.split("|")[-1].strip() for line in lines}


def test_help_and_run_import_only_what_they_need():
    heavy = {"pandas", "optuna", "rpy2", "matplotlib"}
    assert not imported_by("--help") & {"numba", "numpy", *heavy}
    in_run = imported_by("run", "generated01", "--operator", "fixed", "--evaluations", 10)
    assert "numba" in in_run
    assert not in_run & heavy


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield from ([name, each] for each in getattr(command, "commands", ()))
        yield [name]


@pytest.mark.parametrize("words", list(commands()), ids=" ".join)
def test_help_ends_with_an_example_that_parses(words):
    page = cli(*words, "--help").stdout
    *_, title, example = page.splitlines()
    assert (title, example.split()[: 1 + len(words)]) == ("Example:", ["pastune", *words])
    assert page.count("the paper's evaluations") <= 1
    command, arguments = typer.main.get_command(app), shlex.split(example)[1:]
    while hasattr(command, "commands"):
        command = command.commands[arguments.pop(0)]
    command.make_context(command.name, arguments, **command.context_settings)


def test_help_has_few_common_options_first_and_cuts_no_summary_off():
    page = cli("irace", "--help").stdout
    titles = re.findall(r"(?m)^(\w[\w ]*):$", page)
    assert titles == [
        "Arguments",
        "Common options",
        "Budget",
        "Model",
        "Ward",
        "Advanced",
        "Example",
    ]
    assert len(re.findall(r"(?m)^  --", page.partition("Budget:")[0])) == 7
    listed = cli("--help").stdout.partition("Tune and compare:")[2]
    assert "..." not in listed
    assert "Commands:" not in listed  # each has a group


def test_every_public_name_loads():
    assert all(getattr(pastune, name).__name__ == name for name in pastune.__all__)


def test_run_writes_schedules_that_check_accepts(small_file):
    options = "run", small_file, "--operator", "fixed", "--set", "x=3", "--evaluations", 300
    cli(*options, "--population", 9, "--out", "out")
    ran = cli_json(*options, "--population", 4, "--out", "out")
    assert len(list(Path("out/schedules").glob("*.txt"))) == 4
    checked = cli_json("check", small_file, "out")
    assert checked["entropy"] == ran["entropy"]
    assert max(checked["costs"]) <= ran["cost_limit"]


def test_a_failed_check_exits_with_1(ward_file):
    Path("plan.txt").write_text("1 1 1\n2 2 3 3\n4 3\n5 3\n")
    assert "room 2 holds 2 patients" in cli("check", ward_file, "plan.txt", status=1).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run generated01 --alpha 2", "did you mean 0.02"),
        ("run generated01 --operator fixxed", "did you mean 'fixed'"),
        ("run generated01 --operator fixed --set gama=3", "did you mean 'gamma'"),
        ("run generated01 --operator fixed --set x=0", "1 or more"),
        ("run generated01 --set climb", "NAME=VALUE"),
        ("run generated01 --seconds nan", "seconds must be above 0"),
        ("run generated01 --reference-cost -1", "reference cost must be"),
        ("run missing.txt", "no such file"),
        ("solve generated01 --out .", "cannot write"),
        ("bound generated01 --transfers some", "transfers"),
        ("irace --instance generated01 --backend optuma", "--backend"),
        ("irace --operator swap", "no parameter to tune"),
        ("final --instance generated01 --runs 0", "--runs"),
        ("final --instance generated01 --operator swap --jobs 0", "--jobs"),
        ("final --configs nowhere", "--configs nowhere"),
        ("report nowhere", "no results here"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(arguments, message):
    errors = [
        line
        for line in cli(*arguments.split(), status=2).stderr.splitlines()
        if "Compil" not in line
    ]
    assert len(errors) == 1
    assert message in errors[0]


@pytest.mark.slow
def test_a_read_only_install_caches_and_mends_its_cache():
    shutil.copytree(PACKAGE, "site/pastune", ignore=shutil.ignore_patterns("__pycache__"))
    files = sorted(Path("site").rglob("*"))
    for path in files:
        path.chmod(0o555)
    env = {"PYTHONPATH": "site", "PASTUNE_CACHE": "cache", "PYTHONDONTWRITEBYTECODE": "1"}

    def compiles():
        done = cli("run", "generated01", "--operator", "swap", "--evaluations", 9, env=env)
        return "Compiling the operator swap" in done.stderr

    assert [compiles(), compiles()] == [True, False]
    assert sorted(Path("site").rglob("*")) == files
    (code,) = Path("cache").rglob("*.nbc")
    code.write_bytes(code.read_bytes()[:-2000] + bytes(2000))
    assert [compiles(), compiles()] == [True, False]
    for path in files:
        path.chmod(0o755)


def test_progress_in_a_log_gives_the_time_left(monkeypatch, capsys):
    clock = iter([0, 5, 10])
    monkeypatch.setattr(notices.time, "monotonic", lambda: next(clock))
    with progress_of("Finals", "runs", wanted=True) as update:
        for done in (0, 10, 20):
            update(done, 200)
    monkeypatch.undo()
    assert capsys.readouterr().err == "Finals: 20 of 200 runs, about 1:30 left\n"


def test_the_time_left_leaves_out_compiling(monkeypatch):
    now = 0
    monkeypatch.setattr(notices.time, "monotonic", lambda: now)
    monkeypatch.setattr(notices, "_seconds_compiling", 0.0)
    time_left = TimeLeft()
    time_left.seconds(0, 100)
    now += 30  # a child process compiles
    time_left.seconds(10, 100)
    with notices.compiling():
        now += 40
    now += 5
    assert time_left.seconds(20, 100) == 40


@pytest.mark.slow
@pytest.mark.parametrize("how", [[], ["--debug"]])
def test_under_json_a_plug_ins_prints_go_to_standard_error(how):
    write_files({"mine.py": plugin_text("print('proposing')", above="print('importing')")})
    done = cli(
        "run",
        "generated05",
        "--plugin",
        "mine.py",
        "--proposals",
        3,
        "--json",
        *how,
        command=COMMAND,
    )
    assert json.loads(done.stdout)["proposals"] == 3
    assert (done.stderr.count("proposing"), "importing" in done.stderr) == (3, True)
