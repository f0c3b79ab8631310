"""Alpha: the share by which a schedule may cost more than the reference cost."""

import math
from fractions import Fraction

from pastune.errors import InputError


def parse_alpha(value: str | float, what: str = "alpha") -> float:
    """Reads 0.02 or "2%". A bare number of 1 or more is more likely a slip than meant."""
    text = str(value).strip().replace(",", ".")
    percent = text.endswith("%")
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not 0 <= number <= 1e6:
        raise InputError(f"{what} {value}: give a number that is not negative, as in 0.02 or 2%")
    if number >= 1 and not percent:
        raise InputError(
            f"{what} {number:g} allows {number * 100:g}% more cost; did you mean {number / 100:g}? "
            f"Write {number / 100:g} or {number:g}%, or {number * 100:g}% if you meant it"
        )
    return float(Fraction(str(number)) / (100 if percent else 1))


def format_alpha(alpha: float) -> str:
    """The text that `parse_alpha` reads back."""
    return repr(alpha) if alpha < 1 else f"{alpha * 100:.12g}%"


def cost_limit(reference: int, alpha: float) -> int:
    return math.floor((1 + Fraction(str(alpha))) * reference)
