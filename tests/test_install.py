"""Installs pastune into new environments, and does the main job there."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, cli, need

pytestmark = pytest.mark.install

# The middle word says how irace is reached. Only rpy2 needs an extra.
CASES = [("wheel", "Rscript", "3.12"), ("git", "Rscript", "3.13")]
if os.environ.get("PASTUNE_TEST_EVERY_INSTALL"):
    CASES += [("wheel", "no R", "3.11"), ("git", "rpy2", "3.11")]


def interpreter(version):
    """That Python if the machine has it, and this one otherwise."""
    managed = sorted(Path.home().glob(f".pyenv/versions/{version}.*/bin/python"))
    for python in [*managed, shutil.which(f"python{version}")]:
        if python and subprocess.run([python, "-c", "import ensurepip"]).returncode == 0:
            return python
    return sys.executable


@pytest.mark.parametrize(("source", "extra", "version"), CASES)
def test_the_main_job_runs_from_an_install(source, extra, version):
    need(extra == "no R" or shutil.which("R"), "R is not installed")
    if source == "wheel":
        cli("-m", "build", "--wheel", "--outdir", Path.cwd(), ROOT, command=[sys.executable])
        address = next(Path.cwd().glob("*.whl")).as_uri()
    else:
        address = "git+" + ROOT.as_uri().replace("://", "://localhost")  # older pips need a host
    cli("-m", "venv", "env", command=[interpreter(version)])
    requirement = f"pastune{'[irace]' * (extra == 'rpy2')} @ {address}"
    cli("install", "--quiet", "--no-compile", requirement, command=["env/bin/pip"])
    env = {"PASTUNE_CACHE": "cache"}
    if extra == "no R":
        env["PATH"] = str(Path("env/bin").absolute())

    def pastune(arguments):
        return json.loads(
            cli(*arguments.split(), "--json", command=["env/bin/pastune"], env=env).stdout
        )

    Path("s.toml").write_text("operators = 'fixed'\n[final]\nproposals = 2000")
    tuned = pastune("irace s.toml --instance generated05 --budget 96 --proposals 500")
    assert tuned["backend"] == ("optuna" if extra == "no R" else "irace")
    assert pastune("doctor")["irace_through"] == (None if extra == "no R" else extra)
    assert list(
        Path("env").glob("lib/*/site-packages/pastune/cli/quick.toml")
    )  # for `pastune demo`
    assert pastune("final --alpha 0.02 --runs 2 --evaluations 2000")["runs_computed"] == 2
    ran = pastune("run generated05 --operator fixed --proposals 9000 --protocol published")
    assert ran["worst_full_cost"] > ran["cost_limit"]
    assert "Table 3" in Path("pastune-out/report.html").read_text()
