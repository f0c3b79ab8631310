"""irace's own command line, on exported scenarios."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import DATA, ROOT, cli, cli_json

import pastune


def irace_command_line(folder, *arguments):
    script = "cat(system.file('bin', 'irace', package = 'irace'))"
    program = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True).stdout
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return cli(*arguments, command=[program], cwd=folder, env={"PATH": path}).stdout


def test_the_committed_export_is_current():
    cli("export", "tuning/export.toml", "--portable", "--out", Path.cwd() / "fresh", cwd=ROOT)
    for fresh in Path("fresh").iterdir():
        assert (ROOT / "irace" / fresh.name).read_text() == fresh.read_text()


@pytest.mark.slow
def test_irace_runs_the_committed_export(real_irace):
    shutil.copytree(ROOT / "irace", "irace")
    # One short iteration: each run here is a process of its own.
    short = "--max-experiments", 12, "--iterations", 1, "--mu", 2, "--first-test", 2
    assert "Best configurations" in irace_command_line("irace", *short, "--min-survival", 2)
    assert Path("irace/irace.Rdata").exists()


@pytest.mark.slow
def test_an_export_carries_awkward_paths_plugins_and_forbidden_rules(real_irace, small_file):
    home = Path("a 'b' \"c\" $HOME é")
    home.mkdir()
    instance = shutil.copy(small_file, home / "hôpital #1; x.txt")
    plugin = shutil.copy(DATA / "planted.py", home / "my plug'in.py")
    options = "--instance", instance, "--plugin", plugin, "--proposals", 300, "--alpha", "150%"
    cli("export", *options, "--out", home / "export")
    Path(instance).unlink()
    Path(plugin).unlink()
    moved = (home / "export").rename(home / "moved on")
    assert "Check successful" in irace_command_line(moved, "--check").replace(
        "succesful", "successful"
    )


def test_target_runner_prints_only_the_cost(small_file):
    switches = "--operator", "fixed", "--evaluations", 500, "--alpha", 0.04, "--gamma=20", "--x", 3
    done = cli("target-runner", 1, 2, 77, small_file, *switches)
    values = {"gamma": 20, "x": 3}
    same = pastune.run(
        small_file,
        "fixed",
        parameters=values,
        evaluations=500,
        proposals=1500,
        alpha=0.04,
        seed=2**40 + 77,
    )
    assert (float(done.stdout), done.stderr) == (-same.entropy, "")


@pytest.mark.parametrize("race", [[], ["--race"]])
def test_several_operators_get_a_folder_each_unless_they_race(race):
    operators = "--operator", "fixed", "--operator", "biased"
    found = cli_json("export", *operators, "--instance", "generated01", "--out", "x", *race)
    assert found["folders"] == (["x"] if race else ["x/fixed", "x/biased"])
    values = ["--operator", "fixed", "--fixed_x", 2] if race else ["--x", 2]
    runner = Path(found["folders"][0], "target-runner")
    assert float(cli(1, 1, 1, "generated01@0.02", *values, command=[runner]).stdout) < -1000
