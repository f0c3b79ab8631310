"""A cost by room: `--plugin walking_distance.py --cost walking_distance`."""

from pastune.plugin import room_cost

METRES_BETWEEN_DOORS = 4
COST_FOR_100_METRES = 0.5  # in each night, for a patient who needs the usual care


def metres_from_station(instance):
    """By room: its column `distance`, or else its place along its department's corridor."""
    if "distance" in instance.columns("rooms"):
        return instance.column("rooms", "distance", float)
    metres, rooms_so_far = [], {}
    for room in instance.rooms:
        place = rooms_so_far[room.department.id] = rooms_so_far.get(room.department.id, 0) + 1
        metres.append(METRES_BETWEEN_DOORS * place)
    return metres


@room_cost()
def walking_distance(instance):
    """The nurses' walk to the room, once more for each piece of equipment that a patient needs."""
    metres = metres_from_station(instance)
    table = []
    for patient in instance.patients:
        walks = 1 + len(patient.needed)
        table.append([round(walks * each * COST_FOR_100_METRES / 100, 1) for each in metres])
    return table
