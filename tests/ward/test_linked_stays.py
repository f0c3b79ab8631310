"""One person with several stays, and one who gets a room after waiting."""

from pathlib import Path

import pytest
from small_wards import day, patient, plan, solve, stays, ward

import pastune

SECOND = "R (stay 2)"


def put_off_into_the_next_stay():
    """R waits for two nights, so her first stay lasts until the 8th, and the next is on the 7th."""
    people = [patient(name, 1, 5, current_room="A") for name in ("P1", "P2")]
    people += [patient("R", 3, 6), patient("R", 7, 9)]
    for today in (3, 4, 5):
        ward(today, {"A": 2}, people)
        previous = f"{today - 1}.csv" if today > 3 else None
        solve(previous=previous, allow_waiting=True, out=f"{today}.csv")
    return people


def test_a_stay_that_is_put_off_puts_off_the_next_and_the_bed_is_kept():
    people = put_off_into_the_next_stay()
    assert stays("5.csv") == [("R", "A", "1", 5, 8), (SECOND, "A", "1", 8, 10)]
    for today in range(6, 10):
        ward(today, {"A": 2}, people)
        solve(previous=f"{today - 1}.csv", out=f"{today}.csv")
        assert stays(f"{today}.csv")[-1] == (SECOND, "A", "1", max(today, 8), 10)
        assert pastune.check("ward", f"{today}.csv", previous=f"{today - 1}.csv").feasible


def test_check_knows_that_nobody_has_two_beds():
    put_off_into_the_next_stay()
    wrong = plan(("R", "A", 1, 5, 8), (SECOND, "A", 2, 7, 9))
    (fault,) = pastune.check("ward", wrong, previous="4.csv").faults
    assert f"patient R has two beds in night {day(7)}" in fault


def test_a_stay_that_may_begin_later_does_not_run_into_the_next():
    people = [patient("P1", 1, 4), patient("R", 2, 4, latest_admission=6), patient("R", 5, 6)]
    ward(2, {"A": 1, "B": 1}, people, [("B", 2, 5)])
    solve()
    nights = [
        night for name, _, _, first, end in stays() if name != "P1" for night in range(first, end)
    ]
    assert nights == [4, 5, 6]


@pytest.mark.parametrize("file", ["new.csv", "new.txt"])
def test_a_change_of_room_between_stays_is_a_move_and_costs_a_transfer(file):
    people = [
        patient("R", 2, 4),
        patient("R", 4, 9, needed="oxygen"),
        patient("P1", 1, 4, needed="oxygen"),
    ]
    ward(2, {"A": 1, "S": "1 D oxygen"}, people, hard="oxygen")
    result = solve(out=file)
    assert (result.moves, result.cost, result.transfers) == ([(SECOND, day(4), "A", "S")], 11, 1)
    assert pastune.check("ward", file).costs == [11]
    assert not pastune.check("ward", file, hard=["transfer"]).feasible


def test_no_schedule_of_a_population_moves_a_patient_between_stays_for_nothing():
    people = [patient("R", 2, 4), patient("R", 4, 6), patient("P1", 2, 5)]
    pastune.run(
        ward(2, dict.fromkeys("ABCD", 1), people),
        "fixed",
        proposals=500,
        population=6,
        out="run",
        csv=True,
    )
    rooms = [
        {room for name, room, *_ in stays(file) if name != "P1"}
        for file in Path("run/schedules").iterdir()
    ]
    assert {len(own) for own in rooms} == {1}
    assert len(set().union(*rooms)) > 1
    assert pastune.pick("run", avoid=[(SECOND, "A")]).schedules


def test_a_move_into_isolation_is_listed_and_not_made_before_it_is_due(caplog):
    people = [patient("R", 1, 4, current_room="A"), patient("R", 4, 6, needed="isolation")]
    people.append(patient("P1", 1, 9, current_room="A"))
    ward(2, {"A": 2, "S": "1 D isolation"}, people, alone="isolation")
    assert solve().moves == [(SECOND, day(4), "A", "S")]
    assert "is listed as a move, but costs nothing" in caplog.text


@pytest.mark.parametrize("keeps_first_row", [True, False])
def test_whoever_goes_on_to_their_next_stay_today_keeps_the_bed(keeps_first_row):
    people = [patient("R", 1, 4)] * keeps_first_row + [
        patient("R", 4, 6),
        patient("E", 4, 5, urgency=9),
    ]
    ward(4, {"A": 2}, people, [("A", 4, 9, 1)])
    result = solve(previous=plan(("R", "A", 2, 3, 4), (SECOND, "A", 2, 4, 6)), allow_waiting=True)
    assert result.waiting == ["E"]
    assert list(result.instance.state.places.values()) == [("A", "2")]


def test_the_current_room_of_a_stay_that_ends_today_is_where_the_next_one_comes_from():
    people = [patient("R", 1, 4, current_room="A"), patient("R", 4, 9, needed="oxygen")]
    ward(4, {"A": 1, "S": "1 D oxygen"}, people)
    assert solve().moves == [(SECOND, day(4), "A", "S")]


def test_nobody_loses_their_bed_between_stays_that_follow_at_once():
    people = [patient("R", 2, 4), patient("R", 4, 6), patient("E", 4, 6, urgency=9)]
    ward(2, {"A": 1}, people)
    assert solve(allow_waiting=True).waiting == ["R", SECOND]


def test_a_stay_with_no_discharge_lasts_until_the_next():
    ward(2, {"A": 1}, [patient("R", 1, None), patient("R", 6, 8)])
    solve()
    assert stays() == [("R", "A", "1", 2, 6), (SECOND, "A", "1", 6, 8)]


def test_a_next_stay_that_has_begun_ends_the_one_that_was_put_off(caplog):
    people = put_off_into_the_next_stay()
    people[-1] = patient("R", 7, 9, current_room="A")
    ward(7, {"A": 2}, people)
    solve(previous="5.csv")
    assert [row[0] for row in stays()] == [SECOND]
    assert "the earlier stay R is taken to be over" in caplog.text


@pytest.mark.parametrize(("dates", "end"), [((3, 4), 5), ((3, 6), 7), ((4, 6), 6)])
def test_one_who_waited_and_is_given_a_room_has_all_their_nights(dates, end):
    others = [patient("P1", 1, 4, current_room="S"), patient("E", 4, 5, urgency=9)]
    ward(3, {"S": 1}, [others[0], patient("W", 3, end - 1)])
    solve(allow_waiting=True, out="old.csv")
    ward(4, {"S": 1}, [*others, patient("W", *dates, current_room="S")])
    assert solve(previous="old.csv", allow_waiting=True).waiting == ["E"]
    assert stays()[0] == ("W", "S", "1", 4, end)


def test_a_discharge_that_is_filled_in_after_a_wait_is_not_put_off():
    for today, end in ((3, None), (4, None), (5, 6)):
        ward(today, {"S": 1}, [patient("P1", 1, 4), patient("W", 3, end)])
        solve(previous="new.csv" if today > 3 else None, allow_waiting=True)
    assert stays() == [("W", "S", "1", 5, 6)]


def test_a_new_readmission_does_not_take_over_the_planned_nights_of_the_stay_before_it():
    ward(2, {"A": 1, "B": 1}, [patient("R", 1, 3), patient("R", 4, 9)])
    result = solve(previous=plan(("R", "B", 2, 1, 9)))
    assert result.instance.current_rooms == {"R": "B"}
