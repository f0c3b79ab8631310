"""The command line, Python and the study file offer the same settings, and drop none unsaid."""

import inspect
import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer
from support import DATA, ROOT, cli, cli_json, runs_table, write_files

import pastune
from pastune.cli.app import app
from pastune.study.settings import Final, Study, Tuning

RELEASED_ARGUMENTS = {
    pastune.run: "instance operator parameters plugins alpha start reference_cost population "
    "evaluations proposals seconds seed weights protocol measure hard previous allow_waiting debug "
    "out csv progress",
    pastune.bound: "instance alpha reference_cost population start transfers weights hard",
    pastune.tune: "study operators instances held_out alphas plugins backend budget minutes "
    "warm_start evaluations proposals seconds race validation_runs population weights protocol "
    "measure seed jobs scheduler out progress",
    pastune.final: "study operators instances alphas plugins configs variants runs evaluations "
    "proposals seconds population weights protocol measure seed jobs scheduler out report progress",
}


@pytest.mark.parametrize("function", RELEASED_ARGUMENTS, ids=lambda function: function.__name__)
def test_the_released_arguments_are_in_the_signatures_and_no_other_passes(function):
    assert set(RELEASED_ARGUMENTS[function].split()) <= set(inspect.signature(function).parameters)
    with pytest.raises(TypeError, match="unexpected keyword argument 'proposal'"):
        function("generated01", proposal=9)


def test_every_option_of_an_experiment_is_an_argument_in_python():
    commands = typer.main.get_command(app).commands
    for name, function in {
        "irace": pastune.tune,
        "final": pastune.final,
        "run": pastune.run,
    }.items():
        options = {option.name for option in commands[name].params} - {"as_json"}
        assert options <= set(inspect.signature(function).parameters)


def test_every_key_of_a_study_is_documented():
    page = (ROOT / "docs/studies.md").read_text()
    keys = [key for section in (Study, Tuning, Final) for key in section.model_fields]
    assert [key for key in keys if key not in page] == []


def test_three_ways_to_say_the_same_make_the_same_runs():
    shutil.copytree(DATA / "format-2-project", ".", dirs_exist_ok=True)
    settings = {
        "instances": ["ward.xlsx"],
        "operators": ["fixed"],
        "alphas": [0.5],
        "populations": [2, 3],
        "hard": ["gender"],
        "allow_waiting": True,
        "previous": "plan.csv",
        "reference_cost": 40,
    }
    lines = [f"{key} = {json.dumps(value)}" for key, value in settings.items()]
    write_files({"s.toml": "\n".join([*lines, "[parameters.fixed]", "x = 2"])})
    rest = {"configs": "paper", "runs": 1, "proposals": 50, "report": False}
    pastune.final("s.toml", out="file", **rest)
    pastune.final(**settings, parameters={"fixed": {"x": 2}}, out="python", **rest)
    options = (
        "--instance ward.xlsx --operator fixed --alpha 50% --population 2 --population 3 "
        "--hard gender --allow-waiting --previous plan.csv --reference-cost 40 --set fixed.x=2 "
        "--configs paper --runs 1 --proposals 50 --no-report --out options"
    )
    cli("final", *options.split())
    assert runs_table("file") == runs_table("python") == runs_table("options")
    assert [(row["population"], row["cost_limit"]) for row in runs_table("file")] == [
        ("2", "60.0"),
        ("3", "60.0"),
    ]
    of_run = {key: settings[key] for key in ("hard", "allow_waiting", "previous", "reference_cost")}
    single = pastune.run(
        "ward.xlsx", "fixed", parameters={"x": 2}, alpha=0.5, population=2, proposals=50, **of_run
    )._run
    assert single.key.startswith(runs_table("file")[0]["key"])
    assert cli_json(*shlex.split(single.command())[1:])["waiting"] == ["P3"]


def test_numpys_numbers_and_any_iterable_will_do(small_file):
    plain = pastune.run(small_file, "swap", population=3, proposals=90, hard=["age"], seed=2)
    other = pastune.run(
        small_file,
        "swap",
        population=np.int64(3),
        proposals=np.float64(90),
        hard=(rule for rule in ["age"]),
        seed=np.int32(2),
    )
    assert other._run.key == plain._run.key


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"population": 5, "populations": [5]}, "population or populations, not both"),
        ({"populations": [5, 0]}, "the population must be 1 or more"),
        ({"start": "plan.txt"}, r"--start is for one instance, but there are 2.*\[starts\]"),
        ({"hard": ["gendre"]}, "did you mean 'gender'"),
    ],
)
def test_mistakes(study, message):
    with pytest.raises(pastune.InputError, match=message):
        pastune.final(study, instances=["generated01", "generated02"], configs="paper")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("final --seed 1 --seed 2", "--seed takes one value, but is given 2 times"),
        ("run generated01 --population=3 --population 4", "--population takes one value"),
        ("instances generate --out a --out b", "--out takes one value"),
        ("solve generated01 --weight age=1 --weight age=2", "--weight age is given twice"),
        ("target-runner 1 1 1 generated01 --x 1 --x 2", "--x takes one value"),
    ],
)
def test_a_second_value_is_refused_by_name(arguments, named):
    assert named in cli(*arguments.split(), status=2).stderr
    assert not list(Path().iterdir())
