import shutil
from pathlib import Path

import pytest
from support import DATA, ROOT, cli, cli_json, runs_table, scenarios_in, stored_runs

import pastune
from pastune.experiment.study_operators import StudyOperators
from pastune.study.source import StudySource

STUDY = """\
# Étude
operators = ["fixed"]
instances = ["ward.txt"]
alphas = ["2%", 0.5]

[parameters.fixed]
x = [1, 3]

[tuning]
budget = 100

[final]
runs = 2
evaluations = 1e2

[starts]
ward = "plan.txt"
"""


@pytest.fixture
def write(ward_file):
    Path("my study").mkdir()
    shutil.copy(ward_file, "my study")
    Path("my study/plan.txt").write_text("1 1 1\n2 2 3 3\n4 4\n5 3\n")

    def write(text, encoding="utf-8"):
        Path("my study/s.toml").write_bytes(text.encode(encoding))
        return Path("my study/s.toml")

    return write


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (STUDY, "utf-8-sig"),
        (STUDY.replace("\n", "\r\n"), "utf-16"),
        (STUDY.replace("\n", "\r").replace(" = ", "\t=  "), "cp1252"),
        ("The winter study\n" + STUDY, "utf-8"),
        (
            STUDY.replace("[final]\nruns", "[FINAL]\nRuns").replace("operators", "Operators"),
            "utf-8",
        ),
    ],
)
def test_untidy_studies(write, text, encoding):
    assert StudySource.load(write(text, encoding)).study == StudySource.load(write(STUDY)).study


def test_paths_are_relative_to_the_file_and_options_go_first(write):
    study = write(STUDY.replace('["fixed"]', '["FIXED"]'))
    runs = pastune.final(study, configs="paper", runs=1, proposals=50, report=False).runs
    assert runs[["alpha", "cost_limit", "proposals"]].to_numpy().tolist() == [
        [0.02, 58.7, 50],
        [0.5, 86.4, 50],
    ]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("alphas", "alpha", 4, "did you mean 'alphas'"),
        ("budget", "budgit", 10, "did you mean 'budget'"),
        ("[final]", "[finals]", 12, "did you mean 'final'"),
        ('["fixed"]', '["fixd"]', 2, "did you mean 'fixed'"),
        ("x = ", "gama = ", 7, "did you mean 'gamma'"),
        ("[1, 3]", "[3, 1]", 7, "is empty"),
        ("[1, 3]", "nan", 7, "give a number"),
        ('"2%"', "2", 4, "did you mean 0.02"),
        ("runs = 2", "runs = -2", 13, "greater than or equal to 1"),
        ("runs = 2", "runs = ", 13, "TOML"),
        ("1e2", "nan", 14, "valid integer"),
        ("100", "95", 10, "the least is 96"),
        ("ward.txt", "wart.txt", 3, "no such file"),
        ("plan.txt", "gone.txt", 17, "cannot read"),
        ("ward = ", "wart = ", 17, "did you mean 'ward'"),
        ("# Étude", "format = 2", 1, "upgrade pastune"),
    ],
)
def test_mistakes_are_found_before_the_first_run(write, old, new, line, cause):
    with pytest.raises(pastune.InputError, match=f"s.toml, line {line}: .*{cause}"):
        pastune.tune(write(STUDY.replace(old, new)))
    assert stored_runs("pastune-out") == 0


@pytest.mark.parametrize("path", sorted((ROOT / "tuning").glob("*.toml")), ids=lambda p: p.name)
def test_the_shipped_studies_are_sound(path):
    tuned = StudyOperators(StudySource.load(path)).tuned
    assert [each.name for each in scenarios_in(path)] == [name for name in tuned if name != "swap"]


@pytest.mark.slow
def test_a_bare_final_goes_on_from_the_tunings(small_file):
    assert "run `pastune irace` first" in cli("final", "--instance", small_file, status=2).stderr
    options = "--instance", small_file, "--budget", 180, "--proposals", 200, "--validation-runs", 0
    elites = cli_json("irace", "--operator", "fixed", *options)["elites"]
    printed = cli("irace", "--operator", "adaptive", *options).stdout
    assert "gamma=50 x_max=15 k=8 u=200" in printed  # the paper's, beside the elites
    printed = cli("final", "--runs", 1, "--evaluations", 100).stdout
    rows = runs_table("pastune-out")
    assert [(row["operator"], row["alpha"]) for row in rows] == [
        (name, alpha) for alpha in ("0.02", "0.04", "0.16") for name in ("fixed", "adaptive")
    ]
    assert rows[0]["configuration"] == "gamma={gamma} x={x} y=0".format(**elites["fixed"][0])
    assert rows[0]["configured_by"] in ("irace", "optuna")
    assert f"{float(rows[0]['entropy']):.1f}" in printed
    assert Path("pastune-out/report.html").exists()


@pytest.mark.slow
def test_elites_outlive_the_files_that_they_were_tuned_on(small_file):
    files = [shutil.copy(file, ".") for file in (small_file, DATA / "planted.py")]
    options = {"proposals": 100, "alphas": [0.1], "population": 5}
    names = ["fixed", "planted"]
    tuning = {"backend": "optuna", "budget": 180, "validation_runs": 0, **options}
    pastune.tune(operators=names, instances=files[:1], plugins=files[1:], **tuning)
    for file in files:
        Path(file).unlink()
    result = pastune.final(
        operators=["fixed"], instances=["generated05"], runs=1, report=False, **options
    )
    assert list(result.runs["configured_by"]) == ["optuna"]


def test_finals_keep_populations(small_file):
    result = pastune.final(
        operators=["swap"], instances=[small_file], runs=2, evaluations=200, report=False
    )
    population = result.population("small", 0.04, "swap", seed=2)
    alone = pastune.run(small_file, "swap", alpha=0.04, seed=2, evaluations=200)
    assert population.tolist() == alone.population.tolist()
    assert list(result.summary["runs"]) == [2, 2, 2]
