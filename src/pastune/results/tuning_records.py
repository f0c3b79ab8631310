"""What a folder keeps of a tuning: its setting, its runs, its verdicts, and how to resume it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field

from pastune.formats.packing import pack_schedule
from pastune.operators.space import Configuration, describe
from pastune.problem.alpha import format_alpha
from pastune.problem.rules import digest_without_rules
from pastune.results.folder_settings import ProtocolAndMeasure
from pastune.runs.objectives import FINAL
from pastune.runs.problem import Problem
from pastune.runs.small_runs import SmallRuns
from pastune.search.budget import Budget
from pastune.support.files import sha256

# What leads are in percent of. Only records of earlier releases have the second.
LeadBase = Literal["the default", "each pair's mean"]
IS_THE_DEFAULT = "is the default"  # in place of a verdict on a lead
TOO_FEW_RUNS = "too few runs to tell"  # likewise
FEWEST_PAIRS = 3  # two pairs give no usable estimate of the spread
LAST_RACE = "last race"  # the kind of the iteration that is run at full size


@dataclass(frozen=True)
class CellName:
    """A cell of a tuning. Records of earlier releases may lack the population and the digest."""

    instance: str  # its label
    alpha: float
    population: int | None = None
    digest: str = field(default="", compare=False)  # of the instance's content


@dataclass(frozen=True)
class ProblemDigests:
    """Tells whether a later run has the instance and the start that a tuning had."""

    instance: str  # without its hard rules and cost terms
    hard: list[str]
    cost_terms: str
    start: str  # or the population that the runs continue
    reference_cost: float

    @classmethod
    def of(cls, problem: Problem) -> Self:
        instance = problem.instance
        start = problem.start if problem.members is None else problem.members
        return cls(
            digest_without_rules(instance)[:16],
            sorted(instance.hard),
            sha256(" ".join(sorted(table.digest for table in instance.term_tables)))[:16],
            sha256(pack_schedule(start))[:16],
            problem.reference / 10,
        )


@dataclass(frozen=True)
class TuningSetting:
    """What was tuned, and on what."""

    name: str  # the operator's, or for a race of operators "race", "race-2" and so on
    backend: str
    seed: int
    run_budgets: dict[str, Budget]  # that it was tuned for, by operator
    cells: list[CellName]
    ranges: dict[str, dict[str, str]]  # by operator and tuned parameter
    objective: str = FINAL
    full_length: int = 1  # what a run of `run_budgets` counts for; above 1 there were cheaper ones
    # Records of earlier releases lack these.
    weights: dict[str, float] = field(default_factory=dict, compare=False)  # the unusual ones
    hard_rules: list[str] = field(default_factory=list, compare=False)
    key: str = field(default="", compare=False)  # of all that decides which runs are asked for
    cost_terms: list[str] = field(default_factory=list, compare=False)
    plain: bool = field(default=False, compare=False)
    small_runs: SmallRuns | None = field(default=None, compare=False)
    problems: dict[str, ProblemDigests] = field(default_factory=dict, compare=False)  # by label
    held_out: list[str] = field(default_factory=list, compare=False)  # the instances' labels
    code: dict[str, str] = field(default_factory=dict, compare=False)  # a digest, by operator

    def is_continued_by(self, other: "TuningSetting") -> bool:
        """Would a tuning of the other setting ask for the same runs, as far as can be told?"""
        return self == other and self.key in ("", other.key)

    @property
    def model_texts(self) -> list[str]:
        """Its unusual weights, its hard rules and its cost terms, in words."""
        weights = [f"weight {name}={weight:g}" for name, weight in self.weights.items()]
        rules = [f"hard rule {rule}" for rule in self.hard_rules]
        return weights + rules + [f"cost term {name}" for name in self.cost_terms]

    @property
    def instances(self) -> list[str]:
        return list(dict.fromkeys(cell.instance for cell in self.cells))

    @property
    def alphas(self) -> list[float]:
        return list(dict.fromkeys(cell.alpha for cell in self.cells))

    @property
    def populations(self) -> list[int]:
        return list(dict.fromkeys(cell.population for cell in self.cells if cell.population))

    def small_sizes(self, operator: str) -> list[tuple[int, Budget]]:
        """The schedules and the budget of the operator's small runs, for each population."""
        small, budget = self.small_runs, self.run_budgets[operator]
        if small is None:
            return []
        return [
            (small.population_for(size), budget.scaled(small.share_for(size)))
            for size in self.populations
        ]

    def share_of_budget(self, run: "ScoredRun") -> float:
        """The run's share of the budget that was tuned for."""
        population = self.cells[run.cell].population
        if self.small_runs and population and run.length == 1:
            return self.small_runs.share_for(population)
        return run.length / self.full_length

    @property
    def run_budget_text(self) -> str:
        return "; ".join(dict.fromkeys(map(str, self.run_budgets.values())))

    @property
    def cell_texts(self) -> list[str]:
        """Each cell in words, with its population only if the cells differ in that."""
        texts = [f"{cell.instance} at alpha {format_alpha(cell.alpha)}" for cell in self.cells]
        if len(self.populations) < 2:
            return texts
        return [
            f"{text}, population {cell.population}"
            for text, cell in zip(texts, self.cells, strict=True)
        ]


