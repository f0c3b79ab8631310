"""Screening, on made-up scores whose best is known."""

import numpy as np
import pytest
from problems import load_problem
from scipy import optimize, stats

import pastune
from pastune.execution.budget import Budget
from pastune.execution.run import Cell
from pastune.operators.registry import Registry
from pastune.operators.space import Space
from pastune.plugin import Categorical, Integer, Ordinal, Real
from pastune.tuning.scenario import Contender, Scenario
from pastune.tuning.screening.coordinates import Coordinates
from pastune.tuning.screening.model import Model

SPACE = Space(
    [
        Real("rate", 0.001, 10, log=True),
        Integer("depth", 1, 9, when="mode != 'flat'"),
        Categorical("mode", ["flat", "deep", "wide"]),
        Categorical("k", [8, 1, 4]),
        Ordinal("size", [10, 2]),
    ],
    ["k == 8 and size == 2"],
)


def test_points_and_configurations_correspond():
    coordinates = Coordinates(SPACE)
    drawn = coordinates.at(np.random.default_rng(1).uniform(-0.2, 1.2, (200, 5)))
    assert 120 < len(drawn) < 200
    assert all(SPACE.configure(values) == values for values in drawn)
    assert coordinates.at(coordinates.of(drawn)) == drawn
    values = {"rate": 0.1, "mode": "flat", "k": 4, "size": 10}
    assert coordinates.of([values])[0] == pytest.approx([0.5, 1 / 6, 0.5, 0.5, 0.25])


@pytest.fixture
def model():
    """A bowl with its top at 0.3 in the first coordinate; each block shifts the leads."""
    source = np.random.default_rng(2)
    points, blocks = source.random((60, 3)), np.arange(60) % 6
    points[:, 2] = points[:, 2] > 0.5
    leads = -4 * (points[:, 0] - 0.3) ** 2 + 0.3 * points[:, 2] + 0.1 * blocks
    groups = np.column_stack([blocks % 2, blocks % 3, blocks])
    return Model(points, np.array([False, False, True]), groups, leads + source.normal(0, 0.02, 60))


def test_the_models_surprise_is_a_normal_density_with_the_right_slope(model):
    settings = model._prior + np.linspace(-0.5, 0.5, 8)
    value, slope = model._surprise(settings)
    density = stats.multivariate_normal(cov=sum(model._parts(settings)[0])).logpdf(model._leads)
    prior = ((settings - model._prior) ** 2).sum() / 2
    assert value == pytest.approx(prior - density - 30 * np.log(2 * np.pi))
    numeric = optimize.approx_fprime(settings, lambda x: model._surprise(x)[0], 1e-6)
    assert slope == pytest.approx(numeric, rel=1e-3, abs=1e-3)


def test_the_model_finds_the_top_through_the_blocks(model):
    lengths = model.fit(None)[:3]
    line = np.column_stack([np.linspace(0, 1, 21), np.full(21, 0.5), np.ones(21)])
    assert line[model.mean(line).argmax(), 0] == pytest.approx(0.3, abs=0.06)
    assert lengths[1] > lengths[0]  # the second coordinate does not matter
    draws = model.draws(line, 4000, np.random.default_rng(3))
    assert draws.mean(axis=0) == pytest.approx(model.mean(line), abs=0.05)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_first_six_cells_have_every_instance_and_alpha(seed):
    problems = [load_problem(f"generated0{number}") for number in range(1, 7)]
    cells = [Cell(problem, alpha, 5) for problem in problems for alpha in (0.02, 0.04, 0.16)]
    contender = Contender(Registry().operator("fixed"), SPACE)
    order = Scenario([contender], cells, Budget(1), 300, seed).cell_order
    assert sorted(order) == list(range(18))
    for first in (0, 6, 12):
        turn = [cells[index] for index in order[first : first + 6]]
        assert (len({c.problem for c in turn}), len({c.alpha for c in turn})) == (6, 3)


def test_a_space_is_listed_whole_only_if_it_is_small():
    small = SPACE.adjusted({"rate": 1, "depth": [1, 2]})
    assert len(small.whole(25)) == (1 + 2 + 2) * 5
    assert small.whole(24) is SPACE.whole(10**4) is None
    assert Space([Integer("n", 1, 2**31 - 1)]).whole(25) is None


@pytest.mark.slow
def test_irace_meets_every_cell_and_spends_the_budget_on_distinct_runs(real_irace):
    instances = [pastune.generate(20, 6, 6, seed=k, name=f"generated-{k}") for k in range(6)]
    starts = {"tuning": {"validation_runs": 0}, "population": 4}
    result = pastune.tune(
        starts, operators=["fixed"], instances=instances, proposals=200, budget=96
    )
    assert result.experiments["cell"].nunique() == 18
    assert 72 < result.runs_computed == len(result.experiments) <= 96
