"""How the race of one scenario went."""

from dataclasses import asdict, dataclass, field
from typing import Any

from pastune.operators.space import Configuration
from pastune.problem.protocols import FULL
from pastune.tuning.validation import Lead


@dataclass(frozen=True)
class TuningRecord:
    """Plain data, as it is stored. Configurations are named by their place in `configurations`."""

    name: str
    backend: str
    versions: dict[str, str]
    seed: int
    budget: int
    run_budget: str
    cells: list[str]
    ranges: dict[str, dict[str, str]]  # by operator and tuned parameter
    defaults: dict[str, Configuration]  # by operator
    configurations: list[tuple[str, Configuration]]  # the operator, and its values
    experiments: list[tuple[int, int, int, float | None]]  # configuration, cell, seed, score
    iterations: list[tuple[list[int], list[int]]]  # those that raced, and the elites
    comparisons: list[Lead]
    warnings: list[str]
    protocol: str = FULL
    measure: str = "entropy"  # what the scores are
    entropies: list[float | None] | None = None  # of the experiments; format 1 has only scores
    kinds: list[str] | None = None  # of the iterations: "race" or "screening"
    final_budget: str = ""
    final_comparisons: list[Lead] = field(default_factory=list)  # of the best elite

    @property
    def elites(self) -> list[tuple[str, Configuration]]:
        return [self.configurations[index] for index in self.iterations[-1][1]]

    def to_document(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "TuningRecord":
        lists: dict[str, Any] = {
            name: [Lead(**fields) for fields in document.get(name, ())]
            for name in ("comparisons", "final_comparisons")
        }
        return cls(**document | lists)
