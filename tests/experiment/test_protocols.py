"""The default budgets, and the two protocols."""

import csv
import json
import shlex
import shutil
import sqlite3
import statistics
from contextlib import closing
from pathlib import Path

import pytest
import reference
from support import DATA, cli, cli_json, runs_table, stored_runs

import pastune
from pastune.report.robustness import robustness

UNCHARGED = reference.TENTHS | {"mixed_room": 0}


def stored_budgets(folder):
    with closing(sqlite3.connect(Path(folder, "store.sqlite"))) as store:
        runs = [json.loads(text) for (text,) in store.execute("SELECT description FROM runs")]
    return {tuple(run["budget"]) for run in runs}


@pytest.mark.slow
def test_with_no_budget_every_offspring_counts(ward_file):
    ran = cli("run", ward_file, "--operator", "fixed")
    assert "1,000,000 proposals (the paper's evaluations)" in ran.stdout
    options = "--instance", ward_file, "--operator", "fixed", "--alpha", 0.5
    tuned = cli("irace", *options, "--budget", 96, "--validation-runs", 0, "--backend", "optuna")
    assert "runs of 1,000,000 proposals (the paper's evaluations)" in tuned.stdout
    assert stored_budgets("pastune-out") == {(None, 100_000, None), (None, 1_000_000, None)}
    final = cli("final", "--runs", 1, "--alpha", 0.5, "--no-report")
    assert "1,000,000 proposals (the paper's evaluations)" in final.stdout
    (row,) = runs_table("pastune-out")
    assert (row["proposals"], row["stopped_by"], row["protocol"]) == (
        "1000000",
        "proposals",
        "full",
    )
    assert "valid offspring" not in ran.stderr + tuned.stderr + final.stderr


@pytest.mark.parametrize(("proposals", "notices"), [(None, 1), (10**6, 0)])
def test_evaluations_keep_their_meaning_and_say_so_once(small_file, caplog, proposals, notices):
    options = {"instances": [small_file], "configs": "paper", "runs": 1, "report": False}
    runs = pastune.final(evaluations=50, proposals=proposals, **options).runs
    assert set(runs["evaluations"]) == {50}
    assert caplog.text.count("--evaluations counts valid offspring only") == notices


@pytest.mark.slow
def test_a_folder_begun_under_the_old_default_keeps_it(ward_file):
    """pastune 0.1.0 began this folder with a bare `pastune irace`, and was interrupted."""
    shutil.copytree(DATA / "format-1-interrupted", "old")
    finished = stored_runs("old")
    options = "--instance", ward_file, "--operator", "fixed", "--alpha", 0.5, "--out", "old"
    tuned = cli(
        "irace", *options, "--budget", 96, "--backend", "optuna", "--validation-runs", 0, "--json"
    )
    assert json.loads(tuned.stdout)["runs_reused"] == finished > 0
    assert "begun under the old default of 100,000 valid offspring" in tuned.stderr
    assert stored_budgets("old") == {(100_000, 300_000, None)}
    cli("final", *options, "--runs", 1, "--no-report")  # the store is of format 2 by now
    cli("final", "--configs", "old", "--alpha", 0.5, "--runs", 1, "--no-report", "--out", "new")
    budgets = [runs_table(folder)[0]["budget"] for folder in ("old", "new")]
    assert budgets == ["1,000,000 evaluations", "1,000,000 proposals"]


def test_only_the_old_default_is_kept(ward_file):
    shutil.copytree(DATA / "format-1", "old")  # its budgets were given
    before = runs_table("old")
    options = {"operators": ["swap"], "instances": [ward_file], "runs": 1, "report": False}
    pastune.final({}, out="old", **options)
    after = runs_table("old")
    assert {row["budget"] for row in after if row["instance"] == "ward"} == {"1,000,000 proposals"}
    assert all(any(old.items() <= row.items() for row in after) for old in before)


def test_u_counts_in_the_unit_of_the_budget(small_file):
    def population(operator, parameters, **budget):
        return pastune.run(
            small_file, operator, parameters=parameters, **budget
        ).population.tolist()

    # An interval of 300 ends within 400 proposals, but not within their valid offspring.
    slow, never = {"u": 300, "x_min": 6, "gamma": 3}, {"x": 6, "gamma": 3}
    both = {"proposals": 400, "evaluations": 299}
    assert population("adaptive", slow, **both) == population("fixed", never, **both)
    assert population("adaptive", slow, proposals=4000) != population(
        "adaptive", slow, proposals=4000, evaluations=10**9
    )


def test_published_frees_mixed_rooms_from_the_full_models_start_and_limit(caplog):
    options = {"proposals": 20_000, "population": 5}
    full = pastune.run("generated01", "fixed", **options)
    published = pastune.run("generated01", "fixed", protocol="published", **options)
    population, instance = published.population.tolist(), published.instance
    assert published.cost_limit == full.cost_limit
    assert published.costs == [reference.cost(instance, s, UNCHARGED) / 10 for s in population]
    assert published.full_costs == [reference.cost(instance, s) / 10 for s in population]
    assert max(published.costs) <= published.cost_limit < min(published.full_costs)
    assert full.full_costs == full.costs
    assert f"cost up to {max(published.full_costs)}" in caplog.text
    assert "Solving" not in caplog.text


