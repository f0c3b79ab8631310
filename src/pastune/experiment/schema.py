"""A study: everything that `pastune irace` and `pastune final` are to do."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from pastune.errors import InputError
from pastune.execution.run import MAX_USER_SEED, Budget
from pastune.problem import limits
from pastune.problem.costs import format_alpha, parse_alpha
from pastune.problem.protocols import FULL, parse_protocol

FORMAT_VERSION = 1


def _parsed_by(parse: Callable[[Any], Any]) -> BeforeValidator:
    def validate(value: Any) -> Any:
        try:
            return parse(value)
        except InputError as error:
            raise ValueError(str(error)) from None

    return BeforeValidator(validate)


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


def _whole(value: Any) -> Any:
    """Lets 1e6 stand for a million."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


_Names = Annotated[list[str], BeforeValidator(_listed)]
_Alphas = Annotated[
    list[Annotated[float, _parsed_by(parse_alpha), PlainSerializer(format_alpha)]],
    BeforeValidator(_listed),
    Field(min_length=1),
]
_Count = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=10**15)]
_Runs = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=10**6)]
_Seed = Annotated[int, Field(ge=0, le=MAX_USER_SEED)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class RunBudget(_Section):
    evaluations: _Count | None = None
    proposals: _Count | None = None
    seconds: Annotated[float, Field(gt=0, le=10**9)] | None = None

    @property
    def given(self) -> Budget:
        return Budget(self.evaluations, self.proposals, self.seconds)


class Tuning(RunBudget):
    backend: Annotated[
        Literal["auto", "irace", "optuna"], BeforeValidator(lambda name: str(name).lower())
    ] = "auto"
    budget: _Runs | None = None
    minutes: Annotated[float, Field(gt=0, le=10**7)] | None = None
    plain: bool = False
    warm_start: str | None = None
    configurations: dict[str, list[dict[str, Any]]] = {}  # by operator
    seed: _Seed = 1
    operators: _Names | None = None  # each of these three is the study's own unless given
    instances: _Names | None = None
    alphas: _Alphas | None = None
    held_out: _Names = []
    race: bool = False
    validation_runs: Annotated[int, Field(ge=0, le=10_000)] = 18


class Final(RunBudget):
    runs: _Runs = 10
    seed: _Seed = 1
    budgets: dict[str, RunBudget] = {}  # by operator


class Variant(_Section):
    """An operator under a configuration and a name of its own, in the finals."""

    operator: str
    configs: str = "paper"
    parameters: dict[str, Any] = {}


class Study(_Section):
    format: Annotated[int, Field(ge=1, le=FORMAT_VERSION)] = FORMAT_VERSION
    protocol: Annotated[str, _parsed_by(parse_protocol)] = FULL
    measure: str = "entropy"
    operators: _Names = []
    instances: _Names = []
    alphas: _Alphas = [0.02, 0.04, 0.16]
    population: Annotated[int, Field(ge=1, le=limits.POPULATION)] = 50
    plugins: _Names = []
    weights: dict[str, float] = {}
    starts: dict[str, str] = {}  # by instance name
    reference_costs: dict[str, Annotated[float, Field(ge=0)]] = {}
    parameters: dict[str, dict[str, Any]] = {}  # by operator
    forbidden: dict[str, _Names] = {}
    variants: dict[str, Variant] = {}  # by name
    tuning: Tuning = Tuning()
    final: Final = Final()


def overridden(content: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A study's content with some values changed. None leaves a value as it is."""
    given = {key: value for key, value in changes.items() if value is not None}
    merged = dict(content)
    if given.keys() & RunBudget.model_fields.keys():  # a new budget replaces the whole old one
        merged = {k: v for k, v in merged.items() if k not in (*RunBudget.model_fields, "budgets")}
    for key, value in given.items():
        merged[key] = overridden(merged.get(key, {}), value) if isinstance(value, dict) else value
    return merged
