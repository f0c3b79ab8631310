"""A tuning is known by what it was made from, and not by a name, a path or the latest study."""

import json
import shutil
from pathlib import Path

import pytest
from support import ROOT, cli, plugin_text, runs_table, write_files

import pastune
from pastune.ward.tables.ward_files import write_csv_folder, write_instance

FINALS = {"runs": 1, "proposals": 60, "report": False}


def write_hospital(path="east.txt", seed=1):
    write_instance(pastune.generate(20, 6, 4, seed=seed), Path(path))


@pytest.fixture(autouse=True)
def _hospital(_in_scratch_folder):
    write_hospital()


def tune(study=None, **changes):
    usual = {"operators": ["fixed"], "instances": ["east.txt"], "alphas": [0.2], "population": 4}
    usual |= {"backend": "optuna", "budget": 96, "proposals": 60, "validation_runs": 0}
    return pastune.tune({"alphas": [0.2]} | (study or {}), **usual | changes)


def first_run(out="first", instance="east.txt", **changes):
    usual = {"population": 4, "alpha": 0.2, "proposals": 300}
    return pastune.run(instance, "fixed", out=out, **usual | changes)


def test_finals_that_start_from_their_own_folder_keep_that_start(caplog):
    options = {"operators": ["fixed"], "instances": ["east.txt"], "configs": "paper", **FINALS}
    pastune.final(alphas=[0.2], population=4, **options)
    counts = [
        pastune.final(start="pastune-out", **options | {"runs": runs}).runs_computed
        for runs in (2, 2, 3)
    ]
    assert counts == [2, 0, 1]
    assert "keeps the start that it first took from itself" in caplog.text


def test_a_tuning_that_starts_from_its_own_folder_keeps_that_start():
    first_run("pastune-out")
    first = tune(start="pastune-out")
    first_run("pastune-out", seed=2)
    again = tune(start="pastune-out")
    assert (again.runs_computed, again.elites) == (0, first.elites)


@pytest.mark.parametrize("source", ["pastune-out", "pastune-out/elites.json"])
def test_a_warm_start_from_the_tunings_own_folder_is_repeated(source, caplog):
    cold = tune()
    warm, again = (tune(warm_start=source, seed=2) for _ in "ab")
    assert warm.elites != cold.elites
    assert (again.runs_computed, again.elites) == (0, warm.elites)
    assert "keeps the warm start that it first took" in caplog.text


def test_a_warm_start_and_the_finals_read_the_record_if_elites_json_is_gone():
    best = tune(out="first").elites["fixed"][0]
    Path("first/elites.json").unlink()
    tried = tune(warm_start="first", seed=2).experiments[:20]
    assert (best["gamma"], best["x"]) in zip(tried["gamma"], tried["x"], strict=True)
    assert list(pastune.final(out="first", **FINALS).runs["configured_by"]) == ["optuna"]


@pytest.mark.parametrize("start", ["first", "first/schedules/schedule-02.txt"])
@pytest.mark.parametrize("change", ["replaced", "deleted"])
def test_files_that_change_later_change_no_stored_tuning(start, change, caplog):
    first_run()
    tune({"parameters": {"fixed": {"x": [2, 9]}}}, start=start)
    shutil.copytree("pastune-out", "before")
    steps = pastune.ablate("before", runs=2, report=False).steps
    pastune.final(out="before", **FINALS)
    if change == "replaced":
        write_hospital(seed=2)
        first_run(population=6, weights={"transfer": 20})
    else:
        shutil.rmtree("first")
        Path("east.txt").unlink()
    assert len(steps) > 0
    assert pastune.ablate(runs=2, report=False).steps.equals(steps)
    pastune.final(**FINALS)
    assert runs_table("pastune-out") == runs_table("before")
    assert "with its instances and starts as they were then" in caplog.text
    assert "The elite of" not in caplog.text


def test_a_table_of_starts_brings_what_one_start_does():
    first_run(population=6, alpha=0.3, weights={"transfer": 20})
    options = {"operators": ["fixed"], "instances": ["east.txt"], "configs": "paper", **FINALS}
    pastune.final(start="first", **options)
    assert pastune.final({"starts": {"east": "first"}}, **options).runs_computed == 0
    write_hospital("west.txt", seed=2)
    first_run("second", "west.txt", population=6, alpha=0.4, weights={"transfer": 20})
    study = {"starts": {"east": "first", "west": "second"}}
    options["instances"] = ["east.txt", "west.txt"]
    with pytest.raises(pastune.InputError, match=r"starts differ in their alphas.*give --alpha"):
        pastune.final(study, **options)
    assert pastune.final(study, alphas=[0.4], **options).runs_computed == 2


