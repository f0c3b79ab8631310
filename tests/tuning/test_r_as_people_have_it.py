"""R's profiles, its crashes, and the ways in which it is installed."""

import os
import pty
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import cli, cli_json, write_files

import pastune
from pastune.tuning.backends.irace import remedies
from pastune.tuning.backends.irace.r_environment import ask_r
from pastune.tuning.backends.irace.r_process import RProcess

NOISY = """
    cat("Welcome back\\n"); message("and on the other stream")
    options(OutDec = ",", digits = 3, scipen = -5, warn = 2, error = quote(quit()))
    RNGkind("Wichmann-Hill"); setwd(tempdir())
    format <- writeLines <- function(...) stop("masked")
    .First <- function() cat("First\\n")
    .Last <- function() cat("Goodbye\\n")
"""


@pytest.mark.slow
def test_a_profile_changes_no_number(real_irace, small_file):
    options = "irace", "--backend", "irace", "--operator", "anneal", "--instance", small_file
    options += "--alpha", 0.1, "--proposals", 200, "--validation-runs", 0
    plain = cli_json(*options, "--out", "plain")
    write_files({".Rprofile": NOISY, "site": NOISY, ".Renviron": "R_DEFAULT_PACKAGES=NULL\n"})
    noisy = cli_json(*options, "--out", "plain", env={"R_PROFILE": "site"})
    assert (noisy["elites"], noisy["runs_computed"]) == (plain["elites"], 0)


@pytest.mark.parametrize("ending", ["", "stop('broken')", "quit(status = 3)", "readline('Name? ')"])
@pytest.mark.slow
def test_a_library_that_the_profile_adds_is_found(real_irace, monkeypatch, ending):
    Path("my library").mkdir()
    shutil.copytree(ask_r("find.package('irace')"), "my library/irace")
    profile = "my profile" if ending else ".Rprofile"
    write_files({profile: f".libPaths(c('my library', .libPaths()))\n{NOISY}\n{ending}\n"})
    monkeypatch.setenv("R_PROFILE_USER", profile if ending else "")
    assert ask_r("dirname(system.file(package = 'irace'))") == str(Path("my library").absolute())
    found = cli_json("doctor")
    assert found["backend"] == "irace"
    assert {name: found[name]["version"] for name in ("R", "irace", "rpy2")} == real_irace.versions


@pytest.mark.slow
def test_the_log_survives_a_crash(real_irace, small_file, monkeypatch):
    send = RProcess.send

    def crash(process, message):
        if isinstance(message, list):  # the costs of the first step
            process._process.send_signal(signal.SIGKILL)
        else:
            send(process, message)

    monkeypatch.setattr(RProcess, "send", crash)
    with pytest.raises(pastune.PastuneError, match=r"R crashed.*pastune-out/irace/fixed/irace.log"):
        pastune.tune(operators=["fixed"], instances=[small_file], proposals=50, backend="irace")
    assert "Iteration 1" in Path("pastune-out/irace/fixed/irace.log").read_text()


@pytest.mark.parametrize(
    ("home", "administrator", "environment", "expected"),
    [
        ("/usr/lib/R", True, {}, "apt-get install"),
        ("/usr/lib/R", False, {}, "install.packages"),
        ("/opt/modules/R/4.4/lib64/R", True, {}, "install.packages"),
        ("env/lib/R", True, {}, "conda install -y -p env -c conda-forge r-irace"),
        (None, True, {}, "apt-get install"),
        (None, False, {"MODULEPATH": "/opt/modules"}, "module load R"),
        (None, False, {}, "conda install -y -c conda-forge r-base r-irace"),
    ],
)
def test_the_remedy_fits_the_r_in_use(monkeypatch, home, administrator, environment, expected):
    Path("env/conda-meta").mkdir(parents=True)
    monkeypatch.setattr(remedies, "rscript", lambda: home and f"{home}/bin/Rscript")
    monkeypatch.setattr(remedies, "ask_r", lambda _: home)
    monkeypatch.setattr(remedies, "irace_version", str)
    monkeypatch.setattr(remedies, "_may_administer", lambda: administrator)
    monkeypatch.setattr(remedies.shutil, "which", lambda name: name == "apt-get")
    monkeypatch.setattr(remedies.os, "environ", environment)
    assert expected in remedies.irace_command()
    assert ("apt-get" in remedies.irace_command()) == ("apt-get" in expected)


@pytest.mark.parametrize(
    ("answer", "typed", "root", "installs"),
    [
        ("ask", None, False, False),
        ("ask", None, True, True),
        ("yes", None, False, True),
        ("no", None, True, False),
        ("ask", "n\n", True, False),
        ("ask", "\n", False, True),
    ],
)
def test_system_packages_need_consent(answer, typed, root, installs):
    """On a machine without R, whose apt-get and sudo only take notes."""
    write_files(
        {
            "bin/apt-get": '#!/bin/sh\necho "$@" >> asked',
            "bin/sudo": '#!/bin/sh\necho "$@" >> asked',
        }
    )
    for program in Path("bin").iterdir():
        program.chmod(0o755)
    script = "from pastune.tuning import r_setup as s\n"
    script += (
        f"s.remedies.is_root, s.remedies._may_administer = lambda: {root}, lambda: True\ns.main()"
    )
    keyboard, terminal = pty.openpty()
    os.write(keyboard, (typed or "").encode())
    done = cli(
        *("-c", script, "--irace", answer),
        command=[sys.executable],
        env={"PATH": str(Path("bin").absolute()), "R_HOME": ""},
        stdin=subprocess.DEVNULL if typed is None else terminal,
    )
    os.close(keyboard)
    os.close(terminal)
    assert Path("asked").exists() == installs
    assert ("Install them?" in done.stdout) == (typed is not None)
    assert "R is not installed, so pastune will tune with Optuna" in done.stdout
