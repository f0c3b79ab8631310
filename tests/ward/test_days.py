"""From one day to the next, on invented wards that are small enough to work out by hand."""

import datetime
import shutil
from pathlib import Path

import openpyxl
import pytest
from small_wards import day, patient, plan, said, solve, stays, ward
from support import DATA, cli, cli_json

import pastune
from pastune.errors import ConflictError


def test_who_stays_in_a_room_keeps_the_bed_and_a_planned_bed_is_kept_too():
    ward(
        2,
        {"A": 3},
        [patient("P1", 1, 2), patient("P2", 1, 5), patient("P3", 3, 5), patient("P0", 2, 4)],
    )
    solve(previous=plan(("P1", "A", 1, 1, 2), ("P2", "A", 2, 1, 5), ("P3", "A", 1, 3, 5)))
    assert stays() == [("P0", "A", "3", 2, 4), ("P2", "A", "2", 2, 5), ("P3", "A", "1", 3, 5)]


def test_a_closure_can_name_its_bed():
    ward(1, {"A": 4}, [patient("P1", 1, 5), patient("P2", 1, 6)], [("A", 1, 6, "1|3")])
    assert solve().instance.open_beds.tolist() == [[2] * 5]
    assert [bed for _, _, bed, _, _ in stays()] == ["2", "4"]
    wrong = plan(("P1", "A", 1, 1, 5), ("P2", "A", 2, 1, 6))
    assert pastune.check("ward", wrong).faults == [
        f"old.csv: line 2: bed 1 is closed in night {day(1)}"
    ]
    with pytest.raises(
        pastune.InputError, match="line 2: room A has no bed '9'; it has 1, 2, 3, 4"
    ):
        pastune.load_instance(ward(1, {"A": 4}, [patient("P1", 1, 5)], [("A", 1, 6, "9")]))


def test_nobody_changes_beds_who_need_not():
    people = [patient("P1", 1, 3), patient("P2", 2, 6), patient("P3", 3, 9)]
    ward(1, {"A": 2}, people, [("A", 6, 9, "1")])
    solve()
    assert stays() == [("P1", "A", "2", 1, 3), ("P2", "A", "1", 2, 6), ("P3", "A", "2", 3, 9)]


def test_one_whose_bed_closes_changes_beds_which_is_no_move():
    ward(2, {"A": 2}, [patient("P1", 1, 6)], [("A", 4, 5, "2")])
    options = "--previous", plan(("P1", "A", 2, 1, 6)), "--proposals", 500, "--out", "new.csv"
    found = cli_json("solve", "ward", *options)
    assert stays() == [("P1", "A", "2", 2, 4), ("P1", "A", "1", 4, 6)]
    change = {"patient": "P1", "night": day(4), "room": "A", "from": "2", "to": "1"}
    assert (found["moves"], found["bed_changes"]) == ([], [change])
    assert pastune.check("ward", "new.csv", previous="old.csv").costs == [0]


@pytest.mark.parametrize(("closures", "room"), [([], "A"), ([("A", 2, 5)], "C")])
def test_a_move_is_listed_from_where_the_patient_lies_whether_planned_or_not(closures, room):
    people = [patient("P1", 1, 5), patient("P2", 2, 5, "M", needed="oxygen")]
    ward(2, {"A": 1, "B": "1 D oxygen", "C": 1}, people, closures, hard="oxygen")
    old = plan(("P1", "B", "", 1, 2), ("P1", "A", "", 2, 5), ("P2", "B", "", 2, 5))
    options = "solve", "ward", "--previous", old, "--proposals", 2000
    found = cli_json(*options)
    assert found["moves"] == [{"patient": "P1", "night": day(2), "from": "B", "to": room}]
    assert [(each["origin"], each["room"]) for each in found["moved"]] == [("A", "C")] * len(
        closures
    )
    assert f"moves 1 patient:\n- P1 from B to {room} in night {day(2)}\n" in said(*options)


