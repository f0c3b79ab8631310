"""`pastune doctor`. It imports no library itself, since any of them may be what is broken."""

import platform
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from pastune import __version__
from pastune.cli.display import print_json
from pastune.cli.libraries import OPTIONAL, Finding, examine_libraries, installed_version

_R_PARTS = ("R", "irace", "rpy2")


def examine(as_json: bool) -> int:
    """Prints what works and what does not. Returns the exit status: 1 if pastune cannot run."""
    libraries = examine_libraries()
    with ThreadPoolExecutor(1) as beside:
        r_findings = beside.submit(_unless_it_fails, _r_findings, _R_PARTS)
        benchmark = _unless_it_fails(_benchmark, ("benchmark",))
    findings = {
        "pastune": Finding(__version__),
        "python": Finding(platform.python_version()),
        **libraries,
        **r_findings.result(),
        **benchmark,
    }
    backend, way = "optuna", None
    if not (findings["R"].problem or findings["irace"].problem):
        backend, way = "irace", "Rscript" if findings["rpy2"].problem else "rpy2"
    broken = [name for name, each in libraries.items() if each.problem and name not in OPTIONAL]
    if as_json:
        by_name = {name: each._asdict() for name, each in findings.items()}
        print_json(**by_name, backend=backend, irace_through=way)
        return 1 if broken else 0
    for name, (version, problem, fix) in findings.items():
        print(f"{name:16}{version or '-':12}{problem or 'ok'}")
        if fix:
            print(f"{'':16}fix: {fix}")
    if broken:
        print(f"pastune needs {', '.join(broken)}; apply the first fix, and ask again.")
    elif backend == "optuna" and findings["optuna"].problem:
        print("`pastune irace` has no back end to tune with.")
    else:
        print(f"`pastune irace` will tune with {backend}{f', through {way}' if way else ''}.")
    return 1 if broken else 0


def _unless_it_fails(
    check: Callable[[], dict[str, Finding]], names: tuple[str, ...]
) -> dict[str, Finding]:
    try:
        return check()
    except Exception as error:
        return dict.fromkeys(names, Finding(None, f"it could not be checked: {error}"))


def _r_findings() -> dict[str, Finding]:
    from pastune.tuning.backends.irace import r_environment, remedies
    from pastune.tuning.backends.irace.status import irace_status

    status = irace_status()
    versions = {
        "R": status.versions.get("R") or r_environment.r_version(),
        "irace": status.versions.get("irace") or r_environment.irace_version(),
        "rpy2": installed_version("rpy2"),
    }
    findings = {n: Finding(v) if v else Finding(None, "not installed") for n, v in versions.items()}
    if status.problem:
        culprit = "irace" if "R" in status.versions else "R"
        findings[culprit] = Finding(versions[culprit] or None, status.problem, status.remedy)
    if status.rpy2_problem:
        problem = f"{status.rpy2_problem}; Rscript does its work"
        findings["rpy2"] = Finding(versions["rpy2"], problem, remedies.rpy2_command())
    return findings


def _benchmark() -> dict[str, Finding]:
    from pastune.formats.catalogue import BENCHMARK, PAPER_INSTANCES, is_at_hand

    count = f"{sum(map(is_at_hand, BENCHMARK))} of {len(BENCHMARK)}"
    if all(map(is_at_hand, PAPER_INSTANCES)):
        return {"benchmark": Finding(count)}
    return {"benchmark": Finding(count, "generated instances stand in", "pastune instances fetch")}
