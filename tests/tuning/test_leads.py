"""What a tuning says of its elites: leads, the baseline, and what it replaces."""

import csv
import json
import math
from pathlib import Path

import pytest
from problems import load_problem
from support import cli

import pastune
from pastune.results.tuning_records import Lead
from pastune.runs.run import Cell
from pastune.search.budget import Budget
from pastune.tuning.leads import Interval, lead_bases, paired_leads, verdict_on
from pastune.tuning.validation import ValidatedElite, fading_warnings


@pytest.fixture
def tune(small_file):
    usual = {"operators": ["fixed"], "instances": [small_file], "alphas": [0.1], "population": 5}
    usual |= {"backend": "optuna", "budget": 96, "proposals": 50, "validation_runs": 0}
    return lambda *study, **options: pastune.tune(*study, **usual | options)


def test_an_interval_worked_by_hand():
    # The deviation is 2, and t is 4.303 for two degrees of freedom.
    margin = 4.303 * 2 / math.sqrt(3)
    assert Interval.of([2, 4, 6]) == pytest.approx((4, 4 - margin, 4 + margin), abs=1e-3)


def test_a_lead_is_in_percent_of_the_defaults_mean_in_its_cell(caplog):
    problem = load_problem("generated01")
    one, two, barren = (Cell(problem, alpha, 5) for alpha in (0.1, 0.2, 0.3))
    blocks = [(one, 1), (one, 2), (two, 3), (two, 4), (barren, 5)]
    default = dict(zip(blocks, [8, 12, 200, 200, 0], strict=True))
    elite = dict(zip(blocks, [98, 82, 100, None, 7], strict=True))
    leads = paired_leads(elite, default, lead_bases(default, elite))
    assert leads == {(one, 1): 900, (one, 2): 700, (two, 3): -50, (barren, 5): 100}
    assert "default scores 0 on generated01 at alpha 0.3" in caplog.text


def test_one_cell_in_which_the_default_scores_little_does_not_decide_the_verdict():
    default = dict(enumerate([0.1, 10, 10, 10, 10, 10]))
    assert verdict_on(dict.fromkeys(default, 20), default) == "better"


@pytest.mark.parametrize(
    ("short", "long", "said"),
    [
        ([10, 11, 12], [1, 1.2, 1.1], "lead fades"),
        ([10, 11, 12], [9, 10, 12], ""),
        ([10, 11, 12], [-9, 2, 12], ""),  # less than half on average, but that may be chance
        ([10, 10.1], [1, 1.05], ""),
        ([-1, 0, 1], [-5, -5.1, -5.2], "is worse than the default"),
    ],
)
def test_a_lead_fades_only_if_a_test_shows_it(short, long, said):
    def validated(leads):
        interval = Interval.of(leads)
        lead = Lead("a", 1, "training", len(leads), *interval, interval.verdict)
        return ValidatedElite(lead, dict(enumerate(leads)))

    warnings = fading_warnings(validated(short), validated(long), Budget(proposals=9))
    assert len(warnings) == bool(said)
    assert said in "".join(warnings)


@pytest.mark.slow
def test_the_baseline_has_the_values_that_the_study_fixes(tune, small_file):
    study = {"parameters": {"fixed": {"gamma": 3}}, "final": {"proposals": 50}}
    tuned = tune(study, validation_runs=2)

    def total(**parameters):
        options = {"parameters": parameters, "alpha": 0.1, "population": 5, "proposals": 50}
        seeds = (2**41 + 2**16 + k for k in range(2))
        return sum(pastune.run(small_file, "fixed", seed=s, **options).entropy for s in seeds)

    lead = 100 * (total(**tuned.elites["fixed"][0]) / total(gamma=3, x=14) - 1)
    assert tuned.validation["difference"][0] == pytest.approx(lead)
    assert list(pastune.ablate(runs=2, report=False).steps["parameter"]) == ["x"]


