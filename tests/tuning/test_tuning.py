"""One contract for every back end in the registry, and the choice between them."""

import json
import math
import subprocess
from pathlib import Path

import pytest
from support import DATA, cli, cli_json, plugin_text, stored_runs, write_files

import pastune
from pastune.operators.space import Space
from pastune.plugin import Categorical, Integer, Real
from pastune.search.budget import MAX_USER_SEED
from pastune.tuning.validation import edge_warnings

NO_R = {"R_HOME": "/no-such-folder"}


@pytest.fixture
def tune(backend, small_file):
    usual = {"instances": [small_file], "alphas": [0.1], "proposals": 400, "population": 10}
    short_finals = {"final": {"proposals": 800}}  # validation makes runs of that length too

    def tune(study=None, **options):
        return pastune.tune(short_finals | (study or {}), backend=backend, **usual | options)

    return tune


@pytest.mark.slow
def test_finds_the_planted_best_within_the_space_and_budget(tune, backend):
    held_out = pastune.generate(50, 10, 10, seed=10)
    result = tune(plugins=[DATA / "planted.py"], budget=400, held_out=[held_out])
    best, tried = result.elites["planted"][0], result.experiments
    assert result.backend == backend
    assert best["style"] == "busy"
    assert abs(math.log10(best["rate"]) + 3) < 0.5
    assert 300 < len(tried) <= 400
    assert tried["rate"].between(1e-5, 1).all()
    assert tried["rate"].min() < 1e-3
    assert (tried["depth"].notna() == (tried["style"] == "idle")).all()
    assert set(tried[tried["style"] == "busy"]["size"]) <= {1, 2}
    assert tried["seed"].min() > MAX_USER_SEED + 10**6
    assert set(tried["cell"]) == {"small (generated) at alpha 0.1"}
    first = result.validation.query("rank == 1")
    assert list(first["instances"]) == ["training", "held-out"]
    assert (first["verdict"] == "better").all()
    assert (first["low"] > 0).all()


@pytest.mark.slow
def test_workers_change_nothing_and_a_repeat_computes_nothing(tune):
    options = {"operators": ["fixed", "adaptive"], "budget": 180, "validation_runs": 2}
    one, two = tune(jobs=1, out="one", **options), tune(jobs=2, out="two", **options)
    again = tune(out="two", **options)
    for other in (two, again):
        assert other.elites == one.elites
        assert other.experiments.equals(one.experiments)
        assert other.validation.equals(one.validation)
    assert (again.runs_computed, again.runs_reused) == (0, two.runs_computed)
    assert type(one.elites["adaptive"][0]["u"]) is type(one.elites["fixed"][0]["x"]) is int


@pytest.mark.slow
def test_operators_race_as_one_space(tune):
    study = {"parameters": {"fixed": {"x": [1, 4], "gamma": 30}, "planted": {"size": 1, "rate": 1}}}
    names, plugins = ["planted", "swap", "fixed"], [DATA / "planted.py"]
    result = tune(study, operators=names, plugins=plugins, race=True, budget=180)
    assert set(result.experiments["operator"]) == set(names)
    assert result.validation["operator"][0] == "fixed"
    assert result.elites["planted"] == []
    assert result.elites["fixed"][0]["gamma"] == 30
    assert 1 <= result.elites["fixed"][0]["x"] <= 4


@pytest.mark.slow
def test_a_failing_configuration_is_rejected_and_reported(tune):
    study = {"parameters": {"unruly": {"fault": ["none", "drop"]}}}
    result = tune(study, plugins=[DATA / "unruly.py"], budget=60)
    assert result.elites["unruly"] == [{"fault": "none"}]
    assert "dropped a patient" in result.failures[0].cause
    assert "fault=drop" in result.failures[0].command


@pytest.mark.slow
def test_a_race_of_nothing_but_failures_stops_with_the_cause(tune):
    study = {"parameters": {"unruly": {"fault": ["stray", "drop"]}}}
    with pytest.raises(pastune.PastuneError, match=r"every run of unruly failed(.|\n)*pastune run"):
        tune(study, plugins=[DATA / "unruly.py"], budget=60)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.slow
def test_an_unlucky_seed_does_not_end_the_race(tune, seed):
    # Bad luck goes by the seed alone, so it fails every configuration of a step at once.
    study = {"parameters": {"deadly": {"safe": 20, "luck": 0.4}}}
    result = tune(study, plugins=[DATA / "deadly.py"], budget=100, validation_runs=0, seed=seed)
    tried = result.experiments
    assert tried["entropy"].isna().any()
    assert len(tried) > 60
    assert result.elites["deadly"]
    assert "pastune run" in result.failures[0].command


@pytest.mark.slow
def test_a_race_in_which_most_configurations_fail_finds_the_sound_ones(tune):
    study = {"parameters": {"deadly": {"safe": 2}}}
    result = tune(study, plugins=[DATA / "deadly.py"], budget=60, validation_runs=0)
    assert {elite["x"] for elite in result.elites["deadly"]} <= {1, 2}


