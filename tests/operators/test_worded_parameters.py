"""A worded parameter equals its word and its position, and nothing else passes in silence."""

from pathlib import Path

import numpy as np
import pytest
from support import plugin_text, write_files

import pastune
from pastune.operators.engine import prepare
from pastune.plugin import Categorical, Ordinal, operator
from pastune.problem.costs import Weights, costs_of
from pastune.search.state import Search
from pastune.solver.greedy import greedy_schedule

WORDS = ["calm", "greedy", "wild"]
FAVOURITE = "wild"


def is_greedy(mode):
    return mode == "greedy"


def answers(mode, pace):
    matched = 0
    match mode:
        case "greedy":
            matched = 1
        case "wild":
            matched = 2
    return (
        int(mode == "greedy"),
        int("greedy" != mode),  # noqa: SIM300
        int(mode == FAVOURITE),
        int(mode in ("calm", "wild")),
        int(mode not in ["calm"]),
        int(is_greedy(mode)),
        int(mode == 1),
        int(mode < 2),
        int(mode == pace),
        (10, 20, 30)[mode] + mode * 2,
        matched,
        mode if pace else -1,
    )


@operator(
    [Categorical("mode", WORDS), Ordinal("shared", ["slow", "fast"], default="fast")],
    memory=lambda search, params: {
        "python": np.array(answers(params.mode, params.shared)),
        "numba": np.zeros(12, dtype=int),
        "last": params.mode,
    },
)
def probe(search, params, memory):
    for index, answer in enumerate(answers(params.mode, params.shared)):
        memory.numba[index] = answer
    memory.last = 7
    return False


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        ("calm", [0, 1, 0, 1, 0, 0, 0, 1, 0, 10, 0, 0]),
        ("greedy", [1, 0, 0, 0, 1, 1, 1, 1, 1, 22, 1, 1]),
        ("wild", [0, 1, 1, 1, 1, 0, 0, 0, 0, 34, 2, 2]),
    ],
)
@pytest.mark.slow
def test_words_and_positions_both_compare(mode, expected):
    costs = costs_of(pastune.generate(6, 4, 3), Weights())
    advance, memory = prepare(probe, {"mode": mode}, Search(costs, greedy_schedule(costs), 1, 0, 1))
    advance(1)
    assert memory.numba.tolist() == memory.python.tolist() == expected
    assert memory.last == 7


@pytest.mark.parametrize(
    ("body", "memory", "line", "cause"),
    [
        ("moved = int(params.mode == 'gredy')", "0", 6, "did you mean 'greedy'"),
        ("moved = int(params.mode in ('calm', 'gredy'))", "0", 6, "did you mean 'greedy'"),
        ("moved = int(memory.last == 'greedy')", "params.mode", 6, "never equals a word"),
        ("", "params.mode == 'gredy'", 3, "did you mean 'greedy'"),
    ],
)
@pytest.mark.slow
def test_a_word_that_can_never_be_equal_is_refused(ward_file, body, memory, line, cause):
    options = f"memory=lambda search, params: dict(last={memory})"
    write_files({"mine.py": plugin_text(body, "", f"Categorical('mode', {WORDS})", options)})
    with pytest.raises(pastune.InputError, match=f"mine.py, line {line}: .*{cause}"):
        pastune.run(ward_file, plugins=[Path("mine.py")], proposals=1)