def test_every_move_is_listed():
    closures = [("A", 2, 5), ("B", 3, 5), ("C", 2, 3)]
    ward(2, dict.fromkeys("ABC", 1), [patient("P1", 1, 5, current_room="A")], closures)
    assert solve().moves == [("P1", day(2), "A", "B"), ("P1", day(3), "B", "C")]
    assert (
        pastune.run("ward", proposals=10, out="out").moves
        == pastune.pick("out").moves
        == solve().moves
    )


def test_leaving_a_booked_room_is_no_physical_move():
    ward(1, {"A": 1, "B": 1}, [patient("P1", 2, 5, current_room="A")], [("A", 1, 5)])
    assert (solve().moves, len(solve().moved)) == ([], 1)


def test_a_necessary_move_is_not_put_off():
    people = [patient("P1", 0, 6, needed="isolation"), patient("P2", 0, 6)]
    ward(2, {"A": 2, "S": "1 D isolation"}, people)
    old = plan(("P1", "A", 1, 1, 6), ("P2", "A", 2, 1, 6))
    result = pastune.solve("ward", previous=old, proposals=200_000)
    assert (result.moves, result.cost) == ([("P1", day(2), "A", "S")], 11)


def test_a_planned_move_that_is_no_longer_needed_is_not_made():
    ward(2, {"A": 1, "B": 1}, [patient("P1", 1, 5)])
    assert solve(previous=plan(("P1", "B", "", 1, 2), ("P1", "A", "", 2, 5))).moves == []


def test_the_newer_of_current_room_and_the_plan_counts(caplog):
    rooms = dict.fromkeys("ABC", 1)
    ward(1, rooms, [patient("P1", 0, 9, current_room="A")], [("A", 1, 2), ("C", 1, 2)])
    solve(out="plan.csv")
    for today in (2, 3):
        ward(today, rooms, [patient("P1", 0, 9, current_room="A")])
        caplog.clear()
        result = solve(previous="plan.csv", out="plan.csv")
        assert (result.moves, stays("plan.csv")) == ([], [("P1", "B", "2", today, 9)])
        assert "so the plan counts" in caplog.text
        assert "P1 (in B, not A)" in caplog.text
    ward(4, rooms, [patient("P1", 0, 9, current_room="C")])
    assert (solve(previous="plan.csv").moves, stays()) == ([], [("P1", "C", "3", 4, 9)])
    assert "than the plan says, so their current_room counts: P1 (in C, not B)" in caplog.text


def test_what_is_out_of_date_is_said(caplog):
    people = [
        patient("P1", 1, 20),
        patient("P2", 1, 14),
        patient("P3", 1, 9, current_room="A", pinned="yes"),
    ]
    ward(15, {"A": 3}, people)
    solve(previous=plan(("P1", "A", 1, 1, 20), ("P2", "A", 2, 1, 20)))
    assert "14 days before the first night, so it may be out of date" in caplog.text
    assert (
        "in a bed by this plan, but past their discharge date, so taken to have left: P2"
        in caplog.text
    )
    assert "past their discharge date: P3 (pinned A)" in caplog.text


def test_dates_in_workbooks_are_date_cells():
    ward(1, {"A": 1}, [patient("P1", 1, 5)])
    solve(out="new.xlsx")
    cli("instances", "convert", "ward", "--out", "ward.xlsx")
    cells = (
        openpyxl.load_workbook("new.xlsx")["schedule"]["F2"],
        openpyxl.load_workbook("ward.xlsx")["patients"]["D2"],
    )
    assert [cell.value for cell in cells] == [datetime.datetime(2027, 3, 1)] * 2
    assert pastune.check("ward.xlsx", "new.xlsx").feasible


def test_check_names_the_night_that_lacks_a_room():
    ward(1, {"A": 2}, [patient("P1", 1, 5), patient("P2", 1, 5)])
    with pytest.raises(
        pastune.InputError, match=f"P2 has no room in night {day(4)}; give one for"
    ) as error:
        pastune.check("ward", plan(("P1", "A", 1, 1, 5), ("P2", "A", 2, 1, 4)), allow_waiting=True)
    assert "--" not in str(error.value)


