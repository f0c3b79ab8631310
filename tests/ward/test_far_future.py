"""Shortages that lie weeks ahead, or that rest on unknown discharges, do not block tonight."""

from pathlib import Path

import pytest
from small_wards import day, patient, said, solve, stays, ward

import pastune


def staying(*names, end=None):
    return [patient(name, 1, end, current_room="A") for name in names]


@pytest.mark.parametrize("allow_waiting", [False, True])
@pytest.mark.parametrize("settings", [{}, {"nights": 28}, {"hard": "transfer"}])
@pytest.mark.parametrize("end", [None, 28])
def test_a_closure_weeks_away_ends_the_plan_with_a_warning(end, settings, allow_waiting, caplog):
    people = [*staying("P1", "P2", end=end), patient("L", 22, 25)]
    ward(2, {"A": 2}, people, [("A", 20, 21)], **settings)
    assert solve(allow_waiting=allow_waiting).waiting == []
    assert stays() == [("P1", "A", "1", 2, 20), ("P2", "A", "2", 2, 20)]
    assert (
        f"ends before night {day(20)}, which has 2 patients for 0 beds, with closures in A"
        in caplog.text
    )
    assert "have no bed yet: L." in caplog.text
    assert pastune.check("ward", "new.csv", allow_waiting=allow_waiting).feasible
    assert pastune.load_instance("ward").horizon > 20


@pytest.mark.parametrize("end", [None, 28])
def test_a_booking_weeks_away_keeps_nobody_from_an_empty_bed(end, caplog):
    ward(2, {"A": 1}, [patient("E", 2, end, urgency=9), patient("L", 20, 23, current_room="A")])
    assert solve(allow_waiting=True).waiting == []
    assert stays() == [("E", "A", "1", 2, 20)]
    assert f"ends before night {day(20)}" in caplog.text


def test_a_booking_within_the_week_still_comes_first():
    ward(2, {"A": 1}, [patient("E", 2, 9, urgency=9), patient("L", 8, 12, current_room="A")])
    assert solve(allow_waiting=True).waiting == ["E"]


def test_a_shortage_within_the_week_is_an_error_only_if_the_discharges_are_known(caplog):
    later, closed = patient("L", 6, 7), [("A", 4, 5)]
    ward(2, {"A": 2}, [*staying("P1"), later], closed)
    assert solve().instance.horizon == 2
    assert "That counts those who have no discharge date: P1." in caplog.text
    ward(2, {"A": 2}, [*staying("P1", end=9), later], closed)
    with pytest.raises(pastune.InputError, match=f"night {day(4)} has 1 patients for 0 beds"):
        solve()


def test_a_far_conflict_of_rules_is_a_warning_too(caplog):
    people = [*staying("P1", end=28), patient("L", 20, 23, "M")]
    ward(2, {"A": 2}, people, hard="mixed_room")
    assert solve().instance.horizon == 18
    assert "2 patients for 2 beds, and the rules and wishes cannot all be kept" in caplog.text


def test_a_stay_may_still_begin_after_the_firm_nights():
    people = [*staying("P1", end=12), patient("F", 2, 4, latest_admission=20)]
    ward(2, {"A": 1}, [*people, patient("G", 13, 14, latest_admission=20)])
    solve()
    assert stays() == [("F", "A", "1", 12, 14), ("G", "A", "1", 14, 15), ("P1", "A", "1", 2, 12)]
    assert pastune.check("ward", "new.csv").feasible


def test_the_next_day_and_a_run_go_on_from_a_plan_that_ended_early():
    people = [*staying("P1"), patient("L", 20, 23)]
    ward(2, {"A": 1}, people)
    solve(out="old.csv")
    ward(3, {"A": 1}, people)
    options = {"previous": "old.csv", "proposals": 50, "population": 2}
    pastune.run("ward", "fixed", out="run", **options)
    assert pastune.run("ward", "fixed", start="run", **options).instance.horizon == 17
    assert pastune.check("ward", "run", previous="old.csv").feasible


def test_a_plan_that_is_merely_cut_short_is_refused():
    ward(2, {"A": 2}, [*staying("P1", end=20), patient("L", 20, 23)])
    solve()
    lines = Path("new.csv").read_text().splitlines()
    Path("new.csv").write_text("\n".join(line for line in lines if not line.startswith("L")))
    assert "patient L has no room" in said("check", "ward", "new.csv", status=2)


def test_a_ward_in_which_nobody_has_a_discharge_date_gets_tonights_plan():
    ward(5, {"A": 2}, staying("P1", "P2"))
    solve()
    assert stays() == [("P1", "A", "1", 5, 6), ("P2", "A", "2", 5, 6)]


def test_an_empty_age_matters_only_under_an_age_limit(caplog):
    ward(5, {"A": 2}, [patient("Gone", 1, 2, age=""), patient("P1", 5, 6, age="")])
    assert solve().cost == 0
    assert (
        "these have no age, which counts as 0, and which no department limits: P1." in caplog.text
    )
    Path("ward/departments.csv").write_text("department,specialisms,min_age\nW,care,16\n")
    with pytest.raises(pastune.InputError, match=r"line 3: the age must be .* department W"):
        solve()