@pytest.mark.slow
def test_published_results_always_show_their_full_cost():
    options = "--operator", "fixed", "--proposals", 3000, "--protocol", "published"
    study = "--instance", "generated01", "--alpha", 0.02, "--population", 5
    tuned = cli_json("irace", *options, *study, "--budget", 96, "--validation-runs", 0)
    assert tuned["protocol"] == "published"
    assert "under the full model its schedules cost up to" in " ".join(tuned["warnings"])
    assert '"protocol": "published"' in Path("pastune-out/elites.json").read_text()
    printed = cli("final", "--runs", 1, "--proposals", 3000, "--alpha", 0.02).stdout
    (row,) = runs_table("pastune-out")
    picked = cli("pick", "pastune-out", "--out", "plan.txt", "--json")
    costs = [each["full_cost"] for each in json.loads(picked.stdout)["schedules"]]
    assert pastune.check("generated01", "plan.txt").costs == costs[:1]
    assert (row["protocol"], float(row["worst_full_cost"])) == ("published", max(costs))
    assert picked.stderr.startswith("Warning: the published protocol")
    for shown in (printed, picked.stderr, Path("pastune-out/report.html").read_text()):
        assert row["worst_full_cost"] in shown


def test_the_protocols_never_share_a_folder(small_file):
    options = {"operators": ["swap"], "runs": 1, "proposals": 100, "report": False}
    pastune.final({"protocol": "published"}, instances=[small_file], **options)
    before = stored_runs("pastune-out")
    for other in (
        lambda: pastune.final(instances=["generated01"], **options),
        lambda: pastune.tune(instances=[small_file], backend="optuna"),
        lambda: pastune.run(small_file, out="pastune-out"),
    ):
        with pytest.raises(pastune.InputError, match=r"protocol published.*another --out"):
            other()
    assert stored_runs("pastune-out") == before


@pytest.mark.slow
def test_elites_of_the_other_protocol_are_used_with_a_notice(small_file, caplog):
    options = {"operators": ["fixed"], "instances": [small_file], "proposals": 100}
    short_finals = {"final": {"proposals": 100}}
    pastune.tune(
        short_finals, backend="optuna", budget=96, validation_runs=2, out="full", **options
    )
    pastune.final(configs="full", protocol="published", runs=1, alphas=[0.1], **options)
    assert "tuned under another protocol, full" in caplog.text
    assert not Path("pastune-out/tables/tuning-validation.csv").exists()


def test_exports_and_repeat_commands_keep_the_protocol():
    options = {"proposals": 2000, "protocol": "published"}
    same = pastune.run("generated01", "fixed", seed=2**40 + 5, **options)
    assert cli_json(*shlex.split(same._run.command())[1:])["entropy"] == same.entropy
    switches = "--operator", "fixed", "--proposals", 2000, "--protocol", "published"
    cli("export", "--instance", "generated01", *switches, "--out", "x")
    cost = cli(1, 1, 5, "generated01@0.02", command=["x/target-runner"]).stdout
    assert float(cost) == -same.entropy


@pytest.mark.slow
def test_the_published_protocol_reproduces_the_paper(benchmark_folder):
    table_3 = {  # swap, fixed, adaptive and biased at alpha 0.04
        "testdata01": (4966.3, 6895.9, 6920.9, 6818.9),
        "testdata05": (6542.3, 8081.4, 8090.9, 8142.7),
    }
    instances = [benchmark_folder / f"{name}.txt" for name in table_3]
    options = {"instances": instances, "alphas": [0.04], "runs": 1, "configs": "paper"}
    runs = pastune.final(protocol="published", **options).runs
    figures = [figure for row in table_3.values() for figure in row]
    gaps = abs(runs["entropy"] / figures - 1)
    assert gaps[runs["operator"] == "swap"].max() < 0.065
    assert gaps[runs["operator"] != "swap"].max() < 0.04
    assert gaps[runs["operator"] != "swap"].mean() < 0.02
    with Path("pastune-out/tables/table3-entropy.csv").open() as file:
        assert [float(row["paper"]) for row in csv.DictReader(file)] == figures


@pytest.mark.slow
def test_the_published_protocol_reproduces_the_papers_robustness(benchmark_folder):
    """One cell's 100 draws of pairs are too few to compare, so this takes the mean of all 18."""
    instances = [benchmark_folder / f"testdata0{number}.txt" for number in range(1, 7)]
    runs = [
        pastune.run(instance, "adaptive", alpha=alpha, protocol="published")
        for instance in instances
        for alpha in (0.02, 0.04, 0.16)
    ]
    cells = [(each._run.problem, each.population) for each in runs]
    for pairs, papers in {1: 45.4, 4: 34.4, 7: 26.2}.items():
        alt = statistics.mean(robustness(*cell, pairs).alternatives for cell in cells)
        assert alt == pytest.approx(papers, abs=3)
