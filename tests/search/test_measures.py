"""Measures and selections, held against plain recomputation, and what is ranked by them."""

import csv
from pathlib import Path

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, cli, cli_json, runs_table, start_with_transfers, write_files

import pastune
from pastune import plugin
from pastune.operators.engine import prepare
from pastune.operators.plain_python import PlainPython
from pastune.operators.registry import Registry
from pastune.problem.costs import Weights, costs_of
from pastune.report.robustness import robustness
from pastune.search.state import Search
from pastune.solver.greedy import greedy_schedule


def true_diversity(measure, instance, start, population):
    if measure == "room-mates":
        saved = reference.repetition(instance, [start]) - reference.repetition(instance, population)
        return reference.entropy(population) + 90 * saved
    return getattr(reference, measure)(population)


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("fixed+mu_plus_one", "entropy"),
        ("fixed+mu_plus_one", "hamming"),
        ("fixed+mu_plus_one", "room-mates"),
        ("anneal", "room-mates"),
    ],
)
@settings(max_examples=15)
@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(25, 4, 9), (30, 3, 70), (20, 66, 17), (1, 2, 3)]),
    tries=st.sampled_from([0, 12]),
    size=st.integers(1, 5),
)
@pytest.mark.slow
def test_the_running_diversity_is_true(name, measure, seed, shape, tries, size):
    instance, registry = pastune.generate(*shape, seed, varied=seed % 2 == 0), Registry()
    costs, operator = costs_of(instance, Weights()), registry.operator(name)
    start = start_with_transfers(costs, seed, tries)
    search = Search(costs, start, size, costs.total(start) + 300, seed)
    values = operator.space.complete({"x": 3, "gamma": 3} if name != "anneal" else {})
    advance, _ = prepare(operator, values, search, registry.measure(measure))
    for _ in range(2):
        advance(3)
        population = search.schedules().tolist()
        expected = true_diversity(measure, instance, start.tolist(), population)
        assert search.diversity == pytest.approx(expected, abs=1e-6)
        assert registry.measure(measure).recompute(search, search.schedules()) == pytest.approx(
            expected
        )
        assert search.entropy == pytest.approx(reference.entropy(population), abs=1e-7)
        assert search.schedule_cost.tolist() == [reference.cost(instance, s) for s in population]


@pytest.mark.slow
def test_mu_plus_one_drops_the_member_that_contributes_least():
    costs, registry, others = costs_of(pastune.generate(12, 5, 6), Weights()), Registry(), []

    @plugin.acceptance()
    def watching(search, params, memory, gain, added_cost):
        pieces = search.piece_of.tolist()
        everyone = [[plugin.room_in(search, k, piece) for piece in pieces] for k in range(-1, 4)]
        without = [reference.entropy(everyone[:k] + everyone[k + 1 :]) for k in range(5)]
        assert gain == pytest.approx(max(without[1:]) - without[0], abs=1e-9)
        others.append(gain > 0 and max(without[1:]) > without[1 + search.parent] + 1e-9)
        return gain > 0

    operator = registry.operator("fixed+mu_plus_one").with_rule(watching)
    search = Search(costs, greedy_schedule(costs), 4, 10**6, seed=1)
    values = operator.space.complete({"x": 2, "gamma": 1})
    prepare(operator, values, search, python=PlainPython(debug=True))[0](1)
    assert any(others)  # it was not always the parent


@pytest.mark.slow
def test_room_mates_parts_more_pairs_than_entropy():
    def alternatives(measure):
        result = pastune.run("generated05", measure=measure, alpha=0.04, proposals=400_000)
        return robustness(result._run.problem, result.population, 7).alternatives

    assert alternatives("room-mates") > alternatives("entropy") + 2


@pytest.mark.slow
def test_tuning_finals_and_the_report_go_by_the_measure(backend, small_file):
    options = "--instance", small_file, "--alpha", 0.1, "--proposals", 400, "--population", 6
    names = "--operator", "fixed", "--operator", "swap"
    tuning = "--backend", backend, "--budget", 96, "--validation-runs", 0
    assert (
        cli_json("irace", "--measure", "hamming", *names, *options, *tuning)["measure"] == "hamming"
    )
    tried = pastune.tune(
        {"measure": "hamming", "population": 6, "instances": [str(small_file)], "alphas": 0.1},
        operators=["fixed"], proposals=400, backend=backend, budget=96, validation_runs=0,
    ).experiments  # fmt: skip
    assert (tried["diversity"] % 1 == 0).all()
    assert tried["diversity"].mean() > 2 * tried["entropy"].mean() > 0
    assert "hamming" in cli("final", "--runs", 2, *options).stdout
    rows = runs_table("pastune-out")
    best = max(rows, key=lambda row: float(row["diversity"]))
    picked = pastune.pick("pastune-out").population.tolist()
    assert float(best["diversity"]) == reference.hamming(picked)
    assert float(best["entropy"]) == pytest.approx(reference.entropy(picked))
    assert "more hamming diversity than" in Path("pastune-out/report.html").read_text()
    with Path("pastune-out/tables/table3-entropy.csv").open() as file:
        swap, _ = csv.DictReader(file)
    for column, figure in {"mean": "diversity", "entropy": "entropy"}.items():
        mean = np.mean([float(row[figure]) for row in rows if row["operator"] == "swap"])
        assert float(swap[column]) == pytest.approx(mean)
    assert "another --out" in cli("final", "--measure", "entropy", *options, status=2).stderr


@pytest.mark.slow
def test_a_measure_whose_gains_are_wrong_stores_nothing(small_file):
    text = (ROOT / "tuning/examples/min_distance.py").read_text()
    write_files({"wrong.py": text.replace("(end - first) * ", "")})
    with pytest.raises(
        pastune.PastuneError, match=r"gains of min_distance add up to .* recomputed"
    ):
        pastune.run(small_file, "fixed", plugins=["wrong.py"], measure="min_distance", debug=True,
                    population=3, alpha=0.2, proposals=60)  # fmt: skip


def test_what_a_plugin_declares_in_vain_gets_a_notice(small_file, caplog):
    plugins = [ROOT / "tuning/examples/min_distance.py"]
    pastune.run(small_file, "fixed", plugins=plugins, proposals=1)
    assert "min_distance is not used; --measure min_distance would use it" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "roommates"}, "did you mean 'room-mates'"),
        ({"operator": "fixed+improving+metropolis"}, "at most one acceptance rule"),
        ({"operator": "fixed+mu_plus_1"}, "did you mean 'mu_plus_one'"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(pastune.InputError, match=message):
        pastune.run("generated01", **options)