@pytest.mark.slow
def test_parameters_may_be_named_like_the_results(tune):
    parameters = "Integer('seed', 1, 5), Integer('entropy', 1, 5)"
    write_files({"mine.py": plugin_text("moved = params.seed", parameters=parameters)})
    tried = tune(plugins=["mine.py"], budget=96, validation_runs=0).experiments
    assert tried[["parameter.seed", "parameter.entropy"]].isin(range(1, 6)).all(axis=None)
    assert tried["seed"].min() > MAX_USER_SEED
    assert tried["entropy"].min() > 5


@pytest.mark.slow
def test_says_when_tuning_made_no_difference(tune):
    study = {"parameters": {"planted": {"rate": 0.5, "size": 1, "style": "idle"}}}
    result = tune(study, plugins=[DATA / "planted.py"], budget=60)  # depth has no effect
    assert set(result.validation["verdict"]) - {"is the default"} == {"no measurable difference"}


@pytest.mark.slow
def test_wasteful_configurations_are_capped_unless_proposals_are_given(tune):
    study = {"parameters": {"fixed": {"x": [20, 24], "gamma": 30}}}
    options = {"operators": ["fixed"], "budget": 42, "evaluations": 30, "validation_runs": 0}
    capped, free = (tune(study, proposals=most, **options) for most in (None, 10**6))
    assert any("cap on proposals" in warning for warning in capped.warnings)
    assert not any("cap on proposals" in warning for warning in free.warnings)
    assert capped.experiments["entropy"].mean() < free.experiments["entropy"].mean()


def test_too_small_a_budget_is_refused_before_any_run(tune):
    with pytest.raises(pastune.InputError, match="adaptive; the least is 180"):
        tune(operators=["fixed", "adaptive"], budget=179)
    assert stored_runs("pastune-out") == 0


@pytest.mark.slow
def test_without_r_auto_says_why_and_irace_gives_the_remedy(small_file):
    options = "--instance", small_file, "--operator", "fixed", "--budget", 96, "--proposals", 200
    options += "--validation-runs", 0
    done = cli("irace", *options, "--json", env=NO_R)
    assert json.loads(done.stdout)["backend"] == "optuna"
    assert "Using Optuna in place of irace: R is not installed" in done.stderr
    assert '"backend": "optuna"' in Path("pastune-out/elites.json").read_text()
    refusal = cli("irace", *options, "--backend", "irace", status=2, env=NO_R).stderr
    assert "R is not installed. Run: " in refusal
    assert "pastune.tuning.r_setup" in refusal
    assert cli_json("doctor", env=NO_R)["R"]["fix"] in refusal


@pytest.mark.slow
def test_an_rpy2_that_does_not_fit_r_is_explained(real_irace):
    assert cli_json("doctor")["irace"]["version"] == real_irace.versions["irace"]
    Path("rpy2.py").write_text("raise RuntimeError('symbol not found in libR')")
    found = cli_json("doctor", env={"PYTHONPATH": str(Path.cwd())})
    assert (found["backend"], found["irace_through"]) == ("irace", "Rscript")
    assert "symbol not found" in found["rpy2"]["problem"]
    assert "pip install" in found["rpy2"]["fix"]


@pytest.mark.slow
def test_the_log_is_iraces_own_and_can_make_new_runs(real_irace, small_file):
    out = Path('résultats d\'été "1"')
    options = {"instances": [small_file], "alphas": [0.1], "proposals": 300, "budget": 96}
    options["validation_runs"] = 0
    result = pastune.tune(operators=["fixed"], backend="irace", out=out, **options)
    script = """
        log <- irace::read_logfile("irace.Rdata")
        best <- irace::getFinalElites(log, n = 1)
        first <- if (is.null(log$state$instances_log)) log$state$.irace$instancesList else log$state$instances_log
        words <- c(1, 1, first$seed[1], log$scenario$instances[1], "--gamma 50 --x 14")
        cat(best$gamma, best$x, log$experiments[1, 1], system2(log$scenario$targetRunner, words, TRUE))
    """  # noqa: E501
    done = subprocess.run(
        ["Rscript", "-"], input=script, cwd=out / "irace/fixed", capture_output=True, text=True
    )
    gamma, x, logged, repeated = map(float, done.stdout.split())
    assert {"gamma": gamma, "x": x, "y": 0} == result.elites["fixed"][0]
    assert logged == pytest.approx(repeated)


def test_edges():
    space = Space(
        [Integer("x", 1, 9, least=1), Real("r", 0.01, 100, log=True), Categorical("k", [1, 8, 4])]
    )
    assert edge_warnings(space, {"x": 1, "r": 0.02, "k": 4}) == []  # x can go no lower
    warnings = edge_warnings(space, {"x": 9, "r": 0.0101, "k": 8})
    assert [text.split(" edge")[0] for text in warnings] == [
        "x = 9 is on the upper",
        "r = 0.0101 is on the lower",
        "k = 8 is on the upper",
    ]
