"""Ids, lists and words in the cells of a ward's sheets."""

import re

from pastune.formats.fields import Line, is_spoilt, plain_id
from pastune.problem.instance import OTHER_GENDER

WardSettings = dict[str, tuple[Line, str]]

_GENDERS = {
    "F": "f female woman w weiblich femme vrouw",
    "M": "m male man männlich homme",
    OTHER_GENDER: "x o u other unknown undisclosed indeterminate unspecified nonbinary intersex "
    "divers diverse notknown notstated notspecified",
}
_POLICIES = {
    "D": "d singlesex samesex onesex singlegender samegender onegender onegenderatatime dependent",
    "F": "f female females femaleonly women womenonly",
    "M": "m male males maleonly men menonly",
    "N": "n any mixed mixedsex both none unisex norestriction anygender",
}


def _letter(line: Line, text: str, what: str, words: dict[str, str], remedy: str) -> str:
    word = re.sub(r"[\W_]", "", text.casefold())
    for letter, known in words.items():
        if word in known.split():
            return letter
    raise line.error(f"the {what} {text[:40]!r} is not known; write {remedy}")


def gender_in(line: Line, text: str) -> str:
    remedy = "F, M, or X for another or an unknown one"
    return _letter(line, text or "unknown", "gender", _GENDERS, remedy)


def policy_in(line: Line, text: str) -> str:
    remedy = "D (one gender at a time), F, M, or N (any)"
    return _letter(line, text, "gender policy", _POLICIES, remedy)


def id_in(line: Line, row: dict[str, str], column: str) -> str:
    if not row[column] or "\n" in row[column] or is_spoilt(row[column]):
        raise line.error(f"the {column} needs an id, on one line, not {row[column][:40]!r}")
    return row[column]


def id_key(identifier: str) -> str:
    return plain_id(identifier).casefold()


def items_in(cell: str) -> list[str]:
    return [" ".join(item.split()) for item in re.split(r"[|;,]", cell) if item.strip()]


def names_in(cell: str) -> frozenset[str]:
    return frozenset(item.casefold() for item in items_in(cell))


def numbered_items(cell: str, default: int) -> list[tuple[str, str]]:
    """Splits `surgery:1|cardiology:2`; an item without a number has the default."""
    pairs = [
        item.rpartition(":") if ":" in item else (item, "", default) for item in items_in(cell)
    ]
    return [(name.strip().casefold(), str(number)) for name, _, number in pairs]
