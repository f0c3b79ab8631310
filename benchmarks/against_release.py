"""Times the kernels of this checkout and of an earlier commit in turns. Run it on an idle machine.

python benchmarks/against_release.py 013e076
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from pastune.cli.display import print_table
from pastune.formats.catalogue import default_instances

ROOT = Path(__file__).parents[1]
PROPOSALS = {
    "swap": 3_000_000,
    "fixed": 200_000,
    "adaptive": 200_000,
    "biased": 200_000,
    "anneal": 400_000,
}
TURNS = 15

# Each version runs in a process of its own, which answers one line for each request.
_SERVER = """
import sys, pastune
for line in sys.stdin:
    instance, operator, proposals = line.split()
    result = pastune.run(instance, operator, proposals=int(proposals))
    print(result.seconds, result.entropy, flush=True)
"""


def start(source: Path) -> subprocess.Popen[str]:
    environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", _SERVER], env=environment, **pipes)


def timed(server: subprocess.Popen[str], instance: str, operator: str) -> tuple[float, float]:
    """The seconds of the search, and its entropy."""
    print(instance, operator, PROPOSALS[operator], file=server.stdin, flush=True)
    seconds, entropy = map(float, server.stdout.readline().split())
    return seconds, entropy


def compare(commit: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with start(Path(folder, "src")) as earlier, start(ROOT / "src") as present:
            rows, ratios = [], []
            for operator in PROPOSALS:
                for instance in default_instances()[:2]:
                    turns = [
                        [timed(server, instance, operator) for server in (earlier, present)]
                        for _ in range(TURNS)
                    ]
                    (then, entropy_then), (now, entropy_now) = map(min, zip(*turns, strict=True))
                    ratios.append(now / then)
                    times = f"{then:.3f}", f"{now:.3f}", f"{now / then:.3f}"
                    rows.append([operator, instance, *times, entropy_then == entropy_now])
    columns = ["operator", "instance", f"{commit}, s", "now, s", "ratio", "same entropy"]
    print_table(columns, rows, left=2)
    print(f"Geometric mean of the ratio: {statistics.geometric_mean(ratios):.3f}")


if __name__ == "__main__":
    compare(sys.argv[1])
