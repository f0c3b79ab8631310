"""What a folder of results has settled for all that is added to it: its budgets and protocol."""

from pathlib import Path

from pastune.errors import InputError
from pastune.notices import notice
from pastune.problem.protocols import FULL
from pastune.runs.run import Budget
from pastune.runs.store import FILE_NAME, Store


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


def require_protocol(store: Store, protocol: str, replaces_run: bool = False) -> None:
    """A folder has one protocol, so that no table can mix the two."""
    kinds = ["final/", "tuning/", *([] if replaces_run else ["run/"])]
    for document in (each for kind in kinds for each in store.documents(kind).values()):
        if (own := document.get("protocol", FULL)) != protocol:
            raise InputError(
                f"{store.folder} holds results of the protocol {own}, which do not compare with "
                f"{protocol}; give another --out, or --protocol {own}"
            )
