"""Schedules from rounding, as the solver's results and as founders of a population."""

import itertools

import numpy as np
import pytest
import reference
from scipy.optimize import milp
from support import with_situation

import pastune
from pastune.problem.costs import Weights, costs_of
from pastune.problem.schedule import transfers
from pastune.solver.founders import Clock, founders
from pastune.solver.founding.rounds import advance
from pastune.solver.founding.state import PLACES, Shares
from pastune.solver.greedy import greedy_schedule
from pastune.solver.relaxation.rounding import cheap_schedules


def crowded(seed, *rules):
    instance = pastune.generate(70, 10, 8, seed, beds=32, departments=2, varied=True)
    return costs_of(with_situation(instance, seed, rules, pinned=0, closures=0), Weights())


@pytest.mark.parametrize(("seed", "rules"), [(1, ()), (2, ("mixed_room",)), (3, ())])
def test_founders_keep_the_limit_and_the_rules_and_make_no_new_transfer(seed, rules):
    costs = crowded(seed, *rules)
    start = pastune.solve(costs.instance, proposals=30_000).schedule
    limit = int(1.1 * costs.total(start))
    found = list(founders(costs, start, limit, 4, seed, Clock(None)))
    assert len({each.tobytes() for each in (start, *found)}) == len(found) + 1 > 1
    for schedule in found:
        assert reference.cost(costs.instance, schedule) <= limit
        assert (transfers(costs.instance, schedule) <= transfers(costs.instance, start)).all()


def test_rounding_is_far_cheaper_than_greed_and_ends_when_the_time_is_up():
    costs = crowded(4)
    (rounded,) = itertools.islice(cheap_schedules(costs, 1, Clock(None).is_late), 1)
    assert reference.cost(costs.instance, rounded) < 0.9 * costs.total(greedy_schedule(costs))
    assert list(cheap_schedules(costs, 1, Clock(1e-9).is_late)) == []


@pytest.mark.parametrize("measure", ["entropy", pytest.param("hamming", marks=pytest.mark.slow)])
def test_a_run_from_founders_is_repeatable(measure):
    instance = crowded(5).instance
    options = {
        "start": pastune.solve(instance, proposals=30_000).schedule,
        "alpha": 0.1,
        "population": 6,
        "proposals": 600,
        "measure": measure,
    }
    one, again, plain = (
        pastune.run(instance, parameters={"founders": count}, **options) for count in (3, 3, -1)
    )
    assert np.array_equal(one.population, again.population)
    assert [reference.cost(instance, rooms) / 10 for rooms in one.population] == one.costs
    assert one.entropy > plain.entropy


def test_of_short_runs_only_a_timed_one_on_a_crowded_hospital_has_founders_unasked(monkeypatch):
    asked = []
    monkeypatch.setattr(
        "pastune.solver.founders.founders", lambda costs, *_: asked.append(costs) or []
    )
    tight = crowded(5)
    for budget in ({"seconds": 0.02}, {"seconds": 0.02, "proposals": 500}):
        pastune.run(tight.instance, start=greedy_schedule(tight), **budget)
        pastune.run("generated05", **budget)
    assert [costs.instance.digest for costs in asked] == [tight.instance.digest]


def test_a_run_that_gets_no_founder_says_so(caplog):
    costs = crowded(6)
    pastune.run(costs.instance, start=greedy_schedule(costs), seconds=1e-6)
    assert "found no founder for" in caplog.text


def test_a_longer_timed_run_has_founders_in_any_hospital(monkeypatch):
    class AskedError(Exception):
        pass

    def asked(costs, start, limit, attempts, *_):
        raise AskedError(attempts)

    monkeypatch.setattr("pastune.solver.founders.founders", asked)
    with pytest.raises(AskedError, match=r"^25$"):  # half of the population
        pastune.run("generated05", seconds=20)


@pytest.mark.slow
def test_on_a_crowded_benchmark_instance(benchmark_folder):
    file = benchmark_folder / "testdata13.txt"
    # Annealing alone stays above 9,200.
    assert pastune.solve(file, proposals=6_000_000).cost < 9100
    plain, founded = (
        pastune.run(file, parameters={"founders": count}, proposals=400_000).entropy
        for count in (0, 4)
    )
    assert founded > 1.3 * plain


