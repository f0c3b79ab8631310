"""Times what surrounds the search. Run it on an idle machine.

It takes about 15 minutes. `harness.py waiting` measures only the short waits.
"""

import os
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from pastune.formats.catalogue import default_instances
from pastune.formats.download import cached_path
from pastune.tuning.backends.irace.status import irace_status

PASTUNE = [sys.executable, "-m", "pastune"]
JOBS = 2
PLAIN = "--protocol", "published"  # the race that irace's command line makes too
ONE_CACHED_FUNCTION = "import numba\n@numba.njit(cache=True)\ndef f(x): return x + 1\nf(1)\n"


def timed(*command: object, repeats: int = 1, **options: object) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        subprocess.run(list(map(str, command)), check=True, capture_output=True, **options)
        times.append(time.perf_counter() - began)
    return min(times)


def start_up(instance: str) -> None:
    Path("floor.py").write_text(ONE_CACHED_FUNCTION)
    tiny = [*PASTUNE, "run", instance, "--proposals", 100]
    print(f"--help: {timed(*PASTUNE, '--help', repeats=5):.2f} s")
    print(f"numba and one cached function: {timed(sys.executable, 'floor.py', repeats=5):.2f} s")
    print(f"a tiny run: {timed(*tiny, repeats=5):.2f} s")
    for operator in ("fixed", "anneal"):
        cold = timed(*tiny, "--operator", operator, env=os.environ | {"PASTUNE_CACHE": operator})
        print(f"the same with {operator} and an empty cache: {cold:.1f} s")
    for operator in ("swap", "fixed", "adaptive", "biased"):  # compiled for what follows
        timed(*tiny, "--operator", operator)


def own_instances() -> None:
    """From a user's own instance to a result, of which the search takes 2 seconds."""
    env = os.environ | {"PASTUNE_CACHE": "own"}
    for patients, seed in ((650, 11), (650, 12), (6500, 1)):
        file = f"own{seed}.txt"
        timed(
            *PASTUNE, "instances", "generate", "--patients", patients, "--seed", seed, "--out", file
        )
        wall = timed(*PASTUNE, "run", file, "--seconds", 2, env=env)
        print(f"{patients} patients{', with nothing compiled' * (seed == 11)}: {wall:.1f} s")


def debugging(instance: str) -> None:
    timed(*PASTUNE, "operators", "--template", "mine.py")
    command = [*PASTUNE, "run", instance, "--plugin", "mine.py", "--proposals", 1000]
    timed(*command, "--debug")  # compiles the primitives, once
    for options in (["--debug"], []):
        edit = Path("mine.py").read_text().replace("params.x", "0 + params.x")
        Path("mine.py").write_text(edit)
        print(f"from an edit to a plug-in's result {options}: {timed(*command, *options):.2f} s")


def interruption() -> None:
    with subprocess.Popen([*PASTUNE, "irace", "--out", "stopped"], stderr=subprocess.PIPE) as child:
        time.sleep(6)
        began = time.perf_counter()
        child.send_signal(signal.SIGINT)
        child.wait()
        print(f"Ctrl-C to exit: {time.perf_counter() - began:.2f} s")


def tuning(label: str, *options: object) -> float:
    wall = timed(*PASTUNE, "irace", "--jobs", JOBS, "--out", label, *options)
    with closing(sqlite3.connect(Path(label, "store.sqlite"))) as store:
        runs, own = store.execute("SELECT count(*), sum(seconds) FROM runs").fetchone()
    print(
        f"irace, {label}: {runs} runs in {wall:.0f} s, {wall / (own / JOBS):.2f} x their own time"
    )
    return wall


def against_the_command_line() -> None:
    ours = tuning("fixed alone", "--operator", "fixed", "--validation-runs", 0, *PLAIN)
    script = "cat(system.file('bin', 'irace', package = 'irace'))"
    program = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True).stdout
    theirs = timed(program, "--parallel", JOBS, cwd="fixed alone/irace/fixed")
    print(f"irace's command line on the same race: {theirs:.0f} s; ours is {ours / theirs:.2f} x")


def finals(instance: str) -> None:
    command = [*PASTUNE, "final", "--configs", "paper", "--instance", instance, "--alpha", 0.02]
    one, two = (timed(*command, "--jobs", jobs, "--out", f"final{jobs}") for jobs in (1, 2))
    print(f"final with its report: {one:.0f} s with 1 job, {two:.0f} s with 2, {one / two:.2f} x")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    first = default_instances()[0]
    # The runs with an empty cache must still find a benchmark that was fetched.
    os.environ.setdefault("PASTUNE_INSTANCES", str(cached_path(first).parent))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        start_up(first)
        own_instances()
        debugging(first)
        interruption()
        if sys.argv[1:] != ["waiting"]:
            tuning("the paper's budget")
            if not irace_status().problem:
                against_the_command_line()
            finals(first)
