"""In which bed each patient lies, on invented wards that can be worked out by hand."""

from pathlib import Path

import pytest
from small_wards import day, patient, plan, said, solve, stays, ward
from support import DATA, cli

import pastune
from pastune.errors import ConflictError

NUMBERED_IN_EACH_ROOM = {"A": "1|2", "B": "1|2"}


def lying(name, room, bed, end=9, **cells):
    return patient(name, 1, end, current_room=room, current_bed=bed, **cells)


def test_an_arrival_is_not_sent_to_an_occupied_bed(caplog):
    ward(2, {"A": 3}, [lying("P1", "A", 1), lying("P2", "", 2, end=8), patient("P3", 2, 5)])
    solve()
    assert [(name, bed) for name, _, bed, _, _ in stays()] == [
        ("P1", "1"),
        ("P2", "2"),
        ("P3", "3"),
    ]
    assert "guess" not in caplog.text


def test_a_bed_that_must_be_guessed_is_said_to_be(caplog):
    ward(2, {"A": 3, "S": 1}, [lying("P1", "A", ""), lying("P2", "A", 1), lying("P3", "S", "")])
    solve()
    assert "guess in which bed these lie: P1. " in caplog.text


def test_the_newer_of_current_bed_and_the_plan_counts():
    def beds_on(today, first, second, closures=()):
        ward(today, {"A": 3}, [lying("P1", "A", first), lying("P2", "A", second)], closures)
        solve(previous=f"{today - 1}.csv" if today > 2 else None, out=f"{today}.csv")
        return [bed for _, _, bed, night, _ in stays(f"{today}.csv") if night == today]

    assert beds_on(2, 1, 2, closures=[("A", 2, 3, 1)]) == ["3", "2"]
    assert beds_on(3, 1, 2) == ["3", "2"]  # the cell is as it was
    assert beds_on(4, 1, 1) == ["3", "1"]  # and P2's has changed
    assert beds_on(5, "", "") == ["3", "1"]


def test_a_new_current_bed_takes_the_bed_from_whom_the_plan_had_in_it(caplog):
    ward(2, {"A": 2}, [patient("P1", 1, 9), lying("P2", "A", 1)])
    solve(previous=plan(("P1", "A", 1, 1, 9), ("P2", "A", 2, 1, 9)))
    assert [bed for _, _, bed, _, _ in stays()] == ["2", "1"]
    assert "has P1 and P2 in bed 1" in caplog.text


@pytest.mark.parametrize(
    ("room", "bed", "error"),
    [
        ("A", 3, "line 3: room A has no bed '3'; correct current_bed to one of 1, 2"),
        ("", 2, "line 3: several rooms have a current_bed '2'; fill in current_room"),
    ],
)
def test_a_current_bed_that_cannot_be_found_is_refused(room, bed, error):
    people = [lying("P1", "A", 1), lying("P2", room, bed), lying("Gone", "A", 7, end=2)]
    with pytest.raises(pastune.InputError, match=error):
        pastune.load_instance(ward(2, {"A": 2, "B": 2}, people, beds=NUMBERED_IN_EACH_ROOM))


def test_a_column_of_a_hospitals_own_labels_is_ignored_as_before(caplog):
    pastune.load_instance(ward(2, {"A": 2}, [lying("P1", "A", "by the window")]))
    assert "ignoring the column current_bed" in caplog.text


@pytest.mark.parametrize("file", ["new.csv", "new.xlsx", "new.txt"])
def test_bed_names_need_only_be_unique_in_their_room(file):
    people = [lying("P1", "A", 2), lying("P2", "B", 2), patient("P3", 2, 5)]
    ward(2, {"A": 2, "B": 2}, people, [("A", 2, 9, 1)], beds=NUMBERED_IN_EACH_ROOM)
    solve(out=file)
    assert pastune.check("ward", file).faults == []
    assert solve(previous=file, out="again.csv").moves == []
    assert stays("again.csv") == [
        ("P1", "A", "2", 2, 9),
        ("P2", "B", "2", 2, 9),
        ("P3", "B", "1", 2, 5),
    ]


def test_such_beds_survive_a_conversion():
    ward(2, {"A": 2, "B": 2}, [lying("P1", "B", 2, age="")], beds=NUMBERED_IN_EACH_ROOM)
    cli("instances", "convert", "ward", "--out", "copy")
    assert "format,4" in Path("copy/settings.csv").read_text()
    assert pastune.load_instance("copy").state.places == {"P1": ("B", "2")}
    cli("instances", "convert", "ward", "--out", "copy.txt")
    assert [room.beds for room in pastune.load_instance("copy.txt").rooms] == [
        ("1", "2"),
        ("3", "4"),
    ]
    with pytest.raises(pastune.InputError, match="bed 1 is listed twice"):
        pastune.load_instance(ward(2, {"A": 2}, [patient("P1", 2, 3)], beds={"A": "1|1"}))


@pytest.mark.parametrize("options", [[], ["--allow-waiting"], ["--hard", "mixed_room"]])
def test_a_room_with_more_patients_than_beds_is_named(options):
    people = [lying(name, "A", "") for name in ("P1", "P2", "P3")]
    surplus = "room A holds 3 patients (P1, P2, P3) for 2 beds"
    text = said("solve", ward(2, {"A": 2}, people), *options, status=2)
    assert f"{surplus}, and no other room can take" in text
    assert "add it to the room's capacity" in text
    text = said("solve", ward(2, {"A": 2, "B": 1}, people), "--proposals", 500, *options)
    assert f"Warning: {surplus}, so the plan moves the surplus" in text
    assert f"from A to B in night {day(2)}" in text


def test_a_free_bed_that_the_rules_forbid_takes_no_surplus():
    people = [lying(name, "A", "") for name in ("P1", "P2", "P3")]
    ward(2, {"A": 2, "B": "1 M"}, people)
    with pytest.raises(ConflictError, match="room A holds 3 patients"):
        solve(hard=["gender"], allow_waiting=True)


@pytest.mark.parametrize("name", ["ward", "ward.xlsx"])
def test_a_ward_of_format_4_opens_whole(name):
    folder = DATA / "format-4-ward"
    assert pastune.load_instance(folder / name).listing.without_age == {"P3", "P3 (stay 2)"}
    for file in ("plan.csv", "plan.xlsx"):
        result = pastune.solve(folder / name, previous=folder / file, proposals=500)
        assert result.instance.state.places == {"P1": ("A", "2"), "P2": ("B", "2")}
        assert pastune.check(folder / name, folder / file).faults == []


def test_a_folder_keeps_the_beds_and_whose_age_is_unknown():
    ward(2, {"A": 3}, [lying("P1", "A", 2), lying("P2", "A", 1, age=""), patient("P3", 2, 5)])
    cli("run", "ward", "--operator", "fixed", "--population", 2, "--proposals", 10, "--out", "out")
    cli("pick", "out", "--out", "new.csv")
    assert [bed for _, _, bed, _, _ in stays()] == ["2", "1", "3"]
    assert pastune.view("out").read_text().count("age unknown") == 1
