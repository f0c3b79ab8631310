"""Entropy and cost on the benchmark: `quality.py anneal|equal|solve|long`. One run to a core."""

import statistics
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

import pastune
from pastune.cli.display import print_table
from pastune.formats.catalogue import BENCHMARK, PAPER_INSTANCES, is_at_hand
from pastune.operators.registry import PAPER_OPERATORS
from pastune.report.paper import ENTROPY
from pastune.runs.inputs import load_problem
from pastune.runs.workers import available_cores


def on_all_cores(function: Callable, items: Iterable) -> list:
    with ThreadPoolExecutor(available_cores()) as pool:
        return list(pool.map(function, items))


def in_every_cell(operator: str, **budget: float) -> list[pastune.RunResult]:
    def run(cell: tuple[int, float]) -> pastune.RunResult:
        return pastune.run(BENCHMARK[cell[0] - 1], operator, alpha=cell[1], **budget)

    return on_all_cores(run, ENTROPY)


def standing(results: list[pastune.RunResult]) -> tuple[list[float], list[float]]:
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


def equal() -> None:
    """At equal time. The report of tuning/paper.toml has the others at equal evaluations."""
    trials = [(name, {"seconds": 2}) for name in (*PAPER_OPERATORS, "anneal")]
    rows = []
    for name, budget in [*trials, ("anneal", {"evaluations": 1_000_000})]:
        results = in_every_cell(name, **budget)
        leads, shares = map(statistics.mean, standing(results))
        seconds = statistics.mean(result.seconds for result in results)
        rows.append([name, *budget, f"{seconds:.1f}", f"{leads:+.1%}", f"{shares:.1%}"])
    print_table(["operator", "equal", "seconds", "over the paper", "of the bound"], rows, left=2)


def solve() -> None:
    rows = []
    for result in on_all_cores(pastune.solve, filter(is_at_hand, BENCHMARK)):
        shipped = load_problem(result.instance)
        gap = shipped.start_cost / 10 / result.lower_bound - 1
        known = shipped.reference / 10 if result.instance.name in PAPER_INSTANCES else ""
        costs = [result.cost, f"{result.gap:.1%}", shipped.start_cost / 10, f"{gap:.1%}"]
        rows.append([result.instance.name, result.lower_bound, known, *costs])
    print_table(["instance", "lower bound", "reference", "in 30 s", "gap", "shipped", "gap"], rows)


def long() -> None:
    """anneal and fixed for 5 seconds each on the instances that the paper leaves out."""

    def row(name: str) -> list[str]:
        fixed, anneal = (pastune.run(name, each, seconds=5) for each in ("fixed", "anneal"))
        return [name, *(f"{h:.0f}" for h in (fixed.entropy, anneal.entropy, anneal.upper_bound))]

    rows = on_all_cores(row, filter(is_at_hand, BENCHMARK[6:]))
    print_table(["instance", "fixed", "anneal", "bound"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (anneal, equal, solve, long)}
    for name in sys.argv[1:] or parts:
        parts[name]()
