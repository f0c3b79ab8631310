"""Every setting, declared once: as a key of the study file, an option and a Python argument.

`pastune --help` imports this module, so it must not import numpy.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Annotated, Any, NamedTuple, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    model_validator,
)
from pydantic.fields import FieldInfo

from pastune.errors import InputError
from pastune.problem.alpha import format_alpha, parse_alpha
from pastune.problem.protocols import FULL, parse_protocol
from pastune.runs.objectives import FINAL, parse_objective
from pastune.search.budget import MAX_USER_SEED, Budget
from pastune.study.options import (
    FILES,
    INSTANCES,
    STUDIES,
    TUNINGS,
    WITH_COSTS,
    WITH_DAY,
    WITH_START,
    Option,
    parameters_from_text,
    variants_from_text,
    weights_from_text,
)
from pastune.tuning.backends.registry import AUTO, backend_names, parse_backend

FORMAT_VERSION = 1
PAPER = "paper"  # in place of a tuning's folder: every operator's defaults
METRIC_HELP = (
    "Also judge each final population by this metric: cost_spread, closure_moves, closure_ratio or "
    "a plug-in's."
)


def _reported(check: Callable[[Any], Any], value: Any) -> Any:
    """pydantic passes on the words of a ValueError."""
    try:
        return check(value)
    except InputError as error:
        raise ValueError(str(error)) from None


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


def _whole(value: Any) -> Any:
    """Lets 1e6 stand for a million."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _seconds(value: float) -> float | None:
    return Budget(seconds=value).seconds


_Names = Annotated[list[str], BeforeValidator(_listed)]
_Alpha = Annotated[
    float, BeforeValidator(partial(_reported, parse_alpha)), PlainSerializer(format_alpha)
]
_Alphas = Annotated[list[_Alpha], BeforeValidator(_listed), Field(min_length=1)]
_Size = Annotated[int, BeforeValidator(_whole)]  # its range depends on the instance
_Count = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=10**15)]
_Seconds = Annotated[float, Field(allow_inf_nan=True), AfterValidator(partial(_reported, _seconds))]
_Runs = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=10**6)]
_Seed = Annotated[
    int, Field(ge=0, le=MAX_USER_SEED), Option("--seed", "The seed of all random choices.", STUDIES)
]


class Section(BaseModel):
    """The study, or a table in it."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


class RunBudget(Section):
    """The rules of a `Budget`, as settings of the same names."""

    evaluations: Annotated[
        _Count | None,
        Option(
            "--evaluations",
            "End each run after this many valid offspring. Rejected offspring are not "
            "counted, unlike in the paper.",
        ),
    ] = None
    proposals: Annotated[
        _Count | None,
        Option(
            "--proposals",
            "End each run after this many offspring, valid or not. The paper calls them "
            "evaluations.",
        ),
    ] = None
    seconds: Annotated[
        _Seconds | None,
        Option(
            "--seconds", "End each run after this many seconds. Such a run is not reproducible."
        ),
    ] = None
    stagnation: Annotated[
        _Count | None,
        Option(
            "--stagnation",
            "End a run early after this many proposals in a row that do not raise the diversity. "
            "For an operator that accepts losses, only the last fifth of the run counts.",
            metavar="N",
        ),
    ] = None

    @property
    def given(self) -> Budget:
        return Budget(**{name: getattr(self, name) for name in RunBudget.model_fields})


class Tuning(RunBudget):
    """The table [tuning]. Its operators, instances and alphas are the study's unless given."""

    operators: _Names | None = None
    instances: Annotated[_Names | None, INSTANCES] = None
    alphas: _Alphas | None = None
    held_out: Annotated[
        _Names,
        INSTANCES,
        Option(
            "--held-out",
            "An instance that is left out of the tuning, and used only to validate the elites.",
            TUNINGS,
            "INSTANCE",
        ),
    ] = []
    backend: Annotated[
        str,
        BeforeValidator(partial(_reported, parse_backend)),
        Option(
            "--backend",
            "The tuner. With auto it is irace, or Optuna if irace is not installed.",
            TUNINGS,
            "|".join([AUTO, *backend_names()]),
        ),
    ] = AUTO
    budget: Annotated[
        _Runs | None,
        Option(
            "--budget",
            "The number of small runs for tuning each operator. A run at the finals' size "
            "counts as ten. A larger value continues a finished tuning. [default: 360, or "
            "300 if the length of a run is given]",
            TUNINGS,
        ),
    ] = None
    small_population: Annotated[
        Annotated[_Size, Field(ge=2)] | None,
        Option(
            "--small-population",
            "The number of schedules in a small run. Its proposals shrink in proportion. "
            "[default: a tenth of the population]",
            TUNINGS,
            "N",
        ),
    ] = None
    minutes: Annotated[
        Annotated[float, Field(gt=0, le=10**7)] | None,
        Option(
            "--minutes",
            "The minutes that the tuning and its validation may take together.",
            TUNINGS,
        ),
    ] = None
    objective: Annotated[
        str,
        BeforeValidator(partial(_reported, parse_objective)),
        Option(
            "--objective",
            "Tune for the diversity at the end of a run (final), or for its mean over the "
            "run (anytime).",
            TUNINGS,
            "final|anytime",
        ),
    ] = FINAL
    plain: Annotated[
        bool,
        Option(
            "--plain",
            "Tune as the paper did: on runs of 100,000 proposals, with no last race.",
            TUNINGS,
        ),
    ] = False
    warm_start: Annotated[
        str | None,
        FILES,
        Option(
            "--warm-start",
            "The folder of another tuning, whose elites enter this one.",
            TUNINGS,
            "DIR",
        ),
    ] = None
    configurations: Annotated[
        dict[str, list[dict[str, Any]]],
        Field(description="Configurations of your own that enter the race, by operator."),
    ] = {}
    race: Annotated[
        bool,
        Option("--race", "Race the operators against each other, on one shared budget.", TUNINGS),
    ] = False
    validation_runs: Annotated[
        int,
        Field(ge=0, le=10_000),
        Option(
            "--validation-runs",
            "The number of runs on fresh seeds that compare each elite with the default "
            "configuration. With 0 there is no validation.",
            TUNINGS,
        ),
    ] = 18
    seed: _Seed = 1


