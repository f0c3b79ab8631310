"""A measure of diversity: `--plugin min_distance.py --measure min_distance`."""

from pastune.plugin import OFFSPRING, changed_pieces, measure, piece_stay, room_in


def score(search, least, total):
    """From the least and the sum of each member's distance to its nearest neighbour.

    The mean breaks ties. Without it, no single change could part 50 copies of the start.
    """
    return least + total / search.population / (search.patients * search.nights + 1)


def recompute(search, schedules):
    nearest = [sorted((schedules != each).sum(axis=1))[:2][-1] for each in schedules]
    return score(search, min(nearest), sum(nearest))


def distances(search):
    schedules = search.schedules()  # copies of the start, unless the run continues another
    between = [(schedules != each).sum(axis=1) for each in schedules]
    value = float(recompute(search, schedules))
    return {"between": between, "to_offspring": [0] * search.population, "value": value}


def value_with_offspring(search, memory, member):
    """The offspring's distances are its parent's, corrected for the pieces that it has moved."""
    row = memory.to_offspring
    for other in range(search.population):
        row[other] = memory.between[search.parent, other]
    for piece in changed_pieces(search, search.parent):
        first, end = piece_stay(search, piece)
        was, now = room_in(search, search.parent, piece), room_in(search, OFFSPRING, piece)
        for other in range(search.population):
            theirs = room_in(search, other, piece)
            row[other] += (end - first) * (int(theirs == was) - int(theirs == now))

    least, total = 2**60, 0
    for one in range(search.population):
        nearest = 2**60 if search.population > 1 else 0
        for other in range(search.population):
            distance = row[other] if one == member else memory.between[one, other]
            if other != one:
                nearest = min(nearest, row[one] if other == member else distance)
        least, total = min(least, nearest), total + nearest
    return score(search, least, total)


def keep(search, memory, member):
    memory.value = value_with_offspring(search, memory, member)
    for other in range(search.population):
        distance = 0 if other == member else memory.to_offspring[other]
        memory.between[member, other] = memory.between[other, member] = distance


@measure(recompute=recompute, memory=distances, keep=keep)
def min_distance(search, memory, member):
    """The patient-nights in which the two most alike schedules differ."""
    return value_with_offspring(search, memory, member) - memory.value
