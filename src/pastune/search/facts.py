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
    """Equals "F", "M" or "X"."""
    require_patient(search, patient)
    return _as_gender(search.stated_gender[patient])


@kernel
def age_of(search: Search, patient: int) -> int:
    require_patient(search, patient)
    return search.age[patient]


@kernel
def capacity_of(search: Search, room: int) -> int:
    require_room(search, room)
    return signed(search.capacity[room])


@kernel
def policy_of(search: Search, room: int) -> int:
    """Equals "F", "M", "D" or "N"."""
    require_room(search, room)
    return _as_policy(search.policy[room])


@kernel
def department_of(search: Search, room: int) -> int:
    require_room(search, room)
    return signed(search.department[room])


@kernel
def night_cost(search: Search, patient: int, night: int, room: int) -> int:
    """What that night of the stay costs in the room, whoever else is there."""
    require_room(search, room)
    return signed(search.night_costs[search.profile[patient_night(search, patient, night)], room])
