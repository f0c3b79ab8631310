"""What each way of tuning gets from the default's total of proposals: `tuning.py [OPERATOR]...`.

Each method tunes with five seeds, and each elite is judged against the default on fresh seeds at
the finals' 1,000,000 proposals. `tuning.py --anytime [OPERATOR]...` compares the two objectives.
It makes about 3,500 million proposals in all, and resumes when it is repeated.
"""

import statistics
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from hyperband import hyperband

import pastune
from pastune.cli.display import print_table
from pastune.execution.budget import FINAL_RUN_LENGTH, TUNING_RUN_LENGTH, Budget
from pastune.execution.objectives import ANYTIME, FINAL
from pastune.execution.runner import Runner, WorkerOptions
from pastune.experiment.resolve import resolve_tuning
from pastune.experiment.study_file import StudySource
from pastune.operators.space import Configuration
from pastune.results.folder import Results
from pastune.tuning.leads import Interval
from pastune.tuning.rounds import USUAL_BUDGET
from pastune.tuning.scenario import Scenario
from pastune.tuning.validation import spread_blocks, validate

OUT = Path("pastune-out/tuning-benchmark")
PLUGIN = Path(__file__).parents[1] / "tuning/examples/ejection.py"
OPERATORS = ["fixed", "adaptive", "biased", "anneal", "ejection"]
SEEDS = range(1, 6)
JUDGING_PAIRS = 6  # for each elite: one on each instance, and two at each alpha
OURS, PLAIN, HYPERBAND = METHODS = "pastune irace", "plain irace", "Optuna with Hyperband"


def study_of(operator: str) -> dict[str, object]:
    return {"operators": [operator], "plugins": [str(PLUGIN)] * (operator == "ejection")}


@contextmanager
def scenario_and_runner(operator: str, seed: int) -> Iterator[tuple[Scenario, Runner]]:
    (scenario,) = resolve_tuning(StudySource.load(study_of(operator)), OUT).scenarios
    with (
        Results(OUT, writable=True) as folder,
        WorkerOptions().start_runner(folder.runs, operator) as runner,
    ):
        yield replace(scenario, seed=seed), runner


def elite_of(method: str, operator: str, seed: int, objective: str = FINAL) -> Configuration:
    if method == HYPERBAND:
        with scenario_and_runner(operator, seed) as (scenario, runner):
            return hyperband(scenario, USUAL_BUDGET * TUNING_RUN_LENGTH, FINAL_RUN_LENGTH, runner)
    result = pastune.tune(
        study_of(operator),
        backend="irace",
        plain=method == PLAIN,
        budget=USUAL_BUDGET,
        objective=objective,
        seed=seed,
        validation_runs=0,
        out=OUT,
    )
    return result.elites[operator][0]


def judged(elite: Configuration, operator: str, seed: int, objective: str = FINAL) -> float:
    """Its lead over the default in percent, on blocks that depend on the tuning's seed alone."""
    with scenario_and_runner(operator, 1000 + seed) as (scenario, runner):
        finals = Budget(proposals=FINAL_RUN_LENGTH)
        scenario = replace(scenario, run_budget=finals, objective=objective)
        blocks = spread_blocks(scenario, scenario.cells, JUDGING_PAIRS)
        return validate(scenario, [elite], blocks, "", runner)[0].lead.difference


def interval(values: list[float]) -> str:
    return "{:+.2f} ({:+.2f} to {:+.2f})".format(*Interval.of(values))


def differences(ours: list[float], theirs: list[float]) -> list[float]:
    return [one - other for one, other in zip(ours, theirs, strict=True)]


def compare_methods(operators: list[str]) -> None:
    leads = {  # by operator, method and seed
        operator: {
            method: [judged(elite_of(method, operator, seed), operator, seed) for seed in SEEDS]
            for method in METHODS
        }
        for operator in operators
    }
    leads["mean"] = {
        method: list(map(statistics.fmean, zip(*(o[method] for o in leads.values()), strict=True)))
        for method in METHODS
    }
    rows = [
        [
            name,
            *(interval(own[method]) for method in METHODS),
            *(interval(differences(own[OURS], own[peer])) for peer in METHODS[1:]),
        ]
        for name, own in leads.items()
    ]
    print_table(["lead, %", *METHODS, *(f"ours less {peer}" for peer in METHODS[1:])], rows)


def compare_objectives(operators: list[str]) -> None:
    rows = []
    for operator in operators:
        for judged_by in (ANYTIME, FINAL):
            anytime, final = (
                [
                    judged(elite_of(OURS, operator, seed, objective), operator, seed, judged_by)
                    for seed in SEEDS
                ]
                for objective in (ANYTIME, FINAL)
            )
            figures = anytime, final, differences(anytime, final)
            rows.append([operator, judged_by, *map(interval, figures)])
    print_table(
        ["lead, %", "judged by", "anytime elite", "final elite", "difference"], rows, left=2
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--anytime"]:
        compare_objectives(sys.argv[2:] or ["anneal"])
    else:
        compare_methods(sys.argv[1:] or OPERATORS)
