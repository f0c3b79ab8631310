"""What an elite was tuned for, and how the setting in which it runs differs from that."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pastune.operators.space import Configuration, describe
from pastune.problem.alpha import format_alpha
from pastune.results.folder_settings import ProtocolAndMeasure
from pastune.results.tuning_records import ProblemDigests
from pastune.runs.objectives import FINAL
from pastune.runs.problem import Problem
from pastune.runs.run import Cell
from pastune.search.budget import Budget
from pastune.support.notices import some

FAR_BUDGET = "far budget"  # the name of a mismatch at which the default may well be better

# By setting, how a sentence goes on after "The elite of NAME was tuned".
_WORDING = {
    FAR_BUDGET: "for runs of {tuned}, but {runs} with {ran}",
    "budget": "for a budget of {tuned}, but {runs} with {ran}",
    "objective": "for its mean over the run, not for the end of it",
    "protocol": "under another protocol, {tuned}, but {runs} under {ran}",
    "measure": "under another measure, {tuned}, but {runs} under {ran}",
    "population": "for a population of {tuned}, but {runs} with {ran}",
    "alpha": "at alpha {tuned}, but {runs} at alpha {ran}",
    "weights": "with {tuned}, but {runs} with {ran}",
    "hard": "with {tuned}, but {runs} with {ran}",
    "costs": "with {tuned}, but {runs} with {ran}",
    "parameters": "with the parameters {tuned}, but {runs} with {ran}",
    "code": "with another version of its plug-in's code",
    "instances": "on other instances ({tuned}), and {runs} on {ran}",
    "instance version": "on another version of the instance {ran}",
    "costs version": "with other values of the cost terms on {ran}",
    "start": "from another start of {ran}",
    "reference cost": "with another reference cost for {ran}",
}


class Mismatch(NamedTuple):
    """A setting in which a run differs from the tuning of its elite, with the two values."""

    setting: str
    tuned: str = ""
    ran: str = ""


@dataclass(frozen=True)
class TunedFor:
    """The setting of one operator's tuning. What an earlier release did not note is empty or None.

    Attributes:
        values: The best elite.
        protocol_and_measure: The protocol and the measure.
        objective: What a run was scored by.
        run_budget: That of a run at full size.
        instances: The labels of those that it was tuned on.
        held_out: The labels of those that were set aside for judging it.
        alphas: Those of its cells.
        populations: Those of its cells, at full size.
        weights: Those that differ from the usual ones.
        hard: The hard rules.
        costs: The names of the cost terms.
        problems: The content of each instance and its start, by label.
        code: A digest of the operator's and the measure's code.
        digests: In place of `problems`, formats 3 to 5 have each instance's digest, by label.
    """

    values: Configuration
    protocol_and_measure: ProtocolAndMeasure
    objective: str
    run_budget: Budget
    instances: list[str]
    held_out: list[str]
    alphas: list[float]
    populations: list[int]
    weights: dict[str, float] | None
    hard: list[str] | None
    costs: list[str] | None
    problems: Mapping[str, ProblemDigests]
    code: str
    digests: Mapping[str, str] = field(default_factory=dict)

    def mismatches(
        self, cell: Cell, values: Configuration, budget: Budget, measure: str, code: str = ""
    ) -> list[Mismatch]:
        """How runs of this elite differ from its tuning.

        Args:
            cell: That of the runs.
            values: Their configuration, in which the user may have changed the elite.
            budget: That of each run.
            measure: The name of what they maximise.
            code: A digest of their code, if it is known.
        """
        found = []
        if self.run_budget and self.run_budget != budget:
            setting = FAR_BUDGET if self.run_budget.is_far_from(budget) else "budget"
            found.append(Mismatch(setting, str(self.run_budget), str(budget)))
        if self.objective != FINAL:
            found.append(Mismatch("objective", self.objective, FINAL))
        pairs = zip(
            ProtocolAndMeasure._fields,
            self.protocol_and_measure,
            (cell.problem.protocol, measure),
            strict=True,
        )
        found += [Mismatch(name, tuned, ran) for name, tuned, ran in pairs if tuned != ran]
        if self.populations and cell.population not in self.populations:
            sizes = ", ".join(map(str, self.populations))
            found.append(Mismatch("population", sizes, str(cell.population)))
        if self.alphas and cell.alpha not in self.alphas:
            alphas = ", ".join(map(format_alpha, self.alphas))
            found.append(Mismatch("alpha", alphas, format_alpha(cell.alpha)))
        if changed := [
            name for name in values if values[name] != self.values.get(name, values[name])
        ]:
            tuned, ran = ({name: own[name] for name in changed} for own in (self.values, values))
            found.append(Mismatch("parameters", describe(tuned), describe(ran)))
        if (
            code
            and self.code
            and code != self.code
            and measure == self.protocol_and_measure.measure
        ):
            found.append(Mismatch("code"))
        return [*found, *self._of_model(cell.problem), *self._of_instance(cell.problem)]

    def _of_model(self, problem: Problem) -> Iterator[Mismatch]:
        weights, hard = problem.weights.unusual, sorted(problem.instance.hard)
        costs = [term.name for term in problem.instance.cost_terms]
        if self.weights is not None and self.weights != weights:
            yield Mismatch("weights", _weights_text(self.weights), _weights_text(weights))
        digests = self.problems.get(problem.instance.label)
        tuned_hard = digests.hard if digests else self.hard  # a ward may have rules of its own
        if tuned_hard is not None and tuned_hard != hard:
            yield Mismatch("hard", _named("hard rules", tuned_hard), _named("hard rules", hard))
        if self.costs is not None and sorted(self.costs) != sorted(costs):
            yield Mismatch("costs", _named("cost terms", self.costs), _named("cost terms", costs))

    def _of_instance(self, problem: Problem) -> Iterator[Mismatch]:
        label, now = problem.instance.label, ProblemDigests.of(problem)
        renamed = (each for each in self.problems.values() if each.instance == now.instance)
        then = self.problems.get(label) or next(renamed, None)
        if then is None:
            if self.instances and label not in (*self.instances, *self.held_out):
                yield Mismatch("instances", some(self.instances, 6), label)
            elif self.digests.get(label, problem.instance.digest) != problem.instance.digest:
                yield Mismatch("instance version", ran=label)
            return
        if then.instance != now.instance:  # then nothing else of it can be compared
            yield Mismatch("instance version", ran=label)
            return
        has_same_terms = self.costs == [term.name for term in problem.instance.cost_terms]
        if has_same_terms and then.cost_terms != now.cost_terms:
            yield Mismatch("costs version", ran=label)
        if then.start != now.start:
            yield Mismatch("start", ran=label)
        if then.reference_cost != now.reference_cost:
            yield Mismatch("reference cost", ran=label)


def sentences_on(operator: str, mismatches: Iterable[Mismatch], verb: str) -> list[str]:
    """A sentence for each setting that differs, however many cells it differs in.

    Args:
        operator: The name under which the elite runs.
        mismatches: Those of all of its cells.
        verb: "runs" or "ran".
    """
    grouped: dict[tuple[str, str], list[str]] = {}
    for setting, tuned, ran in dict.fromkeys(mismatches):
        grouped.setdefault((setting, tuned), []).append(ran)
    sentences = []
    for (setting, tuned), values in grouped.items():
        rest = _WORDING[setting].format(tuned=tuned, ran=some(values, 6), runs=verb)
        sentences.append(f"The elite of {operator} was tuned {rest}.")
    return sentences


def _weights_text(weights: Mapping[str, float]) -> str:
    if not weights:
        return "the usual weights"
    return "the weights " + " ".join(f"{name}={weight:g}" for name, weight in weights.items())


def _named(kind: str, names: list[str]) -> str:
    return f"the {kind} {' and '.join(names)}" if names else f"no {kind}"
