"""A ward as it is, from one day to the next. It is invented, and its costs worked out by hand."""

import csv
import re
import shutil
from pathlib import Path

import pytest
import reference
from support import DATA, cli, cli_json, write_files

import pastune
from pastune.formats.packing import pack_instance, unpack_instance

FILES = {
    "departments": "department,specialisms\nMED,medicine\n",
    "rooms": "room,name,department,capacity,gender_policy,properties\n"
    "A,Bay A,MED,3,D,oxygen\nB,Bay B,MED,2,D,\nS,Side,MED,1,N,isolation\n",
    "patients": "patient,age,gender,admission,discharge,specialism,needed,current_room,pinned\n"
    "P1,80,F,2027-02-27,2027-03-05,medicine,oxygen,B,no\n"
    "P2,54,M,2027-02-28,2027-03-03,medicine,,S,\n"
    "P3,58,F,2027-03-02,2027-03-03,medicine,isolation,,\n"
    "P4,41,F,2027-03-02,2027-03-06,medicine,,,\n",
    "settings": "setting,value\nfirst_night,2027-03-01\n",
}
PLAN = """patient,room,from,to
P1,B,2027-03-01,2027-03-05
P2,S,2027-03-01,2027-03-03
P3,A,2027-03-02,2027-03-03
P4,B,2027-03-02,2027-03-06
"""
TUESDAY = {"first_night,2027-03-01": "first_night,2027-03-02", ",B,no": ",,", ",S,\n": ",,\n"}
PIN = {"B,no": "B,yes"}


def ward(changes=None, closures=None):
    texts = FILES | {"closures": f"room,from,to,beds\n{closures or ''}\n"}
    for old, new in (changes or {}).items():
        assert any(old in text for text in texts.values())
        texts = {name: text.replace(old, new) for name, text in texts.items()}
    write_files({f"ward/{name}.csv": text for name, text in texts.items()} | {"plan.csv": PLAN})
    return "ward"


def solve(*arguments, **options):
    return pastune.solve(ward(*arguments), proposals=12_000, **options)


def rooms(result):
    """Each patient's rooms, a letter a night."""
    ids = "".join(result.instance.rooms[room].id for room in result.schedule)
    return {p.id: ids[result.instance.nights_of(k)] for k, p in enumerate(result.instance.patients)}


def test_leaving_the_current_room_costs_a_transfer():
    # Four nights without oxygen cost 20, so P1 moves for 11. P3 lacks isolation, for 5.
    result = solve()
    assert (result.cost, result.transfers) == (16, 1)
    assert (rooms(result)["P1"], rooms(result)["P2"]) == ("AAAA", "SS")
    assert result.moved == [("P1", "B", "A", "2027-03-01", True)]
    result.write("out.csv")
    rows = csv.DictReader(Path("out.csv").read_text("utf-8-sig").splitlines())
    assert [row["moved_from"] for row in rows] == ["B", "", "", ""]
    assert pastune.check("ward", "out.csv").breakdowns[0]["transfer"] == 11


def test_a_pin_holds_in_every_schedule_and_check_refuses_one_that_breaks_it():
    solve().write("moved.csv")
    assert (solve(PIN).cost, rooms(solve(PIN))["P1"]) == (25, "BBBB")
    result = pastune.run("ward", alpha="500%", proposals=20_000)
    assert result.entropy > 0
    assert (result.population[:, :4] == 1).all()
    assert pastune.check("ward", "moved.csv").faults == [
        "moved.csv: patient P1 is in room A in night 2027-03-01, but is pinned to B"
    ]


@pytest.mark.parametrize("rule", ["isolation", "needed_property", "Needed-property"])
def test_a_hard_need_turns_somebody_out_of_the_side_room(rule):
    result = solve(hard=[rule])
    assert (result.cost, rooms(result)["P3"]) == (22, "S")
    assert (
        "against the hard rule" in cli("check", "ward", "plan.csv", "--hard", rule, status=1).stdout
    )


def test_hard_rules_can_stand_in_the_settings():
    assert solve({"setting,value": "setting,value\nhard,isolation|age"}).cost == 22


