import itertools
import shutil
import subprocess

import pytest
from support import ROOT, need

import pastune
from pastune.operators.registry import Registry
from pastune.operators.space import Space
from pastune.plugin import Categorical, Integer, Ordinal, Real
from pastune.results.elites import read_elites
from pastune.tuning.backends.irace.encoding import r_names

PARAMETERS = [
    Integer("depth", 1, 3, when="mode != 'flat'"),
    Categorical("mode", ["flat", "deep", "wide"]),
    Ordinal("size", [2, 10]),
    Categorical("fast", [False, True]),
    Integer("spare", 0, 9, default=4, tuned=False, when="fast"),
]


def test_table_2():
    def tuned(name):
        return {p.name: (p.describe(), p.default) for p in Registry().operator(name).space.tuned}

    gamma, k, u = "integer [15, 50]", "{0.25, 0.5, 1, 2, 4, 8, 16}", "{10, 50, 100, 200, 1000}"
    assert tuned("swap") == {}
    assert tuned("fixed") == {"gamma": (gamma, 50), "x": ("integer [10, 30]", 14)}
    for name, elite in {"adaptive": (50, 15, 8, 200), "biased": (47, 14, 1, 200)}.items():
        ranges = gamma, "integer [10, 30]", f"categorical {k}", f"categorical {u}"
        assert list(tuned(name).values()) == list(zip(ranges, elite, strict=True))


@pytest.mark.parametrize(
    ("measure", "file"),
    [("entropy", "anneal"), pytest.param("room-mates", "room-mates", marks=pytest.mark.slow)],
)
def test_the_defaults_of_anneal_are_its_tuned_elite(measure, file):
    elites = read_elites(ROOT / f"tuning/{file}-elites.json")["anneal"]
    defaults = pastune.run("generated05", measure=measure, proposals=1).parameters
    assert (elites.backend, elites.tuned_for.protocol_and_measure.measure) == ("irace", measure)
    assert len(elites.configurations[0]) >= 11
    assert elites.configurations[0].items() <= defaults.items()


def test_inactive_parameters_are_left_out():
    space = Space(PARAMETERS)
    assert space.complete({"depth": 3}) == {"mode": "flat", "size": 2, "fast": False}
    assert space.complete({"mode": "deep", "depth": "3", "fast": "true"}) == {
        **{"mode": "deep", "depth": 3, "size": 2, "fast": True, "spare": 4}
    }


def test_a_study_can_fix_narrow_and_widen():
    space = Space(PARAMETERS).adjusted({"size": 7, "mode": ["wide", "deep"], "spare": [0, 99]})
    assert [(p.name, p.describe()) for p in space.tuned] == [
        ("mode", "categorical {wide, deep}"),
        ("depth", "integer [1, 3]"),
        ("fast", "categorical {false, true}"),
        ("spare", "integer [0, 99]"),
    ]
    assert space.complete({})["size"] == 7
    assert space["mode"].for_kernel("wide") == 2  # still its place in the declared list


@pytest.mark.parametrize(
    "text",
    [
        "size > 3",  # as text, "10" is less than "3"
        "not depth == 2",
        "mode not in ('flat', 'wide') or fast",
        "depth in [1, 3] and not fast",
        "1 < depth * size - 1 <= 9",
        "spare + -size >= 2",
        "fast == True",
    ],
)
def test_a_condition_means_the_same_in_r(text):
    need(shutil.which("Rscript"), "R is not installed")
    space = Space(PARAMETERS, [text])
    grid = itertools.product(["flat", "deep", "wide"], [1, 2, 3], [2, 10], [False, True])
    cases = [
        space.complete(dict(zip(["mode", "depth", "size", "fast"], v, strict=True))) for v in grid
    ]
    script = "".join(
        f"mode='{c['mode']}'; depth={c.get('depth', 'NA')}; size.position={1 + (c['size'] == 10)}; "
        f"fast='{str(c['fast']).lower()}'; cat({space.forbidden[0].to_r(r_names(space))}, '')\n"
        for c in cases
    )
    in_r = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True).stdout
    assert in_r.split() == [str(bool(space.forbidden_by(case))).upper() for case in cases]
    assert len(set(in_r.split())) == 2


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: Integer("x", 5, 1), "is empty"),
        (lambda: Integer("x", 0.5, 3), "whole number"),
        (lambda: Real("x", 0, 1, log=True), "above 0"),
        (lambda: Real("x y", 0, 1), "a name is"),
        (lambda: Categorical("x", ["a", 1]), "all numbers"),
        (lambda: Categorical("x", ['a"); quit("']), "one word"),
        (lambda: Space(PARAMETERS, ["system('ls')"]), "not supported"),
        (lambda: Space(PARAMETERS, ["sise > 1"]), "did you mean 'size'"),
        (lambda: Space(PARAMETERS, ["mode == 'depp'"]), "did you mean 'deep'"),
        (lambda: Space(PARAMETERS, ["mode > 'deep'"]), "equal or unequal"),
        (lambda: Space([Real("a", 0, 1, when="b > 0"), Real("b", 0, 1, when="a > 0")]), "circle"),
        (lambda: Space(PARAMETERS, ["size == 2"]).configure({}), "forbidden"),
    ],
)
def test_bad_declarations(declare, message):
    with pytest.raises(pastune.InputError, match=message):
        declare()
