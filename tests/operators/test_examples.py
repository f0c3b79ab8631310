"""The example plug-ins, compiled and under --debug."""

import ast
import re

import numpy as np
import pytest
import reference
from support import ROOT, cli, plugin_text, write_files

import pastune
from pastune.problem.schedule import transfers

EXAMPLES = ROOT / "tuning/examples"
NAMES = ["crossover", "ejection", "transfer", "mu_plus_one", "min_distance", "chains"]


def run(name, instance, **options):
    options |= {"measure": name, "operator": "fixed"} if name == "min_distance" else {}
    options = {"population": 5, "alpha": 0.3, "proposals": 600} | options
    return pastune.run(instance, plugins=[EXAMPLES / f"{name}.py"], **options)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_it_uses_only_the_public_primitives_and_passes_the_check(name):
    nodes = list(ast.walk(ast.parse((EXAMPLES / f"{name}.py").read_text())))
    imports = [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert [node.module for node in imports] == ["pastune.plugin"]
    assert f"{name}: " in cli("operators", "--check", EXAMPLES / f"{name}.py").stdout
    assert f"examples/{name}.py" in (ROOT / "docs/examples.md").read_text()


@pytest.mark.parametrize("name", ["transfer", "mu_plus_one", "min_distance", "chains"])
@pytest.mark.slow
def test_debugging_makes_the_very_same_run(name, small_file):
    compiled, plain = (run(name, small_file, debug=debug) for debug in (False, True))
    assert np.array_equal(compiled.population, plain.population)
    assert compiled.trajectory.drop(columns="seconds").equals(
        plain.trajectory.drop(columns="seconds")
    )
    assert compiled.diversity == plain.diversity > 0
    if name == "min_distance":
        population = compiled.population.tolist()
        pairs = [[one, other] for k, one in enumerate(population) for other in population[:k]]
        assert int(compiled.diversity) == min(map(reference.hamming, pairs))


@pytest.mark.slow
def test_transfers_are_made_and_the_bound_allows_for_them(small_file):
    result = run("transfer", small_file, proposals=20_000, alpha="900%")
    start, instance = result._run.problem.start, result.instance
    assert (transfers(instance, result.population[0]) & ~transfers(instance, start)).any()
    assert result.costs == [reference.cost(instance, s) / 10 for s in result.population.tolist()]
    assert result.upper_bound == pastune.bound(
        small_file, alpha="900%", population=5, transfers="any"
    )


@pytest.mark.slow
def test_the_check_meets_occupants_who_were_transferred():
    """It looks for a room's occupants by their first night's room."""
    body = """
        patient, room = random_int(search, search.patients), random_int(search, search.rooms)
        if stay_cost(search, patient, room) > stay_cost(search, patient, room_of(search, patient)):
            return False
        remove(search, patient)
        for other in range(search.patients):
            if room_of(search, other) == room:
                remove(search, other)
        place(search, patient, room)
        return False
    """
    write_files({"mine.py": plugin_text(body)})
    errors = cli("operators", "--check", "mine.py", status=1).stderr
    assert "from a start with transfers" in errors
    assert "overfilled a room" in errors


@pytest.mark.slow
def test_print_and_pdb_work_also_in_a_helper_with_njit(ward_file):
    helper = """
        import numba
        @numba.njit
        def size(search):
            breakpoint()
            return 1
    """
    write_files({"mine.py": plugin_text("moved = size(search)\nprint(f'{moved=}')", helper)})
    options = "run", ward_file, "--plugin", "mine.py", "--proposals", 1
    done = cli(*options, "--debug", input="p 40 + capacity_of(search, 0), search.patients\nc\n")
    assert "(Pdb) (42, 4)" in done.stdout
    assert "moved=1" in done.stdout
    assert "--debug" in cli(*options, status=2).stderr
    refusal = cli(*options, status=2, env={"NUMBA_DISABLE_JIT": "1"}).stderr
    assert "NUMBA_DISABLE_JIT" in refusal
    assert "pastune run --debug" in refusal


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("place(search, 0, 0)", "ValueError: the operator placed a patient without removing"),
        ("memory.count = 0.5", "TypeError: count holds whole numbers"),
    ],
)
@pytest.mark.slow
def test_a_traceback_ends_at_the_users_line(ward_file, body, cause):
    write_files({"mine.py": plugin_text(body, options="memory=lambda s, p: {'count': 0}")})
    options = "run", ward_file, "--plugin", "mine.py", "--proposals", 1, "--debug"
    lines = cli(*options, status=1, traceback=True).stderr.splitlines()
    (frame,) = (line for line in lines if line.startswith("  File"))
    assert frame.endswith('mine.py", line 6, in mine')
    assert lines[-1].startswith(cause)


@pytest.mark.slow
def test_an_edit_compiles_nothing_for_debugging(ward_file):
    for size in (1, 2):
        write_files({"mine.py": plugin_text(f"moved = {size}")})
        done = cli(
            "run", ward_file, "--plugin", "mine.py", "--proposals", 50, "--alpha", 0.9, "--debug"
        )
    assert "Compiling" not in done.stderr


@pytest.mark.parametrize("name", ["hop_skip_jump", "map_elites", "unknown_optimum", "outbreak"])
def test_an_example_in_plain_python_uses_only_public_names(name):
    text = (EXAMPLES / f"{name}.py").read_text()
    assert set(re.findall(r"\bpastune\.\w+", text)) == {"pastune.plugin"}
    assert not re.search(r"\._", text)
    assert f"examples/{name}.py" in (ROOT / "docs/examples.md").read_text()


@pytest.mark.slow
def test_the_examples_of_algorithms_are_studies(small_file):
    names = ["hop_skip_jump", "map_elites", "unknown_optimum"]
    result = pastune.final(
        plugins=[EXAMPLES / f"{name}.py" for name in (*names, "outbreak")],
        metrics=["outbreak", "closure_moves", "closure_ratio"],
        instances=[small_file],
        alphas=[0.3],
        population=5,
        proposals=60_000,
        runs=1,
        configs="paper",
        report=False,
        jobs=1,
    )
    assert (list(result.runs["operator"]), result.failures) == (names, [])
    assert (result.runs["entropy"] > 0.4 * result.runs["upper_bound"]).all()
    assert result.runs["closure_ratio"].between(0, 1, inclusive="neither").all()
    assert result.runs["outbreak"].between(0, 9).all()
    assert pastune.verify(result.out, runs=None, jobs=1).agrees


@pytest.mark.slow
def test_the_check_of_an_algorithm_and_a_metric():
    done = cli("operators", "--check", EXAMPLES / "outbreak.py")
    assert "outbreak: values for 6 populations, no fault" in done.stdout
    text = """
        import numpy as np
        from pastune.plugin import algorithm

        @algorithm()
        def mine(task, params):
            return task.search("fixed", proposals=np.random.default_rng({}).integers(100, 999))
    """
    write_files({"seeded.py": text.format("task.seed"), "unseeded.py": text.format("")})
    assert "mine: 6 populations, no fault" in cli("operators", "--check", "seeded.py").stdout
    errors = cli("operators", "--check", "unseeded.py", status=1).stderr
    assert "take all chance from task.seed" in errors
