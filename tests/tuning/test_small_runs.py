"""The default tuning: a back end on small runs, and then a last race at full size."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from problems import load_problem
from support import DATA, cli, plugin_text, record_in, write_files

import pastune
from pastune.operators.registry import Registry
from pastune.runs.run import Cell
from pastune.search.budget import TUNING_SEEDS, VALIDATION_SEEDS, Budget
from pastune.tuning import stages
from pastune.tuning.scenario import Contender, Scenario

FINALS = {"final": {"proposals": 4000}}


@pytest.fixture
def options():
    usual = {"instances": ["generated05"], "alphas": [0.1, 0.2], "population": 20}
    return usual | {"plugins": [DATA / "hasty.py"], "operators": ["hasty"]}


@pytest.fixture
def tune(backend, options):
    def tune(study=None, **changes):
        return pastune.tune(FINALS | (study or {}), backend=backend, **options | changes)

    return tune


@pytest.fixture
def tune_tiny(small_file):
    usual = {"operators": ["fixed"], "instances": [small_file], "alphas": [0.1], "budget": 96}
    usual |= {"backend": "optuna", "validation_runs": 0}
    return lambda **changes: pastune.tune({"final": {"proposals": 600}}, **usual | changes)


def stored(folder="pastune-out"):
    """Each run's seed, population and proposals, as the store has them."""
    with closing(sqlite3.connect(Path(folder, "store.sqlite"))) as store:
        rows = store.execute("SELECT description, proposals FROM runs").fetchall()
    runs = [(json.loads(text), proposals) for text, proposals in rows]
    return [(run["seed"], run["population"], proposals) for run, proposals in runs]


def sizes(folder="pastune-out"):
    return {(population, proposals) for _, population, proposals in stored(folder)}


@pytest.mark.slow
def test_the_elite_suits_the_finals_where_short_runs_mislead(tune, backend, caplog):
    short = tune(proposals=400, budget=96, validation_runs=0, out="short")
    assert short.elites["hasty"][0]["haste"] == 4
    assert sizes("short") == {(20, 400)}

    result = tune()
    assert result.elites["hasty"][0]["haste"] == 0
    of_tuning = [run[1:] for run in stored() if TUNING_SEEDS <= run[0] < VALIDATION_SEEDS]
    small, full = of_tuning.count((2, 400)), of_tuning.count((20, 4000))
    assert small + full == len(of_tuning)
    assert 300 < small + 10 * full <= 360
    assert small >= 2 * 10 * full > 0
    assert [run[1:] for run in stored() if run[0] >= VALIDATION_SEEDS] == [(20, 4000)] * 12
    assert result.validation[["pairs", "verdict"]].values.tolist() == [[6, "better"]]
    assert result.final_validation.equals(result.validation)
    assert result.warnings == []
    assert 0 in record_in().iterations[-1].raced  # the default

    entry = json.loads(Path("pastune-out/elites.json").read_text())["operators"]["hasty"]
    assert entry["small_runs"] == [{"population": 2, "run_budget": {"proposals": 400}}]
    drawn = len(result.experiments.drop_duplicates(["haste", "idle"])) - 1
    credit = f"chose {drawn} configurations and raced them in {small} small runs of 2 schedules"
    assert f"tuned by {backend}" in entry["method"]
    assert credit in entry["method"]
    assert f"in {full} runs of 20 schedules and 4,000 proposals" in entry["method"]

    caplog.clear()
    pastune.final(runs=1, alphas=[0.1])
    assert "The elite of" not in caplog.text
    page = Path("pastune-out/report.html").read_text()
    assert credit in page
    assert "We tuned the parameters of hasty by" in page
    assert f"in {small} runs, and the last race took {full} runs; the result was haste=0" in page
    pastune.final(runs=1, alphas=[0.1], out="short")
    assert "tuned for runs of 400 proposals, and may be worse than the default in" in caplog.text
    assert "for runs of 400 proposals, but ran with 4,000" in Path("short/report.html").read_text()


