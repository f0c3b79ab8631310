"""Other versions of the libraries, broken ones, changing sources, and other people's folders."""

import json
import re
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import numpy as np
import pytest
from scipy import optimize
from support import DATA, cli, cli_json, posix_only, write_files

import pastune
from pastune.results.store import sqlite_address
from pastune.solver import placement
from pastune.support.source_code import ABOVE_THE_KERNELS

PACKAGE = Path(pastune.__file__).parent
PYTHON = [sys.executable, "-c"]


def test_milp_gets_the_32_bit_indices_that_older_scipy_needs(monkeypatch):
    index_types = set()

    def milp(*arguments, constraints, **options):
        index_types.update((constraints[0].A.row.dtype, constraints[0].A.col.dtype))
        return optimize.milp(*arguments, constraints=constraints, **options)

    monkeypatch.setattr(placement, "milp", milp)
    project = DATA / "format-2-project"
    assert pastune.solve(project / "ward.xlsx", allow_waiting=True, proposals=9).waiting == ["P3"]
    assert index_types == {np.dtype(np.int32)}


@pytest.mark.slow
def test_without_a_private_name_of_numba_it_compiles_the_ordinary_way():
    later_numba = (
        "import numba, numba.core.codegen as module; numba.njit(lambda: 0)(); "
        "del module.JITCodeLibrary; from pastune.cli.main import main; main()"
    )
    arguments = "run", "generated05", "--operator", "swap", "--proposals", 1000
    done = cli(later_numba, *arguments, "--json", command=PYTHON, env={"PASTUNE_CACHE": "empty"})
    assert done.stderr.count("has no JITCodeLibrary, so pastune compiles the ordinary way") == 1
    assert json.loads(done.stdout)["entropy"] == cli_json(*arguments)["entropy"]


@pytest.mark.slow
def test_doctor_names_each_broken_library_with_its_fix():
    write_files(
        {
            "fake/numba.py": "raise ImportError('Numba needs NumPy 2.1 or less.')",
            "fake/typer.py": "raise AttributeError('no click')",
            "fake/pydantic.py": "import os; os.kill(os.getpid(), 9)",
            "fake/optuna.py": "raise SystemExit('no way')",
        }
    )
    findings = cli_json("doctor", status=1, env={"PYTHONPATH": "fake"})
    causes = {"numba": "needs NumPy", "typer": "no click", "pydantic": "ends", "optuna": "no way"}
    for name, cause in causes.items():
        assert cause in findings[name]["problem"]
        assert f"pip install --force-reinstall '{name}>=" in findings[name]["fix"]
    assert findings["pandas"]["problem"] is None


def test_a_broken_numpy_takes_the_blame_and_other_commands_point_to_doctor():
    write_files({"fake/numpy.py": "raise ImportError('libopenblas is missing')"})
    printed = cli("doctor", status=1, env={"PYTHONPATH": "fake"}).stdout
    assert re.search(r"numpy .*it does not work: libopenblas is missing\n +fix: ", printed)
    assert re.search("numba .*it needs numpy", printed)
    failed = cli("run", "generated01", status=1, env={"PYTHONPATH": "fake"})
    assert "libopenblas is missing); `pastune doctor` gives the fix" in failed.stderr


_KERNEL_AROUND_A_CONSTANT = """
import pathlib, pastune.problem.limits
{meanwhile}
from pastune.compiled.jit import entry_point
from pastune.problem.limits import NIGHTS
def nights():
    return NIGHTS
print(entry_point(nights, (), "a constant")())
"""


def test_the_compile_cache_goes_by_the_sources_as_they_were_imported():
    shutil.copytree(PACKAGE, "site/pastune", ignore=shutil.ignore_patterns("__pycache__"))
    env = {"PYTHONPATH": "site", "PASTUNE_CACHE": "cache", "PYTHONDONTWRITEBYTECODE": "1"}
    update = (
        "file = pathlib.Path(pastune.problem.limits.__file__); "
        "file.write_text(file.read_text() + 'NIGHTS += 1\\n')"
    )

    def run(script):
        return cli(script, command=[sys.executable], env=env)

    for name, meanwhile in {"plain.py": "", "notebook.py": update}.items():
        Path(name).write_text(_KERNEL_AROUND_A_CONSTANT.format(meanwhile=meanwhile))
    before, notebook, after = map(run, ["plain.py", "notebook.py", "plain.py"])
    assert [int(done.stdout) for done in (before, notebook, after)] == [1100, 1100, 1101]
    assert "files have changed since it was imported" in notebook.stderr


def test_the_sources_that_the_compile_cache_leaves_out_have_no_kernel():
    files = [file for name in ABOVE_THE_KERNELS for file in (PACKAGE / name).rglob("*.py")]
    compiles = re.compile(r"@(\w+_)?kernel\b|entry_point\(|@(numba\.)?n?jit")
    assert files
    assert [file.name for file in files if compiles.search(file.read_text())] == []


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (PureWindowsPath(r"\\server\share\a b\s.db"), "file:////server/share/a%20b/s.db"),
        (PureWindowsPath(r"\\?\UNC\server\share\s.db"), "file:////server/share/s.db"),
        (PureWindowsPath(r"C:\out\s.db"), "file:///C:/out/s.db"),
        (PureWindowsPath(r"\\?\C:\out\s.db"), "file:///C:/out/s.db"),
        (PurePosixPath("/a?b#c%/é.db"), "file:///a%3Fb%23c%25/%C3%A9.db"),
    ],
)
def test_the_stores_address(path, address):
    assert sqlite_address(path) == address


@posix_only("folder that can play a server")
def test_sqlite_accepts_the_address_of_a_network_path():
    """Where two slashes mean no more than one, the first folder plays the server."""
    file = Path("50% of #1?.db").absolute()
    with closing(sqlite3.connect(sqlite_address(PureWindowsPath(f"/{file}")), uri=True)) as store:
        store.execute("CREATE TABLE made (here)")
    assert file.exists()


@pytest.fixture
def sent_folder():
    """Its plug-in leaves a trace, and stops there."""
    shutil.copytree(DATA / "format-2-project", ".", dirs_exist_ok=True)
    write_files({"least_used.py": "import helper", "helper.py": "open('ran', 'w'); 1 / 0"})
    return "tuned"


@pytest.mark.slow
def test_reading_a_folder_runs_none_of_its_code(sent_folder):
    pastune.write_report(sent_folder)
    pastune.view(sent_folder, instance="east", operator="least_used")
    assert pastune.pick(sent_folder, instance="east", operator="least_used").schedules
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    "command",
    [
        lambda folder: pastune.final(out=folder),
        lambda folder: pastune.final(configs=folder),
        lambda folder: pastune.ablate(folder),
    ],
)
def test_a_folders_code_is_named_before_it_runs(sent_folder, caplog, command):
    with pytest.raises(pastune.InputError, match="division by zero"):
        command(sent_folder)
    files = f"{Path('least_used.py').absolute()}, {Path('helper.py').absolute()}"
    assert f"Importing the plug-in that tuned names, which runs its code: {files}" in caplog.text