def test_a_misspelt_property_of_a_room_is_pointed_out(caplog):
    rooms = {"S1": "1 D isolation|tv", "S2": "1 D isolaton"}
    pastune.load_instance(ward(1, rooms, [patient("P1", 1, 5, needed="isolation")]))
    assert (
        "line 3: nobody asks for the property 'isolaton'; did you mean 'isolation'?" in caplog.text
    )
    assert "'tv'" not in caplog.text


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_stay_keeps_its_length_however_long_the_wait(suffix, caplog):
    people = [patient("P1", 0, 5, current_room="A"), patient("P2", 1, 4)]
    for today in range(1, 8):
        ward(today, {"A": 1}, people)
        for again in (False, True):  # planning a day twice changes nothing
            previous = f"plan{suffix}" if today > 1 or again else None
            solve(previous=previous, allow_waiting=True).write(f"plan{suffix}")
            expected = ("P2", "", "", today, today + 3) if today < 5 else ("P2", "A", "1", today, 8)
            assert stays()[-1] == expected
    assert "each stay keeps its length, and begins when they get a bed: P2" in caplog.text


def test_a_corrected_discharge_is_the_true_one():
    people = [patient("P1", 0, 2, current_room="A"), patient("P2", 1, 4), patient("P3", 1, 6)]
    for today in (1, 2):
        ward(today, {"A": 1}, people)
        solve(previous="new.csv" if today > 1 else None, allow_waiting=True)
    ((admitted, *_),) = (stay for stay in stays() if stay[1])
    waiter = {"P2": "P3", "P3": "P2"}[admitted]
    ward(3, {"A": 1}, [patient(admitted, 1, 9), patient(waiter, 1, 3)])  # the second has gone home
    solve(previous="new.csv", allow_waiting=True)
    assert stays() == [(admitted, "A", "1", 3, 9)]


@pytest.mark.parametrize(
    ("newcomer", "waits"),
    [({"urgency": 1}, "Old"), ({}, "New"), ({"urgency": -1}, "New")],
)
def test_urgency_comes_before_the_time_waited_and_that_before_cost(newcomer, waits):
    ward(2, {"A": "1 F"}, [patient("Old", 1, 4, "M"), patient("New", 2, 4, **newcomer)])
    assert solve(previous=plan(("Old", "", "", 1, 4)), allow_waiting=True).waiting == [waits]


@pytest.mark.parametrize("gender", ["F", "M"])
def test_cost_decides_between_equal_claims(gender):
    arrivals = [patient(f"{each}{k}", 1, 4, each) for each in "FM" for k in range(3)]
    ward(1, {"A": 2}, [patient("In", 0, 4, gender, current_room="A"), *arrivals])
    result = solve(allow_waiting=True)
    assert (result.cost, len(result.waiting)) == (0, 5)


def test_nobody_in_a_bed_loses_it_and_the_terminal_says_why_one_waits():
    people = [
        patient("P1", 0, 5, current_room="S", pinned="yes"),
        patient("P2", 2, 4, needed="isolation", urgency=9),
    ]
    people.append(patient("P3", 1, 3, needed="isolation|oxygen"))
    people.append(patient("P4", 1, 3, needed="oxygen"))
    ward(1, {"A": 4, "S": "1 D isolation|oxygen"}, people, hard="isolation")
    text = said("solve", "ward", "--allow-waiting", "--proposals", 500)
    why = f"no bed is left in night {day(2)} under the hard rule isolation and the pins"
    assert f"- P2, due in night {day(2)}: {why}\n" in text
    assert "The lower bound holds only for this choice of who waits" in text
    assert f"Unmet needs:\n- P4 in A from night {day(1)}: oxygen\n" in text


