"""Operators that call other operators, record their memory, and know whom they would replace."""

import numpy as np
import pytest
from support import cli, cli_json, plugin_text, write_files

import pastune
from pastune import plugin
from pastune.execution.compute import compute
from pastune.operators.interface import improving
from pastune.operators.registry import Registry
from pastune.plugin import Integer, Real, adaptive, anneal, biased, fixed, operator, swap
from pastune.problem.costs import Weights, costs_of
from pastune.runs.problem import Problem
from pastune.runs.run import Cell
from pastune.search.budget import Budget
from pastune.solver.greedy import greedy_schedule


def outcome(chosen, parameters=None, debug=False, proposals=3000):
    costs = costs_of(pastune.generate(60, 12, 10, seed=3), Weights())
    start = greedy_schedule(costs)
    cell = Cell(Problem(costs.instance, costs.weights, start, costs.total(start)), 0.1, 5)
    values = chosen.space.configure(parameters or {})
    return compute(cell.run(chosen, values, Budget(proposals=proposals), 1, debug=debug))


@operator(streak=128)
def only_anneal(search, params, memory):
    return anneal(search, params, memory)


def one_of_three(search, params, memory):
    if params.which == 0:
        return plugin.fixed(search, params, memory)
    if params.which == 1:
        return adaptive(search, params, memory)
    return biased(search, params, memory)


@operator([Integer("which", 0, 2), Integer("x", 1, 9)], record=["adaptive_x", "biased_x"])
def chooser(search, params, memory):
    return one_of_three(search, params, memory)


@pytest.mark.slow
def test_a_called_operator_makes_the_run_that_it_makes_alone():
    assert np.array_equal(outcome(only_anneal).population, outcome(anneal).population)
    for which, (alone, own) in enumerate([(fixed, {"x": 4}), (adaptive, {"u": 10}), (biased, {})]):
        called = outcome(chooser, {"which": which, "x": 4, "adaptive_u": 10})
        expected = outcome(alone, own)
        assert np.array_equal(called.population, expected.population)
        if which:
            assert np.array_equal(called.trajectory[f"{alone.name}_x"], expected.trajectory["x"])


@pytest.mark.slow
def test_a_rule_that_is_named_judges_every_offspring():
    named = outcome(only_anneal.with_rule(improving)).population
    assert np.array_equal(named, outcome(anneal.with_rule(improving)).population)
    assert not np.array_equal(named, outcome(only_anneal).population)


@pytest.mark.slow
def test_debugging_makes_the_same_calls():
    compiled, plain = (outcome(chooser, {"which": 1}, debug, 400) for debug in (False, True))
    assert np.array_equal(compiled.population, plain.population)
    assert np.array_equal(compiled.trajectory["adaptive_x"], plain.trajectory["adaptive_x"])


def test_called_parameters_are_held_until_they_are_declared():
    @operator([Real("share", 0, 1), Integer("fixed_gamma", 1, 9)])
    def mixture(search, params, memory):
        return fixed(search, params, memory) or swap(search, params, memory)

    assert [each.name for each in mixture.space.tuned] == ["share", "fixed_gamma"]
    assert mixture.space.complete({}) == {
        "share": 0.5,
        "fixed_gamma": 5,
        "fixed_x": 14,
        "fixed_y": 0,
    }
    assert not mixture.reasons_not_to_cache
    assert mixture.space.adjusted({"fixed_x": [2, 5]})["fixed_x"].tuned


def test_mistakes_in_calling():
    @operator()
    def endless(search, params, memory):
        return endless(search, params, memory)

    with pytest.raises(pastune.InputError, match="endless calls itself"):
        pastune.run("generated05", endless)
    with pytest.raises(pastune.InputError, match="only another operator can call swap"):
        swap(None, None, None)


@pytest.mark.slow
def test_a_mixture_in_a_file_and_in_a_notebook(small_file):
    text = """
        from pastune.plugin import Real, anneal, operator, random_float, swap

        @operator([Real("share", 0, 1)])
        def mixture(search, params, memory):
            if random_float(search) < params.share:
                return anneal(search, params, memory)
            return swap(search, params, memory)
    """
    write_files({"mixture.py": text})
    options = "run", small_file, "--plugin", "mixture.py", "--proposals", 5000, "--alpha", 0.1
    never, sometimes = (cli_json(*options, "--set", f"share={s}")["entropy"] for s in (0, 0.3))
    assert sometimes > never > 0
    assert "unguarded" not in cli(*options).stderr
    in_child = pastune.run(small_file, chooser, parameters={"which": 2}, proposals=900)
    assert in_child.entropy == pastune.run(small_file, "biased", proposals=900).entropy


@pytest.mark.slow
def test_a_rule_is_told_whom_the_offspring_would_replace():
    @plugin.selection()
    def next_member(search, params, memory):
        memory.wrong += search.replaced != search.parent
        return (search.parent + 1) % search.population

    @plugin.acceptance(memory=lambda search, params: {"wrong": 0, "asked": 0})
    def counting(search, params, memory, gain, added_cost):
        memory.asked += 1
        memory.wrong += search.replaced != (search.parent + 1) % search.population
        return gain > 0

    @operator(accept=counting, select=next_member, record=["wrong", "asked"])
    def watched(search, params, memory):
        return swap(search, params, memory)

    result = outcome(watched)
    assert result.trajectory["wrong"][-1] == 0
    assert np.array_equal(result.trajectory["asked"], result.trajectory["evaluations"])
    assert result.evaluations > 0


def test_a_trajectory_has_seconds_diversity_and_x(small_file):
    result = pastune.run(small_file, "adaptive", proposals=20_000, measure="hamming", alpha=0.2)
    table = result.trajectory
    assert list(table) == ["evaluations", "proposals", "entropy", "diversity", "seconds", "x"]
    assert table["diversity"].iloc[-1] == pytest.approx(result.diversity) != result.entropy
    assert table["seconds"].is_monotonic_increasing
    assert table["seconds"].iloc[[0, -1]].tolist() == [0, pytest.approx(result.seconds)]
    assert (table["x"].iloc[0], table["x"].min(), table["x"].max()) == (2, 2, 15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("record=['seconds']", "every trajectory has the column seconds"),
        ("record=['cont'], memory=lambda s, p: {'count': 0}", "record.*did you mean 'count'"),
        ("record=['row'], memory=lambda s, p: {'row': [1]}", "unknown number in its memory 'row'"),
    ],
)
def test_what_cannot_be_recorded(small_file, options, message):
    write_files({"mine.py": plugin_text("", options=options)})
    with pytest.raises(pastune.InputError, match=message):
        pastune.run(small_file, plugins=["mine.py"], proposals=10, debug=True)


@pytest.mark.parametrize("name", ["entropy", "hamming", "room-mates"])
def test_a_called_operator_has_the_defaults_that_it_has_alone(name):
    measure = Registry().measure(name)
    alone, called = (each.under(measure).space.configure({}) for each in (anneal, only_anneal))
    assert called == {f"anneal_{key}": value for key, value in alone.items()}