def test_instances_of_one_name_are_refused_before_anything_is_written():
    one, two = (pastune.generate(patients=20, nights=nights) for nights in (4, 6))
    for call in (
        lambda: tune(instances=[one, two]),
        lambda: tune(instances=[one], held_out=[two]),
        lambda: pastune.final(instances=[one, two], configs="paper"),
    ):
        with pytest.raises(pastune.InputError, match="two instances are called generated-20"):
            call()
    assert not Path("pastune-out").exists()


def test_a_later_instance_of_the_same_name_does_not_hide_the_tuned_one(caplog):
    one, two = (pastune.generate(patients=20, nights=nights) for nights in (4, 6))
    tune(instances=[one])
    pastune.final(instances=[two], **FINALS)
    assert "was tuned on another version of the instance generated-20" in caplog.text
    assert "held-out" in pastune.write_report("pastune-out").read_text()
    assert sorted(pastune.final(**FINALS).runs["instance_version"]) == [1, 2]


@pytest.mark.parametrize(
    ("tuned", "run", "said"),
    [
        ({}, {"population": 5}, "for a population of 4, but VERB with 5"),
        ({}, {"alphas": [0.3, 0.4]}, "at alpha 0.2, but VERB at alpha 0.3, 0.4"),
        ({}, {"proposals": 70}, "for a budget of 60 proposals, but VERB with 70 proposals"),
        ({"weights": {"transfer": 3}}, {}, "with the weights transfer=3, but VERB with the usual"),
        ({}, {"hard": ["transfer"]}, "with no hard rules, but VERB with the hard rules transfer"),
        ({}, {"reference_cost": 900}, "with another reference cost for east"),
        (
            {},
            {"reference_cost": 900, "weights": {"age": 1}},
            "with another reference cost for east",
        ),
        ({"start": "first"}, {}, "from another start of east"),
        ({}, {"parameters": {"fixed": {"y": 3}}}, "with the parameters y=0, but VERB with y=3"),
        ({}, {"instances": ["generated05"]}, "on other instances (east (generated)), and VERB on"),
        ({"held_out": ["generated05"]}, {"instances": ["generated05"]}, None),
        ({}, {}, None),
    ],
)
def test_an_elite_in_another_setting_gets_a_warning(tuned, run, said, caplog, monkeypatch):
    monkeypatch.setattr("pastune.report.page._pictures", lambda *_: [])
    first_run()
    tune(out="tuned", **tuned)
    shutil.copy("tuned/elites.json", "alone.json")
    study = {"operators": ["fixed"], "instances": ["east.txt"], "alphas": [0.2], "population": 4}
    pastune.final(study, configs="alone.json", **FINALS | run)
    page = pastune.write_report("pastune-out").read_text()
    assert caplog.text.count("The elite of") == page.count("The elite of")
    assert ("The elite of" in page) == bool(said)
    if said:
        assert f"The elite of fixed was tuned {said.replace('VERB', 'runs')}" in caplog.text
        assert f"The elite of fixed was tuned {said.replace('VERB', 'ran')}" in page


@pytest.mark.slow
def test_other_code_and_other_cost_terms_get_a_warning(caplog):
    write_files({"mine.py": plugin_text("moved = params.x", parameters="Integer('x', 1, 5)")})
    plugins = ["mine.py", ROOT / "tuning/examples/walking_distance.py"]
    tune(operators=["mine"], plugins=plugins, budget=42)
    write_files({"mine.py": plugin_text("moved = 1 + params.x", parameters="Integer('x', 1, 5)")})
    pastune.final(costs=["walking_distance"], **FINALS)
    assert "tuned with another version of its plug-in's code" in caplog.text
    assert "with no cost terms, but runs with the cost terms walking_distance" in caplog.text
    pastune.ablate(runs=2, report=False)
    assert "The code of mine has changed since it was tuned" in caplog.text


def test_a_later_tuning_of_another_operator_does_not_speak_for_the_first(caplog):
    tune(weights={"transfer": 3}, population=8)
    tune(operators=["adaptive"], budget=180)
    pastune.final(**FINALS)
    assert "The elite of fixed was tuned for a population of 8" in caplog.text
    assert "The elite of fixed was tuned with the weights transfer=3" in caplog.text
    assert "The elite of adaptive" not in caplog.text


