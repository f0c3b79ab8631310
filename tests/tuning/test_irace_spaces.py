"""irace 3.5 and 4 race the whole of any space. The scores here are made up, so no run is needed."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from problems import load_problem

import pastune
from pastune.operators.registry import Registry
from pastune.operators.space import Space
from pastune.plugin import Categorical, Integer, Ordinal, Real
from pastune.results.tuning_records import Stage
from pastune.runs.run import Cell
from pastune.search.budget import Budget
from pastune.tuning.backends.irace import tuner as backend
from pastune.tuning.backends.irace.encoding import decoded
from pastune.tuning.scenario import Contender, Scenario

pytestmark = pytest.mark.usefixtures("real_irace")


def race(space, score, budget=300):
    """The configurations of each iteration, and the best."""
    contender = Contender(Registry().operator("fixed"), space)
    cells = [Cell(load_problem("generated01"), 0.02, 5)]
    scenario = Scenario([contender], cells, Budget(proposals=1), budget, seed=1)
    stage = Stage(0, budget, scenario.initial)
    iterations = backend.race_with_irace(
        scenario,
        lambda step: [score(each.configuration) for each in step],
        Path("home"),
        stage,
        "Rscript",
    )
    return [iteration.raced for iteration in iterations], iterations[-1].elites[0]


def test_a_constant_condition_leaves_its_parameter_tuned():
    parameters = [
        Categorical("mode", ["any", "rested"]),
        Integer("rest", 1, 1000, default=1, when="mode == 'rested'"),
        Integer("never", 1, 9, when="mode == 'any'"),
        Real("gamma", 1, 50),
    ]
    space = Space(parameters, ["mode == 'any'"]).adjusted({"mode": "rested"})
    raced, best = race(space, lambda values: -abs(values["rest"] - 700))
    assert [p.name for p in space.tuned] == ["rest", "gamma"]
    assert all(values["rest"] > 1 for group in raced[1:] for values in group)
    assert abs(best["rest"] - 700) < 50


@pytest.mark.parametrize("choices", [[1, 2, 4, 8], [8, 4, 2, 1], ["low", "mid", "high"]])
@pytest.mark.slow
def test_an_ordinal_is_drawn_to_its_last_choice(choices):
    parameters = [
        Categorical("on", [True, False]),
        Ordinal("size", choices, when="on"),
        Real("noise", 0, 1, when=f"size == {choices[-1]!r}"),
    ]
    raced, best = race(Space(parameters), lambda values: values.get("noise", -1))
    newcomers = [values for values in raced[-1] if values not in raced[0]]
    assert Counter(values.get("size") for values in newcomers).most_common(1)[0][0] == choices[-1]
    assert best["size"] == choices[-1]


@pytest.mark.parametrize(
    "parameter",
    [
        Real("a", 1 / 3, 2 / 3, default=0.9),
        Real("a", 2 / 3, 5 / 3, default=0.1),
        Real("a", 0.666666666666667, 1e6 + 1 / 3, default=0.1, log=True),
        Integer("a", 1, 2**31 - 1),
        Integer("a", 1, 2**31 - 1, log=True),
        Integer("a", -(2**30) - 5, 2**30 + 5),
    ],
    ids=lambda parameter: parameter.describe(),
)
@pytest.mark.slow
def test_awkward_ranges(parameter):
    raced, best = race(Space([parameter]), lambda values: values["a"], budget=100)
    drawn = [values["a"] for group in raced for values in group]
    assert parameter.low <= min(drawn) < best["a"] <= parameter.high
    assert {type(value) for value in drawn} == {type(parameter.default)}


@pytest.mark.slow
def test_awkward_names():
    names = "param this_model pname p idx idx_satisfied confs parameters this_sample_model"
    names += " newConfigurations configurations x c T seed cost time instance study help NA_real_"
    parameters = [Integer(name, 1, 9) for name in names.split()]
    parameters[1::2] = [replace(each, when="param > 2") for each in parameters[1::2]]
    space = Space(parameters, ["param == 9"])
    raced, best = race(space, lambda values: values["param"], budget=600)
    assert len(raced) > 2
    assert best["param"] == 8


def test_the_target_runner_takes_iraces_words_and_plain_values():
    space = Space([Ordinal("size", [8, 4]), Integer("param", 1, 9), Integer("n", 1, 2**31 - 1)])
    words = {"size.position": "2", "param.value": "3", "n.unrounded": "1.5e+09"}
    assert space.complete(decoded(space, words)) == {"size": 4, "param": 3, "n": 1_500_000_000}
    assert space.complete(decoded(space, {"size": "4"}))["size"] == 4


def test_no_value_for_an_active_parameter_is_an_error(monkeypatch):
    def with_a_false_condition(scenario, stage, files=backend.scenario_files):
        texts = files(scenario, stage)
        del texts["configurations.txt"]
        lines = texts["scenario.txt"].splitlines(keepends=True)
        texts["scenario.txt"] = "".join(line for line in lines if "configurations" not in line)
        return texts | {"parameters.txt": texts["parameters.txt"].rstrip() + " | a > 5\n"}

    monkeypatch.setattr(backend, "scenario_files", with_a_false_condition)
    with pytest.raises(pastune.PastuneError, match="no value for the active parameter b"):
        race(Space([Integer("a", 1, 9), Integer("b", 1, 9)]), lambda values: 0)
