"""Writes an instance as the tables that `ward_sheets.py` reads."""

import re
from collections.abc import Iterable

from pastune.problem.instance import Patient, id_order
from pastune.ward.tables.cell_values import id_key
from pastune.ward.tables.plan_sheet import night_cell
from pastune.ward.tables.ward_sheets import COLUMNS, FORMAT_VERSION, offered, wanted
from pastune.ward.ward import Ward


def _item(name: str) -> str:
    # Separators are spelt out, so that names that differ stay different.
    return re.sub(r"[|;,:]", lambda match: f"%{ord(match[0]):02x}", name)


def _listed(names: Iterable[str]) -> str:
    return "|".join(map(_item, sorted(names, key=id_order)))


def _numbered(pairs: Iterable[tuple[str, int]]) -> str:
    return "|".join(f"{_item(name)}:{number}" for name, number in pairs)


def rows_of(instance: Ward) -> dict[str, list[list[object]]]:
    """With headers. Stays are dates if the instance has a calendar, and night numbers otherwise."""
    patients = [p for p in instance.listed_patients if p.id not in instance.waiting]

    def nights(first: int, end: int) -> tuple[object, object]:
        return night_cell(instance, first), night_cell(instance, end)

    rows: dict[str, list[list[object]]] = {
        "departments": [
            [d.id, _numbered(d.specialisms.items()), d.name, d.min_age, d.max_age]
            for d in instance.departments
        ],
        "rooms": [
            [
                *(r.id, r.department.id, len(r.beds), r.policy, r.name),
                _numbered(r.priorities.items()) or "none",
                *(_listed(r.properties), _listed(r.beds)),
            ]
            for r in instance.rooms
        ],
        "patients": [_patient_row(instance, patient) for patient in patients],
        "closures": [
            *(
                [room, *nights(first, end), beds, ""]
                for room, first, end, beds in instance.closures
            ),
            *(
                [room, *nights(first, end), "", bed]
                for room, bed, first, end in instance.closed_beds
            ),
        ],
        "wishes": [[*wish[:3]] for wish in instance.state.wishes if not wish.need],
        "settings": _settings(instance),
    }
    headers: dict[str, list[object]] = {name: [*each.all] for name, each in COLUMNS.items()}
    if not any(row[-1] for row in rows["patients"]):  # releases without current_bed would refuse it
        for row in (headers["patients"], *rows["patients"]):
            row.pop()
    for name, extra_rows in instance.extra_rows.items():
        headers[name] += instance.columns(name)
        for row in rows[name]:
            row += extra_rows[str(row[0])].cells.values()
    return {name: [header, *rows[name]] for name, header in headers.items()}


def _patient_row(instance: Ward, patient: Patient) -> list[object]:
    if not instance.resolved_state:
        patient = instance.whole_stay(patient)
    admission, treatments = patient.admission, patient.treatments
    age = "" if patient.id in instance.listing.without_age else patient.age
    place = instance.state.places.get(patient.id)
    latest = instance.listing.latest_admission.get(patient.id)
    if patient.id in instance.admitted and not admission:  # how long before is no longer known
        (name, nights), *others = treatments
        admission, treatments = -1, ((name, nights + 1), *others)
    return [
        *(patient.id, age, patient.gender, night_cell(instance, admission)),
        "" if patient.id in instance.open_ended else night_cell(instance, patient.discharge),
        _item(treatments[0][0]) if len(treatments) == 1 else _numbered(treatments),
        *(patient.name, patient.preferred_capacity),
        *(_listed(patient.needed), _listed(patient.preferred)),
        instance.current_rooms.get(patient.id, ""),
        "yes" if patient.id in instance.pinned else "",
        instance.listing.urgency.get(patient.id, ""),
        "" if latest is None else night_cell(instance, latest),
        place.bed if place and patient.id in instance.current_rooms else "",
    ]


def _least_format(instance: Ward) -> int:
    """A release that would overlook something of the ward must refuse it."""
    listing = instance.listing
    beds = [id_key(bed) for room in instance.rooms for bed in room.beds]
    has_current_beds = any(place.bed for place in instance.state.places.values())
    if has_current_beds or listing.without_age or len(set(beds)) < len(beds):
        return FORMAT_VERSION
    claims = listing.urgency or listing.latest_admission
    if claims or instance.state.wishes or listing.alone_needs or instance.closed_beds:
        return 3
    return 2 if instance.has_situation else 1


def _settings(instance: Ward) -> list[list[object]]:
    wishes = set().union(*map(wanted, instance.listed_patients))
    settings = {
        "format": _least_format(instance),
        "nights": instance.horizon,
        "first_night": instance.first_night,
        "date_order": instance.listing.date_order,
        "not_offered": _listed(wishes - offered(instance.departments, instance.rooms)),
        "hard": _listed(instance.hard),
        "alone": _listed(instance.listing.alone_needs),
        "generated": "yes" if instance.generated else "",
    }
    return [[name, value] for name, value in settings.items() if value]
