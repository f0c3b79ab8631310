"""Every format of the store opens whole: by a copy when it is read, and in place when written."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from support import DATA, runs_table

import pastune
from pastune.api.run_result import trajectory_frame
from pastune.results.folder import Results
from pastune.results.migrations import FORMAT_VERSION
from pastune.results.tuning_records import CellName
from pastune.search.budget import Budget

FOLDERS = sorted(path.parent for path in DATA.glob("format-*/**/store.sqlite"))


def query(folder, statement):
    with closing(sqlite3.connect(Path(folder, "store.sqlite"))) as store:
        return store.execute(statement).fetchall()


def all_that_it_holds(results):
    series = [*results.finals.series("final"), *results.finals.series("run")]
    runs = [(each.cell.key, each.operator, each.keys, each.scores) for each in series]
    return runs, results.tunings.with_copies(), results.tunings.ablations(), results.defaults


@pytest.mark.parametrize("fixture", FOLDERS, ids=lambda path: str(path.relative_to(DATA)))
def test_reading_changes_nothing_and_writing_loses_nothing(fixture):
    folder = Path(shutil.copytree(fixture, "folder"))
    with Results(folder) as results:
        as_read = all_that_it_holds(results)
    assert (folder / "store.sqlite").read_bytes() == (fixture / "store.sqlite").read_bytes()
    of_runs = "SELECT key, entropy, trajectory FROM runs"
    names = [name.partition("/")[0] for (name,) in query(folder, "SELECT name FROM documents")]
    runs = query(folder, of_runs)
    assert len(as_read[0]) == names.count("final") + names.count("run")
    assert (len(as_read[1]), len(as_read[2])) == (names.count("tuning"), names.count("ablation"))
    with Results(folder, writable=True) as results:
        assert all_that_it_holds(results) == as_read
    assert query(folder, "PRAGMA user_version") == [(FORMAT_VERSION,)]
    assert query(folder, of_runs) == runs


def test_the_text_of_an_old_tuning_becomes_data():
    with Results(Path(shutil.copytree(DATA / "format-2-project/tuned", "old"))) as results:
        record = results.tunings.own()[0]
    assert record.setting.cells == [CellName("east (generated)", alpha, 6) for alpha in (0.1, 0.2)]
    assert record.setting.run_budgets == {"fixed": Budget(proposals=100)}
    assert (record.final_budget, record.lead_base) == (Budget(proposals=300), "each pair's mean")


def test_a_folder_of_format_3_opens_whole():
    shutil.copytree(DATA / "format-3", ".", dirs_exist_ok=True)
    expected = runs_table("results")
    Path("results/runs.csv").unlink()
    page = pastune.write_report("results").read_text()
    assert sorted(map(str, runs_table("results"))) == sorted(map(str, expected))
    for part in ("fixed [200 proposals]", "transfer=8", "What made the lead of fixed"):
        assert part in page
    assert pastune.final(out="results", report=False).runs_computed == 0
    assert len(pastune.pick("results", alpha=0.02).population) == 3


def test_a_folder_of_format_4_opens_whole():
    shutil.copytree(DATA / "format-4", ".", dirs_exist_ok=True)
    with Results(Path("continued")) as results:
        (series,) = results.finals.series("run")
    assert series.problem.members.shape == (3, 15)
    assert list(trajectory_frame(series.outcomes[1]))[-2:] == ["seconds", "x"]
    picked = pastune.pick("continued")
    assert [term.name for term in picked.instance.cost_terms] == ["company", "far"]
    assert picked.schedules == [(2, 1.9), (1, 2.3)]
    picked.write("again.csv", 0)
    assert Path("again.csv").read_bytes() == Path("tuesday.csv").read_bytes()


def test_a_folder_of_format_5_opens_whole():
    shutil.copytree(DATA / "format-5", "old")
    with Results(Path("old")) as results:
        (record,) = results.tunings.own()
    assert (record.setting.objective, record.setting.full_length) == ("anytime", 10)
    assert [each.kind for each in record.iterations].count("long race") == 2
    assert sum(record.proposals) == 100 * sum(run.length for run in record.experiments)
    assert record.answers[-1] == (len(record.experiments), record.iterations[-1].elites[0])
    page = pastune.write_report("old").read_text()
    for part in ("The mean entropy over the run", "What made the lead of fixed"):
        assert part in page
    assert pastune.final(out="old", report=False).runs_computed == 0


def test_a_folder_of_format_6_opens_whole():
    shutil.copytree(DATA / "format-6", ".", dirs_exist_ok=True)
    with Results(Path("staged")) as results:
        (record,) = results.tunings.own()
        (cell,) = results.tunings.cells_of("fixed")
    assert [stage.runs for stage in record.stages] == [60, 30]
    assert (cell.population, record.setting.small_sizes("fixed")) == (20, [(2, Budget(None, 100))])
    assert (
        "tuned for a population of 20, but ran with 5" in pastune.write_report("staged").read_text()
    )
    Path("east.txt").unlink()
    assert pastune.final(out="staged", population=5, report=False).runs_computed == 0
    with Results(Path("continued")) as results:
        (cell,) = results.tunings.cells_of("fixed")
        start = results.studies.inputs_of(results.studies.whole()).starts["east"]
    assert start.schedules.tolist() == cell.problem.members.tolist()
    packed = pastune.load_instance("exported/instances/east.packed")
    assert packed.digest == cell.problem.instance.digest
    assert [term.name for term in packed.cost_terms] == ["far"]


def test_a_damaged_packed_instance_is_named():
    text = (DATA / "format-6/exported/instances/east.packed").read_text()
    for damaged in (text[:-30], text.replace("format 1", "format 2"), text.splitlines()[0]):
        Path("east.packed").write_text(damaged)
        with pytest.raises(
            pastune.InputError, match=r"east\.packed: it is damaged, or from a later"
        ):
            pastune.load_instance("east.packed")


def test_a_damaged_record_is_named():
    shutil.copytree(DATA / "format-3/results", "results")
    with closing(sqlite3.connect("results/store.sqlite")) as store, store:
        store.execute("UPDATE documents SET content = '{}' WHERE name = 'tuning/fixed'")
    with pytest.raises(pastune.InputError, match=r"damaged \(its record 'tuning/fixed'"):
        pastune.write_report("results")


def test_a_folder_with_algorithms_and_a_metric_opens_whole():
    shutil.copytree(DATA / "format-6-algorithm/results", "out")
    written = Path("out/runs.csv").read_text()
    with Results(Path("out")) as results:
        assert results.write_tables().csv() == written
        idle, twice = results.finals.series()
    assert (len(idle.counted), len(twice.counted), idle.tuning) == (1, 2, None)
    assert twice.tuning.ranges == {"x": "integer [1, 9]"}
    verified = pastune.verify("out", runs=6, jobs=1)
    assert (verified.agrees, verified.runs_recomputed) == (True, 6)
