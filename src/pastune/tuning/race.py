"""Tunes one scenario with any back end, validates its elites, and makes a record of it."""

from collections.abc import Callable, Iterable
from pathlib import Path

from pastune.execution.runner import Runner
from pastune.operators.space import Configuration
from pastune.results.folder import Results
from pastune.results.folder_settings import ProtocolAndMeasure
from pastune.results.runs import software_versions
from pastune.results.tuning_records import Candidate, IterationRecord, Stage, TuningRecord
from pastune.tuning.backends.registry import ChosenBackend, TuningContext
from pastune.tuning.last_race import LastRace, runs_kept_for_last_race
from pastune.tuning.run_log import RunLog
from pastune.tuning.scenario import Iteration, RaceError, Scenario
from pastune.tuning.stages import Stages, TuningBudget
from pastune.tuning.validation import Validation, edge_warnings
from pastune.tuning.validation_plans import validation_plan

_FAILURES_LISTED = 5


def next_stage(
    scenario: Scenario, number: int, budget: int, candidates: list[Configuration]
) -> Stage:
    """What the back end gets of a stage's budget, which is all that the last race does not."""
    if scenario.small_runs:
        budget -= scenario.full_length * runs_kept_for_last_race(budget)
    return Stage(number, budget, candidates)


def tune_scenario(
    scenario: Scenario,
    backend: ChosenBackend,
    runner: Runner,
    results: Results,
    tuning_budget: TuningBudget,
    validation: Validation,
    export: Callable[[Path], None],
) -> TuningRecord:
    """Races the scenario in stages, and then tries its elites against the default.

    Args:
        scenario: What is raced.
        backend: What races it.
        runner: Makes the runs, or finds them in the folder.
        results: The folder, which keeps the stages and the back end's own files.
        tuning_budget: The runs or the time that the user allows.
        validation: The pairs, cells and budgets that the elites are tried on.
        export: Writes the scenario into a folder, for a back end that has outside tools.

    Raises:
        RaceError: If every run failed, or the back end did.
    """
    run_log, plan = RunLog(scenario, runner), validation_plan(scenario, validation)
    stages = Stages(scenario, backend.name, results.tunings, tuning_budget)
    if tuning_budget.seconds:
        budgets = stages.timed(run_log, plan.reserve(stages.runs_in_all_the_time(runner)))
    else:
        budgets = stages.counted()
    runner.expect(plan.guessed_runs)

    home = results.folder / backend.name / scenario.name
    race = _Race(backend, TuningContext(scenario, run_log, home, export, backend.versions), runner)
    race.run(budgets)
    iterations = _numbered(race.iterations, run_log)
    best = iterations[-1].elites
    elites = [run_log.configurations[number] for number in best]
    run_log.note_answer(elites[0])
    findings = plan.run(elites, runner)

    setting = scenario.setting(backend.name, validation.held_out)
    warnings = race.last_race.warnings() if scenario.small_runs else []
    if elites[0] != scenario.default_for(elites[0]):  # the tuning has not pushed that one there
        warnings += edge_warnings(scenario.space, elites[0])
    candidates = map(scenario.split, run_log.configurations)
    return TuningRecord(
        setting=setting,
        protocol_and_measure=ProtocolAndMeasure(scenario.protocol, scenario.measure.name),
        versions=software_versions() | backend.versions,
        budget=race.budget,
        defaults={each.operator.name: each.default for each in scenario.contenders},
        configurations=[Candidate(operator.name, values) for operator, values in candidates],
        experiments=run_log.experiments,
        entropies=run_log.entropies,
        iterations=iterations,
        leads=findings.leads,
        final_budget=findings.final_budget,
        final_leads=findings.final_leads,
        warnings=warnings + run_log.warnings(best[0]) + findings.warnings,
        proposals=run_log.proposals,
        answers=run_log.answers,
        stages=race.stages,
        given_candidates=sum(each in run_log.configurations for each in scenario.initial),
    )


class _Race:
    """In each stage the back end races, and after small runs a last race decides."""

    def __init__(self, backend: ChosenBackend, context: TuningContext, runner: Runner) -> None:
        self._scenario, self._run_log, self._runner = context.scenario, context.run_log, runner
        self._backend, self._tuner = backend.name, backend.module.new_tuner(context)
        self._candidates = self._scenario.initial
        self.last_race = LastRace(context.scenario, context.run_log)
        self.budget = 0  # that it has reached
        self.stages: list[Stage] = []
        self.iterations: list[Iteration] = []

    def run(self, budgets: Iterable[int]) -> None:
        failures = self._run_log.failures
        try:
            for budget in budgets:
                self._run_stage(budget - self.budget)
                self.budget = budget
        except RaceError as error:
            if not failures:
                raise
            listed = "".join(f"\n- {failure}" for failure in failures[:_FAILURES_LISTED])
            raise RaceError(f"{error}. {len(failures)} runs failed, among them:{listed}") from None

    def _run_stage(self, budget: int) -> None:
        scenario, run_log = self._scenario, self._run_log
        stage = next_stage(scenario, len(self.stages), budget, self._candidates)
        full_size_runs = (budget - stage.runs) // scenario.full_length
        made, answers = len(run_log.experiments), list(run_log.answers)
        end = run_log.spent + budget
        self._runner.expect(stage.runs + full_size_runs)
        self.iterations += (raced := self._tuner.resume(stage))
        run_log.require_a_result()
        if not self.iterations or not self.iterations[-1].elites:
            raise RaceError(f"{self._backend} named no elite for {scenario.name}")
        if raced:
            self.stages.append(stage)
            self._candidates = raced[-1].elites
        if full_size_runs:
            if answers:  # until the last race has spoken, the earlier winner is the answer
                run_log.answers = answers
            sound = [each for each in self._candidates if not run_log.has_failed(each)]
            left = end - run_log.spent
            self.iterations.append(self.last_race.decide(sound or self._candidates, left))
        self._runner.expect(len(run_log.experiments) - made - stage.runs - full_size_runs)


def _numbered(iterations: list[Iteration], run_log: RunLog) -> list[IterationRecord]:
    """A last elite that has failed where another did not is left out, if any other remains."""

    def numbers(configurations: list[Configuration]) -> list[int]:
        return list(dict.fromkeys(map(run_log.number, configurations)))  # irace may hold one twice

    *earlier, last = [
        IterationRecord(numbers(each.raced), numbers(each.elites), each.kind) for each in iterations
    ]
    sound = [number for number in last.elites if not run_log.at_fault(number)]
    return [*earlier, last._replace(elites=sound or last.elites)]
