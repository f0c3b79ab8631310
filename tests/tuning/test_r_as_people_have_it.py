"""R's profiles, its crashes, and the ways in which it is installed."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import pytest
from support import (
    IS_WINDOWS,
    cli,
    cli_json,
    need,
    posix_only,
    start_cli,
    wait_for_runs,
    write_files,
)

import pastune
from pastune.tuning.backends.irace import r_environment, remedies
from pastune.tuning.backends.irace.r_environment import ask_r, rscript
from pastune.tuning.backends.irace.r_process import RProcess
from pastune.tuning.backends.irace.scenario_text import scenario_files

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


@pytest.fixture(params=["rpy2", "Rscript"])
def way(request, real_irace, monkeypatch):
    """How R is run. For Rscript, rpy2 is hidden from this process and from those that it starts."""
    if request.param == "Rscript":
        write_files({"hidden/sitecustomize.py": "import sys; sys.modules['rpy2'] = None"})
        paths = [str(Path("hidden").absolute()), os.environ.get("PYTHONPATH")]
        monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, paths)))
        monkeypatch.setitem(sys.modules, "rpy2", None)
    elif real_irace.rpy2_problem:
        need(False, real_irace.rpy2_problem)
    return request.param


def tune(small_file, **options):
    study = {"operators": ["fixed"], "alphas": [0.1], "population": 20, "final": {"proposals": 500}}
    options = {"backend": "irace", "budget": 96, "validation_runs": 0} | options
    return pastune.tune(study, instances=[small_file], **options)


@pytest.mark.slow
def test_rscript_finds_the_same_elites_as_rpy2(real_irace, small_file, monkeypatch, caplog):
    need(not real_irace.rpy2_problem, "rpy2 does not work")
    with_rpy2 = [tune(small_file, budget=budget, out="one") for budget in (96, 170)]
    assert "Rscript" not in caplog.text
    monkeypatch.setitem(sys.modules, "rpy2", None)
    without = [tune(small_file, budget=budget, out="é 'other'") for budget in (96, 170)]
    assert "irace runs through Rscript, with the same results, since rpy2 is not" in caplog.text
    for ours, theirs in zip(without, with_rpy2, strict=True):
        assert ours.elites == theirs.elites
        assert ours.experiments.equals(theirs.experiments)
    assert "rpy2" not in without[0]._records[0].versions
    assert Path("é 'other'/irace/fixed/irace.Rdata").is_file()


@pytest.mark.slow
def test_doctor_says_which_way_is_used(way):
    assert cli_json("doctor")["irace_through"] == way


@pytest.mark.slow
def test_the_log_survives_a_crash(way, small_file, monkeypatch):
    send = RProcess.send

    def crash(process, parts):
        if (parts := list(parts)) == ["begins"]:
            send(process, parts)
        else:  # the costs of the first step
            process._process.kill()

    monkeypatch.setattr(RProcess, "send", crash)
    with pytest.raises(pastune.PastuneError, match=r"R crashed.*pastune-out.irace.fixed.irace.log"):
        tune(small_file)
    assert "Iteration 1" in Path("pastune-out/irace/fixed/irace.log").read_text()


@pytest.mark.slow
def test_an_error_in_r_is_one_line(way, small_file, monkeypatch):
    def broken(*arguments):
        return scenario_files(*arguments) | {"scenario.txt": "# Written by pastune.\nstop('a\\nb')"}

    monkeypatch.setattr("pastune.tuning.backends.irace.tuner.scenario_files", broken)
    with pytest.raises(pastune.PastuneError, match=r"^irace stopped on fixed: .*a b.*irace.log\)$"):
        tune(small_file)


@posix_only("signals")
@pytest.mark.slow
def test_ctrl_c_ends_r_too(way, small_file, monkeypatch):
    Path("temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(Path("temporary").absolute()))
    options = "--operator", "fixed", "--instance", small_file, "--backend", "irace"
    with start_cli("irace", *options, "--budget", 5000, "--proposals", 5000) as process:
        wait_for_runs("pastune-out", 5, process)
        assert list(Path("temporary").glob("pastune-irace-*"))
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert (process.returncode, "Rscript" in errors) == (130, way == "Rscript")
    deadline = time.monotonic() + 60
    while list(Path("temporary").glob("pastune-irace-*")):  # R removes its folder as it ends
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_r_is_found_where_its_installers_put_it(monkeypatch):
    name = "Rscript.exe" if IS_WINDOWS else "Rscript"
    for home in ("files/R/R-4.9.1", "files/R/R-4.10.0", "framework"):
        write_files({f"{home}/bin/{name}": ""})
        Path(home, "bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", "nowhere")
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setenv("ProgramFiles", "files")
    if IS_WINDOWS:  # an R in the registry would come first
        monkeypatch.setattr("winreg.OpenKey", mock.Mock(side_effect=OSError))
    assert Path(rscript()).parents[1] == Path("files/R/R-4.10.0")
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(r_environment, "_HOMES_ON_MACOS", ["framework"])
    assert r_environment._usual_homes()[0] == Path("framework")


@posix_only("such package managers")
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
    keyboard, terminal = pytest.importorskip("pty").openpty()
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
