"""The incremental state of the EA, held against plain recomputation."""

import dataclasses
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, ROOT, cli, cli_json, start_with_transfers

import pastune
from pastune.operators.engine import prepare
from pastune.operators.registry import Registry
from pastune.problem.costs import Weights, costs_of
from pastune.problem.instance import Instance
from pastune.problem.schedule import transfers
from pastune.search.budget import Budget
from pastune.search.loop import drive
from pastune.search.state import Search
from pastune.solver.greedy import greedy_schedule

OPERATORS = ["swap", "fixed", "adaptive", "biased", "anneal"]


@pytest.mark.parametrize("name", [*OPERATORS, "fixed+metropolis"])
@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(25, 4, 9), (30, 3, 70), (20, 66, 17), (12, 130, 3)]),
    tries=st.sampled_from([0, 12]),
    mixed_room=st.sampled_from([0, 3, 50]),
    size=st.integers(1, 5),
)
def test_running_cost_and_entropy_are_true(name, seed, shape, tries, mixed_room, size):
    instance = pastune.generate(*shape, seed, departments=3, varied=seed % 2 == 0)
    costs = costs_of(instance, Weights(mixed_room=mixed_room / 10))
    weights = reference.TENTHS | {"mixed_room": mixed_room}
    start = start_with_transfers(costs, seed, tries)
    search = Search(costs, start, size, costs.total(start) + 300, seed)
    operator = Registry().operator(name)
    settings = {"x": 3, "gamma": 3} if "x" in operator.space.parameters else {}
    advance, _ = prepare(operator, operator.space.complete(settings), search)
    for _ in range(3):
        advance(4)
        population = search.schedules()
        true_costs = [reference.cost(instance, rooms, weights) for rooms in population.tolist()]
        assert true_costs == search.schedule_cost.tolist()
        assert max(true_costs) <= search.limit
        assert search.entropy == pytest.approx(reference.entropy(population.tolist()), abs=1e-7)
    # The bound relies on this: a transfer can only be where the start has one.
    assert all(
        (transfers(instance, rooms) <= transfers(instance, start)).all() for rooms in population
    )


@pytest.mark.parametrize("name", OPERATORS)
def test_a_run_goes_by_its_seed_alone(name, small_file):
    one, same, other = (pastune.run(small_file, name, evaluations=900, seed=s) for s in (1, 1, 2))
    assert np.array_equal(one.population, same.population)
    assert not np.array_equal(one.population, other.population)
    assert one.evaluations == 900 <= one.proposals
    first, last = one.trajectory.iloc[[0, -1], :3].to_numpy().tolist()
    assert (first, last) == ([0, 0, 0], [900, one.proposals, pytest.approx(one.entropy)])
    assert name == "anneal" or one.trajectory["entropy"].is_monotonic_increasing


@pytest.mark.parametrize(
    "budget", [{"proposals": 40_000}, {"evaluations": 8000}, {"seconds": 0.05}]
)
def test_the_relay_reaches_every_member_under_any_budget(budget):
    result = pastune.run("generated05", parameters={"relay": 0.99}, population=6, **budget)
    assert len(np.unique(result.population, axis=0)) > (1 if "seconds" in budget else 5)


def test_a_relay_spreads_a_short_run_further():
    plain, relayed = (
        pastune.run("generated01", parameters={"relay": share}, proposals=60_000).entropy
        for share in (0, 0.4)
    )
    assert relayed > 1.03 * plain


def test_how_batches_are_grouped_changes_nothing():
    costs, operator = costs_of(pastune.generate(40), Weights()), Registry().operator("anneal")
    ends = []
    for one_at_a_time in (True, False):
        search = Search(costs, greedy_schedule(costs), 5, 10**6, seed=1)
        (budget := Budget(proposals=20_001)).set_clock_of(search)
        advance, _ = prepare(operator, operator.space.complete({}), search)
        drive((lambda _, advance=advance: advance(1)) if one_at_a_time else advance, search, budget)
        ends.append((search.proposals, search.schedules().tolist()))
    assert ends[0] == ends[1]
    assert ends[0][0] == 20_001


def test_the_cap_on_proposals_is_reported(caplog):
    settings = {"x": 600, "gamma": 0}
    result = pastune.run("generated01", "fixed", parameters=settings, evaluations=5)
    assert (result.stopped_by, result.proposals, result.evaluations) == ("proposal cap", 500, 0)
    assert "cap of 500 proposals" in caplog.text


def test_a_time_budget_ends_the_run_and_says_it_is_not_reproducible(small_file):
    assert pastune.run(small_file, "fixed", seconds=0.05).stopped_by == "seconds"
    assert "not reproducible" in cli("run", small_file, "--seconds", 0.05).stdout