@pytest.mark.slow
def test_a_last_race_that_contradicts_keeps_the_default_and_names_the_remedy(backend):
    """Ten schedules cannot shrink, and runs that are cut short prefer haste."""
    write_files({"study.toml": "alphas = [0.1, 0.2]\npopulation = 10\n[final]\nproposals = 2000"})
    options = "--plugin", DATA / "hasty.py", "--operator", "steady", "--instance", "generated05"
    said = cli("irace", "study.toml", *options, "--backend", backend, "--budget", 150).stdout
    assert "Nothing beat the default of steady in runs of 2,000 proposals, so it is the" in said
    assert "contradicts the small runs" in said
    assert "--small-population 10 tunes at full size" in said
    (entry,) = json.loads(Path("pastune-out/elites.json").read_text())["operators"].values()
    assert entry["elites"] == [{"haste": 0, "idle": 0.5}]
    assert (entry["run_budget"], entry["objective"]) == ({"proposals": 2000}, "final")
    assert all(seed < VALIDATION_SEEDS for seed, *_ in stored())


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"population": 30}, {(3, 60), (30, 600)}),
        ({"population": 25}, {(2, 48), (25, 600)}),
        ({"population": [20, 40]}, {(2, 60), (4, 60), (20, 600), (40, 600)}),
        ({"population": 12, "small_population": 3}, {(3, 150), (12, 600)}),
        ({"population": 6, "small_population": 6}, {(6, 600)}),
        ({"population": 8, "small_population": 2, "proposals": 100}, {(2, 25), (8, 100)}),
    ],
)
def test_the_proposals_shrink_with_the_schedules(tune_tiny, changes, expected):
    shares = set(tune_tiny(**changes).experiments["share_of_budget"])
    assert sizes() == expected
    most = max(proposals for _, proposals in expected)
    assert shares == {proposals / most for _, proposals in expected}


def test_a_small_population_cannot_shrink(tune_tiny, caplog):
    tune_tiny(population=19)
    assert sizes() == {(19, 60), (19, 600)}
    assert caplog.text.count("cannot shrink, since a tenth of a population of 19") == 1


def test_a_start_that_is_a_population_cannot_shrink(tune_tiny, small_file, caplog):
    pastune.run(small_file, "fixed", population=20, alpha=0.1, proposals=50, out="first")
    tune_tiny(start="first")
    assert sizes() == {(20, 60), (20, 600)}
    assert "cannot shrink, since the start of small (generated) is a whole" in caplog.text
    with pytest.raises(pastune.InputError, match=r"--small-population 5 cannot.*or give 20"):
        tune_tiny(start="first", small_population=5)


@pytest.mark.slow
@pytest.mark.parametrize("protest", ["raise ValueError('too few')", "return False"])
def test_a_plug_in_that_needs_many_members_cannot_shrink(tune_tiny, caplog, protest):
    body = f"if search.population < params.parents:\n    {protest}"
    write_files({"mine.py": plugin_text(body, parameters="Integer('parents', 1, 9, default=2)")})
    result = tune_tiny(plugins=["mine.py"], operators=["mine"], population=20)
    assert (sizes(), result.failures) == ({(20, 60), (20, 600)}, [])
    assert "cannot shrink, since mine does not work with 2 schedules" in caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"small_population": 1}, "--small-population should be greater than or equal to 2"),
        ({"small_population": 51}, "more than the population of 50"),
        ({"small_population": 5, "plain": True}, "does not go with --plain"),
    ],
)
def test_mistakes(tune_tiny, changes, message):
    with pytest.raises(pastune.InputError, match=message):
        tune_tiny(**changes)


def test_too_small_a_budget_for_a_last_race_says_so(tune_tiny):
    result = tune_tiny(population=20, budget=42, parameters={"fixed": {"gamma": 30}})
    assert sizes() == {(2, 60)}
    assert "no room for a last race" in result.warnings[0]


