"""An edit to anything that a plug-in uses gives new code and new runs."""

import dataclasses

import numba
import pytest
from support import cli, plugin_text, write_files

import pastune
from pastune.operators.registry import Registry
from pastune.plugin import draw_patients, draw_room, operator, place, remove
from pastune.problem.costs import Weights, costs_of
from pastune.solver.greedy import greedy_schedule

IMPORTS = "import collections, enum, math, os, typing\nimport numba\nimport numpy as np\n"


def component(settings, use="settings.X", options=""):
    plugin = plugin_text(f"moved = {use}", "import settings", options=options)
    write_files({"settings.py": IMPORTS + settings, "mine.py": plugin})
    return Registry(["mine.py"]).operator("mine")


@pytest.mark.parametrize(
    ("settings", "one", "other"),
    [
        ("X = {}", "2", "2.0"),
        ("X = {}", "((1, 2), 3)", "(1, (2, 3))"),
        ("X = np.array([1, {}])", "2", "3"),
        ("X = np.zeros(1, [('a', 'i8')])[0]\nX['a'] = {}", "2", "3"),
        ("X = {}", "np.int8", "np.int64"),
        ("X = {}", "numba.int8", "numba.int64"),
        ("X = {}", "math.floor", "math.ceil"),
        ("X = {}", "np.sum", "np.prod"),
        ("X = {}", "np.sin", "np.cos"),
        ("X = {}", "math", "np"),
        ("class X(enum.IntEnum):\n    A = {}", "2", "3"),
        ("X = enum.Enum('E', dict(A={})).A", "2", "3"),
        ("X = collections.namedtuple('P', '{}')(1, 2)", "a b", "b a"),
        ("class X(typing.NamedTuple):\n    a: int = {}", "2", "3"),
        ("@numba.njit({})\ndef X(): return 1", "fastmath=True", ""),
        ("@numba.njit('{}()')\ndef X(): return 1", "int8", "int64"),
        ("@numba.extending.register_jitable\ndef X(): return {}", "2", "3"),
        ("def make(n): return numba.njit(lambda: n)\nX = make({})", "2", "3"),
    ],
)
def test_whatever_numba_freezes_is_in_the_fingerprint(settings, one, other):
    first, again, edited = (component(settings.format(value)) for value in (one, one, other))
    assert first.fingerprint == again.fingerprint != edited.fingerprint
    assert first.reasons_not_to_cache == edited.reasons_not_to_cache == ()


def test_so_is_what_the_environment_decides(monkeypatch):
    settings = "if os.environ['FAST'] == '1':\n  def X(): return 1\nelse:\n  def X(): return 2"
    digests = set()
    for fast in "01":
        monkeypatch.setenv("FAST", fast)
        digests.add(component(settings).fingerprint)
    assert len(digests) == 2


@pytest.mark.parametrize(
    ("settings", "use", "memory"),
    [
        ("@numba.vectorize\ndef X(a): return a", "settings.X(1)", "None"),
        (
            "@numba.experimental.jitclass([])\nclass X:\n  def __init__(s): pass",
            "settings.X",
            "None",
        ),
        ("def X(): pass\nnumba.extending.overload(X)(lambda: lambda: 1)", "settings.X()", "None"),
        ("def X(module): return module.Y", "settings.X(settings)", "None"),
        ("def X(): return np.random.randint(3)", "settings.X()", "None"),
        ("from random import random as X", "settings.X()", "None"),
        ("def X(s, p): return dict(a=np.loadtxt('a'))", "1", "settings.X"),
        ("def X(s, p): return dict(a=int(open('a').read()))", "1", "settings.X"),
        ("def X(s, p): return dict(a=int(os.environ['A']))", "1", "settings.X"),
        ("def X(s, p):\n  import other\n  return other.memory", "1", "settings.X"),
    ],
)
def test_what_cannot_be_seen_through_is_a_doubt(settings, use, memory):
    (doubt,) = component(settings, use, f"memory={memory}").reasons_not_to_cache
    assert "settings.py" in doubt or "mine.py" in doubt


