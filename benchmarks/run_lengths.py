"""How well short runs rank configurations for long ones: `run_lengths.py [OPERATOR]...`.

The default and 15 configurations that are spread over the space each run on six cells of six
instances, at each length on other seeds. It resumes when it is repeated.
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc, spearmanr

from pastune.cli.display import print_table
from pastune.execution.budget import Budget
from pastune.execution.runner import Runner, WorkerOptions
from pastune.experiment.resolve import resolve_tuning
from pastune.experiment.study_file import StudySource
from pastune.operators.space import Configuration, describe
from pastune.results.folder import Results
from pastune.tuning.scenario import Scenario
from pastune.tuning.screening.coordinates import Coordinates

OUT = Path("pastune-out/run-lengths")
PLUGIN = Path(__file__).parents[1] / "tuning/examples/ejection.py"
OPERATORS = ["fixed", "adaptive", "biased", "anneal", "ejection"]
LENGTHS = [10_000, 100_000, 300_000, 1_000_000]  # in proposals
DRAWN, CELLS, LEADERS = 15, 6, 4


def leads(
    scenario: Scenario, configurations: list[Configuration], length: int, runner: Runner
) -> NDArray[np.float64]:
    """Each configuration's mean lead over the first, in percent."""
    cells = [scenario.cells[index] for index in scenario.cell_order[:CELLS]]
    runs = [
        scenario.run(*scenario.split(values), cell, length + number, Budget(proposals=length))
        for values in configurations
        for number, cell in enumerate(cells)
    ]
    scores = np.reshape([outcome.diversity for outcome in runner.results(runs)], (-1, len(cells)))
    return 100 * (scores / scores[0] - 1).mean(axis=1)


def compare(operator: str) -> None:
    study = {"operators": [operator], "plugins": [str(PLUGIN)] * (operator == "ejection")}
    (scenario,) = resolve_tuning(StudySource.load(study), OUT).scenarios
    tuned = [parameter.name for parameter in scenario.space.tuned]
    points = qmc.LatinHypercube(len(tuned), seed=1).random(DRAWN)
    configurations = [*scenario.initial, *Coordinates(scenario.space).at(points)]
    with (
        Results(OUT, writable=True) as folder,
        WorkerOptions().start_runner(folder.runs, operator) as runner,
    ):
        by_length = {length: leads(scenario, configurations, length, runner) for length in LENGTHS}
    rows = [
        [
            describe({name: values[name] for name in tuned}),
            *(f"{own[index]:+.2f}" for own in by_length.values()),
        ]
        for index, values in enumerate(configurations)
    ]
    print_table([f"{operator}: lead, %", *(f"{length:,}" for length in LENGTHS)], rows)
    final, rows = by_length[LENGTHS[-1]], []
    for length, own in by_length.items():
        leaders = [configurations[index] for index in np.argsort(-own)[:LEADERS]]
        medians = {name: np.median([each[name] for each in leaders]).round(2) for name in tuned}
        correlation = spearmanr(own, final).statistic
        figures = f"{correlation:.2f}", f"{own.max():+.2f}", f"{final[own.argmax()]:+.2f}"
        rows.append([f"{length:,}", *figures, describe(medians)])
    columns = ["Spearman", "the winner's lead, %", "its lead in long runs, %"]
    print_table([operator, *columns, f"median of the best {LEADERS}"], rows)
    print(flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or OPERATORS:
        compare(name)