@pytest.mark.slow
def test_a_higher_budget_adds_a_stage_in_which_the_winner_defends_its_place(tune, caplog):
    first = tune(budget=140, validation_runs=0)
    winner = record_in().iterations[-1].elites[0]
    assert tune(budget=160, validation_runs=0).runs_computed == 0
    assert "20 more runs are too few for another race" in caplog.text
    more, again = (tune(budget=budget, validation_runs=0) for budget in (300, 300))
    assert more.experiments[: len(first.experiments)].equals(first.experiments)
    assert more.runs_reused == first.runs_computed
    assert 240 < 10 * more.experiments["share_of_budget"].sum() <= 300.01
    assert (again.elites, again.runs_computed) == (more.elites, 0)
    record = record_in()
    _, second = (each for each in record.iterations if each.kind == "last race")
    assert {0, winner} < set(second.raced)
    later = [answer for answer in record.answers if answer.runs >= len(first.experiments)]
    assert [answer.configuration for answer in later] == [winner, second.elites[0]]


@pytest.mark.slow
def test_operators_race_and_candidates_take_part(tune):
    study = {"tuning": {"configurations": {"hasty": [{"haste": 0, "idle": 0.123}]}}}
    result = tune(study, operators=["hasty", "steady"], race=True, validation_runs=0)
    assert set(result.experiments["operator"]) == {"hasty", "steady"}
    assert record_in().elites[0].values["haste"] == 0
    assert len(result.experiments.query("idle == 0.123")) > 0


@pytest.mark.slow
def test_failing_configurations_and_a_default_outside_the_space(tune):
    study = {"parameters": {"deadly": {"safe": 2}}}
    options = {"plugins": [DATA / "deadly.py"], "operators": ["deadly"], "validation_runs": 0}
    assert {elite["x"] for elite in tune(study, **options).elites["deadly"]} <= {1, 2}
    result = tune({"parameters": {"hasty": {"haste": [3, 4]}}}, budget=96, validation_runs=0)
    assert "hasty: the default lies outside the space, so haste=3 idle=0.5 raced for it" in (
        result.warnings
    )


@pytest.mark.slow
def test_minutes_pay_for_the_last_race_and_the_validation(options, monkeypatch):
    def clock():  # 400 proposals take a second
        return sum(proposals for *_, proposals in stored()) / 400

    monkeypatch.setattr(stages, "time", type("Clock", (), {"monotonic": staticmethod(clock)}))
    monkeypatch.setattr("pastune.api.tuning.time", type("Clock", (), {"monotonic": int}))
    first, again = (pastune.tune(FINALS, backend="optuna", minutes=8, **options) for _ in "ab")
    assert 400 < clock() <= 480
    assert (again.elites, again.runs_computed) == (first.elites, 0)
    assert set(first.experiments["share_of_budget"]) == {0.1, 1}
    assert list(first.validation["pairs"]) == [6]


@pytest.mark.parametrize("first_limit", [{"minutes": 600}, {"budget": 50_000}])
def test_a_lower_limit_of_minutes_gives_up_an_interrupted_stage(tune_tiny, caplog, first_limit):
    def interrupt(done, _):
        if done >= 10:
            raise pastune.PastuneError("stopped")

    options = {"population": 20, "budget": None, "validation_runs": 2}
    with pytest.raises(pastune.PastuneError, match="stopped"):
        tune_tiny(progress=interrupt, jobs=1, **options | first_limit)
    assert len(tune_tiny(minutes=1e-6, **options).experiments) <= 24
    assert "--minutes leaves no time to validate" in caplog.text


@pytest.mark.parametrize("seed", [1, 2])
def test_any_six_cells_in_turn_have_every_instance_and_alpha(seed):
    problems = [load_problem(f"generated0{number}") for number in range(1, 7)]
    cells = [Cell(problem, alpha, 5) for problem in problems for alpha in (0.02, 0.04, 0.16)]
    fixed = Registry().operator("fixed")
    order = Scenario([Contender(fixed, fixed.space)], cells, Budget(1), 300, seed).cell_order
    assert sorted(order) == list(range(18))
    for first in (0, 6, 12):
        turn = [cells[index] for index in order[first : first + 6]]
        assert (len({c.problem for c in turn}), len({c.alpha for c in turn})) == (6, 3)
