"""Tunes one scenario with either back end, and keeps a record of how it went."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pastune.errors import InputError, unknown
from pastune.notices import notice
from pastune.operators.space import Configuration, describe
from pastune.problem.protocols import FULL, uncharged_warning
from pastune.runs.run import TUNING_SEEDS, Failure, Outcome
from pastune.runs.runner import Runner
from pastune.runs.store import versions
from pastune.tuning.irace.backend import irace_status, race_with_irace
from pastune.tuning.record import TuningRecord
from pastune.tuning.scenario import Cell, Experiment, RaceError, Scenario
from pastune.tuning.validation import edge_warnings, pairs_on, validate

BACKENDS = ("auto", "irace", "optuna")


@dataclass(frozen=True)
class Backend:
    name: str
    versions: dict[str, str]

    def __str__(self) -> str:
        return f"{self.name} {self.versions[self.name]}"


def choose_backend(name: str) -> Backend:
    if name not in BACKENDS:
        raise InputError(unknown("back end", name, BACKENDS))
    if name != "optuna":
        status = irace_status()
        if not status.problem:
            return Backend("irace", status.versions)
        if name == "irace":
            raise InputError(f"irace cannot be used: {status.problem}. Run: {status.remedy}")
        notice(f"Using Optuna in place of irace: {status.problem} (`pastune doctor` has the fix).")
    import optuna

    return Backend("optuna", {"optuna": optuna.__version__})


def tune_scenario(
    scenario: Scenario,
    backend: Backend,
    runner: Runner,
    home: Path,
    held_out: Sequence[Cell],
    validation_pairs: int,
) -> TuningRecord:
    tried: dict[str, tuple[int, Configuration]] = {}
    experiments: list[tuple[int, int, int, float | None]] = []
    failures: list[Failure] = []
    capped = 0
    dearest = 0, 0  # the full cost that lies furthest above its limit, and that limit

    def number(configuration: Configuration) -> int:
        return tried.setdefault(describe(configuration), (len(tried), configuration))[0]

    def evaluate(step: Sequence[Experiment]) -> list[float | None]:
        nonlocal capped, dearest
        runs = [
            scenario.run(*scenario.split(configuration), scenario.cells[cell], TUNING_SEEDS + seed)
            for configuration, cell, seed in step
        ]
        for experiment, run, result in zip(step, runs, runner.results(runs), strict=True):
            entropy = result.entropy if isinstance(result, Outcome) else None
            experiments.append(
                (number(experiment.configuration), experiment.cell, run.seed, entropy)
            )
            if isinstance(result, Failure):
                failures.append(result)
            else:
                capped += bool(run.budget.evaluations) and result.stopped_by.startswith("proposal")
                costs = result.worst_full_cost, run.problem.limit(run.alpha)
                dearest = max(dearest, costs, key=lambda pair: pair[0] / (pair[1] or 1))
        if len(failures) == len(experiments) and failures:
            raise RaceError(f"every run of {scenario.name} failed. The first: {failures[0]}")
        return [entropy for *_, entropy in experiments[len(experiments) - len(step) :]]

    groups = {"training": scenario.cells, "held-out": held_out}
    pairs = sum(pairs_on(cells, validation_pairs) for cells in groups.values())
    guess = scenario.budget + 2 * pairs * scenario.survivors
    runner.expect(guess)
    if backend.name == "irace":
        iterations = race_with_irace(scenario, evaluate, home)
    else:
        from pastune.tuning.optuna.backend import race_with_optuna

        iterations = race_with_optuna(scenario, evaluate)
    runner.expect(len(experiments) - guess)
    # irace may hold one configuration under two ids.
    numbered = [
        (list(dict.fromkeys(map(number, raced))), list(dict.fromkeys(map(number, elites))))
        for raced, elites in iterations
    ]
    configurations = [configuration for _, configuration in tried.values()]
    elites = [configurations[index] for index in numbered[-1][1]]
    warnings = edge_warnings(scenario.space, elites[0])
    if capped:
        warnings.append(
            f"the cap on proposals ended {capped} runs before their evaluations, which counts "
            "against wasteful configurations; --proposals sets another"
        )
    if scenario.protocol != FULL:
        warnings.append(uncharged_warning(dearest[0] / 10, dearest[1] / 10))
    if scenario.run_budget.seconds:
        warnings.append("runs limited by time are not reproducible, so neither are these elites")
    return TuningRecord(
        scenario.name,
        backend.name,
        versions() | backend.versions,
        scenario.seed,
        scenario.budget,
        scenario.run_budget_text,
        [str(cell) for cell in scenario.cells],
        {
            c.operator.name: {p.name: p.describe() for p in c.space.tuned}
            for c in scenario.contenders
        },
        {c.operator.name: c.operator.space.complete({}) for c in scenario.contenders},
        [(operator.name, values) for operator, values in map(scenario.split, configurations)],
        experiments,
        numbered,
        [
            comparison
            for label, cells in groups.items()
            for comparison in validate(scenario, elites, cells, label, validation_pairs, runner)
        ],
        warnings,
        scenario.protocol,
    )
