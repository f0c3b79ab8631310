"""Makes instances that resemble the benchmark's, of any size, from a seed."""

import itertools
import math
import random

from pastune.errors import InputError
from pastune.problem import limits
from pastune.problem.instance import Department, Instance, Patient, Room

_PROPERTIES = ("telemetry", "oxygen")
_ROOMS_PER_DEPARTMENT = 25
_BEDS_PER_ROOM = 3
_OCCUPANCY = 0.6


def generate(
    patients: int,
    rooms: int | None = None,
    nights: int = 14,
    seed: int = 1,
    *,
    beds: int | None = None,
    patient_nights: int | None = None,
    departments: int | None = None,
    varied: bool = False,
    name: str | None = None,
) -> Instance:
    """Generates an instance that resembles the benchmark's, and labels it as generated.

    Args:
        patients: The number of patients.
        rooms: The number of rooms; by default enough for 60% of the beds to be taken.
        nights: The length of the horizon; by default 14.
        seed: The same seed and counts give the same instance everywhere. By default it is 1.
        beds: The number of beds in all; by default 3 for each room.
        patient_nights: The nights of all stays together; by default about 4 for each patient.
        departments: The number of departments; by default one for every 25 rooms.
        varied: Adds the age limits, gender policies and two-part stays that the benchmark's
            instances 7-13 have. By default it is like instances 1-6.
        name: The instance's name; by default as in "generated-60-seed1".

    Returns:
        An instance with exactly these counts.

    Raises:
        InputError: If a count is below 1 or above pastune's limits, or the patients do not fit.

    Example:
        >>> import pastune
        >>> pastune.generate(patients=60, rooms=12, nights=10)
        <Instance generated-60-seed1: 60 patients, 12 rooms, 10 nights>
    """
    given = dict(patients=patients, rooms=rooms, nights=nights, beds=beds, departments=departments)  # noqa: C408
    for option, value in given.items():
        if value is not None and value < 1:
            raise InputError(f"{option} must be 1 or more, not {value}")
    limits.require_size(patients, rooms or 1, nights, "the generator")
    wanted_nights = patient_nights or round(patients * min(4.2, 0.7 + nights * 0.3))
    if rooms is None:
        needed_beds = beds or wanted_nights / nights / _OCCUPANCY
        rooms = math.ceil(needed_beds / _BEDS_PER_ROOM)
    limits.require_size(patients, rooms, nights, "the generator")
    beds = beds or rooms * _BEDS_PER_ROOM
    if not rooms <= beds <= rooms * limits.BEDS_PER_ROOM:
        raise InputError(f"{rooms} rooms hold from {rooms} to {rooms * limits.BEDS_PER_ROOM} beds")
    if not patient_nights:
        wanted_nights = max(patients, min(wanted_nights, int(0.8 * beds * nights)))
    if not patients <= wanted_nights <= min(patients, beds) * nights:
        raise InputError(
            f"{patients} patients with {wanted_nights} nights in all do not fit {beds} beds for "
            f"{nights} nights; add rooms or nights"
        )
    # Only random() is promised to give the same numbers in every Python.
    draw = _Draw(random.Random(seed))
    wards = _departments(
        min(rooms, departments or math.ceil(rooms / _ROOMS_PER_DEPARTMENT)), varied
    )
    stays = _stays(draw, patients, nights, beds, wanted_nights)
    name = name or f"generated-{patients}-seed{seed}"
    return Instance.checked(
        name,
        name,
        nights,
        wards,
        _rooms(draw, wards, rooms, beds, varied),
        [_patient(draw, number, stay, wards, varied) for number, stay in enumerate(stays, 1)],
        generated=True,
    )


class _Draw:
    def __init__(self, source: random.Random) -> None:
        self.uniform = source.random

    def below(self, bound: int) -> int:
        return int(self.uniform() * bound)

    def one_of(self, choices: str) -> str:
        """Repeating a character makes it more likely."""
        return choices[self.below(len(choices))]

    def properties(self, share: float) -> frozenset[str]:
        return frozenset(name for name in _PROPERTIES if self.uniform() < share)


def _departments(count: int, varied: bool) -> list[Department]:
    departments = []
    for index in range(count):
        levels = {
            f"Specialism{(index + k) % count + 1}": min(k + 1, 2) for k in range(min(3, count))
        }
        ages = {1: (0, 16), 3: (65, 0)}.get(index % 6, (0, 0)) if varied else (0, 0)
        departments.append(Department(str(index + 1), f"Department{index + 1}", *ages, levels))
    return departments


def _rooms(
    draw: _Draw, departments: list[Department], count: int, beds: int, varied: bool
) -> list[Room]:
    sizes = [int(draw.one_of("1122244444444")) for _ in range(count)]
    surplus = sum(sizes) - beds
    for attempt in itertools.count():
        if not surplus:
            break
        room = draw.below(count)
        usual = {1: 2, 2: 4} if surplus < 0 else {2: 1, 4: 2}
        size = usual.get(sizes[room], sizes[room])
        if attempt > 20 * count:  # rooms of 1, 2 and 4 cannot make up the number
            size = sizes[room] + (1 if surplus < 0 else -1)
        if 1 <= size <= limits.BEDS_PER_ROOM and abs(size - sizes[room]) <= abs(surplus):
            surplus += size - sizes[room]
            sizes[room] = size
    bed_ids = map(str, itertools.count(1))
    rooms = []
    for index, size in enumerate(sizes):
        department = departments[index * len(departments) // count]
        rooms.append(
            Room(
                str(index + 1),
                f"Room{index + 1}",
                department,
                draw.one_of("DFMN") if varied else "D",
                {name: int(draw.one_of("1111112223")) for name in department.specialisms},
                draw.properties(0.65),
                tuple(itertools.islice(bed_ids, size)),
            )
        )
    return rooms


def _stays(draw: _Draw, patients: int, nights: int, beds: int, total: int) -> list[range]:
    """Gives everyone one night, then lengthens stays while beds last."""
    census = [0] * nights
    stays = []
    for _ in range(patients):
        night = draw.below(nights)
        while census[night] == beds:
            night = (night + 1) % nights
        census[night] += 1
        stays.append(range(night, night + 1))
    growing = list(range(patients))
    for _ in range(total - patients):
        while growing:
            slot = draw.below(len(growing))
            stay = stays[growing[slot]]
            ends = [n for n in (stay.start - 1, stay.stop) if 0 <= n < nights and census[n] < beds]
            if ends:
                night = ends[draw.below(len(ends))]
                census[night] += 1
                stays[growing[slot]] = range(min(stay.start, night), max(stay.stop, night + 1))
                break
            growing.pop(slot)
        else:
            raise InputError(f"{total} patient-nights fill {beds} beds too tightly; add beds")
    return sorted(stays, key=lambda stay: stay.start)


def _patient(
    draw: _Draw, number: int, stay: range, departments: list[Department], varied: bool
) -> Patient:
    def specialism() -> str:
        return f"Specialism{draw.below(len(departments)) + 1}"

    lengths = [len(stay)]
    if varied and len(stay) > 1 and draw.uniform() < 0.2:
        first = 1 + draw.below(len(stay) - 1)
        lengths = [first, len(stay) - first]
    return Patient(
        str(number),
        f"Patient{number}",
        draw.below(100),
        draw.one_of("FM"),
        stay.start,
        tuple((specialism(), nights) for nights in lengths),
        int(draw.one_of("1112222444")),
        draw.properties(0.15),
        draw.properties(0.35),
    )
