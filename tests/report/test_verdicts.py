"""What the top of the report claims, on invented runs."""

from dataclasses import replace

import numpy as np
import pytest
from problems import load_problem

from pastune.report.comparison import Comparison
from pastune.report.final_tables import entropy_table, ranking_table
from pastune.report.latex import latex_of
from pastune.report.verdict import cautions, findings, headline
from pastune.results.series import Series, TuningBehind
from pastune.results.tuning_records import Lead, ProblemDigests
from pastune.runs.run import AlgorithmFacts, Cell, Outcome
from pastune.search.budget import Budget
from pastune.tuning.leads import verdict_on

HIGH, LOW = [11, 12, 13, 14, 15], [1, 2, 3, 4, 5]
STUDIES = 200


@pytest.fixture(scope="module")
def problems(small_file, ward_file):
    return load_problem(small_file), load_problem(ward_file)


def series(problem, alpha, operator, scores, facts=None, **changes):
    outcomes = {
        seed: Outcome(score, score, 1, 1, 2.0, "proposals", 1, 1, {}, None, facts and facts(seed))
        for seed, score in enumerate(scores)
    }
    keys = {seed: f"{alpha} {operator} {seed}" for seed in outcomes}
    names = operator, operator, {"x": 1}, "default", Budget(proposals=9), "entropy", ""
    plain = Series(Cell(problem, alpha, 5), *names, keys, outcomes, "start", 100, 0, 0, [], None)
    return replace(plain, **changes)


def study(problem, cells, **scores):
    """The scores are a little higher in each cell."""
    return [
        series(problem, cell / 100, name, np.add(own, cell / 10))
        for cell in range(cells)
        for name, own in scores.items()
    ]


def test_the_headline_uses_every_cell(problems):
    five = {"a": HIGH} | dict.fromkeys("bcde", LOW)
    assert "too few to test that" in headline(Comparison(study(problems[0], 1, **five)))
    assert headline(Comparison(study(problems[0], 6, **five))).startswith("a won, with")


def test_cells_with_the_very_same_runs_count_once(problems):
    same = [
        series(problems[0], alpha, *each) for alpha in range(9) for each in [("a", [2]), ("b", [1])]
    ]
    assert "too few" in headline(Comparison(same))


def test_the_winner_must_beat_every_rival(problems):
    runs = study(problems[0], 1, a=[*HIGH, 16], b=[9] * 6, c=[0, 0, 0, 0, 17, 18])
    assert headline(Comparison(runs)).endswith("a test shows no clear lead over c")


@pytest.mark.parametrize(
    ("operators", "cells", "runs"), [(2, 1, 10), (2, 6, 1), (3, 3, 5), (5, 4, 4)]
)
def test_under_the_null_hypothesis_few_studies_have_a_winner(problems, operators, cells, runs):
    random, winners = np.random.default_rng(operators), 0
    for _ in range(STUDIES):
        all_series = [
            series(problems[0], cell, f"op{k}", np.round(50 + cell + 3 * random.normal(size=runs)))
            for cell in range(cells)
            for k in range(operators)
        ]
        winners += " won, " in headline(Comparison(all_series))
    assert winners <= 0.05 * STUDIES


def test_series_that_share_no_cell_are_not_ranked(problems):
    first, other = problems[0], replace(problems[0], members=np.tile(problems[0].start, (5, 1)))
    comparison = Comparison([series(first, 0.1, "fixed", LOW), series(other, 0.1, "more", HIGH)])
    assert (
        headline(comparison) == "fixed and more are not compared, since their runs differ in start"
    )
    table = ranking_table(comparison)
    assert table.title == "Operators, by group" and [row[-1] for row in table.rows] == [1, 2]


def test_the_headline_says_who_was_tuned_and_on_what(problems):
    seen, unseen = problems
    tuning = TuningBehind({"x": "integer [1, 2]"}, [ProblemDigests.of(seen).instance])

    def cell(problem, tuned, untuned):
        ours = series(problem, 0.1, "ours", tuned, configured_by="irace", tuning=tuning)
        return [ours, series(problem, 0.1, "theirs", untuned)]

    training = cell(seen, [*HIGH, *range(16, 30)], [*LOW, *range(-14, 0)])
    assert headline(Comparison(training)).endswith(
        "only ours was tuned, and no instance was held out"
    )
    level = Comparison(training + cell(unseen, [11, 12, 15, 14], [10, 13, 16, 12]))
    assert headline(level).endswith("the held-out instances alone do not show that lead")
    assert (
        "On them alone, ours has 2.0% more entropy than theirs on average, but a"
        in findings(level)[1]
    )
    ahead = Comparison(training + cell(unseen, HIGH, LOW))
    assert headline(ahead).endswith("than theirs; only ours was tuned")
    assert "On them alone, ours won, with 333.3% more entropy than theirs." in findings(ahead)[1]
    unknown = Comparison([replace(each, tuning=None) for each in training])
    assert headline(unknown).endswith("perhaps on these very instances")


def test_an_algorithm_wins_only_at_equal_time_and_with_runs_of_its_own(problems):
    def claim(budget, facts):
        ours = series(problems[0], 0.1, "mip", HIGH, facts, budget=budget)
        comparison = Comparison([ours, series(problems[0], 0.1, "fixed", LOW, budget=budget)])
        return " ".join([headline(comparison), *cautions(comparison)])

    def seeded(seed):
        return AlgorithmFacts(True, False, str(seed))

    assert claim(Budget(seconds=2), seeded).startswith("mip won")
    assert "ran over its time" in claim(Budget(seconds=1.5), seeded)
    assert "but their budgets are not comparable" in claim(Budget(proposals=9), seeded)
    for facts in (lambda seed: seeded(seed)._replace(used_seed=False), lambda seed: seeded(0)):
        text = claim(Budget(seconds=2), facts)
        assert "too few to test that" in text and "its 5 runs count as 1" in text


def test_two_pairs_are_too_few(problems):
    blocks = [(Cell(problems[0], 0.1, 5), seed) for seed in range(3)]
    ours, theirs = dict(zip(blocks, [9, 10, 12], strict=True)), dict.fromkeys(blocks, 10)
    assert verdict_on(ours, theirs) == "no measurable difference"
    assert verdict_on(ours | {blocks[0]: None}, theirs) == "too few runs to tell"
    stored = Lead("fixed", 1, "training", 2, 1.0, -9.0, 11.0, "no measurable difference")
    assert str(stored).endswith("too few runs to tell")


def test_table_3_has_the_papers_layout_for_readers_and_its_rows_for_scripts(problems):
    table = entropy_table(Comparison(study(problems[0], 60, a=HIGH, b=LOW))).trimmed()
    assert len(table.csv().splitlines()) == 1 + 120
    assert table.for_readers.groups == [("", 2), ("a (1)", 3), ("b (2)", 3), ("", 3)]
    latex = latex_of(table)
    assert r"0.03 & \textbf{13.3} & 1.6 & $2^{+}$ & 3.3 & 1.6 & $1^{-}$ & 0.009 & 100.0" in latex
    assert (latex.count("small (generated) &"), latex.count(r"\begin{table*}")) == (60, 2)
