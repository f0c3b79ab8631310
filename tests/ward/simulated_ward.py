"""An invented ward that a bed manager keeps as tables. It shares no code with pastune.

Nights are numbers from the first Monday. Each morning the manager only adds arrivals, closures and
wishes, corrects discharges, and sets the first night.
"""

import csv
import datetime
import random
from dataclasses import dataclass
from pathlib import Path

MONDAY = datetime.date(2027, 3, 1)


def date(night):
    return str(MONDAY + datetime.timedelta(night))


def night_of(text):
    return (datetime.date.fromisoformat(text) - MONDAY).days


@dataclass
class Person:
    id: str
    gender: str
    due: int
    listed_discharge: int
    urgency: int = 0
    latest: int | None = None
    needed: str = ""
    first_room: str = ""  # the cell current_room, which nobody ever updates
    leaves: int | None = None  # the true discharge, once they have a bed
    place: tuple[str, str] | None = None  # where they truly lay last night

    @property
    def length(self):
        return self.listed_discharge - self.due


class SimulatedWard:
    def __init__(self, folder, sizes, seed):
        self.folder, self.draw, self.today = Path(folder), random.Random(seed), 0
        self.rooms = {
            f"R{k}": [f"{k}{letter}" for letter in "abcdef"[:size]] for k, size in enumerate(sizes)
        }
        self.people, self.closures, self.wishes = {}, [], []
        for room, beds in self.rooms.items():
            gender = self.draw.choice("FM")
            for _ in beds[: self.draw.randint(len(beds) // 2, len(beds))]:
                leaves = self.draw.randint(1, 5)
                self._add(
                    gender=gender,
                    due=-2,
                    listed_discharge=leaves,
                    first_room=room,
                    leaves=leaves,
                    place=(room, ""),
                )

    def _add(self, **facts):
        person = Person(f"P{len(self.people) + 1}", **facts)
        self.people[person.id] = person

    def present(self):
        return [p for p in self.people.values() if p.leaves is None or p.leaves > self.today]

    def add_arrivals(self, count):
        draw = self.draw
        for _ in range(count):
            due = self.today + draw.choice([0, 0, 0, 1, 2])
            self._add(
                gender=draw.choice("FM"),
                due=due,
                listed_discharge=due + draw.randint(1, 6),
                urgency=draw.choice([0, 0, 0, 1, 2]),
                latest=due + draw.randint(1, 3) if draw.random() < 0.25 else None,
                needed=draw.choice(["isolation", "oxygen", *[""] * 8]),
            )

    def correct_discharges(self):
        for person in self.people.values():
            if person.place and person.leaves >= self.today and self.draw.random() < 0.2:
                new = max(self.today, person.leaves + self.draw.choice([-2, -1, 1, 2]))
                if new != person.listed_discharge:  # or else the cell would not change
                    person.leaves = person.listed_discharge = new

    def add_closure(self):
        room, first = self.draw.choice(list(self.rooms)), self.today + self.draw.randint(0, 2)
        self.closures.append((room, self.draw.choice(self.rooms[room]), first, first + 2))

    def add_wish(self):
        one, other = self.draw.sample([person.id for person in self.present()], 2)
        kind = self.draw.choice(["apart", "apart", "avoid", "put", "alone"])
        target = {"apart": other, "alone": ""}.get(kind, self.draw.choice(list(self.rooms)))
        self.wishes.append((kind, one, target))

    def write(self):
        """The first room has oxygen. Isolation means being alone, and no room mixes the genders."""
        tables = {
            "departments": [["department", "specialisms"], ["W", "care"]],
            "rooms": [["room", "department", "capacity", "gender_policy", "beds", "properties"]],
            "patients": [
                [
                    "patient",
                    "age",
                    "gender",
                    "admission",
                    "discharge",
                    "specialism",
                    "needed",
                    "current_room",
                    "urgency",
                    "latest_admission",
                ]
            ],
            "closures": [["room", "bed", "from", "to"]],
            "wishes": [["wish", "patient", "other"], *self.wishes],
            "settings": [["setting", "value"], ["first_night", date(self.today)]],
        }
        tables["settings"] += [["hard", "mixed_room"], ["alone", "isolation"]]
        for room, beds in self.rooms.items():
            properties = "isolation" if len(beds) == 1 else "oxygen" * (room == "R0")
            tables["rooms"].append([room, "W", len(beds), "D", "|".join(beds), properties])
        for p in self.people.values():
            latest = "" if p.latest is None else date(p.latest)
            stay = date(p.due), date(p.listed_discharge), "care"
            tables["patients"].append(
                [p.id, 60, p.gender, *stay, p.needed, p.first_room, p.urgency, latest]
            )
        for room, bed, first, end in self.closures:
            tables["closures"].append([room, bed, date(first), date(end)])
        self.folder.mkdir(exist_ok=True)
        for name, rows in tables.items():
            with (self.folder / f"{name}.csv").open("w", newline="") as file:
                csv.writer(file).writerows(rows)

    def follow(self, plan):
        """The night passes as planned. `plan` is from `read_plan`."""
        for person in self.people.values():
            nights = plan.get(person.id, {})
            person.place = nights.get(self.today)
            if person.place and person.leaves is None:
                person.leaves = self.today + person.length
        self.today += 1


def read_plan(file):
    """By patient and night: the room and the bed. One who waits has no night."""
    plan = {}
    with Path(file).open(encoding="utf-8-sig", newline="") as lines:
        for row in csv.DictReader(lines):
            nights = plan.setdefault(row["patient"], {})
            for night in range(night_of(row["from"]), night_of(row["to"])) if row["room"] else ():
                assert night not in nights
                nights[night] = row["room"], row["bed"]
    return plan
