"""The page of schedules, in a real browser, against `pick`."""

import dataclasses
import shlex
import time
from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver.support.select import Select
from small_wards import patient, ward
from support import cli, cli_json, start_with_transfers

import pastune
from pastune.problem.costs import Weights, costs_of

NAME = "</script><img src=x onerror=alert(1)> {{ 'O\"Neil' }} $(x)"
# Each bar's patient, room, first night and nights, as they are laid out on the screen.
BARS = """
    const night = document.querySelector(".dates span").getBoundingClientRect().width;
    return [...document.querySelectorAll(".beds")].flatMap((lane, room) => [...lane.children].map(
        bar => [+bar.value, room, Math.round(bar.offsetLeft / night),
                Math.round(bar.offsetWidth / night), bar.offsetTop]));
"""


@pytest.fixture
def run():
    instance = pastune.generate(14, 5, 6, seed=2)
    first, *others = instance.patients
    instance = dataclasses.replace(instance, listed_patients=(first._replace(name=NAME), *others))
    options = {"start": start_with_transfers(costs_of(instance, Weights()), 1, 20), "alpha": "300%"}
    options |= {"parameters": {"x": 1, "gamma": 1}, "population": 8, "proposals": 40}
    return pastune.run(instance, "fixed", out="it's out", **options)


def shown(page, instance):
    schedule, beds = np.full(instance.patient_nights, -1), set()
    for index, room, first, nights, top in page.execute_script(BARS):
        at = instance.offsets[index] + first - instance.admission[index]
        schedule[at : at + nights] = room
        beds |= {(room, top, first + night) for night in range(nights)}
    assert len(beds) == instance.patient_nights  # no bar hides another
    return schedule.tolist()


def listed(page):
    return [
        int(o.get_attribute("value")) for o in Select(page.find_element("id", "schedule")).options
    ]


@pytest.mark.parametrize("width", [1300, 360])
@pytest.mark.slow
def test_stepping_and_comparing(run, browser, width):
    page = browser(cli_json("view", "it's out")["page"], width)
    population = dict(enumerate([pastune.pick("it's out")._start, *run.population]))
    numbers = [choice.schedule for choice in pastune.pick("it's out").schedules]
    assert listed(page) == numbers
    for button, number in (("previous", numbers[-1]), ("next", numbers[0]), ("next", numbers[1])):
        page.find_element("id", button).click()
        assert shown(page, run.instance) == population[number].tolist()
    Select(page.find_element("id", "other")).select_by_value(str(numbers[0]))
    differs = population[numbers[0]] != population[numbers[1]]
    moved = set(run.instance.patient_of[differs].tolist())
    assert {
        int(bar.get_attribute("value")) for bar in page.find_elements("class name", "moved")
    } == moved
    assert f"{len(moved)} of 14 patients differ" in page.find_element("id", "differences").text
    assert page.execute_script(
        "return document.querySelector('.stay[value=\"0\"]').textContent"
    ).startswith(NAME)
    assert page.find_elements("tag name", "img") == []


@pytest.mark.slow
def test_wishes_filter_as_pick_does(run, browser):
    page, instance = browser(pastune.view("it's out"), 1300), run.instance
    rooms_of = [run.population[:, instance.nights_of(index)] for index in range(14)]
    index = max(range(14), key=lambda each: len(np.unique(rooms_of[each])))
    who, room = instance.patients[index].id, instance.rooms[rooms_of[index][0, 0]].id
    page.find_element("css selector", f".stay[value='{index}']").click()
    assert (
        len(page.find_elements("css selector", "#other-rooms li"))
        == len(np.unique(rooms_of[index]))
        > 1
    )

    def wish(kind, what):
        page.find_element("id", "who").send_keys(who)
        Select(page.find_element("id", "kind")).select_by_value(kind)
        page.find_element("id", "what").send_keys(what + "\n")

    mate = next(
        p.id
        for p in instance.patients
        if p.id != who
        and 0 < len(pastune.pick("it's out", apart=[(who, p.id)]).schedules) < len(listed(page))
    )
    for kind, what in (("apart", mate), ("put", room), ("avoid", room)):
        for remove in page.find_elements("css selector", "#wishes button"):
            remove.click()
        wish(kind, what)
        assert listed(page) == [
            c.schedule for c in pastune.pick("it's out", **{kind: [(who, what)]}).schedules
        ]
    cli(*shlex.split(page.find_element("id", "command").text)[1:])
    cost = pastune.pick("it's out").full_costs[listed(page)[0]]
    assert pastune.check(instance, "plan.xlsx").costs == [cost]
    wish("put", room)
    assert "No schedule grants every wish" in page.find_element("id", "status").text
    wish("put", "no such room")
    assert len(page.find_elements("css selector", "#wishes li")) == 2


def downloaded(page, button, name):
    folder = Path("downloads").absolute()
    folder.mkdir(exist_ok=True)
    where = {"behavior": "allow", "downloadPath": str(folder)}
    page.execute_cdp_cmd("Browser.setDownloadBehavior", where)
    page.find_element("id", button).click()
    deadline = time.monotonic() + 60
    while not (folder / name).exists() or list(folder.glob("*.crdownload")):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return (folder / name).read_bytes()


@pytest.mark.slow
def test_a_ward_from_the_page_to_the_next_day(browser):
    formula, comma = "=1+1", 'Lee, "A" <b>'
    people = [
        patient("P1", 0, 4, current_room="C", needed="oxygen"),
        patient(formula, 1, 4, needed="telemetry"),
        patient(comma, 1, 4),
        patient("P4", 1, 4, needed="isolation"),
    ]
    rooms = {"3A:12": "2 D oxygen", "B": 3, "C": 1}
    settings = {"hard": "isolation", "not_offered": "telemetry|isolation"}
    ward(1, rooms, people, [("C", 1, 9)], [["avoid", "P1", "B"]], **settings)
    pastune.run("ward", allow_waiting=True, population=8, proposals=3000, out="out")
    page = browser(pastune.view("out"), 1300)

    def text(name):
        return page.find_element("id", name).text

    assert "P1 from C to 3A:12 in night 2027-03-01" in text("tonight")
    assert "needs isolation: no room is allowed" in text("waiting")
    page.find_element("css selector", f".stay[title^='{formula}']").click()
    assert "Needs: telemetry\nUnmet needs: telemetry" in text("needs")
    page.find_element("id", "who").send_keys(comma)
    Select(page.find_element("id", "kind")).select_by_value("apart")
    page.find_element("id", "what").send_keys(formula + "\n")
    granting = listed(page)
    assert 0 < len(granting) < len(pastune.pick("out").schedules)

    page.refresh()
    assert f"Keep {comma} apart from {formula}" in text("wishes")
    assert (listed(page), page.find_elements("tag name", "b")) == (granting, [])
    cli(*shlex.split(text("command"))[1:-1], "picked.csv")
    assert downloaded(page, "download-plan", "plan.csv") == Path("picked.csv").read_bytes()
    Path("ward/wishes.csv").write_bytes(downloaded(page, "download-wishes", "wishes.csv"))
    wishes = [wish[:3] for wish in pastune.load_instance("ward").state.wishes]
    assert wishes == [("avoid", "P1", "B"), ("apart", comma, formula)]
    assert pastune.check("ward", "downloads/plan.csv", allow_waiting=True).feasible