def test_a_closure_lasts_until_the_night_before_its_end():
    result = solve(
        {"F,2027-03-02,2027-03-06": "F,2027-03-03,2027-03-06"}, "A,2027-03-01,2027-03-03,"
    )
    assert result.instance.open_beds[0].tolist() == [0, 0, 3, 3, 3]
    assert rooms(result)["P1"] == "BBBB"  # two nights of oxygen are not worth a transfer


def test_closed_beds_count_in_check():
    assert pastune.check(ward(None, "B,2027-03-04,2027-03-06,1"), "plan.csv").faults == [
        "plan.csv: room B holds 2 patients in night 2027-03-04 but has 1 beds open"
    ]
    assert pastune.check(ward(None, "B,2027-03-05,2027-03-09,1"), "plan.csv").feasible


@pytest.mark.parametrize(
    ("changes", "closures", "hard", "message"),
    [
        (PIN, "B,2027-03-03,2027-03-04,", [], r"03-03 .* P1 \(pinned to B\), .* B \(0 of 2 beds"),
        (
            {",S,\n": ",S,yes\n"},
            "",
            ["isolation"],
            r"03-02 .* P2 \(pinned to S\) and P3 \(hard isolation\), .* only S \(1 bed\);",
        ),
        (PIN, "", ["oxygen"], r"place P1 \(pinned to B, hard oxygen\), whom no room suits"),
        (PIN | {",S,\n": ",B,yes\n"}, "", ["mixed_room"], r"P1 \(F, .* P2 \(M, .*rule mixed_room"),
        (None, "B,2027-03-04,2027-03-05,", ["transfer"], r"place P1 \(hard transfer\)"),
        (None, "A,2027-03-02,2027-03-03,", [], "4 patients for 3 beds, with closures in A"),
    ],
)
def test_a_conflict_names_those_involved(changes, closures, hard, message):
    with pytest.raises(pastune.InputError, match=message) as error:
        solve(changes, closures, hard=hard)
    assert "P4" not in str(error.value)


@pytest.mark.parametrize(
    ("changes", "closures", "message"),
    [
        ({",B,no": ",Q,no"}, "", "patients.csv, line 2: unknown room 'Q'"),
        ({",B,no": ",,yes"}, "", "line 2: P1 is pinned, but to no room"),
        ({",B,no": ",B,perhaps"}, "", "line 2: pinned must be yes, no or empty"),
        ({"B,Bay B,MED,2": "B,Bay B,MED,0"}, "", "line 2: P1 lies in room B, which has no bed"),
        ({"setting,value": "setting,value\nhard,agee"}, "", "line 2: .*did you mean 'age'"),
        ({"room,from,to,beds": ""}, "", "closures.csv: it is empty"),
        (None, "Q,2027-03-02,2027-03-03,", "closures.csv, line 2: unknown room 'Q'"),
        (None, "B,2027-03-02,2027-03-02,", "line 2: this closes no night"),
        (None, "B,2027-03-02,2027-03-03,3", "line 2: room B has only 2 beds"),
        (None, "B,2027-03-02,2027-03-03,B1", "line 2: beds, which is how many are closed"),
        (None, "B,02/03/2027,04/03/2027,", "closures.csv, line 2: day and month are ambiguous"),
    ],
)
def test_mistakes(changes, closures, message):
    with pytest.raises(pastune.InputError, match=message):
        pastune.load_instance(ward(changes, closures))


@pytest.mark.parametrize(
    ("changes", "closures", "said", "open_in_b"),
    [
        ({",B,no": ",bay b,FALSE"}, "Bay B,2027-03-04,,", "stays closed until", [2, 2, 2, 0, 0]),
        (None, "B,2027-02-01,2027-03-02 14:00,1", "times of day", [1, 2, 2, 2, 2]),
        (None, "B,2026-03-02,2026-03-04,", "line 2 closes no bed inside", [2, 2, 2, 2, 2]),
        (None, "B,3.3.2027,5.3.2027,1\nB,4.3.2027,6.3.2027,1", "add up", [2, 2, 1, 0, 1]),
        ({"06,medicine,,,": "06,medicine,,A,"}, "", "as booked for them: P4", [2, 2, 2, 2, 2]),
        ({",S,\n": ",NULL,\n"}, "", "where they lie: P2", [2, 2, 2, 2, 2]),
        ({"properties": "closed_from,properties", "D,": "D,,", "N,": "N,,", "MED,,": "MED,"}, "",
         "closures go in closures.csv", [2, 2, 2, 2, 2]),
    ],
)  # fmt: skip
def test_what_is_assumed_is_said(changes, closures, said, open_in_b, caplog):
    assert pastune.load_instance(ward(changes, closures)).open_beds[1].tolist() == open_in_b
    assert said in caplog.text


