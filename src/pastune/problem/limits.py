"""The largest problems that pastune takes. Below them no integer in a kernel overflows."""

from pastune.errors import InputError

BARRED = 2**31 - 1  # the cost in tenths of what is forbidden, which is past any limit
UNLIMITED = 2**62  # stands for no limit on a count or a cost

PATIENTS = 50_000
ROOMS = 5_000
NIGHTS = 1_100
POPULATION = 10_000
BEDS_PER_ROOM = 255  # occupants are counted in bytes
PROPERTIES = 64
PRIORITY = 20
WEIGHT = 1_000  # (PROPERTIES + PRIORITY + 4) x WEIGHT x NIGHTS, in tenths, fits 31 bits
TERM_COST = 100_000  # of a night in all cost terms together, which fits on top of that
OVERLAPPING_PAIRS = 50_000_000  # of patients, under a cost term for room-mates
PATIENT_ROOM_PAIRS = 50_000_000
RUN_BYTES = 4 * 2**30


def require_at_most(what: str, value: int, limit: int, where: str) -> None:
    if value > limit:
        raise InputError(f"{where}: {value:,} {what} is past pastune's limit of {limit:,}")


def require_size(patients: int, rooms: int, nights: int, where: str) -> None:
    require_at_most("patients", patients, PATIENTS, where)
    require_at_most("rooms", rooms, ROOMS, where)
    require_at_most("nights", nights, NIGHTS, where)
    require_at_most("patients x rooms", patients * rooms, PATIENT_ROOM_PAIRS, where)
