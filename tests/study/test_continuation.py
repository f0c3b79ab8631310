"""A run that goes on from a whole population."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import reference
from support import ROOT, cli, cli_json, runs_table, start_with_transfers

import pastune
from pastune.problem.costs import Weights, costs_of

SMALL = {"population": 6, "alpha": 0.1, "proposals": 1500}


@pytest.fixture(scope="module")
def first(small_file):
    return pastune.run(small_file, "fixed", **SMALL)


@pytest.mark.parametrize("name", ["swap", "fixed", "adaptive", "biased", "anneal"])
def test_every_operator_goes_on_from_all_members(name, small_file, first):
    barely = pastune.run(small_file, name, start=first, proposals=1)
    assert (barely.population == first.population).all(axis=1).sum() >= 5
    result = pastune.run(small_file, name, start=first, proposals=30_000)
    assert result.trajectory["entropy"][0] == pytest.approx(first.entropy)
    assert result.entropy == pytest.approx(reference.entropy(result.population.tolist()))
    assert result.entropy > first.entropy
    assert max(result.costs) <= result.cost_limit == first.cost_limit


@pytest.mark.parametrize("measure", ["hamming", "room-mates"])
def test_a_measure_goes_on_from_where_it_was(measure, small_file):
    one = pastune.run(small_file, "fixed", measure=measure, **SMALL)
    two = pastune.run(small_file, "fixed", measure=measure, start=one, proposals=1500)
    assert two.trajectory["diversity"][0] == pytest.approx(one.diversity)
    assert two.diversity > one.diversity


def test_a_result_a_folder_and_arrays_are_the_same_start(small_file, first):
    first.write("first")
    shutil.copytree("first/schedules", "files")
    starts = first, "first", "first/schedules", first.population, list(first.population), "files"
    runs = [pastune.run(small_file, "fixed", start=start, **SMALL) for start in starts]
    assert len({run._run.key for run in runs}) == 1
    others = first.population[::-1], first.population[[0] * 6], None
    keys = {pastune.run(small_file, "fixed", start=start, **SMALL)._run.key for start in others}
    assert len(keys - {runs[0]._run.key}) == 3


def test_the_limit_does_not_ratchet(caplog):
    options = "run", "generated05", "--operator", "fixed", "--proposals", 3000
    limit = cli_json(*options, "--population", 4, "--alpha", "4%", "--out", "one")["cost_limit"]
    assert cli_json(*options, "--start", "one", "--out", "two")["cost_limit"] == limit
    third = pastune.run("generated05", "fixed", proposals=10, start="two")
    assert (third.cost_limit, len(third.population)) == (limit, 4)
    assert "--reference-cost" not in caplog.text
    dearest = third.population[np.argmax(third.costs)]
    assert pastune.run("generated05", "fixed", proposals=10, start=dearest).cost_limit > 0
    assert "The limit rises with it; --reference-cost" in caplog.text


def test_it_keeps_the_model_of_the_earlier_run(small_file, caplog):
    term = {"plugins": [ROOT / "tuning/examples/walking_distance.py"], "costs": "walking_distance"}
    model = {"weights": {"room_size": 3}, "protocol": "published", "hard": ["transfer"], **term}
    one = pastune.run(small_file, "fixed", out="one", **model, **SMALL)
    two = pastune.run(small_file, "fixed", start="one", proposals=1)
    assert (two.instance.digest, two.protocol) == (one.instance.digest, "published")
    assert (two.cost_limit, two.costs[1:]) == (one.cost_limit, pytest.approx(one.costs[1:], abs=9))
    assert "and with its weights, rules and cost terms" in caplog.text
    pastune.run(small_file, "fixed", start=one, alpha=0.3, weights={"room_size": 1}, proposals=1)
    assert "changed to" in caplog.text
    assert "under another cost model" in caplog.text


def test_members_may_have_transfers_of_their_own():
    instance = pastune.generate(25, 6, 9)
    costs = costs_of(instance, Weights())
    members = [start_with_transfers(costs, seed, 8) for seed in range(4)]
    result = pastune.run(instance, "anneal", start=members, reference_cost=999, proposals=3000)
    assert result.trajectory["entropy"][0] == pytest.approx(reference.entropy(members))
    assert result.costs == [reference.cost(instance, s) / 10 for s in result.population.tolist()]
    assert result.entropy <= result.upper_bound


def test_what_cannot_be_continued(small_file, first):
    overfull = first.population.copy()
    overfull[2] = 0
    Path("empty").mkdir()
    for instance, options, message in [
        (small_file, {"start": first, "population": 7}, "has 6 schedules.*--population 6"),
        ("generated05", {"start": first}, "not a population of generated05, but of small"),
        ("generated05", {"start": first.population}, "schedule 1 of the given population: a sch"),
        (
            small_file,
            {"start": first, "alpha": 0},
            "a schedule of the start costs.*above the limit",
        ),
        (small_file, {"start": first.population}, "above the limit.*an alpha of"),
        (small_file, {"start": overfull}, "schedule 3 .* not feasible"),
        (small_file, {"start": [[0], [0, 1]]}, "differ in length"),
        (small_file, {"start": 7}, "start=7 is no start"),
        (small_file, {"start": "empty"}, "it holds no population"),
    ]:
        with pytest.raises(pastune.InputError, match=message):
            pastune.run(instance, "fixed", proposals=10, **options)


def test_finals_continue_and_are_continued(small_file, first, caplog):
    first.write("first")
    study = {"instances": [str(small_file)], "operators": ["adaptive"], "start": "first"}
    options = {"configs": "paper", "runs": 2, "proposals": 500, "out": "finals", "report": False}
    finals = pastune.final(study, **options)
    assert [row["cost_limit"] for row in runs_table("finals")] == [str(first.cost_limit)] * 2
    assert finals.trajectories["entropy"][0] == pytest.approx(first.entropy, abs=1e-3)
    assert list(finals.trajectories)[-2:] == ["diversity", "x"]
    assert finals.trajectory("small", 0.1, "adaptive", 1)["seconds"].iloc[-1] > 0
    assert pastune.final(study, **options).runs_computed == 0
    third = pastune.run(small_file, "fixed", start="finals", proposals=1)
    assert third.trajectory["entropy"][0] == pytest.approx(finals.runs["entropy"].max())
    assert "its most diverse run" in caplog.text


def test_check_counts_the_feasible_schedules(small_file, first):
    first.write("first")
    assert "6 of 6 schedules are feasible" in cli("check", small_file, "first").stdout
    population = first.population.copy()
    population[[1, 4]] = 0
    result = pastune.check(small_file, population)
    assert (result.feasible, result.feasible_count) == (False, 4)
