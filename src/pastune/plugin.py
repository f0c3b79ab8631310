"""All that a plug-in needs. Costs are whole tenths; patients and rooms are indices from 0."""

from pastune.compiled.random import random_float, random_int
from pastune.compiled.struct import Struct
from pastune.operators.interface import Acceptance, Operator, acceptance, operator
from pastune.operators.parameters import Categorical, Integer, Ordinal, Real
from pastune.search.draw_patients import draw_common_patients, draw_patients
from pastune.search.draw_room import draw_room
from pastune.search.patients import (
    assignment_count,
    free_rooms,
    insertion_cost,
    is_free,
    place,
    remove,
    room_of,
    slack,
    stay,
    stay_cost,
)
from pastune.search.state import Search

__all__ = [
    "Acceptance",
    "Categorical",
    "Integer",
    "Operator",
    "Ordinal",
    "Real",
    "Search",
    "Struct",
    "acceptance",
    "assignment_count",
    "draw_common_patients",
    "draw_patients",
    "draw_room",
    "free_rooms",
    "insertion_cost",
    "is_free",
    "operator",
    "place",
    "random_float",
    "random_int",
    "remove",
    "room_of",
    "slack",
    "stay",
    "stay_cost",
]
