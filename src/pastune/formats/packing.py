"""An instance or a schedule as bytes, for the store and for machines that lack its files."""

import base64
import datetime
import json
import re
import textwrap
import zlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from pastune.errors import InputError
from pastune.problem.cost_terms import PairTable, RoomTable, TermTable
from pastune.problem.instance import Bar, BedClosure, Closure, Department, Instance, Patient, Room
from pastune.problem.schedule import Schedule
from pastune.support.files import read_text

_SETS = ("open_ended", "admitted", "pinned", "hard", "waiting")
_ROOM_INDEX = "<u2"  # run keys and stored starts depend on it

PACKED_SUFFIX = ".packed"
_PACKED_HEADING = "pastune packed instance, format 1"


@lru_cache(maxsize=64)
def pack_instance(instance: Instance) -> bytes:
    content: dict[str, object] = {
        "name": instance.name,
        "horizon": instance.horizon,
        "first_night": instance.first_night and instance.first_night.isoformat(),
        "generated": instance.generated,
        "departments": instance.departments,
        "rooms": [(*room[:2], room.department.id, *room[3:]) for room in instance.rooms],
        "patients": instance.listed_patients,
    }
    optional = (*_SETS, "current_rooms", "closures", "closed_beds", "bars", "continues")
    content |= {name: value for name in optional if (value := getattr(instance, name))}
    if instance.ward_record:
        content["state"] = instance.ward_record
    if instance.term_tables:  # so that neither a folder nor a worker needs the terms' code
        content["cost_terms"] = [_packed_table(table) for table in instance.term_tables]
    return zlib.compress(json.dumps(content, default=sorted).encode())


@lru_cache(maxsize=64)
def unpack_instance(packed: bytes) -> Instance:
    content = json.loads(zlib.decompress(packed))
    departments = {row[0]: Department(*row) for row in content["departments"]}
    rooms = [
        Room(key, name, departments[ward], policy, priorities, frozenset(properties), tuple(beds))
        for key, name, ward, policy, priorities, properties, beds in content["rooms"]
    ]
    patients = [
        patient._replace(
            treatments=tuple((name, nights) for name, nights in patient.treatments),
            needed=frozenset(patient.needed),
            preferred=frozenset(patient.preferred),
        )
        for patient in map(Patient._make, content["patients"])
    ]
    sets: dict[str, Any] = {name: frozenset(content.get(name, ())) for name in _SETS}
    return Instance(
        content["name"],
        content["horizon"],
        tuple(departments.values()),
        tuple(rooms),
        tuple(patients),
        content["first_night"] and datetime.date.fromisoformat(content["first_night"]),
        content["generated"],
        current_rooms=content.get("current_rooms", {}),
        closures=tuple(map(Closure._make, content.get("closures", ()))),
        cost_terms=tuple(
            _unpacked_table(each, len(rooms)) for each in content.get("cost_terms", ())
        ),
        closed_beds=tuple(map(BedClosure._make, content.get("closed_beds", ()))),
        bars=tuple(map(_unpacked_bar, content.get("bars") or _bars_before_format_6(content))),
        continues=content.get("continues", {}),
        ward_record=content.get("state"),
        **sets,
    )


def format_packed_instance(instance: Instance) -> str:
    """The text of a file that holds all of an instance, with the tables of its cost terms."""
    lines = textwrap.wrap(base64.b64encode(pack_instance(instance)).decode(), 100)
    return "\n".join([_PACKED_HEADING, *lines, ""])


def read_packed_instance(path: Path) -> Instance:
    """Reads such a file. Raises InputError if it is damaged, or of a later format."""
    heading, _, packed = read_text(path).partition("\n")
    try:
        if heading.strip() == _PACKED_HEADING:
            return unpack_instance(base64.b64decode(packed))
    except (zlib.error, LookupError, TypeError, ValueError):
        pass
    raise InputError(f"{path}: it is damaged, or from a later pastune; export it again")


def _unpacked_bar(packed: list[Any]) -> Bar:
    reason, patients, rooms, mates = packed
    return Bar(reason, tuple(patients), tuple(rooms), None if mates is None else tuple(mates))


def _bars_before_format_6(content: dict[str, Any]) -> Iterator[list[Any]]:
    """Earlier stores kept only the wishes from which the bars follow."""

    def stays_of(named: str) -> list[str]:
        own = re.compile(rf"{re.escape(named)}( \(stay [0-9]+\))?")
        return [row[0] for row in content["patients"] if own.fullmatch(row[0])]

    for kind, patient, other, need in content.get("state", {}).get("wishes", ()):
        rooms = {"avoid": [other], "put": [row[0] for row in content["rooms"] if row[0] != other]}
        mates = {"alone": None, "apart": stays_of(other)}
        patients = [patient] if need else stays_of(patient)
        yield ["a wish", patients, rooms.get(kind, []), mates.get(kind, [])]


def _packed_table(table: TermTable) -> dict[str, str]:
    def text(array: np.ndarray) -> str:
        return base64.b64encode(zlib.compress(array.astype("<i4").tobytes(), 1)).decode()

    if isinstance(table, PairTable):
        return {"name": table.name, "pairs": text(table.costs)}
    return {"name": table.name, "rows": text(table.rows), "row_of": text(table.row_of)}


def _unpacked_table(packed: dict[str, Any], rooms: int) -> TermTable:
    def array(key: str) -> np.ndarray:
        return np.frombuffer(zlib.decompress(base64.b64decode(packed[key])), "<i4").astype(np.int32)

    if "pairs" in packed:
        return PairTable(packed["name"], array("pairs"))
    rows = array("rows").reshape(-1, rooms)
    return RoomTable(packed["name"], rows, array("row_of").astype(np.int64))


def pack_schedule(schedule: Schedule) -> bytes:
    """The schedule's room indices as bytes, which are the same on every machine."""
    return schedule.astype(_ROOM_INDEX).tobytes()


def unpack_schedule(packed: bytes) -> Schedule:
    """The schedule that `pack_schedule` packed, as a read-only array."""
    return np.frombuffer(packed, dtype=_ROOM_INDEX)
