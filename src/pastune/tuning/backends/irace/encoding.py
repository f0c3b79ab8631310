"""How each tuned parameter is put to irace, so that irace 3.5 and 4 both race all of it.

A parameter that irace cannot take as it is gets a suffix that says what its values mean. No
user's name has a dot.
"""

from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

from pastune.operators.expressions import r_constant
from pastune.operators.parameters import (
    Categorical,
    Integer,
    Ordinal,
    Parameter,
    Real,
    Value,
    format_value,
)
from pastune.operators.space import Space

USUAL_DIGITS = 4
_SAFE_DIGITS = 12  # with more, R's rounding can move a value past its bound
_WIDEST_INTEGERS = 2**31 - 2  # irace adds 1 to a bound, and subtracts one from the other
# irace 4 would read a column of such a name in place of its own variable; the others mean
# something to R or to the target-runner.
_TAKEN = {"param", "this_model", "study", "help"}
_TAKEN |= {"NA_integer_", "NA_real_", "NA_character_", "NA_complex_"}


class _Choices:
    """Also the base of the others. irace holds choices as strings."""

    suffix = ""

    def __init__(self, parameter: Any, digits: int) -> None:
        self.parameter, self.digits = parameter, digits
        self.name = parameter.name + self.suffix
        if not self.suffix and parameter.name in _TAKEN:
            self.name += ".value"

    def domain(self) -> str:
        return f"c ({', '.join(map(self.encode, self.parameter.choices))})"

    def encode(self, value: Value) -> str:
        return format_value(value)

    def decode(self, text: str) -> Any:
        return text

    def in_r(self) -> str:
        """The R expression for its value."""
        if self.parameter.words:
            return self.name
        kind = "logical" if isinstance(self.parameter.default, bool) else "numeric"
        return f"as.{kind}({self.name})"


class _Positions(_Choices):
    """irace 4 seldom draws an ordinal's last choice, and refuses numbers in falling order."""

    suffix = ".position"

    def domain(self) -> str:
        return f"i (1, {len(self.parameter.choices)})"

    def encode(self, value: Value) -> str:
        return str(self.parameter.choices.index(value) + 1)

    def decode(self, text: str) -> Any:
        position = Integer(self.parameter.name, 1, 2, least=1, most=len(self.parameter.choices))
        return self.parameter.choices[position.parse(text) - 1]

    def in_r(self) -> str:
        return f"c({', '.join(map(r_constant, self.parameter.choices))})[as.integer({self.name})]"


class _Integers(_Choices):
    kind = "i"

    def domain(self) -> str:
        low, high = map(self.encode, (self.parameter.low, self.parameter.high))
        kind = f"{self.kind},log" if self.parameter.log else self.kind
        return f"{kind} ({low}, {high})"

    def in_r(self) -> str:
        return self.name


class _WideIntegers(_Integers):
    kind, suffix = "r", ".unrounded"

    def decode(self, text: str) -> Any:
        return round(Real(self.parameter.name, 0, 1).parse(text))

    def in_r(self) -> str:
        return f"round({self.name})"


class _Reals(_Integers):
    kind = "r"

    def encode(self, value: Value) -> str:
        """irace rounds all that it is given, so the bounds are rounded inwards beforehand."""
        low = self._rounded(self.parameter.low, ROUND_CEILING)
        high = self._rounded(self.parameter.high, ROUND_FLOOR)
        return format_value(min(max(self._rounded(value, ROUND_HALF_EVEN), low), high))

    def _rounded(self, value: Value, way: str) -> float:
        return float(
            Decimal(str(value)).quantize(Decimal(1).scaleb(-self.digits), way, Context(400))
        )


def digits_of(space: Space) -> int:
    reals = [each for each in space.tuned if type(each) is Real]
    wanted = (min(each.digits, max(_SAFE_DIGITS, each.finest_digit)) for each in reals)
    return max([USUAL_DIGITS, *wanted])


def encodings(space: Space) -> dict[str, _Choices]:
    return {each.name: _kind(each)(each, digits_of(space)) for each in space.tuned}


def _kind(parameter: Parameter) -> type[_Choices]:
    if isinstance(parameter, Categorical):
        return _Positions if isinstance(parameter, Ordinal) else _Choices
    if isinstance(parameter, Integer):
        extent = max(parameter.high, -parameter.low, parameter.high - parameter.low)
        return _WideIntegers if extent >= _WIDEST_INTEGERS else _Integers
    return _Reals


def decoded(space: Space, words: Mapping[str, str]) -> dict[str, Any]:
    """irace's values under pastune's names. Those that have them already stay as they are."""
    by_name = {each.name: each for each in encodings(space).values()}
    return dict(
        (by_name[name].parameter.name, by_name[name].decode(text))
        if name in by_name
        else (name, text)
        for name, text in words.items()
    )


def r_names(space: Space) -> dict[str, str]:
    """The R expression for each parameter's value. irace knows only of those that are tuned."""
    names = {name: each.in_r() for name, each in encodings(space).items()}
    for name, parameter in space.parameters.items():
        if name in space.constants:
            value = space.constants[name]
            names[name] = "NA" if value is None else r_constant(value)
        elif name not in names:
            active = space.conditions[name].to_r(names)
            names[name] = f"ifelse({active}, {r_constant(parameter.default)}, NA)"
    return names
