"""`pastune doctor`."""

import platform
import sys
from typing import NamedTuple

import typer

from pastune import __version__
from pastune.cli import options as o
from pastune.cli.display import print_json


class Finding(NamedTuple):
    version: str | None
    problem: str | None = None
    fix: str | None = None


def doctor(as_json: o.Json = False) -> None:
    """Show R, irace, rpy2 and numba, and the fix for what is wrong."""
    findings = {
        "pastune": Finding(__version__),
        "python": Finding(platform.python_version()),
        "numba": _numba(),
        "optuna": _package("optuna", "there is no fallback for irace"),
        **_r_findings(),
        "distributed": _package("distributed", "only --scheduler needs it"),
        "benchmark": _benchmark(),
    }
    backend = "optuna" if any(findings[n].problem for n in ("R", "irace", "rpy2")) else "irace"
    if as_json:
        print_json(**{name: each._asdict() for name, each in findings.items()}, backend=backend)
    else:
        for name, (version, problem, fix) in findings.items():
            print(f"{name:12}{version or '-':12}{problem or 'ok'}")
            if fix:
                print(f"{'':12}fix: {fix}")
        print(f"`pastune irace` will tune with {backend}.")
    if findings["numba"].problem:
        raise typer.Exit(1)


def _package(name: str, consequence: str) -> Finding:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return Finding(version(name))
    except PackageNotFoundError:
        return Finding(
            None, f"not installed; {consequence}", f"{sys.executable} -m pip install {name}"
        )


def _numba() -> Finding:
    try:
        import numba

        if numba.config.DISABLE_JIT:
            return Finding(numba.__version__, "it is switched off", "unset NUMBA_DISABLE_JIT")
        numba.njit(lambda: 0)()
    except Exception as error:
        fix = f"{sys.executable} -m pip install --force-reinstall numba"
        return Finding(None, f"it does not work: {error}", fix)
    return Finding(numba.__version__)


def _r_findings() -> dict[str, Finding]:
    from pastune.tuning.irace import r_environment
    from pastune.tuning.irace.backend import irace_status

    status = irace_status()
    versions = {
        "R": status.versions.get("R") or r_environment.r_version(),
        "irace": status.versions.get("irace") or r_environment.irace_version(),
        "rpy2": _package("rpy2", "").version,
    }
    findings = {n: Finding(v) if v else Finding(None, "not installed") for n, v in versions.items()}
    if status.problem:
        culprit = next((n for n in ("rpy2", "irace") if n in status.problem), "R")
        findings[culprit] = Finding(versions[culprit] or None, status.problem, status.remedy)
    return findings


def _benchmark() -> Finding:
    from pastune.formats.catalogue import BENCHMARK, PAPER_INSTANCES, is_at_hand

    count = f"{sum(map(is_at_hand, BENCHMARK))} of {len(BENCHMARK)}"
    if all(map(is_at_hand, PAPER_INSTANCES)):
        return Finding(count)
    return Finding(count, "generated instances stand in", "pastune instances fetch")