class Final(RunBudget):
    """The table [final]."""

    runs: Annotated[
        _Runs,
        Option(
            "--runs", "The number of runs of each operator on each instance and alpha.", ("final",)
        ),
    ] = 10
    seed: _Seed = 1
    budgets: Annotated[
        dict[str, RunBudget],
        Field(description="Other proposals, evaluations or seconds, by operator or variant."),
    ] = {}


class Variant(Section):
    """An operator under a configuration and a name of its own, in the finals."""

    operator: str
    configs: Annotated[str, FILES] = PAPER
    parameters: dict[str, Any] = {}


class Study(Section):
    """What a study file holds. A setting without an `Option` is for the file and Python only."""

    format: Annotated[int, Field(ge=1, le=FORMAT_VERSION)] = FORMAT_VERSION
    operators: Annotated[
        _Names,
        Option(
            "--operator",
            "The name of an operator or an algorithm. [default: those of the plug-ins, "
            "or else the paper's four]",
            STUDIES,
            "NAME",
        ),
    ] = []
    instances: Annotated[
        _Names,
        INSTANCES,
        Option(
            "--instance",
            "The name or path of an instance, or a folder of instances. [default: testdata01-06]",
            STUDIES,
            "INSTANCE",
        ),
    ] = []
    alphas: Annotated[
        _Alphas,
        Option(
            "--alpha",
            "How much a schedule may cost above the reference cost, as 0.02 or 2%.",
            STUDIES,
            "ALPHA",
            from_text=list,
        ),
    ] = [0.02, 0.04, 0.16]
    populations: Annotated[
        list[_Size],
        BeforeValidator(_listed),
        Field(min_length=1),
        Option("--population", "The number of schedules in the population.", STUDIES, "N"),
    ] = [50]
    plugins: Annotated[
        _Names,
        FILES,
        Option(
            "--plugin",
            "A Python file with your own operators, algorithms, measures, metrics or cost terms.",
            WITH_COSTS,
            "FILE",
        ),
    ] = []
    parameters: Annotated[  # by operator
        dict[str, dict[str, Any]],
        Option(
            "--set",
            "Fix a parameter of an operator at one value, so that it is not tuned.",
            STUDIES,
            "OPERATOR.NAME=VALUE",
            parameters_from_text,
        ),
    ] = {}
    forbidden: Annotated[
        dict[str, _Names],
        Field(description="Combinations of values that the tuner must not try, by operator."),
    ] = {}
    variants: Annotated[  # by name
        dict[str, Variant],
        Option(
            "--variant",
            "Also run an operator under this name, with these values in place of its defaults.",
            ("final",),
            "NAME=OPERATOR[,PARAMETER=VALUE]...",
            variants_from_text,
        ),
    ] = {}
    protocol: Annotated[
        str,
        BeforeValidator(partial(_reported, parse_protocol)),
        Option(
            "--protocol",
            "Which costs the search is charged. The published protocol leaves out mixed "
            "rooms, which reproduces the paper.",
            metavar="full|published",
        ),
    ] = FULL
    measure: Annotated[
        str,
        Option(
            "--measure",
            "The diversity that is maximised: entropy, hamming, room-mates or a plug-in's measure.",
            metavar="NAME",
        ),
    ] = "entropy"
    metrics: Annotated[
        _Names,
        Option("--metric", METRIC_HELP, ("final",), "NAME"),
    ] = []
    weights: Annotated[
        dict[str, Annotated[float, Field(allow_inf_nan=True)]],
        Option(
            "--weight",
            "Change a weight of the cost model, such as transfer.",
            WITH_COSTS,
            "NAME=VALUE",
            weights_from_text,
        ),
    ] = {}
    costs: Annotated[
        _Names,
        Option(
            "--cost",
            "Add the plug-in's cost term of this name to the cost model.",
            WITH_COSTS,
            "NAME",
        ),
    ] = []
    hard: Annotated[
        _Names,
        Option(
            "--hard",
            "A rule that no schedule may break. Give the name of a weight, such as "
            "mixed_room, or of a needed property.",
            WITH_COSTS,
            "RULE",
        ),
    ] = []
    previous: Annotated[
        str | None,
        FILES,
        Option(
            "--previous",
            "The plan of an earlier day. It says who lies where, and is kept as far as it "
            "still fits.",
            WITH_DAY,
            "FILE",
        ),
    ] = None
    allow_waiting: Annotated[
        bool,
        Option(
            "--allow-waiting",
            "Let the least urgent patients wait if there are too few beds.",
            WITH_DAY,
        ),
    ] = False
    # These two are for a study of one instance, and the tables below them for any.
    start: Annotated[
        str | None,
        FILES,
        Option(
            "--start",
            "A schedule to start from, or the folder of a run to continue. [default: the "
            "schedule that ships for the instance, or else one that is solved quickly]",
            WITH_START,
            "FILE|DIR",
        ),
    ] = None
    reference_cost: Annotated[
        float | None,
        Option(
            "--reference-cost",
            "The cost limit is (1 + alpha) times this cost. [default: the lowest known cost]",
            WITH_START,
        ),
    ] = None
    starts: Annotated[
        dict[str, str], FILES, Field(description="A start for each instance, by its name.")
    ] = {}
    reference_costs: Annotated[
        dict[str, Annotated[float, Field(ge=0)]],
        Field(description="A reference cost for each instance, by its name."),
    ] = {}
    tuning: Tuning = Field(default_factory=Tuning)
    final: Final = Field(default_factory=Final)

    @model_validator(mode="before")
    @classmethod
    def _accept_population(cls, content: Any) -> Any:
        """`population` is the name under which `populations` was released."""
        if not isinstance(content, dict) or "population" not in content:
            return content
        if "populations" in content:
            raise ValueError("give population or populations, not both")
        return {"populations" if key == "population" else key: v for key, v in content.items()}


