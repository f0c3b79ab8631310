"""How well cheap runs rank configurations for the finals: `run_sizes.py [OPERATOR]...`.

The default and 15 configurations that are spread over the space each run on six cells of six
instances, at each size. It resumes when it is repeated.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc, spearmanr

from pastune.cli.display import print_table
from pastune.execution.runner import Runner, WorkerOptions
from pastune.experiment.resolve import resolve_tuning
from pastune.operators.parameters import Parameter, Real, Value
from pastune.operators.space import Configuration
from pastune.results.folder import Results
from pastune.search.budget import Budget
from pastune.study.source import StudySource
from pastune.tuning.scenario import Scenario

OUT = Path("pastune-out/run-sizes")
PLUGIN = Path(__file__).parents[1] / "tuning/examples/ejection.py"
OPERATORS = ["fixed", "adaptive", "biased", "anneal", "ejection"]
FULL = 50, 1_000_000  # schedules and proposals
CHEAP = [(2, 40_000), (3, 60_000), (5, 100_000), (10, 200_000), (50, 100_000)]
DRAWN, CELLS = 15, 6


def value_at(parameter: Parameter, position: float) -> Value:
    """The value that lies so far along the parameter's range, from 0 to 1."""
    if not isinstance(parameter, Real):
        return sorted(parameter.choices)[int(position * len(parameter.choices))]
    low, high = parameter.low, parameter.high
    if parameter.log:
        return parameter.nearest(low * (high / low) ** position)
    return parameter.nearest(low + (high - low) * position)


def latin_hypercube(scenario: Scenario) -> list[Configuration]:
    tuned = scenario.space.tuned
    points = qmc.LatinHypercube(len(tuned), seed=1).random(DRAWN).tolist()
    return [
        scenario.space.complete({p.name: value_at(p, x) for p, x in zip(tuned, point, strict=True)})
        for point in points
    ]


def leads(
    scenario: Scenario, configurations: list[Configuration], size: tuple[int, int], runner: Runner
) -> NDArray[np.float64]:
    """Each configuration's mean lead over the first, in percent."""
    population, proposals = size
    cells = [replace(scenario.cells[k], population=population) for k in scenario.cell_order[:CELLS]]
    runs = [
        scenario.run(*scenario.split(values), cell, proposals + number, Budget(proposals=proposals))
        for values in configurations
        for number, cell in enumerate(cells)
    ]
    scores = np.reshape([outcome.diversity for outcome in runner.results(runs)], (-1, len(cells)))
    return 100 * (scores / scores[0] - 1).mean(axis=1)


def row_of(operator: str) -> list[str]:
    """For each size: Spearman's correlation, and how far its best is behind the true best."""
    study = {"operators": [operator], "plugins": [str(PLUGIN)] * (operator == "ejection")}
    (scenario,) = resolve_tuning(StudySource.load(study), OUT).scenarios
    configurations = [*scenario.initial, *latin_hypercube(scenario)]
    with (
        Results(OUT, writable=True) as folder,
        WorkerOptions().start_runner(folder.runs, operator) as runner,
    ):
        full, *cheap = (leads(scenario, configurations, size, runner) for size in [FULL, *CHEAP])
    return [operator] + [
        f"{spearmanr(own, full).statistic:.2f} / {full.max() - full[own.argmax()]:.1f}"
        for own in cheap
    ]


if __name__ == "__main__":
    titles = [f"{population}, {proposals:,}" for population, proposals in CHEAP]
    print_table(["correlation / points lost", *titles], map(row_of, sys.argv[1:] or OPERATORS))
