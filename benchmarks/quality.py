"""Entropy and cost on the benchmark: `quality.py anneal|paper|equal|mates|solve|crowded|roomy`."""

import itertools
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from problems import load_problem

import pastune
from pastune.cli.display import print_table
from pastune.formats.catalogue import BENCHMARK, is_at_hand
from pastune.operators.registry import PAPER_OPERATORS
from pastune.report.paper import ENTROPY
from pastune.report.robustness import robustness
from pastune.support.machine import available_cores

EXAMPLES = Path(__file__).parents[1] / "tuning" / "examples"


def on_all_cores(function: Callable, items: Iterable) -> list:
    with ThreadPoolExecutor(available_cores()) as pool:
        return list(pool.map(function, items))


class Figures(NamedTuple):
    instance: str
    entropy: float
    upper_bound: float
    seconds: float
    population: np.ndarray


def in_cell(operator: str, options: dict, cell: tuple[int, float]) -> Figures:
    name = BENCHMARK[cell[0] - 1]
    result = pastune.run(name, operator, alpha=cell[1], **options)
    return Figures(name, result.entropy, result.upper_bound, result.seconds, result.population)


def in_every_cell(operator: str, **options: object) -> list[Figures]:
    return on_all_cores(partial(in_cell, operator, options), ENTROPY)


def standing(results: list[Figures]) -> tuple[list[float], list[float]]:
    """In each cell, the lead over the paper's best and the share of the bound."""
    leads = [r.entropy / max(paper) - 1 for r, paper in zip(results, ENTROPY.values(), strict=True)]
    return leads, [result.entropy / result.upper_bound for result in results]


def anneal() -> None:
    results = in_every_cell("anneal", seconds=20)
    leads, shares = standing(results)
    rows = [
        [*cell, f"{result.entropy:.0f}", f"{lead:+.1%}", f"{share:.1%}"]
        for cell, result, lead, share in zip(ENTROPY, results, leads, shares, strict=True)
    ]
    rows.append(
        ["mean", "", "", f"{statistics.mean(leads):+.1%}", f"{statistics.mean(shares):.1%}"]
    )
    print_table(["instance", "alpha", "entropy", "over the paper", "of the bound"], rows)


def paper() -> None:
    """`anneal` at the paper's budget."""
    results = in_every_cell("anneal")
    seconds = statistics.mean(result.seconds for result in results)
    print(f"{statistics.mean(standing(results)[1]):.2%} of the bound, in {seconds:.2f} s a run")


def equal() -> None:
    """At equal time, with the plug-in that copies `anneal`. results/ has equal proposals."""
    rows = []
    for name in (*PAPER_OPERATORS, "anneal", "chains"):
        results = in_every_cell(name, seconds=2, plugins=[EXAMPLES / "chains.py"])
        leads, shares = map(statistics.mean, standing(results))
        rows.append([name, f"{leads:+.1%}", f"{shares:.2%}"])
    print_table(["operator", "over the paper", "of the bound"], rows)


def mates() -> None:
    """Table 4's Alt at b = 7, and the entropy, when `anneal` maximises room-mates."""
    results = in_every_cell("anneal", proposals=12_000_000, measure="room-mates")
    alts = [robustness(load_problem(r.instance), r.population, 7).alternatives for r in results]
    columns = alts, standing(results)[0], [result.seconds for result in results]
    figures = [*zip(*columns, strict=True), map(statistics.mean, columns)]
    rows = [
        [*cell, f"{alt:.1f}", f"{lead:+.1%}", f"{seconds:.1f}"]
        for cell, (alt, lead, seconds) in zip([*ENTROPY, ("mean", "")], figures, strict=True)
    ]
    print_table(["instance", "alpha", "Alt", "entropy over the paper", "seconds"], rows)


def solve() -> None:
    """One at a time, since each uses two cores. benchmarks/starts.py has the shipped starts."""
    rows = []
    for result in map(pastune.solve, filter(is_at_hand, BENCHMARK)):
        rows.append([result.instance.name, result.lower_bound, result.cost, f"{result.gap:.2%}"])
    print_table(["instance", "lower bound", "in 30 s", "gap"], rows)


def verified(result: pastune.RunResult, name: str) -> str:
    """Has the script that PASTUNE_TEST_CHECKER names recompute the population from its files."""
    if not (checker := os.environ.get("PASTUNE_TEST_CHECKER")):
        return "not checked"
    with tempfile.TemporaryDirectory() as folder:
        result.write(folder)
        instance = Path(os.environ["PASTUNE_INSTANCES"], f"{name}.txt")
        files = sorted(Path(folder, "schedules").iterdir())
        verdict = json.loads(
            subprocess.check_output([sys.executable, "-B", checker, instance, *files])
        )
    within_limit = max(verdict["costs"]) <= result.cost_limit
    return "yes" if within_limit and math.isclose(verdict["entropy"], result.entropy) else "NO"


def share_row(budget: dict, case: tuple[str, int]) -> list:
    (name, seed), began = case, time.perf_counter()
    result = pastune.run(name, "anneal", seed=seed, **budget)
    seconds = time.perf_counter() - began
    return [result.entropy / pastune.bound(name), seconds, verified(result, name)]


def print_shares(names: Iterable[str], seeds: range, **budget: float) -> None:
    names = list(filter(is_at_hand, names))
    pastune.run(names[0], "anneal", parameters={"founders": 1}, proposals=1)  # it compiles
    found = iter(on_all_cores(partial(share_row, budget), itertools.product(names, seeds)))
    rows, means = [], []
    for name in names:
        own, seconds, checks = zip(*(next(found) for _ in seeds), strict=True)
        means.append(statistics.mean(own))
        figures = [f"{share:.1%}" for share in (means[-1], min(own), max(own))]
        rows.append(
            [name, f"{pastune.bound(name):.0f}", *figures, f"{max(seconds):.1f}", *{*checks}]
        )
    columns = ["instance", "bound", "share", "lowest", "highest", "most seconds", "verified"]
    print_table(columns, [*rows, ["mean", "", f"{statistics.mean(means):.1%}"]])


def crowded() -> None:
    """Instances 7-13 at alpha 0.02, over three seeds: in 20 seconds, and without a budget."""
    print_shares(BENCHMARK[6:], range(1, 4), seconds=20)
    print_shares(BENCHMARK[6:], range(1, 4))


def roomy() -> None:
    """Instances 1-6 at alpha 0.02, in 20 seconds."""
    print_shares(BENCHMARK[:6], range(1, 2), seconds=20)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (anneal, paper, equal, mates, solve, crowded, roomy)}
    for name in sys.argv[1:] or parts:
        parts[name]()