class Setting(NamedTuple):
    """A setting as one command sees it."""

    name: str  # the key in the study, and the argument in Python
    table: str | None  # "tuning" or "final", if it is not at the top of the study
    field: FieldInfo
    option: Option | None

    @property
    def is_repeatable(self) -> bool:
        """Whether it holds several values, in a list or a table."""
        return get_origin(self.field.annotation) in (list, dict)

    @property
    def help(self) -> str:
        """What it means, with its default unless that is empty."""
        text = self.option.help if self.option else self.field.description or ""
        default = self.field.default
        if not default:
            return text
        if self.is_repeatable:
            default = ", ".join(map(str, default))
        return f"{text} [default: {default}]"


@cache
def settings_of(command: str) -> dict[str, Setting]:
    """Every setting by name, with the place in the study that this command's value goes to."""
    table, section = ("tuning", Tuning) if command in TUNINGS else ("final", Final)
    settings = {}
    for name, field in (Study.model_fields | section.model_fields).items():
        if name in ("format", "tuning", "final"):
            continue
        declaration = Study.model_fields.get(name, field)
        option = next((each for each in declaration.metadata if isinstance(each, Option)), None)
        own_table = table if name in section.model_fields else None
        settings[name] = Setting(name, own_table, declaration, option)
    return settings


def offered_by(command: str) -> list[Setting]:
    """The settings that a command takes: in Python all of these, as options those that have one."""
    return [
        setting
        for setting in settings_of(command).values()
        if command in (setting.option.commands if setting.option else STUDIES)
    ]
