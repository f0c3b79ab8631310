from pastune.plugin import pair_cost, room_cost


@room_cost()
def far(instance):
    return [[0.1 * room for room in range(len(instance.rooms))] for _ in instance.patients]


@pair_cost()
def company(instance, pairs):
    return [0.2 for _ in pairs]