def test_a_plain_plugin_keeps_the_fingerprint_of_format_1():
    write_files({"mine.py": plugin_text("moved = MOVED", "import numpy as np\nMOVED = 3")})
    assert Registry(["mine.py"]).operator("mine").fingerprint[:16] == "dac04f739a91cb6c"


def final(small_file, **options):
    options |= {"alphas": [0.1], "runs": 1, "proposals": 300, "report": False, "configs": "paper"}
    result = pastune.final(instances=[small_file], **options)
    assert result.failures == []
    return result.runs_computed, result.runs["entropy"][0]


@pytest.mark.slow
def test_a_helper_with_a_cache_of_its_own_follows_its_constants(small_file):
    helper = "import numba\nfrom sizes import Size\n@numba.njit('int64()', cache=True)\n"
    helper += "def size(): return Size.MOVE.value"
    plugin = plugin_text("moved = helpers.size()", "import helpers")
    write_files({"helpers.py": helper, "mine.py": plugin})
    results = []
    for size in (2, 2, 0):
        write_files({"sizes.py": f"import enum\nclass Size(enum.IntEnum):\n    MOVE = {size}"})
        results.append(final(small_file, plugins=["mine.py"]))
    assert results[0][1] > 0
    assert results[1:] == [(0, results[0][1]), (1, 0)]


MOVED = 2


@numba.njit
def moved():
    return MOVED


@operator()
def in_a_notebook(search, params, memory):
    for patient in draw_patients(search, moved()):
        remove(search, patient)
        place(search, patient, draw_room(search, patient, 30))
    return True


@pytest.mark.slow
def test_a_notebooks_global_may_change_between_runs(small_file, monkeypatch):
    assert moved() == 2  # from here on, numba keeps the 2
    assert final(small_file, operators=[in_a_notebook])[1] > 0
    monkeypatch.setitem(globals(), "MOVED", 0)
    assert final(small_file, operators=[in_a_notebook]) == (1, 0)


@pytest.mark.slow
def test_runs_in_doubt_are_made_again_with_a_notice(small_file, caplog):
    memory = "memory=lambda search, params: {'moved': int(open('size').read())}"
    write_files({"mine.py": plugin_text("moved = memory.moved", options=memory), "size": "2"})
    start = greedy_schedule(costs_of(pastune.load_instance(small_file), Weights()))
    ran = pastune.run(small_file, plugins=["mine.py"], start=start, proposals=300)
    assert ran.entropy > 0
    again = dataclasses.replace(ran._run, operator=Registry(["mine.py"]).operator("mine"))
    assert (again.description, again.key != ran._run.key) == (ran._run.description, True)
    assert "Compiling" not in caplog.text  # which is said of what is to be cached
    assert "mine is not cached, and its runs are never reused" in caplog.text
    assert "mine.py, line 3 uses open" in caplog.text


@pytest.mark.parametrize(
    ("above", "body"),
    [
        ("import numpy as np", "moved = np.random.randint(3)"),
        ("import random\nMOVED = random.getrandbits(60)", "moved = MOVED % 3"),
    ],
)
@pytest.mark.slow
def test_the_check_catches_another_random_generator(above, body):
    write_files({"mine.py": plugin_text(body, above)})
    assert "random" in cli("operators", "--check", "mine.py", status=1).stderr.splitlines()[-1]


def test_a_notebooks_variable_counts_only_where_the_code_reads_it():
    notebook = {"__name__": "__main__", "step": 1}
    exec("def mine(search, params, memory):\n    return params.x > step", notebook)
    before = operator()(notebook["mine"]).fingerprint
    notebook["x"] = 5
    assert operator()(notebook["mine"]).fingerprint == before
    notebook["step"] = 2
    assert operator()(notebook["mine"]).fingerprint != before
