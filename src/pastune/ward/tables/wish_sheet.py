"""A ward's table of wishes, and finding the patient or the room that a wish names."""

from collections.abc import Sequence

from pastune.errors import unknown
from pastune.problem.instance import Patient, Room
from pastune.support.notices import notice
from pastune.ward.tables.cell_values import id_in, id_key
from pastune.ward.tables.header_tables import Table
from pastune.ward.tables.situation import room_in
from pastune.ward.wishes import ALONE, APART, WISH_KINDS, Wish, person_in


def patient_named(text: str, patients: Sequence[Patient]) -> str | None:
    """The id of the one patient who has this id, or failing that this name."""
    key = id_key(text)
    found = {own for p in patients for own in (p.id, person_in(p.id)) if id_key(own) == key}
    if text in found:
        return text
    found = found or {person_in(p.id) for p in patients if text and p.name == text}
    return found.pop() if len(found) == 1 else None


def read_wishes(table: Table, patients: Sequence[Patient], rooms: Sequence[Room]) -> list[Wish]:
    """Leaves out, with a notice, a wish about somebody whom the ward does not list.

    Raises:
        InputError: If a row has an unknown kind or room, or lacks its `other`.
    """
    wishes = []
    for line, row in table:
        kind, names = row["wish"].casefold(), [id_in(line, row, "patient")]
        if kind not in WISH_KINDS:
            raise line.error(unknown("wish", row["wish"][:40], WISH_KINDS))
        if (kind == ALONE) != (not row["other"]):
            wanted = {ALONE: "to be empty", APART: "the other patient"}.get(kind, "a room")
            raise line.error(f"for the wish {kind}, other is {wanted}; correct the cell")
        if kind == APART:
            names.append(row["other"])
        ids = [patient_named(name, patients) for name in names]
        if None in ids:
            notice(
                f"{line}: the ward lists no patient {names[ids.index(None)][:40]!r}, so this wish "
                "is ignored; remove it if they have left, or else correct the id."
            )
            continue
        if kind == APART and ids[0] == ids[1]:
            raise line.error("name two different patients to keep apart")
        if kind not in (ALONE, APART):
            ids.append(room_in(line, row["other"], [room for room in rooms if room.beds]).id)
        wishes.append(Wish(kind, *map(str, ids)))
    return list(dict.fromkeys(wishes))
