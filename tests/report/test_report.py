import csv
import re
import shutil
import sqlite3
import statistics
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from support import DATA, cli

import pastune
from pastune.report.comparison import Comparison
from pastune.report.drawing import operator_colours
from pastune.report.robustness import robustness
from pastune.report.verdict import headline
from pastune.results.folder import Results

NAME = "=<img src=x onerror=alert(1)> & 50%_$a$"


@pytest.fixture(scope="module")
def results(tmp_path_factory, small_file):
    folder = tmp_path_factory.mktemp("report")
    options = {"instances": [shutil.copy(small_file, folder / f"{NAME}.txt")], "alphas": [0.1]}
    options |= {"proposals": 500, "out": folder}
    plugged = {"operators": ["swap", "planted"], "plugins": [DATA / "planted.py"]}
    pastune.tune(
        {"final": {"proposals": 500}},
        backend="optuna",
        budget=180,
        validation_runs=3,
        **plugged,
        **options,
    )
    return pastune.final(runs=5, **options)


def table(folder, name):
    with Path(folder, "tables", f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_the_tables_say_what_the_runs_do(results):
    entropies = {name: list(runs["entropy"]) for name, runs in results.runs.groupby("operator")}
    swap, planted = table(results.out, "table3-entropy")
    assert float(planted["mean"]) == pytest.approx(statistics.mean(entropies["planted"]))
    assert float(swap["sd"]) == pytest.approx(statistics.stdev(entropies["swap"]))
    assert min(entropies["swap"]) > max(entropies["planted"])
    assert (swap["stat"], planted["stat"]) == ("2+", "1-")
    assert "paper" not in swap
    lead = statistics.mean(entropies["swap"]) / statistics.mean(entropies["planted"]) - 1
    page = (results.out / "report.html").read_text()
    assert f"<h1>swap won, with {lead:.1%} more entropy than planted; only planted was" in page
    for name in ("overview", "figure2-rooms", "figure3-alpha-0.1", "tuning-planted-course"):
        assert (results.out / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (results.out / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_figures_have_their_own_numbers_and_latex_tables_their_labels(results):
    page = (results.out / "report.html").read_text()
    numbered = re.findall(r'id="picture-([^"]*)">Figure ([0-9]+)\. ', page)
    assert numbered == [("figure2-rooms", "2"), ("figure3-alpha-0.1", "3")]
    labels = [
        re.findall(r"\\label\{(.*?)\}", f.read_text()) for f in results.out.glob("tables/*.tex")
    ]
    assert ["tab:table3-entropy"] in labels
    assert len({label for (label,) in labels}) == len(labels)


@pytest.mark.slow
def test_an_operator_has_its_colour_in_every_figure(results):
    colour = np.array(to_rgb(operator_colours(["swap", "planted"])["planted"]))
    for name in ("overview", "figure3-alpha-0.1", "tuning-planted"):
        pixels = imread(results.out / f"figures/{name}.png")[..., :3]
        # A dot may be translucent, which mixes its colour with white.
        strength = (1 - pixels[..., 1:2]) / (1 - colour[1])
        alike = np.abs(1 - pixels - strength * (1 - colour)).max(axis=-1) < 0.02
        assert (alike & (strength[..., 0] > 0.5)).sum() > 20


def test_no_two_operators_share_a_colour():
    names = ["anneal", *(f"mine{k}" for k in range(20)), "fixed"]
    colours = operator_colours(names)
    assert len(set(colours.values())) == len(names)
    assert colours["anneal"] == operator_colours(["anneal"])["anneal"]


@pytest.mark.parametrize(
    ("runs", "rival", "claim"),
    [
        (1, {"x": 2}, "on average, but the runs are too few to test that"),
        (5, {"x": 14}, "reached the same entropy in every run"),
        (5, {"x": 14, "gamma": 49}, "on average, but a test shows no clear lead"),
        (5, {"x": 1}, "fixed won, with"),
    ],
)
def test_only_a_test_names_a_winner(small_file, runs, rival, claim):
    options = {"operators": ["fixed"], "alphas": [0.1, 0.2], "proposals": 60, "configs": "paper"}
    variants = {"rival": {"operator": "fixed", "parameters": rival}}
    pastune.final(instances=[small_file], runs=runs, variants=variants, report=False, **options)
    with Results(Path("pastune-out")) as folder:
        assert claim in headline(Comparison(folder.finals.series()))


@pytest.mark.slow
def test_users_text_stays_text_in_csv_and_latex(results):
    assert table(results.out, "table1-instances")[0]["instance"] == f"'{NAME} (generated)"
    latex = (results.out / "tables/table3-entropy.tex").read_text()
    assert r"\textgreater{} \& 50\%\_\$a\$" in latex
    assert "$2^{+}$" in latex


@pytest.mark.slow
def test_the_paper_is_quoted_only_in_its_own_setting(benchmark_folder):
    options = {"instances": [benchmark_folder / "testdata05.txt"], "alphas": [0.02], "runs": 1}
    pastune.final(operators=["swap"], out="full", **options)
    assert "paper" not in table("full", "table3-entropy")[0]
    assert "paper's best" not in Path("full/report.html").read_text()
    assert len(table("full", "table4-robustness")) == 1
    options["protocol"] = "published"
    pastune.final(operators=["swap"], report=False, **options)
    pastune.final(operators=["fixed"], configs="paper", proposals=100, **options)
    swap, fixed = table("pastune-out", "table3-entropy")
    assert (swap["paper"], fixed["paper"], fixed["stat"]) == ("6446.5", "", "too few runs")
    assert "The budgets differ" in Path("pastune-out/report.html").read_text()


def test_table_2_shows_each_configuration_that_the_finals_ran(small_file):
    for alpha, x in {0.02: 12, 0.04: 12, 0.16: 25}.items():
        study = {"operators": ["fixed"], "alphas": [alpha], "parameters": {"fixed": {"x": x}}}
        options = {"configs": "paper", "runs": 1, "proposals": 50, "report": alpha == 0.16}
        pastune.final(study, instances=[small_file], **options)
    rows = table("pastune-out", "table2-parameters")
    assert [row["in the finals"] for row in rows] == [
        *("50", "12 (alpha 0.02, alpha 0.04); 25 (alpha 0.16)", "0")
    ]


def test_a_single_run_that_found_nothing_still_has_a_report(ward_file):
    pastune.run(ward_file, "swap", population=1, evaluations=5, out="one")
    cli("report", "one")
    assert float(table("one", "table3-entropy")[0]["mean"]) == 0


@pytest.mark.parametrize("width", [1300, 360])
@pytest.mark.slow
def test_in_a_browser(results, browser, width):
    ask = browser(shutil.copy(results.out / "report.html", "."), width).execute_script
    assert ask("return [...document.images].map(i => i.naturalWidth > 0)") == [True] * 5
    assert ask("return [...document.links].every(a => document.querySelector(a.hash))")
    assert ask("return document.querySelectorAll('details[open]').length") == 0
    assert NAME in ask("return document.body.innerText")


@pytest.fixture(scope="module")
def grid(tmp_path_factory, small_file):
    """Three alphas and three populations."""
    options = {"alphas": [0.1, 0.2, 0.3], "populations": [2, 3, 4], "runs": 2, "proposals": 300}
    options |= {"configs": "paper", "out": tmp_path_factory.mktemp("grid"), "report": False}
    result = pastune.final(operators=["swap", "anneal"], instances=[small_file], **options)
    cli("report", result.out, "--no-seconds")
    return result


@pytest.mark.slow
def test_curves_ranks_and_numbers(grid):
    for name in ("diversity-by-alpha", "diversity-by-population", "critical-difference"):
        assert (grid.out / f"figures/{name}.pdf").exists()
    assert [path.name for path in grid.out.glob("tables/*.csv") if "'-" in path.read_text()] == []
    rows = table(grid.out, "table2-parameters")
    assert [row["default"] for row in rows if row["parameter"] == "founders"] == ["-1"]
    first, *_ = table(grid.out, "table4-robustness")
    populations = [grid.population("small", 0.1, "swap", seed, 2) for seed in (1, 2)]
    with Results(grid.out) as results:
        problem = results.finals.series()[0].problem
    ratios = [robustness(problem, population, 1).ratio for population in populations]
    assert float(first["sd of Ratio, b=1"]) == pytest.approx(statistics.stdev(ratios))


@pytest.mark.slow
def test_without_seconds_the_files_are_the_same_on_a_slower_machine(grid):
    shutil.copytree(grid.out, "slower")
    with closing(sqlite3.connect("slower/store.sqlite")) as store, store:
        store.execute("UPDATE runs SET seconds = seconds + 7")
    cli("report", "slower", "--no-seconds")
    files = [path for path in grid.out.rglob("*.*") if path.name != "store.sqlite"]
    copies = [Path("slower", path.relative_to(grid.out)) for path in files]
    assert [
        a.name for a, b in zip(files, copies, strict=True) if a.read_bytes() != b.read_bytes()
    ] == []
    assert "seconds" not in Path("slower/runs.csv").read_text()


@pytest.mark.slow
def test_iohinspector_loads_the_trajectories(grid):
    import iohinspector

    shutil.unpack_archive(grid.out / "trajectories-ioh.zip")
    manager = iohinspector.DataManager()
    manager.add_folder("pastune-ioh")
    loaded = manager.load(monotonic=False, include_meta_data=True).to_pandas()
    assert len(manager.overview) == len(grid.runs)
    for run in grid.runs.itertuples():
        cell = f"{run.instance}, population {run.population}, alpha {run.alpha}"
        own = loaded.query(
            "function_name == @cell and algorithm_name == @run.operator and instance == @run.seed"
        )
        assert (own["evaluations"].iloc[0], own["evaluations"].iloc[-1]) == (1, 300), cell
        assert own["raw_y"].iloc[-1] == pytest.approx(run.entropy)


@pytest.mark.slow
def test_table_2_gives_each_series_its_own_tuning(small_file):
    study = {"operators": ["fixed"], "alphas": [0.1], "instances": [str(small_file)]}
    study |= {"tuning": {"backend": "optuna", "budget": 96, "proposals": 50, "validation_runs": 0}}
    for low in (2, 40):
        study |= {"parameters": {"fixed": {"x": [low, low + 3]}}}
        pastune.tune(study)
        pastune.final(study, runs=1, proposals=50, report=low == 40)
    rows = [row for row in table("pastune-out", "table2-parameters") if row["parameter"] == "x"]
    assert [row["range"] for row in rows] == ["integer [2, 5]", "integer [40, 43]"]
    assert all(row["our elite"] == row["in the finals"] for row in rows)
