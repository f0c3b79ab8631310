"""irace's own command line, on exported scenarios."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import DATA, ROOT, cli, cli_json, record_in, write_files

import pastune
from pastune.api.exporting import export_scenarios
from pastune.experiment.target_runner import cost_for_irace, target_run
from pastune.study.settings import offered_by


def irace_command_line(folder, *arguments):
    script = "cat(system.file('bin', 'irace', package = 'irace'))"
    program = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True).stdout
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return cli(*arguments, command=[program], cwd=folder, env={"PATH": path}).stdout


def test_the_committed_export_is_current():
    cli("export", "tuning/export.toml", "--portable", "--out", Path.cwd() / "fresh", cwd=ROOT)
    for fresh in Path("fresh").iterdir():
        assert (ROOT / "irace" / fresh.name).read_text() == fresh.read_text()


@pytest.mark.slow
def test_irace_runs_the_committed_export(real_irace):
    shutil.copytree(ROOT / "irace", "irace")
    # One short iteration: each run here is a process of its own.
    short = "--max-experiments", 12, "--iterations", 1, "--mu", 2, "--first-test", 2
    assert "Best configurations" in irace_command_line("irace", *short, "--min-survival", 2)
    assert Path("irace/irace.Rdata").exists()


@pytest.mark.slow
def test_an_export_carries_awkward_paths_plugins_and_forbidden_rules(real_irace, small_file):
    home = Path("a 'b' \"c\" $HOME é")
    home.mkdir()
    instance = shutil.copy(small_file, home / "hôpital #1; x.txt")
    plugin = shutil.copy(DATA / "planted.py", home / "my plug'in.py")
    options = "--instance", instance, "--plugin", plugin, "--proposals", 300, "--alpha", "150%"
    cli("export", *options, "--out", home / "export")
    Path(instance).unlink()
    Path(plugin).unlink()
    moved = (home / "export").rename(home / "moved on")
    assert "Check successful" in irace_command_line(moved, "--check").replace(
        "succesful", "successful"
    )


def test_target_runner_prints_only_the_cost(small_file):
    switches = "--operator", "fixed", "--evaluations", 500, "--alpha", 0.04, "--gamma=20", "--x", 3
    done = cli("target-runner", 1, 2, 77, small_file, *switches)
    values = {"gamma": 20, "x": 3}
    same = pastune.run(
        small_file,
        "fixed",
        parameters=values,
        evaluations=500,
        proposals=1500,
        alpha=0.04,
        seed=2**40 + 77,
    )
    assert (float(done.stdout), done.stderr) == (-same.entropy, "")


@pytest.mark.parametrize("race", [[], ["--race"]])
def test_several_operators_get_a_folder_each_unless_they_race(race):
    operators = "--operator", "fixed", "--operator", "biased"
    found = cli_json("export", *operators, "--instance", "generated01", "--out", "x", *race)
    assert found["folders"] == (
        ["x"] if race else [str(Path("x", name)) for name in ("fixed", "biased")]
    )
    values = ["--operator", "fixed", "--fixed_x", 2] if race else ["--x", 2]
    runner = Path(found["folders"][0], "target-runner")
    assert float(cli(1, 1, 1, "generated01@0.02", *values, command=[runner]).stdout) < -1000


def in_r(folder, script):
    done = subprocess.run(
        ["Rscript", "-"], input=script, cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def texts_in(folder):
    files = [path for path in Path(folder).rglob("*") if path.is_file()]
    own = [path for path in files if path.suffix not in (".log", ".Rdata")]
    return {path.relative_to(folder): path.read_text() for path in own}


@pytest.mark.slow
def test_iraces_command_line_finds_the_elites_of_the_small_runs(real_irace, small_file):
    write_files({"study.toml": "alphas = [0.1, 0.2]\n[final]\nproposals = 2000"})
    settings = {"operators": ["fixed"], "instances": [small_file], "budget": 84, "seed": 3}
    settings["parameters"] = {"fixed": {"gamma": 30}}
    tuned = pastune.tune("study.toml", backend="irace", validation_runs=0, **settings)
    export_scenarios(Path("study.toml"), settings, Path("scenario"), portable=False)
    export_scenarios(Path("pastune-out"), {}, Path("of-folder"), portable=False)
    assert texts_in("scenario") == texts_in("pastune-out/irace/fixed") == texts_in("of-folder")
    # Each of its runs is a process of its own, so the answers come from a table.
    rows = [
        f"{run.seed - 2**40} {run.x} {-run.diversity!r}\n"
        for run in tuned.experiments.query("share_of_budget < 1").itertuples()
    ]
    seed, x, cost = rows[0].split()
    first_cell = Path("scenario/instances.txt").read_text().split()[0]
    asked = cli(1, 1, seed, first_cell, "--x", x, command=["scenario/target-runner"])
    assert asked.stdout.strip() == cost
    look_up = '#!/bin/sh\ngrep "^$3 $6 " answers | cut -d " " -f 3\n'
    write_files({"scenario/answers": "".join(rows), "scenario/target-runner": look_up})
    printed = irace_command_line("scenario").rpartition("as commandlines")[2]
    record = record_in()
    elites = [record.configurations[number].values["x"] for number in record.iterations[-2].elites]
    assert list(dict.fromkeys(map(int, re.findall(r"--x (\d+)", printed)))) == elites


@pytest.mark.slow
def test_iraces_log_holds_every_stage(real_irace, small_file):
    study = {"alphas": [0.1, 0.2, 0.3], "final": {"proposals": 2000}}
    options = {"operators": ["fixed"], "instances": [small_file], "validation_runs": 0}
    for budget in (100, 250):
        tuned = pastune.tune(study, backend="irace", budget=budget, **options)
    script = """
        log <- irace::read_logfile("irace.Rdata")
        old <- is.null(log$state$instances_log)
        blocks <- as.data.frame(if (old) log$state$.irace$instancesList else log$state$instances_log)
        runs <- as.data.frame(if (old) log$experimentLog else log$state$experiment_log)
        values <- log$allConfigurations[runs$configuration, ]
        costs <- log$experiments[cbind(runs$instance, runs$configuration)]
        cells <- log$scenario$instances[blocks[runs$instance, 1]]
        writeLines(paste(values$gamma, values$x, cells, blocks$seed[runs$instance], round(-costs)))
        best <- irace::getFinalElites(log, n = 1)
        cat(length(log$allElites), best$gamma, best$x)
    """  # noqa: E501
    *logged, last = in_r("pastune-out/irace/fixed", script).splitlines()
    assert set(logged) == {
        f"{run.gamma} {run.x} small@{run.cell.split()[-1]} {run.seed - 2**40} {run.entropy:.0f}"
        for run in tuned.experiments.query("share_of_budget < 1").itertuples()
    }
    record = record_in()
    raced = [each for each in record.iterations if each.kind == "race"]
    best = record.configurations[raced[-1].elites[0]].values
    assert last == f"{len(raced)} {best['gamma']} {best['x']}"


def test_export_takes_every_setting_of_a_tuning_and_says_what_it_cannot_carry(small_file, caplog):
    assert offered_by("export") == offered_by("irace")
    settings = {"operators": ["fixed"], "instances": [small_file], "held_out": ["generated05"]}
    settings |= {"minutes": 5, "warm_start": ROOT / "results/full/elites.json"}
    export_scenarios(None, settings, Path("scenario"), portable=False)
    for part in ("the last race", "the held-out instances (generated05)", "limit of --minutes"):
        assert part in caplog.text
    assert "generated05" not in Path("scenario/instances.txt").read_text()
    assert len(Path("scenario/configurations.txt").read_text().splitlines()) > 2


def test_an_export_over_a_larger_start_leaves_none_of_its_schedules(small_file):
    settings = {"operators": ["fixed"], "instances": [small_file], "proposals": 30}
    for size, out in ((6, "scenario"), (4, "scenario"), (4, "fresh")):
        pastune.run(small_file, "fixed", population=size, alpha=0.2, proposals=99, out="first")
        export_scenarios(None, settings | {"start": "first"}, Path(out), portable=False)
    assert texts_in("scenario") == texts_in("fresh")


WARD = DATA / "format-4"


@pytest.mark.parametrize(
    "settings",
    [
        {"population": [20, 30]},
        {"population": [6, 12], "small_population": 3},
        {"population": 6, "weights": {"age": 3}, "hard": ["transfer"], "measure": "hamming"},
        {"population": 20, "protocol": "published", "proposals": 40},
        {"instances": [WARD / "ward"], "previous": WARD / "monday.csv", "allow_waiting": True},
        {"instances": [WARD / "ward"], "previous": WARD / "monday.csv", "start": WARD / "continued"}
        | {"allow_waiting": True, "alphas": None},
    ],
    ids=["populations", "small population", "model", "published", "a day", "inherited terms"],
)
@pytest.mark.slow
def test_an_export_makes_the_very_runs_of_the_tuning(small_file, settings):
    settings = {"operators": ["fixed"], "instances": [small_file], "alphas": [0.5]} | settings
    write_files({"study.toml": "[final]\nproposals = 600"})
    tuned = pastune.tune("study.toml", backend="optuna", budget=96, validation_runs=0, **settings)
    export_scenarios(Path("study.toml"), settings, Path("scenario"), portable=False)
    words = sorted(Path("scenario/instances.txt").read_text().split(), key=lambda w: (len(w), w))
    record = record_in()
    for run in {run.cell: run for run in record.runs_of_backend}.values():
        values = record.configurations[run.configuration].values
        switches = {name: str(values[name]) for name in ("gamma", "x")}
        asked = target_run(Path("scenario/study.toml"), words[run.cell], run.seed - 2**40, switches)
        assert cost_for_irace(*asked) == (repr(-run.score), None)
    assert tuned.experiments["diversity"].max() > 0


@pytest.mark.slow
def test_all_that_a_plug_in_prints_goes_to_the_log(small_file):
    plugin = """
        import os, sys
        from pastune.plugin import room_cost

        print("on import")

        @room_cost()
        def far(instance):
            print("on the error stream", file=sys.stderr)
            os.write(1, b"past Python")
            return [[0.5 * (r > 4) for r in range(len(instance.rooms))] for _ in instance.patients]
    """
    write_files({"far.py": plugin})
    options = "--operator", "fixed", "--instance", small_file, "--proposals", 300
    cli("export", *options, "--plugin", "far.py", "--cost", "far", "--out", "scenario")
    done = cli(1, 1, 42, "small@0.16", "--x", 3, command=["scenario/target-runner"])
    assert (float(done.stdout) < 0, done.stderr) == (True, "")
    log = Path("scenario/target-runner.log").read_text()
    assert all(part in log for part in ("on import", "on the error stream", "past Python"))
