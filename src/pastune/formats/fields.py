"""The values in one line of a file, with errors that name the line."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple, TypeVar

from pastune.errors import InputError, unknown
from pastune.problem import limits
from pastune.problem.instance import GENDERS, POLICIES

Known = TypeVar("Known")

# What XML, and so a workbook, cannot hold.
UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

_WHOLE = re.compile(r"\+?([0-9]{1,15})(?:[.,]0{1,2})?")
_SCIENTIFIC = re.compile(r"\+?[0-9]{1,15}(?:[.,][0-9]{1,20})?[eE][-+]?[0-9]{1,3}")
_GENDER_WORDS = {"FEMALE": "F", "MALE": "M"}


def is_spoilt(text: str) -> bool:
    """Is this what a spreadsheet or a script leaves in place of a lost value?"""
    return bool(re.fullmatch(r"(?i)nan|-?inf(inity)?|n/a|null|#(n/a|[a-z/0]+[!?])", text))


def plain_id(text: str) -> str:
    """A numeric id without the zeros, commas and decimals that spreadsheets add or drop."""
    if re.fullmatch("[1-9][0-9]{0,2}(,[0-9]{3}){1,4}", text):
        return text.replace(",", "")
    match = _WHOLE.fullmatch(text)
    return str(int(match[1])) if match else UNPRINTABLE.sub(" ", text).strip()


def whole_number(text: str) -> int | None:
    """Reads 60, 60.0 and 6.0E+01 alike. None if the text is no whole number of 0 or more."""
    if match := _WHOLE.fullmatch(text):
        return int(match[1])
    if _SCIENTIFIC.fullmatch(text):
        number = Fraction(text.replace(",", "."))
        if number.denominator == 1 and number < 10**15:
            return int(number)
    return None


class Line(NamedTuple):
    file: str
    number: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.number}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")

    def whole(self, text: str, what: str, least: int = 0) -> int:
        number = whole_number(text.strip())
        if number is None or number < least:
            raise self.error(f"{what} must be a whole number, {least} or more, not {text[:40]!r}")
        return number

    def capacity(self, text: str) -> int:
        beds = self.whole(text, "the capacity", least=1)
        limits.require_at_most("beds in one room", beds, limits.BEDS_PER_ROOM, str(self))
        return beds

    def rank(self, text: str, what: str) -> int:
        """A department's level or a room's priority for a specialism."""
        rank = self.whole(text, what, least=1)
        if rank > limits.PRIORITY:
            raise self.error(f"{what} must be from 1 to {limits.PRIORITY}, not {rank}")
        return rank

    def age_range(self, youngest: str, oldest: str) -> tuple[int, int]:
        low, high = self.whole(youngest, "the least age"), self.whole(oldest, "the greatest age")
        if 0 < high < low:
            raise self.error(f"the least age, {low}, is above the greatest, {high}; swap them")
        return low, high

    def gender(self, text: str) -> str:
        return self._letter(text, "the gender", GENDERS)

    def policy(self, text: str) -> str:
        return self._letter(text, "the gender policy", POLICIES)

    def _letter(self, text: str, what: str, choices: tuple[str, ...]) -> str:
        letter = _GENDER_WORDS.get(text.upper(), text.upper())
        if letter not in choices:
            raise self.error(f"{what} must be one of {', '.join(choices)}, not {text[:40]!r}")
        return letter

    def check_stay(self, nights: int, treatments: list[tuple[str, int]]) -> None:
        if nights < 0:
            raise self.error("the discharge is before the admission; correct one of them")
        treated = sum(length for _, length in treatments)
        if treated != nights:
            raise self.error(
                f"the stay has {nights} nights but its specialisms add up to {treated}; "
                "make them agree"
            )

    def lookup(self, known: Mapping[str, Known], key: str, kind: str) -> Known:
        if key not in known:
            guessable = [] if key.isdigit() else known
            raise self.error(
                unknown(kind, key, guessable) if guessable else f"there is no {kind} {key[:40]}"
            )
        return known[key]

    def add(self, known: dict[str, Known], key: str, entry: Known, kind: str) -> None:
        if key in known:
            raise self.error(f"{kind} {key} is listed twice; give each its own id")
        known[key] = entry
