"""Times this checkout and an earlier commit in turns. Run it on an idle machine.

python benchmarks/against_release.py 013e076
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pastune
from pastune.cli.display import print_table
from pastune.experiment.schedule_files import write_schedule
from pastune.formats.benchmark_text import format_benchmark_format
from pastune.formats.catalogue import default_instances
from pastune.formats.download import cached_path
from pastune.problem.costs import Weights, costs_of
from pastune.solver.greedy import greedy_schedule

ROOT = Path(__file__).parents[1]
FINALS = "final --configs paper --runs 1 --alpha 4% --jobs 1 --no-report"
PROPOSALS = {
    "swap": 3_000_000,
    "fixed": 200_000,
    "adaptive": 200_000,
    "biased": 200_000,
    "anneal": 400_000,
}
KERNEL_TURNS, COMMAND_TURNS = 5, 2

# Each version runs in a process of its own, which answers one line for each request.
_SERVER = """
import json, logging, sys, pastune
logging.getLogger("pastune").disabled = True
for line in sys.stdin:
    instance, operator, options = json.loads(line)
    result = pastune.run(instance, operator, **options)
    print(result.seconds, result.entropy, flush=True)
"""
_ONE_RUN = """
import resource, sys, pastune
result = pastune.run(sys.argv[1], "fixed", start=sys.argv[2], proposals=500_000)
print(result.seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


class Version:
    """One version of pastune, with a scratch folder for its caches and results."""

    def __init__(self, source: Path, folder: Path) -> None:
        self._folder = folder
        self._environment = os.environ | {
            "PYTHONPATH": str(source),
            "OPENBLAS_NUM_THREADS": "1",
            "PASTUNE_CACHE": str(folder / "cache"),
        }
        folder.mkdir()
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._server = subprocess.Popen(
            [sys.executable, "-c", _SERVER], env=self._environment, **pipes
        )

    def search(self, instance: str, operator: str, **options: object) -> tuple[float, float]:
        """The seconds of one run's search, and its entropy."""
        print(json.dumps([instance, operator, options]), file=self._server.stdin, flush=True)
        seconds, entropy = map(float, self._server.stdout.readline().split())
        return seconds, entropy

    def command(self, line: str, cache: str = "cache") -> float:
        """The seconds of a whole command."""
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "pastune", *line.split()],
            env=self._environment | {"PASTUNE_CACHE": str(self._folder / cache)},
            cwd=self._folder,
            check=True,
            capture_output=True,
        )
        return time.perf_counter() - began

    def lone_run(self, instance: Path, start: Path) -> tuple[float, float]:
        """The seconds of a search by `fixed`, and the peak megabytes of its process."""
        command = [sys.executable, "-c", _ONE_RUN, instance, start]
        printed = subprocess.check_output(command, env=self._environment)
        seconds, megabytes = map(float, printed.split())
        return seconds, megabytes

    def cold_finals(self, turn: int) -> float:
        cache = f"cache{turn}" if turn else "cache"  # the first turn warms the cache of the rest
        return self.command(f"{FINALS} --proposals 100 --out cold{turn}", cache)

    def warm_finals(self, turn: int) -> float:
        return self.command(f"{FINALS} --out warm{turn}")

    def edited_plugin(self, turn: int) -> float:
        plugin = self._folder / "mine.py"
        line = f"run {default_instances()[0]} --plugin mine.py --proposals 1000"
        if not plugin.exists():
            self.command("operators --template mine.py")
            self.command(line)
        plugin.write_text(plugin.read_text().replace("params.x", "0 + params.x"))
        return self.command(line)

    def close(self) -> None:
        self._server.communicate()


def compare_commands(versions: list[Version]) -> None:
    jobs: dict[str, Callable[[Version, int], float]] = {
        "the finals with 100 proposals and an empty cache": Version.cold_finals,
        "the finals with a warm cache": Version.warm_finals,
        "from an edit of a plug-in to its result": Version.edited_plugin,
    }
    rows = []
    for name, job in jobs.items():
        turns = [[job(version, turn) for version in versions] for turn in range(COMMAND_TURNS)]
        then, now = map(min, zip(*turns, strict=True))
        rows.append([name, f"{then:.1f}", f"{now:.1f}", f"{then / now:.2f}"])
    print_table(["command", "then, s", "now, s", "speed-up"], rows)


def compare_kernels(versions: list[Version]) -> None:
    rows = []
    for operator, proposals in PROPOSALS.items():
        for instance in default_instances()[:2]:
            turns = [
                [version.search(instance, operator, proposals=proposals) for version in versions]
                for _ in range(KERNEL_TURNS)
            ]
            (then, entropy_then), (now, entropy_now) = map(min, zip(*turns, strict=True))
            times = f"{then:.3f}", f"{now:.3f}", f"{then / now:.2f}"
            rows.append([operator, instance, *times, entropy_then == entropy_now])
    columns = ["operator", "instance", "then, s", "now, s", "speed-up", "same entropy"]
    print_table(columns, rows, left=2)


def compare_growth(versions: list[Version], folder: Path) -> None:
    rows = []
    for patients, rooms in ((652, 98), (6520, 980)):
        hospital = pastune.generate(patients, rooms)
        instance, start = folder / f"generated-{patients}.txt", folder / f"start-{patients}.txt"
        instance.write_text(format_benchmark_format(hospital))
        write_schedule(hospital, greedy_schedule(costs_of(hospital, Weights())), start)
        turns = [[version.lone_run(instance, start) for version in versions] for _ in range(2)]
        (then, memory_then), (now, memory_now) = map(min, zip(*turns, strict=True))
        rows.append([patients, f"{then:.2f}", f"{now:.2f}", round(memory_then), round(memory_now)])
    print_table(["generated patients", "then, s", "now, s", "then, MB", "now, MB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    given = parser.parse_args()
    # The commands with an empty cache must still find a benchmark that was fetched.
    os.environ.setdefault("PASTUNE_INSTANCES", str(cached_path(default_instances()[0]).parent))
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", given.commit, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        versions = [
            Version(Path(folder, "src"), Path(folder, "then")),
            Version(ROOT / "src", Path(folder, "now")),
        ]
        compare_commands(versions)
        compare_kernels(versions)
        compare_growth(versions, Path(folder))
        for version in versions:
            version.close()


if __name__ == "__main__":
    main()
