"""Tries each library that pastune depends on, in a child process, since one may even crash."""

import importlib
import multiprocessing
import os
import re
import signal
import sys
from importlib import metadata
from multiprocessing.connection import Connection
from typing import NamedTuple

from pastune.support.shell import shell_command

# What is lost without each of the libraries that pastune can run without.
OPTIONAL = {
    "optuna": "there is no fallback for irace",
    "distributed": "only --scheduler needs it",
}
# These load their parts on demand, so importing the package alone would prove little.
_MODULE_TO_TRY = {
    "matplotlib": "matplotlib.figure",
    "pydantic": "pydantic.main",
    "rich": "rich.table",
    "scipy": "scipy.stats",
}
_REQUIREMENT = re.compile(r"([\w.-]+)>=([0-9.]+)(?:; extra == .dask.)?")


class Finding(NamedTuple):
    version: str | None
    problem: str | None = None
    fix: str | None = None


def examine_libraries() -> dict[str, Finding]:
    """A finding for each library that pastune's metadata requires, and for Dask."""
    floors = _lowest_versions()
    errors = _errors_on_import(list(floors))
    findings = {}
    for name, floor in floors.items():
        version, error = installed_version(name), errors[name]
        pip, requirement = [sys.executable, "-m", "pip", "install"], f"{name}>={floor}"
        install = shell_command([*pip, requirement])
        first_to_fail = next(other for other in floors if errors[other] == error)
        if error and version is None:
            consequence = OPTIONAL.get(name, "pastune needs it")
            finding = Finding(None, f"not installed; {consequence}", install)
        elif version and _numbers(version) < _numbers(floor):
            finding = Finding(version, f"older than {floor}", install)
        elif not error:
            finding = Finding(version)
        elif name == "numba" and os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
            finding = Finding(version, "it is switched off", "unset NUMBA_DISABLE_JIT")
        elif first_to_fail != name:
            finding = Finding(version, f"it needs {first_to_fail}, which does not work")
        else:
            fix = shell_command([*pip, "--force-reinstall", requirement])
            finding = Finding(version, f"it does not work: {error}", fix)
        findings[name] = finding
    return findings


def installed_version(name: str) -> str | None:
    """The version of the distribution of this name, or None if it is not installed."""
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def _lowest_versions() -> dict[str, str]:
    """By name. Those that others build on come first, so that they take the blame."""
    try:
        requirements = metadata.requires("pastune") or []
    except metadata.PackageNotFoundError:  # it runs from a bare copy of its source
        requirements = [f"{name}>=0" for name in ("numpy", "numba", *OPTIONAL)]
    matches = filter(None, map(_REQUIREMENT.fullmatch, requirements))
    floors = {match[1]: match[2] for match in matches}
    foundations = ("numpy", "platformdirs", "cloudpickle", "jinja2", "scipy", "rich")
    return {name: floors[name] for name in (*foundations, *floors) if name in floors}


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall("[0-9]+", version)]


def _errors_on_import(names: list[str]) -> dict[str, str]:
    """An empty text for each library that works. After a crash, a new child goes on."""
    errors: dict[str, str] = {}
    start_method = "fork" if sys.platform == "linux" else "spawn"
    while remaining := names[len(errors) :]:
        receiver, sender = multiprocessing.Pipe(duplex=False)
        context = multiprocessing.get_context(start_method)
        child = context.Process(target=_try_each, args=(remaining, sender))  # type: ignore[attr-defined]
        child.start()
        sender.close()
        for name in remaining:
            try:
                errors[name] = receiver.recv()
            except EOFError:
                child.join()
                errors[name] = f"importing it ends Python with status {child.exitcode}"
                break
        child.join()
    return errors


def _try_each(names: list[str], sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):  # a broken library may print pages of advice
        os.dup2(nowhere, stream)
    for name in names:
        try:
            importlib.import_module(_MODULE_TO_TRY.get(name, name.replace("-", "_")))
            if name == "numba":
                _try_numba()
            sender.send("")
        except BaseException as error:
            sender.send(" ".join(str(error).split())[:200] or repr(error))


def _try_numba() -> None:
    import numba

    if numba.config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set")
    numba.njit(lambda: 0)()
    importlib.import_module("pastune.plugin")  # which takes all that pastune needs from numba
