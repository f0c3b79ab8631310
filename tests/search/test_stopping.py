"""The rules that end a run."""

import shlex
from pathlib import Path

import pytest
from support import cli, cli_json, record_in

import pastune
from pastune.operators.engine import prepare
from pastune.operators.registry import Registry
from pastune.problem.costs import Weights, costs_of
from pastune.search.budget import Budget
from pastune.search.loop import BATCH, drive
from pastune.search.state import Search
from pastune.solver.greedy import greedy_schedule

SMALL = {"population": 4, "alpha": 0.1}


@pytest.mark.parametrize("patience", [1, 300, 1000])
def test_stagnation_ends_the_first_batch_that_is_so_far_from_a_gain(patience):
    costs, operator = costs_of(pastune.generate(20), Weights()), Registry().operator("fixed")

    def new_search():
        start = greedy_schedule(costs)
        search = Search(costs, start, 3, costs.total(start) + 50, seed=1)
        return search, prepare(operator, operator.space.complete({"x": 3}), search)[0]

    # The reference makes one proposal at a time, and watches the diversity itself.
    search, advance = new_search()
    since_gain = 0
    while since_gain < patience or search.proposals % BATCH:
        before, search.max_proposals = search.diversity, search.proposals + 1
        advance(1)
        since_gain = 0 if search.diversity > before else since_gain + 1
    stopped, advance = new_search()
    (budget := Budget(proposals=10**6, stagnation=patience)).set_clock_of(stopped)
    assert drive(advance, stopped, budget) == "stagnation"
    assert (stopped.proposals, stopped.diversity) == (search.proposals, search.diversity)


def test_stagnation_does_not_end_anneal_while_it_is_hot():
    options = {"population": 5, "proposals": 200_000}
    whole, stopped = (pastune.run("generated05", stagnation=n, **options) for n in (None, 200))
    assert (whole.trajectory["entropy"].diff() < 0).any()  # it does accept losses
    assert (stopped.stopped_by, stopped.proposals > 160_000) == ("stagnation", True)
    assert stopped.entropy > 0.99 * whole.entropy


def test_stagnation_keeps_the_runs_length_and_is_repeated_by_its_command(small_file):
    run = pastune.run(small_file, "fixed", stagnation=500, **SMALL)
    assert (run.stopped_by, run._run.budget) == ("stagnation", Budget(None, 10**6, None, 500))
    again = shlex.split(run._run.command())[1:]
    assert cli_json(*again)["proposals"] == run.proposals < 10**6
    assert "--stagnation ended the run early" in cli(*again).stdout
    assert pastune.run(small_file, "fixed", stagnation=500, proposals=9).stopped_by == "proposals"


def test_stagnation_travels_through_a_whole_study(small_file):
    study = {"operators": ["fixed"], "instances": [str(small_file)], "alphas": [0.1]}
    study |= {"population": 20, "final": {"proposals": 3000, "runs": 1}}
    study["parameters"] = {"fixed": {"x": [20, 30]}}
    pastune.tune(study, stagnation=200, budget=96, validation_runs=0, backend="optuna")
    record = record_in()
    assert record.setting.small_sizes("fixed") == [(2, Budget(proposals=300, stagnation=20))]
    assert min(record.proposals) == BATCH
    assert pastune.ablate(runs=2, report=False).runs_computed > 0
    cli("export", "pastune-out", "--out", "scenario")
    assert "stagnation = 200" in Path("scenario/study.toml").read_text()
    pastune.final(report=False)
    runs = pastune.final(stagnation=10, report=False).runs
    assert runs[["budget", "stopped_by"]].to_numpy().tolist() == [
        ["3,000 proposals or stagnation of 10", "stagnation"],
        ["3,000 proposals", "proposals"],
    ]
