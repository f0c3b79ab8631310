"""Calendar dates as spreadsheets write them."""

import datetime
import re
from collections.abc import Iterable

from pastune.formats.fields import Line

ORDERS = ("day-first", "month-first")

_CLOCK = r",?[ T][0-9]{1,2}:[0-9:.,]+ ?(?:[AaPp][Mm])? ?(?:[A-Z]{1,4})?(?:[+-][0-9:]{1,5})?"
_TIME = f"(?:{_CLOCK})?"
_DAY_ZERO = datetime.date(1899, 12, 30)  # from which spreadsheets count days
SERIAL_DATES = 20_000  # a number above this is such a count, and no night
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})" + _TIME)
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})" + _TIME)
_WITH_MONTH_NAME = ("%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y")


def infer_order(cells: Iterable[tuple[Line, str]]) -> str:
    """Tells day-first from month-first by the dates that allow only one reading."""
    evidence: dict[str, tuple[Line, str]] = {}
    for line, text in cells:
        if match := _YEAR_LAST.fullmatch(text):
            first, second = int(match[1]), int(match[3])
            if first > 12 or has_dots(text):
                evidence.setdefault("day-first", (line, text))
            elif second > 12:
                evidence.setdefault("month-first", (line, text))
            elif first != second:
                evidence.setdefault("either", (line, text))
    if all(order in evidence for order in ORDERS):
        (other, day_first), (line, month_first) = (evidence[order] for order in ORDERS)
        raise line.error(
            f"{month_first} has the month first, but {day_first} in line {other.number} has the "
            "day first; write all dates as YYYY-MM-DD"
        )
    if list(evidence) == ["either"]:
        line, text = evidence["either"]
        raise line.error(
            f"day and month are ambiguous in {text}; write dates as YYYY-MM-DD, or set "
            "date_order to day-first or month-first in settings.csv"
        )
    return "month-first" if "month-first" in evidence else "day-first"


def depends_on_order(text: str) -> bool:
    """Is this a date that is read otherwise, or not at all, if day and month change places?"""
    match = _YEAR_LAST.fullmatch(text)
    return bool(match and int(match[1]) != int(match[3]))


def is_ambiguous(text: str) -> bool:
    """Is this one date if the day comes first, and another if the month does?"""
    match = _YEAR_LAST.fullmatch(text)
    return bool(match and depends_on_order(text) and max(int(match[1]), int(match[3])) <= 12)


def has_dots(text: str) -> bool:
    """Is it written as in 02.06.2027? Nobody puts the month first in that."""
    match = _YEAR_LAST.fullmatch(text)
    return bool(match and match[2] == ".")


def has_time_of_day(text: str) -> bool:
    """Midnight is only how a database writes a date."""
    clock = re.search(f"{_CLOCK}$", text)
    return bool(clock and not re.fullmatch(r",?[ T](0+:[0:.,]+ ?Z?|12:[0:]+ ?[Aa][Mm])", clock[0]))


def from_serial(text: str) -> datetime.date | None:
    """The date that a spreadsheet shows as this number, if it is such a one."""
    is_serial = re.fullmatch("[0-9]{5}", text) and int(text) > SERIAL_DATES
    return _DAY_ZERO + datetime.timedelta(int(text)) if is_serial else None


def parse_date(line: Line, text: str, order: str) -> datetime.date:
    try:
        if match := _YEAR_FIRST.fullmatch(text):
            return datetime.date(int(match[1]), int(match[2]), int(match[3]))
        if match := _YEAR_LAST.fullmatch(text):
            day, month = (match[1], match[3]) if order == "day-first" else (match[3], match[1])
            year = 2000 + int(match[4]) if len(match[4]) == 2 else int(match[4])
            return datetime.date(year, int(month), int(day))
    except ValueError:
        raise line.error(f"the date {text} does not exist; write it as YYYY-MM-DD") from None
    for layout in _WITH_MONTH_NAME:
        try:
            return datetime.datetime.strptime(
                re.sub(r"[-,. ]+", " ", re.sub(f"{_CLOCK}$", "", text)), layout
            ).date()
        except ValueError:
            continue
    if from_serial(text):
        raise line.error(f"{text} looks like a date shown as a number; format it as a date")
    raise line.error(f"{text[:40]!r} is not a date; write it as YYYY-MM-DD")