@pytest.mark.parametrize("out", ["copy", "copy.xlsx"])
def test_the_situation_survives_converting_and_storing(out):
    plain = pastune.load_instance(ward({",B,no": ",,", ",S,\n": ",,\n"}))
    changes = PIN | {"setting,value": "setting,value\nhard,isolation"}
    original = pastune.load_instance(ward(changes, "A,2027-03-04,2027-03-05,2"))
    cli("instances", "convert", "ward", "--out", out)
    for copy in (pastune.load_instance(out), unpack_instance(pack_instance(original))):
        assert copy.digest == original.digest != plain.digest
        assert (copy.admitted, copy.closures) == ({"P1", "P2"}, (("A", 3, 4, 2),))
    assert "they are lost" in cli("instances", "convert", "ward", "--out", "copy.txt").stderr


def test_what_format_2_stored_of_a_ward_still_opens():
    shutil.copytree(DATA / "format-2-ward", "stored")
    picked = pastune.pick("stored")
    assert (picked.instance.pinned, picked.instance.waiting) == ({"P1"}, {"P4"})
    assert reference.cost(picked.instance, picked.population[0]) == 10 * picked.full_costs[1]
    picked.write("plan.csv")
    ran = pastune.run("stored/ward", start="plan.csv", proposals=100, allow_waiting=True)
    assert ran.instance.digest == picked.instance.digest


def test_the_latest_waits_and_is_listed_everywhere():
    ward({"P4,41,F,2027-03-02": "P4,41,F,2027-03-01"}, "A,2027-03-02,2027-03-03,")
    arguments = "ward", "--allow-waiting", "--proposals", 2000
    assert cli_json("solve", *arguments, "--out", "best.xlsx")["waiting"] == ["P3"]
    assert cli_json("check", "ward", "best.xlsx", "--allow-waiting")["waiting"] == ["P3"]
    ran = cli("run", *arguments, "--start", "best.xlsx", "--out", "out", "--csv")
    assert "Waiting for a bed (1): P3" in ran.stdout
    assert (
        "P3,,,,,2027-03-02,2027-03-03,,a bed" in Path("out/schedules/schedule-01.csv").read_text()
    )
    assert "Waiting for a bed (1)" in pastune.view("out").read_text()
    with pytest.raises(pastune.InputError, match="P3 waits for a bed"):
        pastune.pick("out", put=["P3:A"])


def test_those_who_came_before_the_first_night_never_wait():
    closures = "A,2027-03-02,2027-03-03,\nB,2027-03-02,2027-03-03,"
    with pytest.raises(pastune.InputError, match="no way to place P1, P2,"):
        solve(TUESDAY, closures, allow_waiting=True)


def test_a_plan_that_fits_is_kept_although_there_is_a_cheaper_one():
    changes = TUESDAY | {
        "medicine,oxygen": "medicine,",
        "needed,": "preferred,",
        "06,medicine,": "06,medicine,oxygen",
    }
    assert solve(changes).cost < 10
    result = solve(changes, previous="plan.csv")
    assert (result.cost, result.moved) == (10, [])
    assert rooms(result) == {"P1": "BBB", "P2": "S", "P3": "A", "P4": "BBBB"}


def test_a_change_moves_only_whom_it_must_and_says_who(caplog):
    changes = TUESDAY | {"P3,58,F": "P5,58,F", "2027-03-05,medicine,oxygen": "2027-03-07,medicine,"}
    result = solve(changes, "B,2027-03-04,2027-03-05,1", previous="plan.csv")
    assert result.moved == [("P4", "B", "A", "2027-03-02", False)]
    assert rooms(result)["P1"] == "BBBBB"  # a longer stay goes on in its room
    assert "no longer to be placed: P3" in caplog.text
    assert "placed afresh: P5" in caplog.text
    said = cli("solve", "ward", "--previous", "plan.csv", "--proposals", 9000).stdout
    assert "moves nobody.\n" in said
    assert "Changes against the previous plan:\n- P4 has room A instead of B" in said


