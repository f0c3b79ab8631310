"""Tunes one scenario with either back end, and keeps a record of how it went."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pastune.errors import InputError, unknown
from pastune.notices import notice
from pastune.operators.space import Configuration
from pastune.runs.runner import Runner
from pastune.runs.store import versions
from pastune.tuning.irace.backend import irace_status, race_with_irace
from pastune.tuning.ledger import Ledger
from pastune.tuning.record import TuningRecord
from pastune.tuning.scenario import Cell, RaceError, Scenario
from pastune.tuning.validation import edge_warnings, pairs_on, validate

BACKENDS = ("auto", "irace", "optuna")
_FAILURES_LISTED = 5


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
    ledger = Ledger(scenario, runner)
    groups = {"training": scenario.cells, "held-out": held_out}
    pairs = sum(pairs_on(cells, validation_pairs) for cells in groups.values())
    guess = scenario.budget + 2 * pairs * scenario.survivors
    runner.expect(guess)
    iterations = _race(scenario, backend, ledger, home)
    runner.expect(len(ledger.experiments) - guess)
    elites = [ledger.configurations[index] for index in iterations[-1][1]]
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
        [
            (operator.name, values)
            for operator, values in map(scenario.split, ledger.configurations)
        ],
        ledger.experiments,
        iterations,
        [
            comparison
            for label, cells in groups.items()
            for comparison in validate(scenario, elites, cells, label, validation_pairs, runner)
        ],
        edge_warnings(scenario.space, elites[0]) + ledger.warnings(iterations[-1][1][0]),
        scenario.protocol,
        scenario.measure.name,
        ledger.entropies,
    )


def _race(
    scenario: Scenario, backend: Backend, ledger: Ledger, home: Path
) -> list[tuple[list[int], list[int]]]:
    """For each iteration, the numbers of those that raced and of the elites."""
    try:
        if backend.name == "irace":
            iterations = race_with_irace(scenario, ledger.evaluate, home)
        else:
            from pastune.tuning.optuna.backend import race_with_optuna

            iterations = race_with_optuna(scenario, ledger.evaluate)
        ledger.require_a_result()
    except RaceError as error:
        if not ledger.failures:
            raise
        listed = "".join(f"\n- {failure}" for failure in ledger.failures[:_FAILURES_LISTED])
        raise RaceError(
            f"{error}. {len(ledger.failures)} runs failed, among them:{listed}"
        ) from None

    def numbers(configurations: list[Configuration]) -> list[int]:
        # irace may hold one configuration under two ids.
        return list(dict.fromkeys(map(ledger.number, configurations)))

    *earlier, (raced, elites) = [(numbers(raced), numbers(best)) for raced, best in iterations]
    return [*earlier, (raced, [each for each in elites if not ledger.at_fault(each)] or elites)]
