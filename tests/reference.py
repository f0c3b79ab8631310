"""The model in plain loops, sharing no code with the product's arrays and kernels."""

import itertools
import math
from collections import Counter, defaultdict

TENTHS = {
    "gender": 50,
    "mixed_room": 50,
    "age": 100,
    "department": 10,
    "priority": 10,
    "needed_property": 50,
    "preferred_property": 20,
    "room_size": 8,
    "transfer": 110,
}


def nights(instance):
    """(patient, night, specialism) in the order of a schedule's items."""
    for patient in instance.listed_patients:
        each = [name for name, length in patient.treatments for _ in range(length)]
        for night, specialism in enumerate(each, patient.admission):
            if night < instance.horizon:
                yield patient, night, specialism


def night_cost(patient, room, specialism, weights=TENTHS):
    ward, cost = room.department, 0
    if room.policy in "FM" and room.policy != patient.gender:
        cost += weights["gender"]
    if patient.age < ward.min_age or (ward.max_age and patient.age > ward.max_age):
        cost += weights["age"]
    if specialism not in ward.specialisms:
        cost += weights["department"]
    cost += weights["priority"] * (room.priorities.get(specialism, 3) - 1)
    for wish in (patient.needed | patient.preferred) - room.properties:
        cost += weights["needed_property" if wish in patient.needed else "preferred_property"]
    if patient.preferred_capacity and len(room.beds) > patient.preferred_capacity:
        cost += weights["room_size"]
    return cost


def cost(instance, schedule, weights=TENTHS):
    """In tenths, or None if a room is overfull. A room of None leaves that night out."""
    total, guests, last = 0, defaultdict(list), {}
    for (patient, night, specialism), index in zip(nights(instance), schedule, strict=True):
        if index is not None:
            total += night_cost(patient, instance.rooms[index], specialism, weights)
            total += weights["transfer"] * (last.get(patient.id, index) != index)
            last[patient.id] = index
            guests[int(index), night].append(patient.gender)
    for (index, _), genders in guests.items():
        if len(genders) > len(instance.rooms[index].beds):
            return None
        total += weights["mixed_room"] * (
            instance.rooms[index].policy == "D" and len(set(genders)) > 1
        )
    return int(total)


def entropy(population):
    size = len(population)
    counts = (n for rooms in zip(*population, strict=True) for n in Counter(rooms).values())
    return sum(n / size * math.log2(size / n) for n in counts)


def hamming(population):
    pairs = itertools.combinations(population, 2)
    return sum(a != b for one, other in pairs for a, b in zip(one, other, strict=True))


def repetition(instance, population):
    """The sum over pairs of patients of the square of how much of the time they share a room."""
    together, stays = Counter(), defaultdict(set)
    for schedule in population:
        guests = defaultdict(list)
        for (patient, night, _), room in zip(nights(instance), schedule, strict=True):
            guests[room, night].append(patient.id)
            stays[patient.id].add(night)
        together.update(pair for ids in guests.values() for pair in itertools.combinations(ids, 2))
    return sum(
        (n / len(stays[a] & stays[b]) / len(population)) ** 2 for (a, b), n in together.items()
    )


def all_schedules(instance, cuts=()):
    """Every feasible schedule that changes rooms only at those patient-nights, with its cost."""
    owners = [patient.id for patient, _, _ in nights(instance)]
    opens = [k == 0 or owners[k] != owners[k - 1] or k in cuts for k in range(len(owners))]
    part_of = [count - 1 for count in itertools.accumulate(opens)]
    for rooms in itertools.product(range(len(instance.rooms)), repeat=sum(opens)):
        schedule = tuple(rooms[part] for part in part_of)
        if (total := cost(instance, schedule)) is not None:
            yield schedule, total
