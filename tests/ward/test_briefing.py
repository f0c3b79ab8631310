"""What a bed manager reads: the terminal, the sheet tonight, and the page of one plan."""

import json
from pathlib import Path

import openpyxl
import pytest
from small_wards import day, patient, plan, said, solve, ward
from support import cli

import pastune

ROOMS = {"A": 2, "B": 3, "S": "1 D oxygen", "T": "2 D isolation"}
BEDS = {"A": "1|2", "B": "1|2|3", "S": "S1", "T": "T1|T2"}


def busy_ward(today=20):
    """P1 must move to the oxygen, =P4 arrives, and no room is allowed to W."""
    people = [patient(f"G{k}", k, k + 1, current_room="A") for k in range(1, 9)]
    people += [
        patient("Overdue", 10, 19, current_room="B"),
        patient("Daycase", 20, 20),
        patient("P1", 18, 25, needed="oxygen", current_room="A", current_bed=2),
        patient("P2", 18, None, "M", current_room="B", current_bed=3),
        patient("P3", 19, 23, needed="isolation", current_bed="T2"),
        patient("=P4", 20, 21, "M", needed="suction"),
        patient("W", 20, 22, needed="oxygen"),
    ]
    settings = {"hard": "oxygen", "alone": "isolation", "not_offered": "suction"}
    return ward(
        today,
        ROOMS,
        people,
        [("B", 20, 22, 1), ("A", 23, 24, 1), ("A", 24, 25)],
        [["put", "=P4", "B"]],
        BEDS,
        **settings,
    )


def test_the_terminal_has_tonight_then_warnings_and_the_routine_last():
    lines = said("solve", busy_ward(), "--allow-waiting", "--proposals", 500).splitlines()
    lines = [line for line in lines if not line.startswith("Compiling")]
    assert lines[:8] == [
        f"Tonight is {day(20)}.",
        "The schedule moves 1 patient:",
        f"- P1 from A to S in night {day(20)}",
        "  into bed S1",
        "Arriving (1):",
        "- =P4 to room B, bed 2",
        "Waiting for a bed (1): W",
        f"- W, due in night {day(20)}: no bed is left in night {day(20)} under the hard rule "
        "oxygen",
    ]
    assert lines[8].startswith(
        "Warning: ward: these have a room, but are past their discharge date: "
        "Overdue (current_room B). "
    )
    assert lines[-1] == (
        "3 routine notices, which --json lists: 1 with no discharge date; 10 with no night in the "
        "plan; 1 waiting."
    )
    assert not any("G1" in line or "Daycase" in line for line in lines)


def test_json_and_an_error_come_with_every_notice_in_full():
    for options, status in ((["--json", "--allow-waiting", "--proposals", 50], 0), ([], 2)):
        notices = cli("solve", busy_ward(), *options, status=status).stderr
        assert (
            "Daycase (leaves on the day of coming), Overdue (is gone by the first night), "
            "and 8 who left over 3 days ago." in notices
        )


def test_a_move_in_a_later_night_is_not_taken_for_tonights():
    people = [patient("P1", 1, 9, current_room="A"), patient("P2", 1, 4, current_room="B")]
    ward(2, {"A": 1, "B": 1}, people, [("A", 4, 9)], [["put", "P2", "B"]])
    text = said("solve", "ward", "--proposals", 500)
    assert f"No move is due tonight.\nLater moves (1):\n- P1 from A to B in night {day(4)}" in text


def tables_of(sheet):
    """The rows of each table by its title, without the header and the empty cells."""
    rows = [[cell for cell in row if cell] for row in sheet.iter_rows(min_row=4, values_only=True)]
    text = "\n".join("|".join(row) for row in rows)
    return {own[0]: own[2:] for own in (part.split("\n") for part in text.split("\n\n"))}


