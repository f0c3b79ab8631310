import itertools

import pytest
import reference
from support import cli, cli_json

import pastune


@pytest.fixture
def run(ward_file):
    return pastune.run(ward_file, "fixed", parameters={"x": 2, "gamma": 1}, alpha="900%",
                       population=12, evaluations=2000, out="out")  # fmt: skip


def test_lists_exactly_those_that_grant_the_wishes_cheapest_first(run, ward_file):
    # Case1's second night is item 1 and Case2's first is item 2; Case5's night is item 6.
    population = run.population.tolist()
    expected = sorted(
        (reference.cost(run.instance, rooms) / 10, number)
        for number, rooms in enumerate(population, 1)
        if rooms[1] != rooms[2] and rooms[6] != 2 and rooms not in population[: number - 1]
    )
    assert 0 < len(expected) < 12
    picked = cli_json("pick", "out", "--apart", "1,2", "--avoid", "5:3", "--out", "best.csv")
    assert [(each["cost"], each["schedule"]) for each in picked["schedules"]] == expected
    assert pastune.check(ward_file, "best.csv").costs == [expected[0][0]]


def test_put_wants_the_room_for_the_whole_stay(run):
    population = run.population.tolist()
    for room, index in run.instance.room_index.items():
        found = cli_json(
            "pick", "out", "--put", f"2:{room}", status=int(index not in wholly(population))
        )
        assert found["granted_by"] == {f"put 2 in room {room}": wholly(population).count(index)}


def wholly(population):
    """Case2's room in those schedules where it has only one."""
    return [rooms[2] for rooms in population if len(set(rooms[2:5])) == 1]


def test_says_which_wishes_block(run):
    nowhere = [(5, room) for room in (1, 2, 3)]
    result = pastune.pick("out", apart=[(1, 4)], avoid=nowhere)
    assert result.schedules == []
    assert result.blocking == [f"keep 5 out of room {room}" for room in (1, 2, 3)]
    wishes = itertools.chain(*(("--avoid", f"Case5:{room}") for room in ("E1", "E2", "W1")))
    assert "grant them at any cost" in cli("pick", "out", *wishes, status=1).stdout


def test_wishes_that_only_this_population_cannot_grant(run):
    wishes = [f"{patient}:{room}" for patient in (1, 2, 4, 5) for room in (1, 2, 3)]
    pairs = (pastune.pick("out", put=pair) for pair in itertools.combinations(wishes, 2))
    blocked = next(pair for pair in pairs if len(pair.blocking) == 2 and not pair.conflict)
    options = [f"--put={words.split()[1]}:{words.split()[-1]}" for words in blocked.blocking]
    assert "block each other" in cli("pick", "out", *options, status=1).stdout


def test_a_wish_about_one_who_has_no_night_is_ignored(run, caplog):
    assert pastune.pick("out", apart=["1,3"]).schedules == pastune.pick("out").schedules
    assert "Ignoring the wish to keep 1 apart from 3" in caplog.text


@pytest.mark.parametrize(
    ("wishes", "message"),
    [
        ({"apart": ["1"]}, "--apart P,Q"),
        ({"apart": ["1,1"]}, "two different"),
        ({"avoid": ["1:9"]}, "room '9'"),
        ({"operator": "swap"}, "no such population"),
    ],
)
def test_mistakes(run, wishes, message):
    with pytest.raises(pastune.InputError, match=message):
        pastune.pick("out", **wishes)
