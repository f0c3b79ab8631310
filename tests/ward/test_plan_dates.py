"""A plan that a spreadsheet has saved again, with day and month in its own order."""

import pytest
from simulated_ward import save_again
from small_wards import day, patient, plan, solve, ward

import pastune

DAY_FIRST, MONTH_FIRST, DOTS = "{d:02}/{m:02}/{y}", "{m}/{d}/{y}", "{d:02}.{m:02}.{y}"


def planned_move(spelling, admission=1, ends=(9, 8), **settings):
    """The plan of 4 March has P2 move to S on the 5th, which is tonight."""
    people = [
        patient("P1", admission, ends[0], current_room="A"),
        patient("P2", admission, ends[1], needed="oxygen"),
    ]
    ward(5, {"A": 2, "S": "1 D oxygen"}, people, **settings)
    file = plan(("P1", "A", 1, 4, 9), ("P2", "A", 2, 4, 5), ("P2", "S", 3, 5, 8))
    save_again(file, spelling)
    return file


@pytest.mark.parametrize("order", [None, "day-first", "month-first"])
@pytest.mark.parametrize("spelling", [DAY_FIRST, MONTH_FIRST, DOTS])
def test_the_reading_that_fits_the_ward_is_taken(spelling, order, caplog):
    file = planned_move(spelling, **({"date_order": order} if order else {}))
    assert solve(previous=file).moves == [("P2", day(5), "A", "S")]
    true_order = "month-first" if spelling == MONTH_FIRST else "day-first"
    assert (f"so they are read as {true_order}" in caplog.text) == (order not in (None, true_order))


def two_readings(spelling=DAY_FIRST, **settings):
    """02/03 may be 2 March or 3 February, and both patients have been in since January."""
    people = [patient(name, -40, None) for name in ("P1", "P2")]
    ward(3, {"A": 1, "B": 1, "S": 1}, people, wishes=[["put", "P2", "S"]], **settings)
    file = plan(("P1", "A", 1, 2, 4), ("P2", "B", 2, 2, 3), ("P2", "S", 3, 3, 4))
    save_again(file, spelling)
    return file


def test_a_plan_that_fits_both_ways_is_refused_by_name():
    with pytest.raises(pastune.InputError, match=r"old.csv, line 2: .* in 02/03/2027.*date_order"):
        solve(previous=two_readings())


def test_the_wards_date_order_or_dots_decide_where_both_fit(caplog):
    for file in (two_readings(date_order="day-first"), two_readings(DOTS)):
        assert solve(previous=file).moves == [("P2", day(3), "B", "S")]
    assert "out of date" not in caplog.text
    solve(previous=two_readings(date_order="month-first"))
    assert "old.csv begins on 2027-02-03" in caplog.text


def test_discharges_that_agree_decide_and_longer_stays_do_not():
    people = [patient("P1", -40, 4), patient("P2", -40, 9)]
    ward(3, {"A": 1, "B": 1, "S": 1}, people, wishes=[["put", "P2", "S"]])
    file = plan(("P1", "A", 1, 2, 4), ("P2", "B", 2, 2, 3), ("P2", "S", 3, 3, 9))
    save_again(file, MONTH_FIRST)
    assert solve(previous=file).moves == [("P2", day(3), "B", "S")]


def test_a_date_order_that_fits_worse_is_followed_with_a_warning(caplog):
    ward(3, {"A": 1}, [patient("P1", -40, 4)], date_order="month-first")
    save_again(plan(("P1", "A", 1, 2, 4)), DAY_FIRST)
    solve(previous="old.csv")
    assert "read as month-first, but they agree better" in caplog.text


@pytest.mark.parametrize("spelling", [DAY_FIRST, MONTH_FIRST])
def test_a_plan_of_today_is_checked_in_either_spelling(spelling):
    ward(4, {"A": 1}, [patient("P1", 1, 6), patient("P2", 4, 5)])
    solve(allow_waiting=True)
    save_again("new.csv", spelling)
    checked = pastune.check("ward", "new.csv", allow_waiting=True)
    assert (checked.feasible, checked.waiting) == (True, ["P2"])
