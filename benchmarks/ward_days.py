"""Times the daily command for some weeks on an invented ward of 36 beds that fills up.

Run it on an idle machine. The first command compiles, and is not counted.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

from pastune.cli.display import print_table

sys.path.append(str(Path(__file__).parents[1] / "tests" / "ward"))
from simulated_ward import SimulatedWard, read_plan

ROOM_SIZES = [6, 6, 4, 4, 4, 2, 2, 2, 2, 1, 1, 1, 1]
ARRIVALS = 12  # a day, which is more than leave
WEEKS = 3


def plan_the_day(ward: SimulatedWard) -> tuple[float, int]:
    """The seconds that the whole command takes, and how many wait."""
    previous = ["--previous", "plan.csv"] if ward.today else []
    options = [*previous, "--allow-waiting", "--out", "plan.csv", "--json"]
    began = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-m", "pastune", "solve", "ward", *options], stderr=subprocess.DEVNULL
    )
    return time.perf_counter() - began, len(json.loads(printed)["waiting"])


def week(seed: int) -> list[tuple[float, int]]:
    ward, days = SimulatedWard("ward", ROOM_SIZES, seed), []
    for day in range(7):
        ward.add_arrivals(ARRIVALS)
        ward.correct_discharges()
        if day == 0:
            ward.add_closure()
        if day < 3:
            ward.add_wish()
        ward.write()
        if day == 0:
            plan_the_day(ward)
        days.append(plan_the_day(ward))
        ward.follow(read_plan("plan.csv"))
    return days


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        weeks = [week(seed) for seed in range(WEEKS)]
    rows = [[f"{seconds:.1f} ({waiting})" for seconds, waiting in days] for days in weeks]
    print("Seconds for each day, with how many wait:")
    print_table([f"day {day + 1}" for day in range(7)], rows, left=0)
    times = [seconds for days in weeks for seconds, _ in days]
    print(f"Median {statistics.median(times):.1f} s, longest {max(times):.1f} s")
