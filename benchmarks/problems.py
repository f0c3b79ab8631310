"""The problem that a command would make of an instance, for the benchmarks that go below it."""

from pastune.api.settings import with_arguments
from pastune.experiment.resolve import resolve_cell
from pastune.runs.problem import InstanceLike, Problem, ScheduleLike
from pastune.study.source import StudySource


def load_problem(instance: InstanceLike, start: ScheduleLike | None = None) -> Problem:
    """With the usual weights, and with the usual start unless one is given."""
    arguments = {"instances": [instance], "start": start}
    return resolve_cell(with_arguments(StudySource.load(None), "bound", arguments)).problem