@pytest.mark.parametrize("allow_waiting", [False, True])
def test_latest_admission_lets_stays_begin_later(allow_waiting):
    people = [patient("P1", 0, 3, current_room="A"), patient("P2", 1, 4, latest_admission=9)]
    ward(1, {"A": 1}, [*people, patient("P3", 2, 4, latest_admission=9, urgency=1)])
    solve(allow_waiting=allow_waiting)
    assert stays()[1:] == [("P2", "A", "1", 5, 8), ("P3", "A", "1", 3, 5)]
    assert pastune.check("ward", "new.csv", allow_waiting=allow_waiting).feasible
    first = pastune.run("ward", proposals=10, allow_waiting=allow_waiting, population=2, out="out")
    assert pastune.check("ward", "out", allow_waiting=allow_waiting).feasible
    assert (
        pastune.run("ward", start=first, allow_waiting=allow_waiting, proposals=10).costs
        == first.costs
    )


def test_one_who_does_not_fit_by_the_latest_admission_waits():
    ward(
        1,
        {"A": 1},
        [patient("P1", 0, 5, current_room="A"), patient("P2", 1, 4, latest_admission=4)],
    )
    assert solve(allow_waiting=True).waiting == ["P2"]
    with pytest.raises(ConflictError, match="by their latest_admission; give --allow-waiting"):
        solve()


def test_a_hospitals_own_column_of_urgency_is_still_ignored(caplog):
    people = [patient("P1", 1, 3, urgency="elective"), patient("P2", 1, 3)]
    assert pastune.load_instance(ward(1, {"A": 2}, people)).listing.urgency == {}
    assert "ignoring the column urgency" in caplog.text
    with pytest.raises(pastune.InputError, match="line 2: the urgency must be a whole number"):
        pastune.load_instance(ward(1, {"A": 2}, [people[0], patient("P2", 1, 3, urgency=1)]))


WISHFUL = [patient(name, 1, 4) for name in ("Lee, A", "P2", "P3", "P:4")] + [patient("Gone", -2, 1)]
WISHES = [
    ["apart", "Lee, A", "P2"],
    ["put", "P3", "3A:12"],
    ["avoid", "P2", "3A:12"],
    ["Alone", "P:4", ""],
]
BAYS = {"3A:12": 3, "3A:13": 3, "C": 2}


@pytest.mark.slow
def test_solve_run_and_check_obey_the_wishes(caplog):
    ward(1, BAYS, WISHFUL, wishes=[*WISHES, ["alone", "Gone", ""], ["apart", "P2", "P9"]])
    result = pastune.run("ward", start=solve(), proposals=5000, population=12)
    assert "wishes about those who have left: keep Gone alone" in caplog.text
    assert "line 7: the ward lists no patient 'P9', so this wish is ignored" in caplog.text
    order = [each.id for each in result.instance.patients]
    found = {
        tuple(schedule[3 * order.index(name)] for name, *_ in WISHFUL[:4])
        for schedule in result.population.tolist()
    }
    assert found == {(0, 1, 0, 2), (0, 2, 0, 1)}
    together = plan(
        *((name, "3A:13" if name != "P3" else "C", "", 1, 4) for name, *_ in WISHFUL[:4])
    )
    broken = {
        fault.rpartition("the wish to ")[2] for fault in pastune.check("ward", together).faults
    }
    assert broken == {"keep Lee, A apart from P2", "put P3 in room 3A:12", "keep P:4 alone"}


@pytest.mark.slow
def test_a_need_can_mean_being_alone():
    people = [patient("P1", 1, 4, needed="isolation"), patient("P2", 1, 4, needed="oxygen")]
    rooms = {"A": "2 D isolation|oxygen", "B": 2}
    ward(1, rooms, people)
    assert solve().cost == 0
    ward(1, rooms, people, alone="isolation")
    assert solve().cost == 15
    assert len({room for _, room, *_ in stays()}) == 2


