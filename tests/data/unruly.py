"""A plug-in that breaks the rule that its parameter names."""

from pastune.plugin import Categorical, operator, place, random_int, remove, room_of

FAULTS = ["none", "overfill", "drop", "stray", "twice", "tamper", "overrun", "sometimes"]


@operator(
    [Categorical("fault", FAULTS)],
    memory=lambda search, params: {"luck": -1, "notes": search.schedule_cost[:1] * 0},
)
def unruly(search, params, memory):
    if memory.luck < 0:
        memory.luck = random_int(search, 3)
    patient = random_int(search, search.patients)
    room = room_of(search, patient)
    remove(search, patient)
    if params.fault == 1:
        room = 0
    if params.fault == 2 or (params.fault == 7 and memory.luck == 0):
        return True
    if params.fault == 3:
        room = search.rooms
    if params.fault == 4:
        remove(search, patient)
    place(search, patient, room)
    if params.fault == 5:
        search.room[search.parent, patient] = 0
    if params.fault == 6:
        memory.luck = abs(memory.notes[1]) % 2
    return True
