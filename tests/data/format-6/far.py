from pastune.plugin import room_cost


@room_cost()
def far(instance):
    """The last rooms are a long walk."""
    return [[0.5 * (room > 3) for room in range(len(instance.rooms))] for _ in instance.patients]