def test_a_race_of_other_operators_keeps_the_first_races_elites():
    options = {"race": True, "budget": 180}
    first = tune(operators=["fixed", "swap"], **options)
    fixed = {"k": 1, "u": 200, "x_max": 15}
    study = {"parameters": {"adaptive": fixed, "biased": fixed}}
    tune(study, operators=["adaptive", "biased"], **options)
    entries = json.loads(Path("pastune-out/elites.json").read_text())["operators"]
    assert {name: entries[name]["elites"] for name in first.elites} == first.elites
    assert len(pastune.final(**FINALS).runs) == 4
    assert tune(operators=["fixed", "swap"], **options).runs_computed == 0


def test_elites_that_were_brought_into_the_folder_stay_or_are_replaced_with_a_word(caplog):
    Path("pastune-out").mkdir()
    brought = json.loads(
        Path(shutil.copy(ROOT / "results/full/elites.json", "pastune-out")).read_text()
    )
    tune()
    entries = json.loads(Path("pastune-out/elites.json").read_text())["operators"]
    assert entries["biased"] == brought["operators"]["biased"]
    assert f"This replaces the elites of fixed in {Path('pastune-out/elites.json')}" in caplog.text


def test_a_folder_is_exported_as_it_was_tuned():
    first_run()
    last = tune(start="first").experiments.iloc[-1]
    shutil.rmtree("first")
    Path("east.txt").unlink()
    assert "--backend optuna" in cli("export", "pastune-out", "--out", "scenario").stderr
    words = 1, 1, last["seed"] - 2**40, "east@0.2", "--gamma", last["gamma"], "--x", last["x"]
    assert float(cli(*words, command=["scenario/target-runner"]).stdout) == -last["entropy"]
    assert "takes no other option" in cli("export", "pastune-out", "--seed", 2, status=2).stderr


def test_each_instance_takes_its_own_start_from_the_tunings_folder():
    for seed, name in enumerate(["ward.v1", "ward.v2"]):
        write_csv_folder(pastune.generate(20, 6, 4, seed=seed), Path(name))
        options = {"operators": ["fixed"], "instances": [name], "alphas": [0.2], "population": 4}
        pastune.final({}, configs="paper", **options, **FINALS)
        tuned = tune(instances=[name], start="pastune-out")
        assert set(tuned.experiments["cell"]) == {f"{name} (generated) at alpha 0.2"}


def test_a_damaged_elites_file_is_kept_and_one_of_a_later_format_is_refused(caplog):
    write_files({"pastune-out/elites.json": (text := '{"format": 1, "operators": {"mine": {},}}')})
    tune()
    (copy,) = Path("pastune-out").glob("damaged-*")
    assert (copy.read_text(), copy.name in caplog.text) == (text, True)
    write_files({"pastune-out/elites.json": '{"format": 2, "operators": {}}'})
    with pytest.raises(pastune.InputError, match="upgrade pastune"):
        tune()


def test_a_tuning_whose_elites_were_replaced_is_neither_exported_nor_told(monkeypatch):
    monkeypatch.setattr("pastune.report.page._pictures", lambda *_: [])
    tune()
    tune(operators=["fixed", "swap"], race=True)
    assert pastune.write_report("pastune-out").read_text().count("We tuned the parameters") == 1
    cli("export", "pastune-out", "--out", "scenario")
    assert "Tunes race" in Path("scenario/scenario.txt").read_text()


@pytest.mark.parametrize(
    "charge",
    ['float((Path(__file__).parent / "walk.txt").read_text())', "instance.name.count(' ')"],
)
def test_a_cost_term_that_a_copy_would_change_is_exported_by_its_values(charge):
    plugin = f"""
        from pathlib import Path
        from pastune.plugin import room_cost

        @room_cost()
        def far(instance):
            return [[{charge} * (r > 2) for r in range(6)] for _ in instance.patients]
    """
    name = "east wing" if "name" in charge else "east"
    write_files({"far.py": plugin, "walk.txt": "2"})
    write_hospital(f"{name}.txt")
    last = tune(instances=[f"{name}.txt"], plugins=["far.py"], costs="far").experiments.iloc[-1]
    options = "--instance", f"{name}.txt", "--plugin", "far.py", "--cost", "far", "--population", 4
    cli("export", "--operator", "fixed", *options, "--proposals", 60, "--alpha", 0.2, "--out", "x")
    words = 1, 1, last["seed"] - 2**40, Path("x/instances.txt").read_text().strip()
    words += "--gamma", last["gamma"], "--x", last["x"]
    assert float(cli("target-runner", "--study", "x/study.toml", *words).stdout) == -last["entropy"]
