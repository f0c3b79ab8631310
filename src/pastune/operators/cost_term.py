"""The extension point for further costs: a plain Python function that gives a table."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pastune.errors import InputError, PluginError
from pastune.operators.component import Component, checked_name, plain_function
from pastune.operators.loading.error_messages import own_line_error
from pastune.operators.space import Space
from pastune.problem import limits
from pastune.problem.cost_terms import PairTable, RoomTable, TermTable
from pastune.problem.instance import Instance
from pastune.problem.rules import KINDS
from pastune.support.notices import notice_once

BARRED = math.inf  # in a term's table, for what must never happen


@dataclass(frozen=True, eq=False)
class CostTerm(Component):
    """A cost term, as the decorators `room_cost` and `pair_cost` make it.

    Give it, or its name, in the argument `costs`.

    Attributes:
        name: The name for the command line and the tables.
        summary: The first line of the function's docstring.
        of_pairs: Whether it charges for room-mates, and not for rooms.
    """

    of_pairs: bool = field(kw_only=True)

    def table_for(self, instance: Instance) -> TermTable:
        """Calls the function, and checks what it gives.

        Args:
            instance: The instance as it is planned, without those who wait.

        Returns:
            The table in tenths.

        Raises:
            InputError: If the function raises, or its table has a wrong shape or entry.
        """
        table = self._pair_table(instance) if self.of_pairs else self._room_table(instance)
        if not (table.costs if isinstance(table, PairTable) else table.rows).any():
            notice_once(f"The cost term {self.name} charges nothing anywhere in {instance.label}.")
        return table

    def _room_table(self, instance: Instance) -> RoomTable:
        table = self._numbers(instance)
        patients, rooms = len(instance.patients), len(instance.rooms)
        if table.shape == (patients, rooms):
            owners, row_of = np.arange(patients), instance.patient_of
        else:
            owners, row_of = instance.patient_of, np.arange(instance.patient_nights)
            if table.shape == (patients, rooms, instance.horizon):
                table = table[instance.patient_of, :, instance.night_of]
            elif table.shape != (instance.patient_nights, rooms):
                raise self._error(
                    f"gave a table of shape {table.shape}; give {(patients, rooms)} for patients "
                    f"by rooms, or {(patients, rooms, instance.horizon)} with nights too"
                )

        def where(row: int, room: int) -> str:
            return f"patient {instance.patients[owners[row]].id} in room {instance.rooms[room].id}"

        return RoomTable.of(self.name, self._tenths(table, where), row_of)

    def _pair_table(self, instance: Instance) -> PairTable:
        count, most = instance.overlaps.count, limits.OVERLAPPING_PAIRS
        limits.require_at_most("pairs of patients", count, most, f"the cost term {self.name}")
        pairs = instance.overlaps.pairs()
        pairs.flags.writeable = False  # the table goes by their order
        table = self._numbers(instance, pairs)
        if table.shape != (count,):
            raise self._error(
                f"gave a table of shape {table.shape}; give {count:,} costs, one for each row of "
                "its argument pairs"
            )

        def where(row: int) -> str:
            return "patients {} and {}".format(*(instance.patients[p].id for p in pairs[row]))

        return PairTable(self.name, self._tenths(table, where))

    def _numbers(self, *arguments: Any) -> NDArray[np.float64]:
        try:
            given = self.function(*arguments)
        except Exception as error:
            cause = own_line_error(self.function.__code__.co_filename, error, self.files)
            raise PluginError(f"the cost term {self.name} failed: {cause}") from None
        try:
            table = np.asarray(given)
        except ValueError:
            raise self._error("gave rows of different lengths; make them equal") from None
        if table.dtype.kind not in "biuf":
            found = type(given).__name__ if not table.ndim else "entries that are no numbers"
            raise self._error(f"gave {found}; return a list or an array of numbers")
        return table.astype(np.float64, copy=False)

    def _tenths(self, table: NDArray, where: Callable[..., str]) -> NDArray[np.int32]:
        """`where` puts an entry's indices into words."""
        barred = table == BARRED
        wrong = ~barred & ~((table >= 0) & (table <= limits.TERM_COST))
        if wrong.any():
            index = np.unravel_index(wrong.argmax(), table.shape)
            raise self._error(
                f"gave {table[index]:g} for {where(*index)}; a cost is a number from 0 to "
                f"{limits.TERM_COST:,}, or BARRED".replace("gave nan", "gave NaN")
            )
        exact = 10 * np.where(barred, 0, table)
        tenths = np.rint(exact)
        if (np.abs(tenths - exact) > 1e-3).any():
            notice_once(f"The costs of the term {self.name} are rounded to multiples of 0.1.")
        return np.where(barred, limits.BARRED, tenths).astype(np.int32)

    def _error(self, what: str) -> PluginError:
        return PluginError(f"{self.place}: the cost term {self.name} {what}")


def room_cost(function: Callable[..., Any] | None = None, *, name: str | None = None) -> Any:
    """Declares `term(instance)`, which gives the cost of a night for each patient in each room.

    The table is a list or an array by `instance.patients` and `instance.rooms`. If it differs by
    night, it has a third axis for the nights of the horizon, or else a row for each patient-night.
    An entry is in the units of the weights, or BARRED.

    Args:
        function: The term, if the decorator is written without brackets.
        name: For `--cost`; by default the function's.

    Returns:
        The term, or with brackets what makes it.

    Raises:
        InputError: If the function takes other arguments, or the name is a weight's.
    """
    return _declared(function, name, "instance", of_pairs=False)


def pair_cost(function: Callable[..., Any] | None = None, *, name: str | None = None) -> Any:
    """Declares `term(instance, pairs)`, which gives the cost of a night that two patients share.

    `pairs` is an array with a row for each two patients whose stays overlap, which holds their
    places in `instance.patients`. The function gives a cost for each row, in the units of the
    weights, or BARRED.

    Args:
        function: The term, if the decorator is written without brackets.
        name: For `--cost`; by default the function's.

    Returns:
        The term, or with brackets what makes it.

    Raises:
        InputError: If the function takes other arguments, or the name is a weight's.
    """
    return _declared(function, name, "instance, pairs", of_pairs=True)


def _declared(
    function: Callable[..., Any] | None, name: str | None, arguments: str, of_pairs: bool
) -> Any:
    def declare(function: Callable[..., Any]) -> CostTerm:
        plain = plain_function(function, arguments)
        own_name = checked_name(name or plain.__name__)
        if own_name in KINDS:
            raise InputError(f"the cost term {own_name} has the name of a weight; rename it")
        return CostTerm(own_name, plain, Space(), None, of_pairs=of_pairs)

    return declare if function is None else declare(function)
