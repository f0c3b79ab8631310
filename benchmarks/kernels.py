"""Times the operators on one core: `kernels.py [operators|scaling|measures|cost_terms]...`.

Run it on an idle machine. All four parts take about ten minutes.
"""

import resource
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
from plain import plain_run
from problems import load_problem

import pastune
from pastune.cli.display import print_table
from pastune.formats.catalogue import default_instances, is_at_hand
from pastune.operators.built_in import fixed
from pastune.operators.engine import prepare
from pastune.operators.registry import Registry
from pastune.runs.problem import Problem
from pastune.search.state import Search

ALPHA, EVALUATIONS, REPEATS = 0.02, 1_000_000, 3


def quickest(instance: object, operator: str, **options: object) -> pastune.RunResult:
    options = options if "proposals" in options else options | {"evaluations": EVALUATIONS}
    runs = [pastune.run(instance, operator, **options) for _ in range(REPEATS)]
    return min(runs, key=lambda result: result.seconds)


def patients_moved(problem: Problem, name: str) -> float:
    """Repeats an adaptive operator's run in small steps, adding up its x."""
    search = Search(problem.costs, problem.start, 50, problem.limit(ALPHA), seed=1)
    search.max_evaluations, operator = EVALUATIONS, Registry().operator(name)
    advance, memory = prepare(operator, operator.space.complete({}), search)
    sizes = []
    while search.progress < 1:
        advance(1)
        sizes.append(int(memory.x + 0.5))
    return float(np.mean(sizes)) * search.proposals


def operators(names: list[str]) -> None:
    rows, speedups = [], []
    for name in names:
        problem = load_problem(name)
        plain_entropy, plain_seconds = plain_run(problem, ALPHA, EVALUATIONS)
        ours = quickest(name, "fixed")
        per_patient = [ours.seconds / (14 * ours.proposals)]
        for other in ("adaptive", "biased"):
            per_patient.append(
                pastune.run(name, other, evaluations=EVALUATIONS).seconds
                / patients_moved(problem, other)
            )
        speedups.append(plain_seconds / ours.seconds)
        rows.append(
            [
                *(name, f"{plain_seconds:.1f}", f"{ours.seconds:.2f}", f"{speedups[-1]:.1f}"),
                f"{ours.entropy / plain_entropy - 1:+.2%}",
                f"{quickest(name, 'swap').seconds:.2f}",
                " / ".join(f"{1e9 * seconds:.0f}" for seconds in per_patient),
            ]
        )
    columns = ["instance", "plain s", "fixed s", "speed-up", "entropy", "swap s"]
    print_table([*columns, "ns a patient: fixed / adaptive / biased"], rows)
    print(f"Geometric mean of the speed-up: {statistics.geometric_mean(speedups):.1f}\n")


def scaling(first: str) -> None:
    long = (
        "testdata12" if is_at_hand("testdata12") else pastune.generate(2750, 105, 84, varied=True)
    )
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy.py")
        copy.write_text(Path(fixed.__file__).read_text().replace("def fixed", "def copy"))
        results = {
            first: quickest(first, "fixed"),
            "the same, as a plug-in": quickest(first, "copy", plugins=[copy]),
            "84 nights": quickest(long, "fixed", proposals=2_000_000),
            "6,520 patients, 980 rooms (generated)": quickest(pastune.generate(6520, 980), "fixed"),
        }
    each = {name: 1e9 * result.seconds / result.proposals for name, result in results.items()}
    rows = [[name, f"{ns:.0f}", f"{ns / each[first]:.2f}"] for name, ns in each.items()]
    print_table(["fixed on", "ns a proposal", "ratio"], rows)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")


def measures(instance: str) -> None:
    trials = {"fixed": 200_000, "anneal": 1_000_000, "fixed+mu_plus_one": 3_000}
    names = ["entropy", "hamming", "room-mates"]
    rows = [
        [operator, *(f"{1e6 * r.seconds / r.proposals:.2f}" for r in results)]
        for operator, proposals in trials.items()
        for results in [
            [quickest(instance, operator, proposals=proposals, measure=n) for n in names]
        ]
    ]
    print_table(["microseconds a proposal", *names], rows)


def cost_terms(instance: str) -> None:
    examples = Path(__file__).parents[1] / "tuning" / "examples"
    terms = {"no term": {}} | {
        name: {"plugins": [examples / f"{name}.py"], "costs": [name]}
        for name in ("walking_distance", "age_gap")
    }
    rows = []
    for operator in ("swap", "fixed", "anneal"):
        results = [
            quickest(instance, operator, proposals=500_000, **term) for term in terms.values()
        ]
        rows.append([operator, *(f"{1e6 * r.seconds / r.proposals:.2f}" for r in results)])
    print_table(["microseconds a proposal", *terms], rows)


if __name__ == "__main__":
    instances = default_instances()
    parts = {
        "operators": lambda: operators(instances),
        "scaling": lambda: scaling(instances[0]),
        "measures": lambda: measures(instances[0]),
        "cost_terms": lambda: cost_terms(instances[0]),
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
