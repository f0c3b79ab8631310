"""An example plug-in: `pastune irace --plugin tuning/least_used.py`."""

from pastune.plugin import (
    Integer,
    Real,
    assignment_count,
    draw_common_patients,
    free_rooms,
    insertion_cost,
    operator,
    place,
    random_float,
    remove,
)


@operator([Integer("x", 1, 12, default=3), Real("price", 0.5, 50, default=8, log=True)])
def least_used(search, params, memory):
    """Sends over-used patients to the free rooms that they have had least, at a price on cost."""
    patients = draw_common_patients(search, params.x)
    for patient in patients:
        remove(search, patient)
    for patient in patients:
        best, best_score = -1, 1e18
        for room in free_rooms(search, patient):
            score = assignment_count(search, patient, room) + random_float(search)
            score += params.price * insertion_cost(search, patient, room)
            if score < best_score:
                best, best_score = room, score
        if best < 0:
            return False
        place(search, patient, best)
    return True
