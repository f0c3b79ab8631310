"""A value as its cell's number format shows it: 4170 under 000000 is the id 004170."""

import re
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache

from pastune.formats.spreadsheet import plain_cell
from pastune.ward.tables.workbook.sheet import ROUNDED, WorkbookCell, cell_text

_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|(?i:general)|.', re.DOTALL)
_DIGIT_PLACES = ("0", "#", "?")
# Percentages, fractions, exponents and conditions, none of which an id is likely to have.
_UNSUPPORTED = re.compile(r"[%/Ee]$|\[[<>=]")
_ROUNDING = Context(prec=400, rounding=ROUND_HALF_UP)


def formatted_number(number: float, number_format: str) -> str:
    """The number, rounded as the sheet shows it. As an id it keeps its zeros and its prefix too."""
    text, sections = cell_text(number), _sections(number_format)
    tokens = sections[2] if number == 0 and len(sections) > 2 else sections[0]
    if whole_value := _value_token(tokens):
        return _with_id(text, _surrounded(text, tokens, whole_value))
    if number < 0 or not _is_supported(tokens):
        doubt = f"an id in the number format {number_format} is read as a plain number"
        return WorkbookCell(text, doubt_as_id=doubt)
    point = tokens.index(".") if "." in tokens else len(tokens)
    decimals = sum(token in _DIGIT_PLACES for token in tokens[point:])
    rounded = Decimal(text).quantize(Decimal(1).scaleb(-decimals), context=_ROUNDING)
    whole, _, fraction = f"{rounded:f}".partition(".")
    shown = _whole_part(whole.lstrip("0"), tokens[:point])
    shown += _fraction_part(fraction.rstrip("0"), tokens[point:])
    if rounded != Decimal(text):
        return WorkbookCell(cell_text(float(rounded)), as_id=plain_cell(shown), doubt=ROUNDED)
    return _with_id(text, shown)


def formatted_text(text: str, number_format: str) -> str:
    """A format can put words around text too, as "P-"@ does."""
    tokens = _sections(number_format)[-1]
    return _with_id(text, _surrounded(text, tokens, "@")) if text and "@" in tokens else text


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[list[str]]:
    """The tokens for positive numbers, negative numbers, zero and text, as far as it has them."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _value_token(tokens: list[str]) -> str | None:
    """The token that stands for the value as it is, if the format has one."""
    return next((token for token in tokens if token.lower() in ("general", "@")), None)


def _is_supported(tokens: list[str]) -> bool:
    symbols = [token for token in tokens if token in (*_DIGIT_PLACES, ",", ".")]
    divides_by_thousand = re.search(r",(\.|$)", "".join(symbols))
    has_digits = any(token in _DIGIT_PLACES for token in tokens)
    return has_digits and not divides_by_thousand and not any(map(_UNSUPPORTED.match, tokens))


def _with_id(text: str, shown: str) -> str:
    shown = plain_cell(shown)
    return text if shown == text else WorkbookCell(text, as_id=shown)


def _surrounded(text: str, tokens: list[str], value_token: str) -> str:
    return "".join(text if token == value_token else _literal(token) for token in tokens)


def _literal(token: str) -> str:
    if token.startswith('"'):
        return token[1:-1]
    if token.startswith("\\"):
        return token[1:]
    if token.startswith("[$"):  # a currency's sign, and then a locale
        return token[2:-1].partition("-")[0]
    if token.startswith("_"):  # a gap as wide as the next character
        return " "
    return "" if token.startswith(("*", "[")) else token


def _whole_part(digits: str, tokens: list[str]) -> str:
    """Fills the places from the right. The first place takes all the digits that are left."""
    places = [index for index, token in enumerate(tokens) if token in _DIGIT_PLACES]
    shown = ["" if token in (*_DIGIT_PLACES, ",") else _literal(token) for token in tokens]
    if not places:
        return "".join(shown) + digits
    digits = digits.zfill(tokens.count("0"))
    if "," in tokens:
        shown[places[0]] = re.sub(r"(?<=[0-9])(?=([0-9]{3})+$)", ",", digits)
        return "".join(shown)
    for index in reversed(places[1:]):
        digits, shown[index] = digits[:-1], digits[-1:]
    shown[places[0]] = digits
    return "".join(shown)


def _fraction_part(digits: str, tokens: list[str]) -> str:
    shown = ""
    for token in tokens:
        if token not in _DIGIT_PLACES:
            shown += _literal(token)
        elif digits:
            shown, digits = shown + digits[0], digits[1:]
        elif token == "0":
            shown += "0"
    return shown