def test_the_instance_knows_better_than_the_plan_where_people_lie(caplog):
    result = solve(TUESDAY | {"oxygen,,": "oxygen,A,"}, previous="plan.csv")
    assert (rooms(result)["P1"], result.moved, result.transfers) == ("AAA", [], 0)
    assert (
        "another current_room than the plan says, so their current_room counts: P1" in caplog.text
    )


def test_a_room_that_is_gone_moves_its_patients():
    result = solve(TUESDAY | {"B,Bay B,MED,2,D,\n": ""}, previous="plan.csv")
    assert [move[:3] for move in result.moved] == [("P1", "B", "A"), ("P4", "B", "A")]


def test_a_newcomer_waits_before_one_who_was_planned_for():
    changes = TUESDAY | {"P4,41": "P0,30,F,2027-03-02,2027-03-03,medicine,,,\nP4,41"}
    changes |= {"medicine,oxygen": "medicine,"}
    result = solve(changes, "A,2027-03-02,2027-03-03,2", previous="plan.csv", allow_waiting=True)
    assert (result.waiting, result.moved) == (["P0"], [])


@pytest.mark.parametrize("form", ["resaved", "renumbered", "solution"])
def test_other_forms_of_the_previous_plan(form):
    ward(TUESDAY)
    texts = {
        "resaved": re.sub(r"2027-0(.)-0(.)", r"\1/\2/2027", PLAN).replace(",", ";"),
        "renumbered": PLAN.replace("P4,", "P4,S,2027-02-01,2027-02-03\nP4 (stay 2),"),
        "solution": "P1 4 4 4 4\nP2 6 6\nP3 1\nP4 5 5 5 5\n",
    }
    Path("other.csv").write_text(texts[form])
    result = pastune.solve("ward", proposals=5000, previous="other.csv", weights={"transfer": 99})
    assert rooms(result) == {"P1": "BBB", "P2": "S", "P3": "A", "P4": "BBBB"}
    assert form == "solution" or result.instance.current_rooms == {"P1": "B", "P2": "S"}


def test_a_plan_for_other_patients_is_refused():
    with pytest.raises(pastune.InputError, match="gives no patient of ward a room"):
        solve({f"P{k},": f"Q{k}," for k in range(1, 5)}, previous="plan.csv")


def test_mondays_plan_is_a_start_on_tuesday(caplog):
    result = pastune.run(ward(TUESDAY), start="plan.csv", proposals=2000)
    # Three more nights without oxygen cost 15, so P1 moves for 11.
    assert (result.moves, result.cost_limit) == ([("P1", "2027-03-02", "B", "A")], 16.3)
    assert "taken as --previous" in caplog.text


@pytest.mark.parametrize(
    ("wishes", "cost", "within"),
    [
        ({"put": ["P3:S"]}, 22, False),  # P2 must leave, for 11, and P3 saves 5
        ({"put": ["P1:B"]}, 25, False),
        ({"put": ["P4:A"], "apart": ["P1,P4"]}, 25, False),
        ({"avoid": ["P3:A", "P4:A", "P4:S"], "apart": ["P1,P3"]}, 16, True),
    ],
)
def test_a_repair_is_the_cheapest_schedule_that_grants_the_wishes(wishes, cost, within):
    pastune.run(ward(), population=1, proposals=1, out="out")
    assert pastune.pick("out", **wishes).schedules == []
    result = pastune.pick("out", repair=True, **wishes)
    assert (result.repair.cost, result.repair.limit) == (cost, 16.3)
    assert result.repair.within_limit == within
    result.write("repair.csv")
    pastune.run("ward", start="repair.csv", population=1, proposals=1, out="again")
    assert pastune.pick("again", **wishes).schedules[0].cost == cost


def test_the_command_says_what_a_repair_costs_and_keeps_the_pins():
    pastune.run(ward(PIN), population=2, proposals=500, out="out")
    said = cli("pick", "out", "--put", "P3:S", "--repair", "--out", "repair.xlsx").stdout
    assert "It costs 31.0, 5.5 above the limit of 25.5" in said
    assert pastune.check("ward", "repair.xlsx").costs == [31]
    refused = cli("pick", "out", "--put", "P1:A", "--repair", status=1)
    assert "P1 (pinned to B), whom no room suits" in refused.stdout
