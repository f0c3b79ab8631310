"""The kinds of parameter that an operator can declare."""

import keyword
import math
import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

from pastune.compiled.choice import Choice
from pastune.errors import InputError, unknown

Value = bool | int | float | str

_LARGEST_INTEGER = 2**31 - 1  # R's
_SMALLEST_BOUND = 1e-10  # irace keeps at most 15 decimals
_R_WORDS = {"function", "next", "repeat", "TRUE", "FALSE", "NULL", "NA", "Inf", "NaN"}


@dataclass(frozen=True)
class Parameter:
    """`when` is a condition on other parameters; a parameter that is not `tuned` is held at its
    default until a study gives it a range."""

    name: str
    _: KW_ONLY
    default: Any = None
    when: str | None = None
    tuned: bool = True
    help: str = ""

    def __post_init__(self) -> None:
        plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", self.name)
        if not plain or keyword.iskeyword(self.name) or self.name in _R_WORDS:
            raise self.error("a name is letters, digits and _, and no keyword of Python or R")

    def error(self, message: str) -> InputError:
        return InputError(f"parameter {self.name}: {message}")

    def parse(self, value: Any) -> Value:
        """The value in its proper type. It may lie outside the range that is tuned."""
        raise NotImplementedError

    def nearest(self, value: Any) -> Value:
        """The value most like this one that a tuner could draw."""
        raise NotImplementedError

    @property
    def options(self) -> Sequence[Value] | None:
        """All that a tuner could draw, if that can be listed."""
        return None if self.tuned else [self.default]

    def for_kernel(self, value: Value) -> int | float:
        return value  # type: ignore[return-value]

    def describe(self) -> str:
        raise NotImplementedError

    def fixed(self, value: Any) -> Self:
        return replace(self, default=self.parse(value), tuned=False)