@pytest.mark.slow
def test_other_elites_are_replaced_with_a_word_and_elites_json_says_what_they_are_for(tune, caplog):
    first = tune()
    tune(budget=110)
    assert "replaces" not in caplog.text
    tune(instances=["generated05"], alphas=[0.04, 0.16], population=[2, 3])
    assert "This replaces the elites of fixed in pastune-out, which optuna tuned on " in caplog.text
    assert "small (generated) at alpha 0.1 in 110 runs of 50 proposals" in caplog.text
    entry = json.loads(Path("pastune-out/elites.json").read_text())["operators"]["fixed"]
    keys = "instances", "alphas", "populations", "run_budget", "budget"
    expected = [["generated05"], [0.04, 0.16], [2, 3], {"proposals": 50}, 96]
    assert [entry[key] for key in keys] == expected
    restored = tune()
    assert (restored.elites, restored.runs_computed) == (first.elites, 0)
    caplog.clear()
    tune(reference_cost=900)
    assert "This replaces the elites of fixed" in caplog.text


@pytest.mark.slow
def test_populations_are_cells_of_a_tuning(tune, backend, small_file):
    tried = tune(backend=backend, population=[2, 9]).experiments
    for size in (2, 9):
        row = tried[tried["cell"] == f"small (generated) at alpha 0.1, population {size}"].iloc[0]
        options = {"parameters": dict(row[["gamma", "x"]]), "seed": row["seed"], "proposals": 50}
        alone = pastune.run(small_file, "fixed", alpha=0.1, population=size, **options)
        assert row["entropy"] == alone.entropy
    assert len(pastune.ablate(runs=2, report=False).steps)


def test_an_export_carries_each_population():
    settings = "--instance", "generated05", "--population", 2, "--population", 3, "--proposals", 50
    cli("export", "--operator", "fixed", "--alpha", 0.1, "--hard", "age", *settings, "--out", "x")
    assert Path("x/instances.txt").read_text() == "generated05@0.1@2\ngenerated05@0.1@3\n"
    cost = cli(1, 1, 5, "generated05@0.1@3", command=["x/target-runner"]).stdout
    options = {"alpha": 0.1, "population": 3, "proposals": 50, "hard": ["age"], "seed": 2**40 + 5}
    assert float(cost) == -pastune.run("generated05", "fixed", **options).entropy


@pytest.mark.slow
def test_finals_on_held_out_instances_are_marked_also_in_another_folder(tune):
    tune(held_out=["generated05"], out="tuned")
    pastune.final(configs="tuned", alphas=[0.1], runs=1, proposals=50)
    with Path("pastune-out/tables/table3-entropy.csv").open() as file:
        roles = {row["instance"]: row["tuning"] for row in csv.DictReader(file)}
    assert roles == {"generated05": "held-out", "small (generated)": "training"}
    with pytest.raises(pastune.InputError, match="only a copy"):
        pastune.ablate()


@pytest.mark.slow
def test_a_later_tuning_does_not_relabel_earlier_finals(tune):
    tune({"parameters": {"fixed": {"x": [2, 9]}}})
    pastune.final(alphas=[0.1], runs=1, proposals=50, report=False)
    tune(instances=["generated05"])
    assert "held-out" not in pastune.write_report("pastune-out").read_text()


@pytest.mark.slow
def test_the_finals_say_who_chose_a_configuration_and_keep_the_tuned_study(tune, caplog):
    tune({"final": {"runs": 1, "budgets": {"fixed": {"proposals": 70}}}})
    options = {"operators": ["Fixed"], "alphas": [0.1], "report": False}
    pastune.final(**options)
    runs = pastune.final(parameters={"fixed": {"gamma": 3}}, **options).runs
    assert runs[["configured_by", "proposals"]].to_numpy().tolist() == [
        ["user", 70],
        ["optuna", 70],
    ]
    options |= {"instances": ["generated05"], "runs": 1, "proposals": 9, "out": "other"}
    pastune.final(configs="pastune-out/elites.json", **options)
    assert "elites.json gives only the elites" in caplog.text
