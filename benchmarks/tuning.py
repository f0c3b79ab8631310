"""What each tuner gets from the default's total of proposals.

Each tuner tunes with five seeds, and each elite is judged against the default on fresh seeds at the
finals' size. It takes over an hour on two cores, and resumes when it is repeated.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from hyperband import hyperband

import pastune
from pastune.cli.display import print_table
from pastune.execution.runner import Runner, WorkerOptions
from pastune.experiment.resolve import resolve_tuning
from pastune.operators.space import Configuration
from pastune.results.folder import Results
from pastune.results.tuning_records import Lead
from pastune.runs.objectives import ANYTIME, FINAL
from pastune.search.budget import FINAL_RUN_LENGTH, TUNING_RUN_LENGTH
from pastune.study.source import StudySource
from pastune.tuning.leads import Interval
from pastune.tuning.scenario import USUAL_BUDGET, Scenario
from pastune.tuning.validation import spread_blocks, validate

OUT = Path("pastune-out/tuning-benchmark")
PLUGIN = Path(__file__).parents[1] / "tuning/examples/ejection.py"
OPERATORS = ["fixed", "adaptive", "biased", "anneal", "ejection"]
SEEDS = range(1, 6)
JUDGING_PAIRS = 6  # for each elite: one on each instance, and two at each alpha
OURS = "pastune irace"

Tuner = Callable[[str, int], Configuration]  # from an operator and a seed to the best elite


def study_of(operator: str) -> dict[str, list[str]]:
    return {"operators": [operator], "plugins": [str(PLUGIN)] * (operator == "ejection")}


@contextmanager
def scenario_and_runner(operator: str, seed: int) -> Iterator[tuple[Scenario, Runner]]:
    (scenario,) = resolve_tuning(StudySource.load(study_of(operator)), OUT / "peers").scenarios
    with (
        Results(OUT / "peers", writable=True) as folder,
        WorkerOptions().start_runner(folder.runs, operator) as runner,
    ):
        yield replace(scenario, seed=seed), runner


def by_pastune(operator: str, seed: int, objective: str = FINAL) -> Configuration:
    options = {"backend": "irace", "objective": objective, "seed": seed, "validation_runs": 0}
    return pastune.tune(study_of(operator), out=OUT / "ours", **options).elites[operator][0]


def by_hyperband(operator: str, seed: int) -> Configuration:
    with scenario_and_runner(operator, seed) as (scenario, runner):
        return hyperband(scenario, USUAL_BUDGET * TUNING_RUN_LENGTH, FINAL_RUN_LENGTH, runner)


def by_release(checkout: Path, options: list[object], operator: str, seed: int) -> Configuration:
    words = ["irace", "--operator", operator, "--seed", seed, "--budget", USUAL_BUDGET, *options]
    words += ["--backend", "irace", "--validation-runs", 0, "--out", OUT / "release", "--json"]
    words += [word for file in study_of(operator)["plugins"] for word in ("--plugin", file)]
    printed = subprocess.check_output(
        [sys.executable, "-m", "pastune", *map(str, words)],
        env=os.environ | {"PYTHONPATH": str(checkout / "src")},
    )
    return json.loads(printed)["elites"][operator][0]


def judged(tuner: Tuner, operator: str, seed: int, objective: str = FINAL) -> Lead:
    """The elite's lead over the default, on blocks that depend on the tuning's seed alone."""
    elite = tuner(operator, seed)
    with scenario_and_runner(operator, 1000 + seed) as (scenario, runner):
        scenario = replace(scenario, objective=objective)
        blocks = spread_blocks(scenario, scenario.cells, JUDGING_PAIRS)
        return validate(scenario, [elite], blocks, "", runner)[0].lead


def interval(values: list[float]) -> str:
    return "{:+.2f} ({:+.2f} to {:+.2f})".format(*Interval.of(values))


def differences(ours: list[float], theirs: list[float]) -> list[float]:
    return [one - other for one, other in zip(ours, theirs, strict=True)]


def compare_tuners(tuners: dict[str, Tuner], operators: list[str]) -> None:
    leads = {operator: {} for operator in operators}  # by operator, tuner and seed
    for name, tuner in tuners.items():
        verdicts = []
        for operator in operators:
            own = [judged(tuner, operator, seed) for seed in SEEDS]
            leads[operator][name] = [lead.difference for lead in own]
            verdicts += [lead.verdict for lead in own]
        print(
            f"{name}: {verdicts.count('worse')} of {len(verdicts)} elites are significantly worse"
        )
    leads["mean"] = {
        name: list(map(statistics.fmean, zip(*(own[name] for own in leads.values()), strict=True)))
        for name in tuners
    }
    rows = [[operator, *map(interval, own.values())] for operator, own in leads.items()]
    print_table(["lead, %", *tuners], rows)
    peers = [name for name in tuners if name != OURS]
    rows = [
        [operator, *(interval(differences(own[OURS], own[peer])) for peer in peers)]
        for operator, own in leads.items()
    ]
    print_table(["ours less", *peers], rows)


def compare_objectives(operators: list[str]) -> None:
    rows = []
    for operator in operators:
        for judged_by in (ANYTIME, FINAL):
            anytime, final = (
                [judged(tuner, operator, seed, judged_by).difference for seed in SEEDS]
                for tuner in (partial(by_pastune, objective=ANYTIME), by_pastune)
            )
            figures = anytime, final, differences(anytime, final)
            rows.append([operator, judged_by, *map(interval, figures)])
    print_table(
        ["lead, %", "judged by", "anytime elite", "final elite", "difference"], rows, left=2
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("operators", nargs="*", metavar="OPERATOR")
    parser.add_argument("--anytime", action="store_true", help="compare the two objectives")
    parser.add_argument(
        "--release", type=Path, help="a checkout of 0.3.0, whose rounds and screening join in"
    )
    arguments = parser.parse_args()
    tuners = {OURS: by_pastune, "Optuna with Hyperband": by_hyperband}
    if arguments.release:
        tuners["rounds"] = partial(by_release, arguments.release, [])
        one_length = ["--proposals", TUNING_RUN_LENGTH]
        tuners["screening"] = partial(by_release, arguments.release, one_length)
    if arguments.anytime:
        compare_objectives(arguments.operators or ["anneal"])
    else:
        compare_tuners(tuners, arguments.operators or OPERATORS)