def test_a_start_above_the_limit_is_refused(ward_file):
    start = np.array([0, 0, 0, 1, 1, 2, 1])
    with pytest.raises(pastune.InputError, match=r"costs 57.6, above the limit of 51.0.*0.152"):
        pastune.run(ward_file, start=start, reference_cost=50)


def long_stays():
    instance = pastune.generate(30, 12, 365)
    patients = [
        patient._replace(admission=k, treatments=(("Specialism1", 365 - 9 * k),))
        for k, patient in enumerate(instance.patients[:20])
    ]
    return dataclasses.replace(instance, listed_patients=tuple(patients))


def huge_wards():
    instance = pastune.generate(600, 3, 2, beds=600)
    beds = [
        tuple(str(255 * k + bed) for bed in range(size)) for k, size in enumerate((200, 255, 200))
    ]
    rooms = [room._replace(beds=own) for room, own in zip(instance.rooms, beds, strict=True)]
    women = [p._replace(gender="F", admission=0, treatments=(("x", 2),)) for p in instance.patients]
    return Instance.checked("", "wards", 2, list(instance.departments), rooms, women)


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.parametrize(
    ("make", "options"),
    [
        (huge_wards, {"population": 3}),
        (long_stays, {"population": 3, "weights": dict.fromkeys(reference.TENTHS, 1000)}),
        (lambda: pastune.generate(6, 4, 3), {"population": 1000}),
        (lambda: pastune.generate(6, 4, 3), {"population": 1}),
        (lambda: pastune.generate(1, 2, 3), {"population": 5}),
        (lambda: pastune.generate(2, 1, 3), {"population": 5}),
        (lambda: pastune.generate(9, 5, 3), {"weights": dict.fromkeys(reference.TENTHS, 0)}),
    ],
    ids=["255 beds", "365 nights", "1000", "1", "one patient", "one room", "costs nothing"],
)
def test_extremes(name, make, options):
    instance, weights = make(), Weights.of(options.get("weights", {}))
    start = greedy_schedule(costs_of(instance, weights))
    result = pastune.run(instance, name, start=start, alpha=0.5, proposals=3000, **options)
    tenths = {kind: weights.tenths(kind) for kind in reference.TENTHS}
    population = result.population.tolist()
    assert [reference.cost(instance, rooms, tenths) / 10 for rooms in population] == result.costs
    assert max(result.costs) <= result.cost_limit
    assert result.entropy == pytest.approx(reference.entropy(population))
    assert result.entropy <= result.upper_bound + 1e-9 <= result.max_entropy + 2e-9


@pytest.mark.parametrize(
    ("instance", "population", "message"),
    [("generated01", 10_001, "limit of 10,000"), ("generated01", 0, "1 or more")],
)
def test_impossible_populations(instance, population, message):
    with pytest.raises(pastune.InputError, match=message):
        pastune.run(instance, population=population)


def test_a_run_that_would_not_fit_in_memory_is_refused():
    with pytest.raises(pastune.InputError, match="memory limit"):
        pastune.run(pastune.generate(10, 4000, 1000), population=5000)


def test_results_are_those_of_this_search_revision():
    """If these change, raise SEARCH_REVISION too, or users' stores will mix old and new runs."""
    changelog = (ROOT / "CHANGELOG.md").read_text().partition("## 0.2.0")[2]
    first_anneal = {"anneal": dict(re.findall(r"--set (\w+)=([0-9.]+)", changelog))}
    found = {
        name: pastune.run("generated05", name, parameters=first_anneal.get(name), evaluations=2000)
        for name in OPERATORS
    }
    found["relay"] = pastune.run("generated05", "anneal", evaluations=2000)
    pinned = (DATA / "revision-1.txt").read_text().split("\n")[:-1]
    assert [f"{name} {r.proposals} {r.entropy:.4f}" for name, r in found.items()] == pinned


@pytest.mark.slow
def test_a_processor_without_special_instructions_gives_the_same_run():
    arguments = "run", "generated02", "--operator", "fixed", "--evaluations", 2000
    plain = cli_json(*arguments, env={"NUMBA_CPU_NAME": "generic"})
    assert plain["entropy"] == cli_json(*arguments)["entropy"]


def test_the_loop_allocates_nothing():
    Path("count.py").write_text(
        "import pastune\n"
        "from numba.core.runtime import rtsys\n"
        f"for name in {OPERATORS}:\n"
        "    pastune.run('generated05', name, evaluations=500)\n"
        "print(rtsys.get_allocation_stats().alloc)"
    )
    assert cli("count.py", command=[sys.executable], env={"NUMBA_NRT_STATS": "1"}).stdout == "0\n"
