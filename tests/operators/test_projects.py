"""Plug-ins of several files, in folders that move."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from support import cli, cli_json, plugin_text, runs_table, write_files

import pastune
from pastune.operators.registry import Registry

PROJECT = {
    "project/mine.py": plugin_text(
        "moved = size() + tools.deep.NONE",
        "from settings import size\nimport tools.deep",
        "Integer('x', 1, 9)",
    ),
    "project/settings.py": "from tools import SIZE\ndef size(): return SIZE",
    "project/tools/__init__.py": "from .deep import NONE\nSIZE = NONE + 2",
    "project/tools/deep.py": "NONE = 0",
    "project/unused.py": "raise SystemExit",
}


def test_each_plugin_has_its_own_neighbours():
    text = plugin_text("", "import random, settings", "Integer('x', 0, 9, default=settings.X)")
    for name, value in {"one": 1, "two": 2}.items():
        plugin = text.replace("mine", name)
        write_files({f"{name}/op.py": plugin, f"{name}/settings.py": f"X = {value}"})
    write_files({"one/random.py": "raise SystemExit"})
    registry = Registry(["one/op.py", "two/op.py"])
    assert [registry.operator(name).space["x"].default for name in ("one", "two")] == [1, 2]


@pytest.mark.slow
def test_neighbours_travel_with_an_export(small_file):
    write_files(PROJECT)
    ran = pastune.run(small_file, plugins=["project/mine.py"], proposals=300, seed=2**40 + 1)
    cli("export", "--plugin", "project/mine.py", "--instance", small_file, "--proposals", 300)
    shutil.rmtree("project")
    moved = Path("irace-scenario").rename("elsewhere")
    assert (
        float(cli(1, 1, 1, "small@0.02", command=[moved / "target-runner"]).stdout) == -ran.entropy
    )
    assert ran.entropy > 0
    assert not list(moved.rglob("unused.py"))


@pytest.mark.parametrize("how", ["moved", "copied", "moved from format 1"])
@pytest.mark.slow
def test_a_project_works_where_it_is_now(small_file, how):
    write_files(PROJECT)
    shutil.copy(small_file, "project")
    pastune.solve(small_file, proposals=1000).write("project/start.txt")
    study = "plugins = ['mine.py']\ninstances = ['small.txt']\n[starts]\nsmall = 'start.txt'"
    write_files({"project/study.toml": study})
    options = "--proposals", 300, "--alpha", 0.1
    tuning = "--backend", "optuna", "--budget", 42, "--validation-runs", 0
    cli("irace", "study.toml", *options, *tuning, cwd="project")
    cli("final", *options, "--runs", 1, "--no-report", cwd="project")
    shutil.copytree("project", "new name/here")
    if how == "copied":
        write_files({"project/tools/deep.py": "raise SystemExit"})
    else:
        shutil.rmtree("project")
    out = "new name/here/pastune-out"
    if how.endswith("format 1"):
        with closing(sqlite3.connect(f"{out}/store.sqlite")) as store, store:
            store.execute("DELETE FROM documents WHERE name = 'home'")
    again = cli_json("final", *options, "--runs", 2, "--no-report", "--out", out)
    assert (again["runs_reused"], again["runs_computed"], len(runs_table(out))) == (1, 1, 2)


RULE = (
    "from pastune.plugin import *\n\n@acceptance()\ndef rule(search, params, memory, gain, cost):\n"
)


@pytest.mark.parametrize(
    ("files", "operator", "place"),
    [
        ({"op.py": RULE + "    return 3"}, "fixed+rule", "op.py, line 3: it must return"),
        ({"op.py": RULE + "    return gain.nothing"}, "anneal+rule", "op.py, line 5: numba"),
        ({"loop.py": plugin_text("place(search, 'a', 1)")}, "mine", "loop.py, line 6: numba"),
        (
            {
                "op.py": plugin_text("tool.f()", "import tool"),
                "tool.py": "def f():\n    return [].x",
            },
            "mine",
            "tool.py, line 2: numba",
        ),
        (
            {"op.py": plugin_text("", "import tool"), "tool.py": "\n1 / 0"},
            "mine",
            "tool.py, line 2: ZeroDivisionError",
        ),
        ({"op.py": plugin_text("place(search, 0, 0)")}, "mine", r"op.py, line 3\) failed"),
    ],
)
@pytest.mark.slow
def test_an_error_names_the_users_own_line(ward_file, files, operator, place):
    write_files(files)
    with pytest.raises(pastune.PastuneError, match=f"{Path.cwd()}/{place}"):
        pastune.run(ward_file, operator, plugins=list(files)[:1], proposals=9)
