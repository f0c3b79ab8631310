"""Finds instances by path or name."""

import dataclasses
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

from pastune.errors import InputError, respelt, unknown
from pastune.formats.benchmark_text import read_benchmark_format
from pastune.formats.file_kinds import WORKBOOK_SUFFIXES, holds_csv_instance, is_workbook
from pastune.formats.packing import PACKED_SUFFIX, read_packed_instance
from pastune.problem.generator import generate
from pastune.problem.instance import Instance, Patient, id_order
from pastune.support.files import entries_of
from pastune.support.notices import counted, notice, some
from pastune.support.outputs import protect_input

BENCHMARK = tuple(f"testdata{number:02}" for number in range(1, 14))
PAPER_INSTANCES = BENCHMARK[:6]

# The sizes of the paper's Table 1: patients, rooms, beds, patient-nights, departments.
GENERATED = {
    "generated01": (652, 98, 286, 2390, 4),
    "generated02": (755, 151, 465, 3905, 6),
    "generated03": (708, 131, 395, 3156, 5),
    "generated04": (746, 155, 471, 3576, 6),
    "generated05": (587, 102, 325, 2244, 4),
    "generated06": (685, 104, 313, 2821, 4),
}


def find_instance(
    instance: str | os.PathLike[str], read_tables: Callable[[Path], Instance]
) -> Instance:
    """Finds an instance by its path or its name, and reads it.

    Args:
        instance: A path, or a name such as "generated01" or "testdata01".
        read_tables: Reads a folder of CSV files or a workbook.

    Raises:
        InputError: If there is no such instance, or its file has a mistake.
    """
    name = os.fspath(instance)
    if path := find_path(name):
        return read_tables(path) if path.is_dir() or is_workbook(path) else _read(path)
    if (known := respelt(name, [*BENCHMARK, *GENERATED])) != name:
        return find_instance(known, read_tables)
    if name in GENERATED:
        return _built_in(name)
    if name in BENCHMARK:
        protect_input(cached := _from_cache(name), "instance")
        return dataclasses.replace(read_benchmark_format(cached), name=name)
    if Path(name).suffix or len(Path(name).parts) != 1:
        raise InputError(f"{name}: there is no such file or folder; check the path")
    raise InputError(unknown("instance", name, [*BENCHMARK, *GENERATED, *folder_instances()]))


def _read(path: Path) -> Instance:
    if path.suffix.lower() == ".csv" and holds_csv_instance(path.absolute().parent):
        raise InputError(f"{path}: an instance in CSV is a whole folder; give {path.parent}")
    protect_input(path, "instance")
    is_packed = path.suffix == PACKED_SUFFIX
    instance = read_packed_instance(path) if is_packed else read_benchmark_format(path)
    # The benchmark is known to list many such, and its published counts leave them out.
    if instance.name not in BENCHMARK:
        _say_who_has_no_night(instance, str(path))
    return instance


def _say_who_has_no_night(instance: Instance, where: str) -> None:
    left_out = [
        f"{patient.id} ({_why_no_night(instance, patient)})"
        for patient in instance.listed_patients
        if patient.id not in instance.patient_index and patient.id not in instance.waiting
    ]
    if left_out:
        count = f"{len(left_out)} of {len(instance.listed_patients)} patients"
        notice(f"{where}: {count} have no night in the horizon, and get no bed: {some(left_out)}.")


def _why_no_night(instance: Instance, patient: Patient) -> str:
    if patient.admission >= instance.horizon and patient.admission:
        return f"comes after it, for {instance.night_name(patient.admission)}"
    return "leaves on the day of coming" if patient.admission else "is gone by the first night"


def is_at_hand(name: str) -> bool:
    from pastune.formats.download import cached_path

    return bool(name in GENERATED or find_path(name) or cached_path(name).exists())


def default_instances() -> list[str]:
    if all(map(is_at_hand, PAPER_INSTANCES)):
        return list(PAPER_INSTANCES)
    notice(
        "The benchmark is not on this machine, so the generated instances stand in for it; "
        "`pastune instances fetch` gets it."
    )
    return list(GENERATED)


def folder_instances() -> list[str]:
    """The names that `$PASTUNE_INSTANCES` provides."""
    folder = os.environ.get("PASTUNE_INSTANCES")
    if not folder or not Path(folder).is_dir():
        return []
    return [path.stem for path in entries_of(Path(folder)) if path.suffix == ".txt"]


def is_path(name: str, base: Path) -> bool:
    """Does the name stand for a file or folder under `base`?"""
    place = base / os.path.expanduser(name)  # noqa: PTH111 - Path's raises on an unknown user
    if name in (*BENCHMARK, *GENERATED) and place.is_dir():
        # A folder of results that is named after its instance must not hide the instance.
        return holds_csv_instance(place)
    return bool(name) and os.path.exists(place)  # noqa: PTH110 - Path's raises on too long a name


def instances_in(path: Path) -> list[str]:
    """A folder that is not an instance itself stands for the instances in it."""
    if not path.is_dir() or holds_csv_instance(path):
        return [str(path)]
    entries = sorted(entries_of(path), key=lambda entry: id_order(entry.name))
    found = [entry for entry in entries if _is_instance(entry)]
    if not found:
        return [str(path)]  # reading it says what it lacks
    others = [entry.name for entry in entries if entry not in found]
    left_out = f", without {', '.join(others)}" if others else ""
    notice(f"{path} stands for its {counted(len(found), 'instance')}{left_out}.")
    return list(map(str, found))


def _is_instance(path: Path) -> bool:
    if path.is_dir():
        return holds_csv_instance(path)
    return path.suffix.lower() in (".txt", *WORKBOOK_SUFFIXES)


def find_path(name: str) -> Path | None:
    places = [(name, Path())]
    if folder := os.environ.get("PASTUNE_INSTANCES"):
        places += [(name, Path(folder)), (f"{name}.txt", Path(folder))]
    return next((base / Path(n).expanduser() for n, base in places if is_path(n, base)), None)


def _from_cache(name: str) -> Path:
    from pastune.formats import download  # urllib is slow to import

    path = download.cached_path(name)
    if not path.exists():
        raise InputError(
            f"{name} is not on this machine; run `pastune instances fetch`, or set "
            "PASTUNE_INSTANCES to a folder that holds it"
        )
    if not download.is_intact(name):
        notice(f"The cached {name} is damaged; downloading it again.")
        download.download(name)
    return path


@cache
def _built_in(name: str) -> Instance:
    patients, rooms, beds, patient_nights, departments = GENERATED[name]
    return generate(
        patients,
        rooms,
        seed=int(name[-2:]),
        beds=beds,
        patient_nights=patient_nights,
        departments=departments,
        name=name,
    )
