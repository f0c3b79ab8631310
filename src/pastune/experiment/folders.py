"""What a folder of results has settled for all that is added to it: budgets, protocol, measure."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from pastune.errors import InputError
from pastune.execution.run import Budget
from pastune.execution.store import FILE_NAME, Store
from pastune.notices import notice
from pastune.problem.protocols import FULL


def settled_budget(given: Budget, usual: int, out: Path | None) -> Budget:
    """The budget of each run: the given one, or else the usual number of proposals."""
    if list(given.amounts) == ["evaluations"]:
        notice(
            "--evaluations counts valid offspring only; the paper's evaluations count every "
            "offspring, as --proposals does."
        )
    if given:
        return given
    if out is not None and (out / FILE_NAME).is_file():
        with Store(out) as store:
            if store.has_old_default():
                notice(
                    f"{out} was begun under the old default of {usual:,} valid offspring, and "
                    f"keeps it; --proposals {usual} is the paper's budget."
                )
                return Budget(evaluations=usual)
    return Budget(proposals=usual)


def has_plain_races(out: Path | None) -> bool:
    if out is None or not (out / FILE_NAME).is_file():
        return False
    with Store(out) as store:
        if plain := store.has_plain_races():
            notice(f"{out} was begun without screening, and goes on so; a new --out would have it.")
    return plain


class Terms(NamedTuple):
    """What results must share to be ranked together."""

    protocol: str = FULL
    measure: str = "entropy"

    @classmethod
    def of(cls, document: Mapping[str, Any]) -> Self:
        return cls(**{name: str(document[name]) for name in cls._fields if name in document})

    def difference(self, other: "Terms") -> tuple[str, str, str] | None:
        """The name of a term that differs, with this one's value and the other's."""
        rows = zip(self._fields, self, other, strict=True)
        return next((row for row in rows if row[1] != row[2]), None)


def require_terms(store: Store, terms: Terms, replaces_run: bool = False) -> None:
    """A folder has one protocol and one measure, so that no table can mix two."""
    kinds = ["final/", "tuning/", *([] if replaces_run else ["run/"])]
    for document in (each for kind in kinds for each in store.documents(kind).values()):
        if differing := Terms.of(document).difference(terms):
            term, own, asked = differing
            raise InputError(
                f"{store.folder} holds results of the {term} {own}, which do not compare with "
                f"{asked}; give another --out, or --{term} {own}"
            )
