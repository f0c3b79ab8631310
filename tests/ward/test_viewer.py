"""The page of schedules, in a real browser, against `pick`."""

import dataclasses
import shlex

import numpy as np
import pytest
from selenium.webdriver.support.select import Select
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
    for patient, room, first, nights, top in page.execute_script(BARS):
        at = instance.offsets[patient] + first - instance.admission[patient]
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
    page, population = browser(cli_json("view", "it's out")["page"], width), run.population.tolist()
    numbers = [choice.schedule for choice in pastune.pick("it's out").schedules]
    assert listed(page) == numbers
    for button, number in (("previous", numbers[-1]), ("next", numbers[0]), ("next", numbers[1])):
        page.find_element("id", button).click()
        assert shown(page, run.instance) == population[number - 1]
    Select(page.find_element("id", "other")).select_by_value(str(numbers[0]))
    differs = run.population[numbers[0] - 1] != run.population[numbers[1] - 1]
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
    rooms_of = [run.population[:, instance.nights_of(patient)] for patient in range(14)]
    patient = max(range(14), key=lambda each: len(np.unique(rooms_of[each])))
    who, room = instance.patients[patient].id, instance.rooms[rooms_of[patient][0, 0]].id
    page.find_element("css selector", f".stay[value='{patient}']").click()
    assert (
        len(page.find_elements("css selector", "#other-rooms li"))
        == len(np.unique(rooms_of[patient]))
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
    assert pastune.check(instance, "plan.xlsx").costs == [run.costs[listed(page)[0] - 1]]
    wish("put", room)
    assert "No schedule grants every wish" in page.find_element("id", "status").text
    wish("put", "no such room")
    assert len(page.find_elements("css selector", "#wishes li")) == 2
