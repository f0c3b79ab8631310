"""`Experiment`: all that a command is to run, with every setting resolved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pastune.execution.budget import Budget
from pastune.execution.run import Cell
from pastune.experiment.settings import Study
from pastune.experiment.study_instances import StudyInstance
from pastune.operators.measure import Measure
from pastune.operators.space import Configuration
from pastune.results.finals import PlannedSeries
from pastune.results.folder import Results
from pastune.results.terms import Terms
from pastune.tuning.scenario import Contender, Scenario


class Entry(NamedTuple):
    """An operator or a variant, as it runs in the finals."""

    name: str
    contender: Contender
    values: Configuration
    configured_by: str  # a back end's name, or paper, default or user
    budget: Budget


@dataclass(frozen=True)
class Experiment:
    """`resolve.py` makes it from the options, the study file and the folder. Nothing changes it.

    A tuning has scenarios, and the finals have entries. A single run is the finals of one entry,
    in one cell, with one seed.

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
        aims_at_finals: Whether they are to be tuned for `final_budgets`, in place of their own.
        entries: What the finals compare.
        seeds: Those of each entry in each cell.
        debug: Whether plug-ins run as plain Python.
    """

    study: Study
    measure: Measure
    contenders: Mapping[str, Contender]
    cells: Sequence[Cell]
    instances: Mapping[str, StudyInstance]
    final_budgets: Mapping[str, Budget] = field(default_factory=dict)
    held_out: Sequence[Cell] = ()
    scenarios: Sequence[Scenario] = ()
    aims_at_finals: bool = False
    entries: Sequence[Entry] = ()
    seeds: Sequence[int] = ()
    debug: bool = False

    @property
    def terms(self) -> Terms:
        return Terms(self.study.protocol, self.measure.name)

    def keep_starts(self, results: Results) -> None:
        """Stores the starts that pastune chose, so that the folder can go on with them."""
        if self.study.previous:  # such a start suits that plan alone
            return
        given = {each.instance.name for each in self.instances.values() if each.start is not None}
        for problem in dict.fromkeys(cell.problem for cell in (*self.cells, *self.held_out)):
            if problem.instance.name not in given:
                results.starts.keep(problem)

    def planned_series(self) -> list[PlannedSeries]:
        """The runs of each entry in each cell, one for each seed."""
        planned = []
        for cell in self.cells:
            for name, contender, values, configured_by, budget in self.entries:
                runs = [
                    cell.run(contender.operator, values, budget, seed, self.measure, self.debug)
                    for seed in self.seeds
                ]
                planned.append(PlannedSeries(name, configured_by, runs))
        return planned