def test_the_founders_of_a_timed_run_keep_the_limit(monkeypatch):
    costs = crowded(5)
    start = pastune.solve(costs.instance, proposals=30_000).schedule
    limit = int(1.1 * costs.total(start))
    found = list(founders(costs, start, limit, 3, 1, Clock(1e6)))
    assert found
    assert all(reference.cost(costs.instance, schedule) <= limit for schedule in found)
    monkeypatch.setattr("pastune.solver.founders.founders", lambda *_: found)
    result = pastune.run(costs.instance, start=start, alpha=0.1, population=8, seconds=0.05)
    assert max(result.costs) <= result.cost_limit
    assert len({member.tobytes() for member in result.population}) > len(found)


def test_a_run_without_a_budget_has_founders_where_it_is_crowded(monkeypatch, caplog):
    monkeypatch.setattr("pastune.experiment.budgets.FINAL_RUN_LENGTH", 600)
    instance = crowded(5).instance
    start = pastune.solve(instance, proposals=30_000).schedule
    options = {"start": start, "alpha": 0.1, "population": 6}
    usual = pastune.run(instance, **options)
    assert usual.parameters["founders"] == 5
    assert "first looks for 5 founders" in caplog.text
    asked = pastune.run(instance, parameters={"founders": 5}, proposals=600, **options)
    assert np.array_equal(usual.population, asked.population)
    assert "has no founders" not in caplog.text
    stated = pastune.run(instance, proposals=600, **options)
    assert "give --set founders=5, or --seconds" in caplog.text
    assert stated.entropy < usual.entropy
    assert ("founders" in stated._run.description, "founders" in usual._run.description) == (0, 1)
    for others in (
        pastune.run(instance, parameters={"founders": 0}, **options),
        pastune.run(instance, start=usual),
        pastune.run("generated05"),
    ):
        assert others.parameters["founders"] <= 0


@pytest.mark.parametrize("seed", range(4))
def test_the_compiled_program_has_the_optimum_of_highs(seed):
    """That of the same program with every room and every guest row, written out as a matrix."""
    instance = pastune.generate(24, 6, 4, seed, beds=18, departments=2, varied=True)
    costs = costs_of(with_situation(instance, seed, in_beds=0, closures=seed % 2), Weights())
    instance = costs.instance
    shares = Shares(costs, np.zeros(instance.patient_nights, dtype=bool), 10.0, seed)
    advance(shares, 400, 100, haste=0)
    columns = np.flatnonzero((np.arange(PLACES) < shares.width[:, None]).ravel())
    found = shares.share[columns] @ shares.room_cost[columns // PLACES, shares.room[columns]]
    found += costs.mixed_room * shares.mode[2] @ shares.is_gendered

    stay_cost = np.add.reduceat(costs.night_cost[costs.profile_of], instance.offsets[:-1])
    patients, rooms = stay_cost.shape
    share = np.arange(stay_cost.size).reshape(patients, rooms)
    mode = share.size + np.arange(rooms * 4 * 3).reshape(rooms, 4, 3)
    rows = [(dict.fromkeys(own, 1), 1, 1) for own in (*share, *mode.reshape(-1, 3))]
    for (room, night), beds in np.ndenumerate(instance.open_beds):
        present = instance.patient_of[instance.night_of == night]
        rows.append((dict.fromkeys(share[present, room], 1), 0, beds))
        for gender in range(2) if instance.one_gender[room] and beds > 1 else ():
            own, other = share[present[instance.gender[present] == gender], room], mode[room, night]
            rows.append((dict.fromkeys(own, 1) | {other[1 - gender]: beds, other[2]: 1}, 0, beds))
            rows += [({column: 1, other[1 - gender]: 1}, 0, 1) for column in own]
    matrix = [[row.get(column, 0) for column in range(mode.max() + 1)] for row, _, _ in rows]
    cost = [*stay_cost.ravel(), *[0, 0, costs.mixed_room] * (rooms * 4)]
    best = milp(cost, constraints=(matrix, *np.transpose([bounds for _, *bounds in rows]))).fun
    assert found == pytest.approx(best, rel=0.005)
