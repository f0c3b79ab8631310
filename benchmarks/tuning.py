"""How much each way of tuning gets from 300 runs: `tuning.py [anneal|adaptive|ejection]...`.

Each method's best configuration is scored on fresh seeds in all 18 cells, as its lead over the
default. It takes about 40 minutes on two cores, and resumes.
"""

import statistics
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import pastune
from pastune.cli.display import print_table
from pastune.execution.runner import Runner, WorkerOptions
from pastune.experiment.resolve import resolve_tuning
from pastune.experiment.study_file import StudySource
from pastune.operators.space import Configuration
from pastune.results.folder import Results
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import RunRequest, Scenario
from pastune.tuning.screening.coordinates import Coordinates
from pastune.tuning.validation import validate, validation_blocks

OUT = Path("pastune-out/tuning-benchmark")
PLUGINS = [Path(__file__).parents[1] / "tuning/examples/ejection.py"]
BUDGET, LONG_BUDGET, SEEDS, SCORING_RUNS = 300, 3000, range(1, 7), 54
PROPOSALS = {"anneal": 100_000, "adaptive": 20_000, "ejection": 20_000}  # in a run
METHODS = {
    "irace": {"backend": "irace"},
    "plain irace": {"backend": "irace", "plain": True},
    "Optuna": {"backend": "optuna"},
}

Found = tuple[Configuration, int, int]  # the best, the runs made, and the cells met


def tuned(operator: str, **tuning: object) -> Found:
    study = {"tuning": {"validation_runs": 0, "proposals": PROPOSALS[operator], **tuning}}
    result = pastune.tune(study, operators=[operator], plugins=PLUGINS, out=OUT)
    tried = result.experiments
    return result.elites[operator][0], len(tried), tried["cell"].nunique()


def random_search(scenario: Scenario, seed: int, runner: Runner) -> Found:
    """The default and 49 random configurations, each on six cells of six instances."""
    scenario, source = replace(scenario, seed=seed), np.random.default_rng(seed)
    points = source.random((BUDGET // 6 - 1, len(scenario.space.tuned)))
    drawn = [*scenario.initial, *Coordinates(scenario.space).at(points)]
    blocks = [(cell, int(source.integers(2**31))) for cell in scenario.cell_order[:6]]
    run_log = RunLog(scenario, runner)
    scores = run_log.evaluate([RunRequest(values, *block) for values in drawn for block in blocks])
    means = np.log(np.reshape(scores, (len(drawn), -1))).mean(axis=1)
    return drawn[means.argmax()], len(run_log.experiments), len(blocks)


def compare(operator: str) -> None:
    found = {
        name: [tuned(operator, budget=BUDGET, seed=seed, **options) for seed in SEEDS]
        for name, options in METHODS.items()
    }
    found["irace, 3,000 runs"] = [tuned(operator, budget=LONG_BUDGET, seed=100, backend="irace")]
    study = {
        "operators": [operator],
        "plugins": list(map(str, PLUGINS)),
        "tuning": {"seed": 999, "proposals": PROPOSALS[operator]},
    }
    (scenario,) = resolve_tuning(StudySource.load(study), OUT).scenarios
    blocks, rows = validation_blocks(scenario, scenario.cells, SCORING_RUNS), []
    with Results(OUT, writable=True) as folder, WorkerOptions().start_runner(folder.runs) as runner:
        found["random search"] = [random_search(scenario, seed, runner) for seed in SEEDS]
        for name, results in found.items():
            best, runs, cells = zip(*results, strict=True)
            leads = [each.lead.difference for each in validate(scenario, best, blocks, "", runner)]
            spread = f"{min(leads):+.2f} to {max(leads):+.2f}"
            rows.append(
                [
                    name,
                    f"{statistics.mean(leads):+.2f}",
                    spread,
                    round(statistics.mean(runs)),
                    min(cells),
                ]
            )
    print_table([operator, "lead, %", "over the seeds", "runs", "fewest cells met"], rows)
    print(flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or PROPOSALS:
        compare(name)
