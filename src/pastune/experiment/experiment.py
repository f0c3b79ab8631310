"""`Experiment`: all that a command is to run, with every setting resolved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pastune.experiment.study_instances import StudyInstance
from pastune.operators.algorithm import Metric
from pastune.operators.component import Component
from pastune.operators.measure import Measure
from pastune.operators.space import Configuration
from pastune.results.finals import PlannedSeries
from pastune.results.folder import Results
from pastune.results.folder_settings import ProtocolAndMeasure
from pastune.results.tuned_for import Mismatch, TunedFor
from pastune.runs.run import Cell
from pastune.search.budget import Budget
from pastune.study.settings import Study
from pastune.tuning.scenario import Contender, Scenario, code_digest


class FinalCandidate(NamedTuple):
    """An operator or a variant, as it runs in the finals."""

    name: str
    contender: Contender
    values: Configuration
    configured_by: str  # as in a `Series`
    budget: Budget
    tuned_for: TunedFor | None = None  # if its values come from an elite


@dataclass(frozen=True)
class Experiment:
    """`resolve.py` makes it from the options, the study file and the folder. Nothing changes it.

    A tuning has scenarios, and the finals have candidates. A single run is the finals of one
    candidate, in one cell, with one seed.

    Attributes:
        study: The settings, with the options laid over the file's and the lists of operators and
            instances filled in. A setting that needs no resolving is read from here.
        measure: What the runs maximise.
        contenders: Each operator that is tuned or run, with its space, by name.
        cells: Those that the command tunes or runs on.
        instances: Each instance that the study names, by the path or name that it has there.
        final_budgets: Of each run of the finals, by operator or variant.
        held_out: The cells that serve validation alone.
        scenarios: The races that a tuning consists of.
        candidates: What the finals compare.
        seeds: Those of each candidate in each cell.
        debug: Whether plug-ins run as plain Python.
        metrics: What else the finals' populations are judged by.
        imported: All that the plug-ins declare.
    """

    study: Study
    measure: Measure
    contenders: Mapping[str, Contender]
    cells: Sequence[Cell]
    instances: Mapping[str, StudyInstance]
    final_budgets: Mapping[str, Budget] = field(default_factory=dict)
    held_out: Sequence[Cell] = ()
    scenarios: Sequence[Scenario] = ()
    candidates: Sequence[FinalCandidate] = ()
    seeds: Sequence[int] = ()
    debug: bool = False
    metrics: Sequence[Metric] = ()
    imported: Sequence[Component] = ()

    @property
    def protocol_and_measure(self) -> ProtocolAndMeasure:
        return ProtocolAndMeasure(self.study.protocol, self.measure.name)

    def keep_starts(self, results: Results) -> None:
        """Stores the starts that pastune chose or took from this folder, to go on with them."""
        for each in self.instances.values():
            if each.continued and each.continued.own_key and (start := each.recorded_start):
                results.studies.keep_own_start(each.continued.own_key, start)
        if self.study.previous:  # such a start suits that plan alone
            return
        given = {each.instance.name for each in self.instances.values() if each.start is not None}
        for problem in dict.fromkeys(cell.problem for cell in (*self.cells, *self.held_out)):
            if problem.instance.name not in given:
                results.starts.keep(problem)

    def mismatches(self, candidate: FinalCandidate, cell: Cell) -> list[Mismatch]:
        """How the candidate's runs in this cell differ from the tuning of its elite."""
        if candidate.tuned_for is None:
            return []
        code = code_digest(candidate.contender.operator, self.measure)
        return candidate.tuned_for.mismatches(
            cell, candidate.values, candidate.budget, self.measure.name, code
        )

    def planned_series(self) -> list[PlannedSeries]:
        """The runs of each candidate in each cell, one for each seed."""
        planned = []
        for cell in self.cells:
            for candidate in self.candidates:
                operator, mismatches = (
                    candidate.contender.operator,
                    self.mismatches(candidate, cell),
                )
                runs = [
                    cell.run(
                        operator, candidate.values, candidate.budget, seed, self.measure, self.debug
                    )
                    for seed in self.seeds
                ]
                planned.append(
                    PlannedSeries(candidate.name, candidate.configured_by, runs, mismatches)
                )
        return planned