@dataclass(frozen=True)
class Real(Parameter):
    """A parameter whose value is a real number.

    Args:
        name: The operator reads the value as `params.NAME`.
        low: The lower end of the range that is tuned.
        high: Its upper end, which is included.
        default: The value without tuning; by default the middle of the range.
        when: A condition on other parameters, such as "mode == 'rested'". Where it is false, this
            parameter is not tuned and has its default.
        tuned: If False, the parameter keeps its default until a study gives it a range.
        help: A few words for `pastune operators`.
        log: Whether the range is tuned on a log scale; by default it is not.
        least: The lowest value that `--set` or a study may give; by default there is no limit.
        most: The highest such value.

    Raises:
        InputError: If the name is not a plain word, the range is empty, or the default is not
            allowed.
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    least: float = -math.inf
    most: float = math.inf

    def __post_init__(self) -> None:
        super().__post_init__()
        low, high = self.parse(self.low), self.parse(self.high)
        if not low < high:
            raise self.error(f"the range [{low}, {high}] is empty; put the lower end first")
        if self.log and low <= 0:
            raise self.error(f"a log scale needs a range above 0, not from {low}")
        if any(0 < abs(gap) < _SMALLEST_BOUND for gap in (low, high, high - low)):
            raise self.error(f"irace cannot tune on a scale below {_SMALLEST_BOUND}; rescale it")
        middle = math.sqrt(low * high) if self.log else (low + high) / 2
        default = self.nearest(middle) if self.default is None else self.parse(self.default)
        for name, value in (("low", low), ("high", high), ("default", default)):
            object.__setattr__(self, name, value)

    def parse(self, value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise self.error(f"give a number, not {value!r}")
        if number < self.least:
            raise self.error(f"give {self.least:g} or more, not {value}")
        if number > self.most:
            raise self.error(f"give {self.most:g} or less, not {value}")
        return number

    @property
    def finest_digit(self) -> int:
        """Decimals enough for four figures of the smallest value."""
        finest = min(self.high - self.low, self.low if self.log else math.inf)
        return min(15, max(4, 3 - math.floor(math.log10(finest))))

    @property
    def digits(self) -> int:
        """Decimals enough to keep the bounds as given, too."""
        digits = self.finest_digit
        while digits < 15 and any(round(end, digits) != end for end in (self.low, self.high)):
            digits += 1
        return digits

    def nearest(self, value: float) -> float:
        return min(max(round(value, self.digits), self.low), self.high)

    def describe(self) -> str:
        kind = type(self).__name__.lower()
        return f"{kind} [{self.low:g}, {self.high:g}]" + (", log scale" if self.log else "")


@dataclass(frozen=True)
class Integer(Real):
    """A parameter whose value is a whole number.

    Args:
        name: The operator reads the value as `params.NAME`.
        low: The lower end of the range that is tuned.
        high: Its upper end, which is included.
        default: The value without tuning; by default the middle of the range.
        when: A condition on other parameters, such as "mode == 'rested'". Where it is false, this
            parameter is not tuned and has its default.
        tuned: If False, the parameter keeps its default until a study gives it a range.
        help: A few words for `pastune operators`.
        log: Whether the range is tuned on a log scale; by default it is not.
        least: The lowest value that `--set` or a study may give; by default there is no limit.
        most: The highest such value.

    Raises:
        InputError: If the name is not a plain word, the range is empty, or the default is not
            allowed.
    """

    def parse(self, value: Any) -> int:
        number = super().parse(value)
        if number != int(number) or abs(number) > _LARGEST_INTEGER:
            raise self.error(f"give a whole number of at most {_LARGEST_INTEGER:,}, not {value}")
        return int(number)

    @property
    def options(self) -> Sequence[Value] | None:
        return super().options or range(int(self.low), int(self.high) + 1)

    def nearest(self, value: float) -> int:
        return int(min(max(round(value), self.low), self.high))


@dataclass(frozen=True)
class Categorical(Parameter):
    """A parameter whose value is one of some choices.

    A number reaches the operator as it is, and False and True as 0 and 1. A word equals both itself
    and its position among the choices.

    Args:
        name: The operator reads the value as `params.NAME`.
        choices: Distinct numbers, or words, or False and True.
        default: The value without tuning; by default the first choice.
        when: A condition on other parameters, such as "mode == 'rested'". Where it is false, this
            parameter is not tuned and has its default.
        tuned: If False, the parameter keeps its default until a study gives it a range.
        help: A few words for `pastune operators`.
        least: The lowest number outside the choices that `--set` or a study may give; by default
            there is no limit.
        words: Leave it out. pastune keeps the declared words here when a study narrows the choices.

    Raises:
        InputError: If the name is not a plain word, or the choices are of mixed kinds or repeat.
    """

    choices: Sequence[Value]
    _: KW_ONLY
    least: float = -math.inf
    words: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        choices = list(self.choices)
        kinds = {float if type(choice) is int else type(choice) for choice in choices}
        if len(kinds) != 1 or not kinds <= {bool, float, str} or len(set(choices)) < len(choices):
            raise self.error("give distinct choices: all numbers, all words, or False and True")
        if kinds == {str} and not self.words:
            for word in map(str, choices):
                if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_.+-]*", word) or word in _R_WORDS:
                    raise self.error(f"the choice {word!r} must be one word, such as 'greedy'")
            object.__setattr__(self, "words", tuple(choices))
        object.__setattr__(self, "choices", tuple(map(self.parse, choices)))
        default = self.choices[0] if self.default is None else self.parse(self.default)
        object.__setattr__(self, "default", default)

    def parse(self, value: Any) -> Value:
        if self.words:
            if value not in self.words:
                raise self.error(unknown("choice", str(value), self.words))
            return value
        if isinstance(self.choices[0], bool):
            if str(value).lower() not in ("true", "false"):
                raise self.error(f"give true or false, not {value!r}")
            return str(value).lower() == "true"
        kind = Real if any(isinstance(choice, float) for choice in self.choices) else Integer
        low = max(self.least, 0)
        return kind(self.name, low, low + 1, least=self.least).parse(value)

    @property
    def options(self) -> Sequence[Value]:
        return super().options or self.choices

    def nearest(self, value: Any) -> Value:
        return min(self.choices, key=lambda c: c != value if self.words else abs(c - value))

    def for_kernel(self, value: Any) -> int | float:
        return Choice(value, self.words) if self.words else value

    def describe(self) -> str:
        listed = ", ".join(map(format_value, self.choices))
        return f"{type(self).__name__.lower()} {{{listed}}}"


@dataclass(frozen=True)
class Ordinal(Categorical):
    """A parameter whose choices have an order, so that a tuner takes neighbours to be alike.

    A number reaches the operator as it is, and False and True as 0 and 1. A word equals both itself
    and its position among the choices.

    Args:
        name: The operator reads the value as `params.NAME`.
        choices: Distinct numbers, or words, or False and True.
        default: The value without tuning; by default the first choice.
        when: A condition on other parameters, such as "mode == 'rested'". Where it is false, this
            parameter is not tuned and has its default.
        tuned: If False, the parameter keeps its default until a study gives it a range.
        help: A few words for `pastune operators`.
        least: The lowest number outside the choices that `--set` or a study may give; by default
            there is no limit.
        words: Leave it out. pastune keeps the declared words here when a study narrows the choices.

    Raises:
        InputError: If the name is not a plain word, or the choices are of mixed kinds or repeat.
    """


def format_value(value: Value) -> str:
    """Text that `parse` reads back exactly."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
