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
            if night < instance.horizon and patient.id not in instance.waiting:
                yield patient, night, specialism


def violations(patient, room, specialism):
    ward = room.department
    return {
        "gender": room.policy in "FM" and room.policy != patient.gender,
        "age": patient.age < ward.min_age or 0 < ward.max_age < patient.age,
        "department": specialism not in ward.specialisms,
        "priority": room.priorities.get(specialism, 3) - 1,
        "needed_property": len(patient.needed - room.properties),
        "preferred_property": len(patient.preferred - patient.needed - room.properties),
        "room_size": 0 < patient.preferred_capacity < len(room.beds),
    }


def night_cost(patient, room, specialism, weights=TENTHS):
    return sum(weights[kind] * n for kind, n in violations(patient, room, specialism).items())


def cost(instance, schedule, weights=TENTHS):
    """In tenths, or None if it is infeasible. A room of None leaves that night out."""
    counts, guests, last = Counter(), defaultdict(list), dict(instance.current_rooms)
    for (patient, night, specialism), index in zip(nights(instance), schedule, strict=True):
        if index is not None:
            room = instance.rooms[index]
            counts.update(violations(patient, room, specialism))
            counts["transfer"] += last.get(patient.id, room.id) != room.id
            last[patient.id] = room.id
            guests[int(index), night].append(patient.gender)
            if patient.id in instance.pinned and room.id != instance.current_rooms[patient.id]:
                return None
            if instance.hard & (patient.needed - room.properties):
                return None
    for (index, night), genders in guests.items():
        room = instance.rooms[index]
        closed = [
            c.beds for c in instance.closures if c.room == room.id and c.first <= night < c.end
        ]
        if len(genders) > len(room.beds) - sum(closed):
            return None
        counts["mixed_room"] += room.policy == "D" and len(set(genders)) > 1
    if any(counts[rule] for rule in instance.hard):
        return None
    return int(sum(weights[kind] * count for kind, count in counts.items()))


def term_cost(instance, schedule, by_room=None, by_pair=None):
    """In tenths, or None if something is barred.

    The terms are functions of (patient, room, night) and of (patient, patient), by indices.
    """
    total, guests = 0.0, defaultdict(list)
    index = {patient.id: k for k, patient in enumerate(instance.patients)}
    for (patient, night, _), room in zip(nights(instance), schedule, strict=True):
        if room is None:
            continue
        if by_room:
            total += by_room(index[patient.id], room, night)
        if by_pair:
            total += sum(by_pair(index[patient.id], mate) for mate in guests[room, night])
        guests[room, night].append(index[patient.id])
    return None if total == math.inf else round(10 * total)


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
