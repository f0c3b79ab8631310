"""All that a plug-in needs. The primitives count costs in tenths, and all else from 0."""

from pastune.compiled.random import random_float, random_int
from pastune.compiled.struct import Struct
from pastune.execution.task import Task
from pastune.operators.algorithm import Algorithm, Metric, algorithm, metric
from pastune.operators.built_in.adaptive import adaptive
from pastune.operators.built_in.anneal import anneal
from pastune.operators.built_in.biased import biased
from pastune.operators.built_in.fixed import fixed
from pastune.operators.built_in.metropolis import metropolis
from pastune.operators.built_in.swap import swap
from pastune.operators.cost_term import BARRED, CostTerm, pair_cost, room_cost
from pastune.operators.interface import (
    Acceptance,
    Operator,
    Selection,
    acceptance,
    operator,
    selection,
)
from pastune.operators.measure import Measure, measure
from pastune.operators.parameters import Categorical, Integer, Ordinal, Real
from pastune.problem.model import Model
from pastune.search.chains.primitives import (
    chain_memory,
    draw_suitable_room,
    ejection_chain,
    kempe_chain,
    move_worth,
    relocate,
)
from pastune.search.chains.relay import relay
from pastune.search.draw_patients import draw_common_patients, draw_patients
from pastune.search.draw_room import draw_room
from pastune.search.facts import (
    age_of,
    capacity_of,
    department_of,
    gender_of,
    night_cost,
    policy_of,
)
from pastune.search.members import changed_pieces, cost_of, diversity_gain, occupants, room_in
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
from pastune.search.piece_moves import (
    draw_piece,
    patient_of,
    piece_cost,
    piece_fits,
    piece_of,
    piece_stay,
    place_piece,
    remove_piece,
)
from pastune.search.reassign import reassign
from pastune.search.state import OFFSPRING, Search

__all__ = [
    "BARRED",
    "OFFSPRING",
    "Acceptance",
    "Algorithm",
    "Categorical",
    "CostTerm",
    "Integer",
    "Measure",
    "Metric",
    "Model",
    "Operator",
    "Ordinal",
    "Real",
    "Search",
    "Selection",
    "Struct",
    "Task",
    "acceptance",
    "adaptive",
    "age_of",
    "algorithm",
    "anneal",
    "assignment_count",
    "biased",
    "capacity_of",
    "chain_memory",
    "changed_pieces",
    "cost_of",
    "department_of",
    "diversity_gain",
    "draw_common_patients",
    "draw_patients",
    "draw_piece",
    "draw_room",
    "draw_suitable_room",
    "ejection_chain",
    "fixed",
    "free_rooms",
    "gender_of",
    "insertion_cost",
    "is_free",
    "kempe_chain",
    "measure",
    "metric",
    "metropolis",
    "move_worth",
    "night_cost",
    "occupants",
    "operator",
    "pair_cost",
    "patient_of",
    "piece_cost",
    "piece_fits",
    "piece_of",
    "piece_stay",
    "place",
    "place_piece",
    "policy_of",
    "random_float",
    "random_int",
    "reassign",
    "relay",
    "relocate",
    "remove",
    "remove_piece",
    "room_cost",
    "room_in",
    "room_of",
    "selection",
    "slack",
    "stay",
    "stay_cost",
    "swap",
]
