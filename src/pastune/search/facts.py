"""The primitives that tell of patients and rooms themselves."""

from pastune.compiled.choice import as_choice
from pastune.compiled.jit import kernel, signed
from pastune.search.patients import require_patient, require_room
from pastune.search.piece_moves import patient_night
from pastune.search.state import Search
from pastune.search.tables import GENDER_WORDS, POLICY_WORDS

_as_gender, _as_policy = as_choice(GENDER_WORDS), as_choice(POLICY_WORDS)


@kernel
def gender_of(search: Search, patient: int) -> int:
    """Gives a patient's gender.

    Args:
        search: The running search.
        patient: A patient's number, from 0.

    Returns:
        A value that equals "F", "M" or "X". The last stands for any other or an unknown gender.

    Raises:
        IndexError: If there is no such patient.
    """
    require_patient(search, patient)
    return _as_gender(search.stated_gender[patient])


@kernel
def age_of(search: Search, patient: int) -> int:
    """Gives a patient's age.

    Args:
        search: The running search.
        patient: A patient's number, from 0.

    Returns:
        The age in years.

    Raises:
        IndexError: If there is no such patient.
    """
    require_patient(search, patient)
    return search.age[patient]


@kernel
def capacity_of(search: Search, room: int) -> int:
    """Gives the size of a room.

    Args:
        search: The running search.
        room: A room's number, from 0.

    Returns:
        Its number of beds, closed ones included.

    Raises:
        IndexError: If there is no such room.
    """
    require_room(search, room)
    return signed(search.capacity[room])


@kernel
def policy_of(search: Search, room: int) -> int:
    """Gives a room's gender policy.

    Args:
        search: The running search.
        room: A room's number, from 0.

    Returns:
        A value that equals "F" (women), "M" (men), "D" (one gender at a time) or "N" (any).

    Raises:
        IndexError: If there is no such room.
    """
    require_room(search, room)
    return _as_policy(search.policy[room])


@kernel
def department_of(search: Search, room: int) -> int:
    """Gives the department of a room.

    Args:
        search: The running search.
        room: A room's number, from 0.

    Returns:
        The department's number, from 0.

    Raises:
        IndexError: If there is no such room.
    """
    require_room(search, room)
    return signed(search.department[room])


@kernel
def night_cost(search: Search, patient: int, night: int, room: int) -> int:
    """Gives the cost of one night of a stay in a room, whoever else is there.

    This covers the specialism, the properties, the room's size, the age, the gender in F and M
    rooms, and the cost terms by room.

    Args:
        search: The running search.
        patient: A patient's number, from 0.
        night: A night of the patient's stay, counted from 0 at the start of the horizon.
        room: A room's number, from 0.

    Returns:
        The cost in tenths.

    Raises:
        IndexError: If there is no such patient or room, or the night is outside the stay.
    """
    require_room(search, room)
    return signed(search.night_costs[search.profile[patient_night(search, patient, night)], room])