def test_the_sheet_tonight_has_every_bed_the_moves_and_the_free_beds():
    busy_ward()
    solve(allow_waiting=True, out="plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    assert book.sheetnames == ["schedule", "tonight"]
    tables, sheet = tables_of(book["tonight"]), book["tonight"]
    assert tables["Moves (1)"] == [f"S|S1|P1|F|{day(25)}|room A, bed 2"]
    assert tables["Beds (8)"] == [
        "A|1|free",
        "A|2|free",
        "B|1|closed",
        f"B|2|=P4|M|{day(21)}|arrives; needs suction; LACKS suction",
        "B|3|P2|M|not known",
        f"S|S1|P1|F|{day(25)}|moves from room A, bed 2; needs oxygen",
        "T|T1|keep empty, since P3 must be alone",
        f"T|T2|P3|F|{day(23)}|needs isolation",
    ]
    assert tables["Free beds (2)"] == [f"A|1|any|{day(23)}", f"A|2|any|{day(24)}"]
    assert tables["Waiting (1)"][0].startswith(f"W|F|{day(20)}|no bed is left")
    assert {cell.data_type for row in sheet for cell in row if cell.value} == {"s"}
    assert (sheet.page_setup.paperSize, sheet.sheet_properties.pageSetUpPr.fitToPage) == (9, True)


def test_such_a_workbook_is_the_previous_plan_and_is_replaced_by_the_next(caplog):
    busy_ward()
    solve(allow_waiting=True, out="plan.xlsx")
    busy_ward(today=21)
    assert solve(previous="plan.xlsx", allow_waiting=True, out="plan.xlsx").moves == []
    assert "several sheets" not in caplog.text
    book = openpyxl.load_workbook("plan.xlsx")
    assert book["tonight"]["A1"].value == f"Tonight on ward: night {day(21)}"
    book["tonight"]["A1"] = "My own notes"
    book.save("plan.xlsx")
    with pytest.raises(pastune.InputError, match=r"plan\.xlsx"):
        solve(previous="plan.xlsx", allow_waiting=True, out="plan.xlsx")


def shown_in(page):
    text = Path(page).read_text().split('id="content">')[1].split("</script>")[0]
    content = json.loads(text)
    return sorted(
        (
            content["patients"][patient]["id"],
            content["rooms"][room]["id"],
            content["rooms"][room]["beds"][bed],
            first,
            end,
        )
        for patient, room, bed, first, end, *_ in content["rows"]
    )


def test_a_plan_is_shown_as_it_stands_without_the_options_that_made_it():
    people = [patient("P1", 1, 3, current_room="A"), patient("W", 2, 5), patient("X", 2, 3, "M")]
    ward(2, {"A": 2}, people, [("A", 2, 3, 2)], hard="mixed_room")
    solve(allow_waiting=True, out="old.csv")
    ward(3, {"A": 2}, people, hard="mixed_room", wishes=[["avoid", "X", "A"]])
    solve(previous="old.csv", allow_waiting=True)
    Path("new.csv").write_text(Path("new.csv").read_text().replace("W,,A,,1", "W,,A,,2"))
    assert said("view", "ward", "--plan", "new.csv").endswith("Wrote new.html\n")
    assert shown_in("new.html") == [("W", "A", "2", 0, 3)]
    assert "Waiting for a bed (1)" in Path("new.html").read_text()


def test_the_page_says_where_the_plan_and_the_ward_disagree(caplog):
    ward(
        2,
        {"A": 2},
        [patient("P1", 1, 4), patient("P2", 1, 4, "M"), patient("New", 2, 3)],
        hard="mixed_room",
    )
    file = plan(("P1", "A", 1, 1, 4), ("P2", "A", 1, 1, 4), ("Other", "A", 2, 1, 2))
    page = pastune.view("ward", plan=file).read_text()
    for words in (
        "from an earlier day",
        "no bed for them: New",
        "not shown: Other",
        "holds both genders",
        "shown in another: P2",
    ):
        assert words in page and words in caplog.text


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ([], "ward is a ward; give --plan FILE"),
        (["--plan", "old.csv"], "old.csv: room A holds 2 patients"),
        (["--plan", "old.csv", "--seed", 1], "leave out the options that choose a run"),
    ],
)
def test_what_cannot_be_shown_is_refused(options, error):
    ward(2, {"A": 1}, [patient("P1", 2, 4), patient("P2", 2, 4)])
    plan(("P1", "A", 1, 2, 4), ("P2", "A", 1, 2, 4))
    assert error in said("view", "ward", *options, status=2)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1200, 380])
def test_the_page_has_bed_names_and_an_unmet_need_of_one_night(browser, width):
    busy_ward()
    solve(allow_waiting=True)
    page = browser(pastune.view("ward", plan="new.csv"), width)
    names = [each.text for each in page.find_elements("css selector", ".bed-names div")]
    assert names == ["1", "2", "1", "2", "3", "S1", "T1", "T2"]
    (bar,) = page.find_elements("css selector", ".stay.lacks")
    assert bar.get_attribute("textContent") == "! =P4"
    bar.click()
    assert "Unmet needs: suction" in page.find_element("id", "patient").text
    assert not page.find_element("id", "wish").is_displayed()