@pytest.mark.slow
def test_wishes_that_cannot_all_hold_are_named():
    people = [patient(name, 0, 4, current_room="A") for name in ("P1", "P2", "P3")]
    wishes = [["put", "P1", "B"], ["avoid", "P3", "B"], ["put", "P2", "B"], ["apart", "P1", "P2"]]
    ward(1, {"A": 3, "B": 3}, people, wishes=wishes)
    with pytest.raises(ConflictError) as error:
        solve(allow_waiting=True)
    for words in ("put P1 in room B", "put P2 in room B", "keep P1 apart from P2", "drop a wish"):
        assert words in str(error.value)
    assert "P3" not in str(error.value)
    assert "--allow-waiting" not in str(error.value)


@pytest.mark.parametrize(
    ("wish", "message"),
    [
        (["apart", "P2", ""], "other is the other patient"),
        (["alone", "P2", "C"], "other is to be empty"),
        (["appart", "P2", "P3"], "did you mean 'apart'"),
        (["put", "P2", "Z"], "unknown room 'Z'"),
        (["apart", "P2", "p2"], "two different patients"),
    ],
)
def test_mistakes_in_wishes(wish, message):
    with pytest.raises(pastune.InputError, match=f"wishes.csv, line 2: .*{message}"):
        pastune.load_instance(ward(1, BAYS, WISHFUL, wishes=[wish]))


def test_any_id_can_be_named_to_pick():
    pastune.run(ward(1, BAYS, WISHFUL), proposals=3000, out="out")
    typed = pastune.pick("out", apart=["Lee, A,P2", 'P3,"Lee, A"'], put=["P:4:3A:12"])
    exact = pastune.pick("out", apart=[("Lee, A", "P2"), ("P3", "Lee, A")], put=[("P:4", "3A:12")])
    assert typed.schedules == exact.schedules != []


def test_a_wish_against_a_hard_rule_is_not_put_down_to_alpha():
    ward(1, {"A": "1 D oxygen", "B": 1}, [patient("P1", 1, 4, needed="oxygen")], hard="oxygen")
    pastune.run("ward", proposals=100, out="out")
    text = said("pick", "out", "--put", "P1:B", status=1)
    assert "P1 (hard oxygen), whom no room suits, and to grant the wish to put P1 in room B" in text
    assert "higher alpha" not in text


def test_the_start_is_a_candidate():
    people = [patient(f"P{k}", 0, 8, current_room=room) for k, room in enumerate("ABC", 1)]
    options = {"reference_cost": 30, "population": 3, "proposals": 20_000, "out": "out"}
    assert min(pastune.run(ward(1, dict.fromkeys("ABCD", 2), people), **options).costs) > 0
    for choice in ([], ["--schedule", 0]):
        found = cli_json("pick", "out", "--apart", "P1,P2", *choice, "--out", "new.csv")
        assert (found["schedules"][0]["schedule"], found["moves"]) == (0, [])
        assert [room for _, room, *_ in stays()] == list("ABC")


@pytest.mark.parametrize("out", ["copy", "copy.xlsx"])
def test_all_of_a_ward_survives_converting(out):
    people = [*WISHFUL, patient("P5", -3, None, urgency=2, latest_admission=3, needed="isolation")]
    ward(1, BAYS | {"S": "1 D isolation"}, people, [("C", 2, 3, "7")], WISHES, alone="isolation")
    cli("instances", "convert", "ward", "--out", out)
    original, copy = map(pastune.load_instance, ("ward", out))
    assert (copy.digest, copy.state) == (original.digest, original.state)
    for name in ("whole_stays", "urgency", "latest_admission", "closed_beds"):
        assert getattr(copy.listing, name) == getattr(original.listing, name) != {}


def test_a_plan_of_0_2_0_with_somebody_waiting_is_a_previous_plan():
    shutil.copytree(DATA / "format-2-project", ".", dirs_exist_ok=True)
    cli("instances", "convert", "ward.xlsx", "--out", "ward")
    settings = Path("ward/settings.csv")
    settings.write_text(settings.read_text().replace(day(1), day(3)))
    for file in ("plan.csv", "plan.xlsx"):
        solve(previous=file, allow_waiting=True)
        lying, late = stays()
        assert (lying, late[0], late[3:]) == (("P1", "B", "5", 3, 5), "P4", (3, 7))