class Candidate(NamedTuple):
    """A configuration that took part in a tuning."""

    operator: str
    values: Configuration


class ScoredRun(NamedTuple):
    """A run that the back end asked for. The numbers are places in the record's lists."""

    configuration: int
    cell: int
    seed: int
    score: float | None  # by the objective, or None if the run failed
    length: int = 1  # what it counts for in the tuning's budget


class IterationRecord(NamedTuple):
    """The numbers of the configurations that raced, and of the survivors, best first."""

    raced: list[int]
    elites: list[int]
    kind: str = "race"  # or LAST_RACE; formats 2 to 5 have "screening" and "long" kinds too


class Stage(NamedTuple):
    """What a back end is to do next. A tuning has one stage for each budget that it has had."""

    number: int  # from 0
    runs: int  # the most that it may make
    candidates: list[Configuration]  # the default and the user's own, or the last stage's elites


class Answer(NamedTuple):
    """The configuration that the tuner rated best, when it had made so many runs and no more."""

    runs: int
    configuration: int


@dataclass(frozen=True)
class Lead:
    """An elite's mean lead over the default, in percent, with its 95% confidence interval."""

    operator: str
    rank: int  # 1 is the scenario's best elite
    instances: str  # "training" or "held-out"
    pairs: int
    difference: float | None
    low: float | None
    high: float | None
    verdict: str

    @property
    def shown_verdict(self) -> str:
        """Earlier releases stored a verdict from two pairs too."""
        is_untested = self.pairs < FEWEST_PAIRS and self.verdict != IS_THE_DEFAULT
        return TOO_FEW_RUNS if is_untested else self.verdict

    def __str__(self) -> str:
        if self.low is None or self.verdict == IS_THE_DEFAULT:
            return self.shown_verdict
        return f"{self.difference:+.2f}% [{self.low:+.2f}, {self.high:+.2f}]: {self.shown_verdict}"


