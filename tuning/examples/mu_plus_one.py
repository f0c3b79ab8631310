"""(mu + 1) survivor selection, and an operator that uses it."""

from pastune.plugin import (
    OFFSPRING,
    Integer,
    diversity_gain,
    draw_patients,
    draw_room,
    operator,
    place,
    remove,
    selection,
)


@selection()
def least_contributor(search, params, memory):
    """Of the members and the offspring, drops the one whose loss leaves the most diversity."""
    dropped, best_gain = OFFSPRING, 0.0
    for member in range(search.population):
        gain = diversity_gain(search, member)
        if gain > best_gain:
            dropped, best_gain = member, gain
    return dropped


@operator([Integer("x", 1, 30, default=12, help="patients moved")], select=least_contributor)
def mu_plus_one(search, params, memory):
    """Moves x patients; the offspring may replace any member."""
    patients = draw_patients(search, params.x)
    for patient in patients:
        remove(search, patient)
    for patient in patients:
        room = draw_room(search, patient, 50)
        if room < 0:
            return False
        place(search, patient, room)
    return True
