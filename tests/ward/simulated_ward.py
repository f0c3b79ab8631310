"""An invented ward that a bed manager keeps as tables. It shares no code with pastune.

Nights are numbers from the first Monday. Each morning the manager only adds arrivals, closures and
wishes, corrects discharges, notes who has changed beds, and sets the first night.
"""

import csv
import datetime
import itertools
import random
import re
from dataclasses import dataclass
from pathlib import Path

MONDAY = datetime.date(2027, 3, 1)
NEVER = 60  # stands for a discharge that is not known


def date(night):
    return str(MONDAY + datetime.timedelta(night))


def night_of(text):
    return (datetime.date.fromisoformat(text) - MONDAY).days


@dataclass
class Person:
    """One stay. The id is the one that a plan has for it, and `who` is the one in the table."""

    id: str
    who: str
    gender: str
    due: int
    listed_discharge: int
    urgency: int = 0
    latest: int | None = None
    needed: str = ""
    listed: tuple[str, str] = ("", "")  # the cells current_room and current_bed
    leaves: int | None = None  # the true discharge, once they have a bed
    place: tuple[str, str] | None = None  # where they truly lay last night

    @property
    def length(self):
        return self.listed_discharge - self.due

    @property
    def is_open_ended(self):
        return self.listed_discharge == NEVER


class SimulatedWard:
    def __init__(self, folder, sizes, seed):
        self.folder, self.draw, self.today = Path(folder), random.Random(seed), 0
        self.rooms = {
            # With an odd seed, the beds are numbered in each room.
            f"R{k}": [bed if seed % 2 else f"{k}/{bed}" for bed in "123456"[:size]]
            for k, size in enumerate(sizes)
        }
        self.people, self.closures, self.wishes = {}, [], []
        self.last_night = {}  # by `who`: the place
        for room, beds in self.rooms.items():
            gender = self.draw.choice("FM")
            for bed in self.draw.sample(beds, self.draw.randint(len(beds) // 2, len(beds))):
                leaves = self.draw.choice([1, 2, 3, 4, 5, NEVER])
                place = room, bed if seed % 4 else ""
                facts = {"listed_discharge": leaves, "listed": place, "leaves": leaves}
                self._add(gender=gender, due=-2, place=place, **facts)

    def _add(self, **facts):
        key = f"P{len(self.people) + 1}"
        self.people[key] = Person(key, key, **facts)
        if facts.get("place"):
            self.last_night[key] = facts["place"]

    def stays_of(self, person):
        return [other for other in self.people.values() if other.who == person.who]

    def present(self):
        return [p for p in self.people.values() if p.leaves is None or p.leaves > self.today]

    def add_arrivals(self, count):
        draw = self.draw
        for _ in range(count):
            due = self.today + draw.choice([0, 0, 0, 1, 2])
            self._add(
                gender=draw.choice("FM"),
                due=due,
                listed_discharge=NEVER if draw.random() < 0.15 else due + draw.randint(1, 6),
                urgency=draw.choice([0, 0, 0, 1, 2]),
                latest=due + draw.randint(1, 3) if draw.random() < 0.25 else None,
                needed=draw.choice(["isolation", "oxygen", *[""] * 8]),
            )

    def add_readmission(self):
        """It follows at once or soon, so a stay that is put off runs into it."""
        first = self.draw.choice(self.present())
        if len(self.stays_of(first)) == 1 and not first.is_open_ended:
            due = max(first.listed_discharge, self.today) + self.draw.choice([0, 0, 1])
            key, needed = f"{first.id} (stay 2)", self.draw.choice([first.needed, "oxygen", ""])
            end = due + self.draw.randint(1, 3)
            self.people[key] = Person(key, first.who, first.gender, due, end, needed=needed)

    def correct_discharges(self):
        for person in self.people.values():
            is_in = person.place and person.leaves >= self.today
            if is_in and len(self.stays_of(person)) == 1 and self.draw.random() < 0.2:
                end = self.today if person.is_open_ended else person.leaves
                new = max(self.today, end + self.draw.choice([-2, -1, 1, 2]))
                if new != person.listed_discharge:  # or else the cell would not change
                    person.leaves = person.listed_discharge = new

    def swap_beds(self):
        """Two room-mates have changed places in the night, which the manager writes down."""
        lying = [p for p in self.present() if p.place and p.place[1]]
        for one, other in itertools.combinations(lying, 2):
            is_news = one.listed != other.place and other.listed != one.place
            if one.place[0] == other.place[0] and is_news:
                one.place, other.place = other.place, one.place
                for person in (one, other):
                    person.listed = self.last_night[person.who] = person.place
                return

    def add_closure(self):
        room, first = self.draw.choice(list(self.rooms)), self.today + self.draw.randint(0, 2)
        self.closures.append((room, self.draw.choice(self.rooms[room]), first, first + 2))

    def add_wish(self):
        one, other = self.draw.sample(sorted({person.who for person in self.present()}), 2)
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
                    "current_bed",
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
            stay = date(p.due), "" if p.is_open_ended else date(p.listed_discharge), "care"
            tables["patients"].append(
                [p.who, 60, p.gender, *stay, p.needed, *p.listed, p.urgency, latest]
            )
        for room, bed, first, end in self.closures:
            tables["closures"].append([room, bed, date(first), date(end)])
        self.folder.mkdir(exist_ok=True)
        for name, rows in tables.items():
            with (self.folder / f"{name}.csv").open("w", newline="") as file:
                csv.writer(file).writerows(rows)

    def follow(self, plan):
        """The night passes as planned. `plan` is from `read_plan`."""
        self.last_night = {}
        for person in self.people.values():
            nights = plan.get(person.id, {})
            person.place = nights.get(self.today)
            if person.place:
                self.last_night[person.who] = person.place
            if person.place and person.leaves is None:
                person.leaves = NEVER if person.is_open_ended else self.today + person.length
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


def save_again(file, spelling):
    """As a spreadsheet does, with dates spelt as in "{d}/{m}/{y}"."""
    text = Path(file).read_text("utf-8-sig")
    respelt = re.sub(
        r"(?<=,)(\d{4})-(\d\d)-(\d\d)(?=,|$)",
        lambda found: spelling.format(y=found[1], m=int(found[2]), d=int(found[3])),
        text,
        flags=re.MULTILINE,
    )
    Path(file).write_text(respelt)