@dataclass(frozen=True)
class TuningRecord:
    """How the tuning of one scenario went."""

    setting: TuningSetting
    protocol_and_measure: Annotated[ProtocolAndMeasure, Field(alias="terms")]  # as it is stored
    versions: dict[str, str]
    budget: int  # in runs, of which one at full size counts for `setting.full_length`
    defaults: dict[str, Configuration]  # by operator: what validation compared the elites with
    configurations: list[Candidate]
    experiments: list[ScoredRun]
    entropies: list[float | None]  # of the experiments
    iterations: list[IterationRecord]
    leads: list[Lead]
    final_budget: Budget | None
    final_leads: list[Lead]  # of the best elite at the finals' budget, if it was tuned for another
    warnings: list[str]
    lead_base: LeadBase = "the default"
    is_copy: bool = False  # of another folder's tuning, whose elites the finals here use
    # Records of earlier releases lack these.
    proposals: list[int] = field(default_factory=list)  # of the experiments; 0 for a failed one
    answers: list[Answer] = field(default_factory=list)
    stages: list[Stage] = field(default_factory=list)
    # How many of the configurations were given to the back end.
    given_candidates: Annotated[int, Field(alias="entrants")] = 1

    @property
    def name(self) -> str:
        return self.setting.name

    @property
    def elites(self) -> list[Candidate]:
        """Best first."""
        return [self.configurations[number] for number in self.iterations[-1].elites]

    def has_chosen(self, operator: str, values: Configuration, configured_by: str) -> bool:
        """Are these values its best elite of that operator, as a final run took them from it?"""
        return configured_by == self.setting.backend and self.elites_of(operator)[:1] == [values]

    @property
    def was_screened(self) -> bool:
        """Did pastune's own model choose configurations, as in releases 0.2.0 and 0.3.0?"""
        return any(each.kind not in ("race", LAST_RACE) for each in self.iterations)

    @property
    def runs_of_backend(self) -> list[ScoredRun]:
        """All but those of the last race."""
        return [run for run in self.experiments if run.length == 1]

    @property
    def drawn(self) -> int:
        """How many configurations the back end chose itself."""
        return max(0, len(self.configurations) - self.given_candidates)

    @property
    def leads_at_finals(self) -> list[Lead]:
        """The best elite's lead on the training instances, at the budget of the finals."""
        return self.leads[:1] if self.setting.full_length > 1 else self.final_leads

    @property
    def runs_text(self) -> str:
        """Its runs in words, as in "300 runs of 1,000 proposals"."""
        full_length = self.setting.full_length
        full = sum(run.length == full_length for run in self.experiments)
        text = f"{full} runs of {self.setting.run_budget_text}"
        if full_length == 1:
            return text
        others = "small runs" if self.setting.small_runs else "runs of a tenth of that"
        return f"{text} and {len(self.experiments) - full} {others}"

    @property
    def verdict_on_default(self) -> str:
        """A sentence if the best elite is its operator's default, and else nothing."""
        operator, values = self.elites[0]
        if values != self.defaults[operator]:
            return ""
        budget = self.setting.run_budgets[operator]
        return f"Nothing beat the default of {operator} in runs of {budget}, so it is the elite."

    def describe(self, candidate: Candidate) -> str:
        """Its tuned values, and any other in which the record's configurations differ."""
        operator, values = candidate
        untuned = self._untuned(operator)
        shown = describe({name: value for name, value in values.items() if name not in untuned})
        return f"{operator} {shown}" if len(self.defaults) > 1 else shown

    def describe_untuned(self) -> str:
        """The values that `describe` leaves out."""
        texts = {operator: describe(self._untuned(operator)) for operator in self.defaults}
        if len(texts) == 1:
            return "".join(texts.values())
        return "; ".join(f"{text} for {operator}" for operator, text in texts.items() if text)

    def _untuned(self, operator: str) -> Configuration:
        own = [each.values for each in self.configurations if each.operator == operator]
        return {
            name: value
            for name, value in self.defaults[operator].items()
            if name not in self.setting.ranges[operator]
            and all(values.get(name, value) == value for values in own)
        }

    def elites_of(self, operator: str) -> list[Configuration]:
        """Best first; none if the operator lost its race."""
        return [elite.values for elite in self.elites if elite.operator == operator]


def latest_by_operator(records: Iterable[TuningRecord]) -> dict[str, TuningRecord]:
    """The tuning whose elites stand for each operator, of a folder's own tunings in their order."""
    return {operator: record for record in records for operator in record.setting.ranges}


@dataclass(frozen=True)
class AblationStep:
    """Leads are in percent, each with its 95% interval: the step's own, and the total so far."""

    operator: str
    step: int
    parameter: str
    change: str
    lead: float | None
    low: float | None
    high: float | None
    verdict: str
    total: float | None
    total_low: float | None
    total_high: float | None


@dataclass(frozen=True)
class AblationRecord:
    """The walk from the default to one tuning's best elite."""

    elite: Candidate
    steps: list[AblationStep]
    lead_base: LeadBase = "the default"
    objective: str = FINAL


@dataclass
class CheckpointState:
    """How far a tuning has come. It goes in stages, each to a higher budget than the last."""

    budgets: list[int] = field(default_factory=list)  # of the stages that were begun, in runs
    finished: int = 0  # the highest of those whose stage has ended
    seconds: float = 0.0  # spent under a budget in time
    pace: float | None = None  # seconds for a run in the last stage
    first_pace: float | None = None  # before the first stage