def test_one_who_stays_on_although_the_plan_let_them_go_is_named(caplog):
    ward(2, {"A": 1, "B": 1}, [patient("P1", 1, 4), patient("P3", 2, 6)])
    solve(previous=plan(("P3", "A", "1", 2, 6)))
    assert "nor --previous tells where they lie: P1. No move of theirs" in caplog.text


def test_a_booking_is_no_bed():
    rooms, booked = {"A": 1, "B": 1}, patient("P3", 2, 4, current_room="A")
    lying = [patient("P1", 0, 9, current_room="A"), patient("P2", 0, 2, current_room="B")]
    ward(1, rooms, [*lying, booked, patient("P4", 2, 4, urgency=5)])
    assert solve(allow_waiting=True, out="old.csv").waiting == ["P4"]
    ward(2, rooms, [*lying, booked])
    assert solve(previous="old.csv").moves == []
    assert stays() == [("P1", "A", "1", 2, 9), ("P3", "B", "2", 2, 4)]
    for today, options in ((1, {}), (2, {"previous": "old.csv"})):
        ward(today, rooms, [lying[0], patient("P2", 0, 9, current_room="B"), booked])
        assert solve(allow_waiting=True, **options).waiting == ["P3"]


def test_a_changed_admission_of_one_who_has_waited(caplog):
    def morning(today, first, end, previous=None):
        ward(today, {"A": 1}, [patient("P1", 0, 3, current_room="A"), patient("P2", first, end)])
        return solve(allow_waiting=True, previous=previous, out=f"{today}.csv").instance.state

    morning(1, 1, 6)
    assert morning(2, 10, 12, "1.csv").waits == {}
    assert morning(2, 2, 6, "1.csv").waits["P2"].since == -1
    assert "when they get a bed: P2 (4 nights)" in caplog.text
    morning(3, 1, 6, "1.csv")
    for first, end in ((1, 8), (3, 6)):
        morning(4, first, 6, "3.csv")
        assert stays("4.csv") == [("P2", "A", "1", 4, end)]
        assert f"P2 (until {day(end)})" in caplog.text


def test_two_in_one_bed_of_the_previous_plan_are_named(caplog):
    ward(2, {"A": 1, "B": 1}, [patient("P1", 1, 4), patient("P2", 1, 4)])
    solve(previous=plan(("P1", "A", "1", 1, 4), ("P2", "A", "1", 1, 4)))
    assert "old.csv has P1 and P2 in bed 1 last night" in caplog.text


def test_a_pin_holds_a_patient_where_the_previous_plan_has_them():
    ward(2, {"A": 1, "B": "1 D oxygen"}, [patient("P1", 1, 9, needed="oxygen", pinned="yes")])
    assert solve(previous=plan(("P1", "A", "1", 1, 9))).cost == 35


@pytest.mark.parametrize(("name", "file"), [("ward", "plan.csv"), ("ward.xlsx", "plan.xlsx")])
def test_a_ward_of_format_3_opens_whole(name, file):
    shutil.copytree(DATA / "format-3-ward", ".", dirs_exist_ok=True)
    instance = pastune.load_instance(name, allow_waiting=True)
    assert sorted(wish.name for wish in instance.state.wishes) == [
        "keep P2 apart from P7",
        "keep P5 alone",
        "keep P5 alone, for isolation",
        "keep P7 out of room B",
        "put P3 in room B",
    ]
    assert instance.listing.urgency == {"P4": 1, "P5": 1, "P7": 2}
    assert instance.listing.latest_admission == {"P6": 13, "P7": 19}
    assert instance.closed_beds == (("A", "A1", 12, 14),)
    assert pastune.check(name, file).feasible
    assert pastune.check(name, file, previous=file).feasible
