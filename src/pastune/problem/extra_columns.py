"""The columns of a ward's tables that the model has no use for, but a cost term may."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pastune.errors import InputError

TABLES_WITH_EXTRAS = ("patients", "rooms", "departments")


class ExtraRow(NamedTuple):
    """One patient's, room's or department's cells. Both tables go by the column's name."""

    place: str  # its file and line
    cells: Mapping[str, str]
    faults: Mapping[str, str]  # why a cell cannot be read, which matters only if it is asked for

    def value(self, column: str, kind: Callable[[str], Any], default: Any) -> Any:
        """The cell as `kind` reads it. Raises InputError, with the line, if it cannot."""
        if fault := self.faults.get(column):
            raise InputError(f"{self.place}: {fault}")
        text = self.cells[column]
        if not text and default is not None:
            return default
        try:
            return kind(text.replace(",", ".") if kind is float else text)
        except ValueError:
            remedy = "correct the cell" if text else "fill it in, or give the column a default"
            raise InputError(
                f"{self.place}: {column} is {text[:40]!r}, which {kind.__name__} cannot read; "
                f"{remedy}"
            ) from None


def column_name(title: str) -> str:
    """A column's title in lower case, with _ for spaces and dashes."""
    return re.sub(r"[\s_-]+", "_", title).lower()
