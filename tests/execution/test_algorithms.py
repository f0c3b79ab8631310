"""`@algorithm`: what its task offers, and that nothing it returns is trusted."""

import sys
import time
from pathlib import Path

import numpy as np
import pytest
import reference
from support import (
    DATA,
    cli,
    runs_table,
    start_with_transfers,
    stored_runs,
    with_situation,
    write_files,
)

import pastune
from pastune.execution.meter import Meter
from pastune.operators.built_in.measures import entropy, hamming
from pastune.operators.registry import load_file
from pastune.plugin import BARRED, Task, algorithm, pair_cost
from pastune.problem.costs import Weights, costs_of
from pastune.problem.rules import with_cost_terms
from pastune.runs.problem import Problem
from pastune.runs.run import Cell
from pastune.search.budget import Budget
from pastune.solver.greedy import greedy_schedule

PLUGIN = DATA / "algorithms.py"


def task_for(instance, budget=None, measure=entropy):
    costs, budget = costs_of(instance, Weights()), budget or Budget(proposals=10_000)
    start = greedy_schedule(costs)
    cell = Cell(Problem(instance, costs.weights, start, costs.total(start)), 0.2, 4)
    return Task(cell, 1, budget, measure, Meter(budget))


def finals(small_file, faults, **options):
    variants = {f: {"operator": "faulty", "parameters": {"fault": f}} for f in faults}
    options = {"runs": 1, "proposals": 300, "report": False, "jobs": 1} | options
    return pastune.final(
        operators=["shuffle"],
        variants=variants,
        plugins=[PLUGIN],
        instances=[small_file],
        alphas=[0.1],
        population=4,
        configs="paper",
        **options,
    )


def test_a_wrong_population_fails_its_run_with_the_reason_and_nothing_else(small_file):
    reasons = {
        "overfull": "schedule 2 is not feasible, since room",
        "dear": "tenths, above the limit of",
        "few": "it has 3 schedules, and task.population is 4",
        "short": "and not the shape (4, 5)",
        "ragged": "differ in length",
        "nothing": "and not None",
        "fractions": "room indices from 0 to 11",
        "wrapped": "room indices from 0 to 11",
        "raised_limit": "tenths, above the limit of",
        "changed_start": "read-only",
        "raises": "algorithms.py, line",
        "exits": "SystemExit",
        "spendthrift": "overran its budget: it used 431 proposals of 300",
    }
    result = finals(small_file, reasons)
    assert len(result.failures) == len(reasons)
    for failure in result.failures:
        fault = failure.cause.split("fault=")[1].split()[0]
        assert reasons[fault] in failure.cause
        assert f"--set fault={fault}" in failure.command
    assert stored_runs(result.out) == 1
    ((row,),) = [result.runs.to_dict("records")]
    schedules, instance = (
        result.population("small", 0.1, "shuffle", 1),
        pastune.load_instance(small_file),
    )
    assert (
        row["entropy"] == pytest.approx(reference.entropy(schedules.tolist()))
        and row["entropy"] > 0
    )
    assert row["worst_cost"] == max(reference.cost(instance, s) for s in schedules.tolist()) / 10
    assert (row["proposals"], row["stopped_by"]) == (300, "algorithm")


@pytest.mark.skipif(sys.platform != "linux", reason="it looks into /proc")
@pytest.mark.slow
def test_one_that_is_late_is_stopped_with_the_programs_that_it_started(small_file, monkeypatch):
    result = finals(small_file, ["sleeps", "slow"], proposals=None, seconds=0.1, jobs=2)
    assert ["overran its budget" in failure.cause for failure in result.failures] == [True] * 2
    assert list(result.runs["operator"]) == ["shuffle"]
    deadline, program = time.monotonic() + 60, Path(f"/proc/{Path('pid').read_text()}/cmdline")
    while program.exists() and program.read_text():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    monkeypatch.setenv("PASTUNE_HANG_SECONDS", "0.2")
    (failure,) = finals(small_file, ["sleeps"], out="counted").failures
    assert "stopped after 1.2 s without a proposal; give it a budget in --seconds" in failure.cause


def test_runs_that_ignore_the_seed_count_as_one_and_win_nothing(small_file):
    options = ["--plugin", PLUGIN, "--instance", small_file, "--alpha", "0.1", "--population", 4]
    options += ["--configs", "paper", "--runs", 6, "--proposals", 300, "--jobs", 1]
    done = cli("final", *options, "--operator", "stubborn", "--operator", "shuffle")
    assert "stubborn ignores the seed, or returns the same schedules" in done.stderr
    assert "its 6 runs count as 1" in done.stderr
    assert len(runs_table("pastune-out")) == 12
    rows = Path("pastune-out/tables/table3-entropy.csv").read_text().splitlines()[1:]
    assert [row.split(",")[2:4] for row in rows] == [["shuffle (1)", "6"], ["stubborn (2)", "1"]]
    page = Path("pastune-out/report.html").read_text()
    assert "but their budgets are not comparable</h1>" in page
    assert " s for stubborn" in page


def test_irace_or_optuna_tunes_it_on_small_runs(small_file, backend):
    """Its entropy rises with `tries`, and it ignores the seed."""
    options = {"plugins": [PLUGIN], "instances": [small_file], "alphas": [0.1], "jobs": 1}
    study = {"operators": ["stubborn"], "population": 20, "final": {"proposals": 2000}}
    tuning = pastune.tune(study, backend=backend, budget=96, validation_runs=4, **options)
    assert tuning.elites["stubborn"][0]["tries"] > 3
    (lead,) = tuning._records[0].leads[:1]
    assert (lead.pairs, lead.verdict) == (1, "too few runs to tell")
    with pytest.raises(pastune.InputError, match="shows only its final population"):
        pastune.tune(study, objective="anytime", **options)
    with pytest.raises(pastune.InputError, match="takes no acceptance rule"):
        pastune.tune(operators=["stubborn+metropolis"], **options)


def test_its_key_follows_its_code_and_its_data_but_no_library():
    def declared(**files):
        write_files({f"{name}.py": text for name, text in files.items()})
        return load_file(Path("mine.py"))[0]

    text = """
        import dataclasses, json, numpy as np, scipy.optimize
        from pastune.plugin import algorithm
        WEIGHTS = np.loadtxt("weights.txt")
        @dataclasses.dataclass(frozen=True, slots=True)
        class Solver:
            depth: int = 3
            def solve(self):
                return scipy.optimize.milp(WEIGHTS), json.dumps(np.random.default_rng(1).random())
        @algorithm()
        def mine(task, params):
            import helper
            return Solver().solve()
    """
    Path("weights.txt").write_text("1 2")
    first = declared(mine=text, helper="A = 1")
    assert (first.salt, first.unseen) == ("", ())
    assert declared().fingerprint == first.fingerprint
    prints = {first.fingerprint, declared(helper="A = 2").fingerprint}
    Path("weights.txt").write_text("1 3")
    prints.add(declared().fingerprint)
    reading = declared(mine=text.replace("json.dumps", "open"))
    assert len({*prints, reading.fingerprint}) == 4
    assert reading.unseen == (f"{Path('mine.py').absolute()}, line 9 uses open",)


def test_the_model_gives_the_same_costs_as_the_reference():
    @pair_cost()
    def ages(instance, pairs):
        gaps = [abs(instance.patients[a].age - instance.patients[b].age) for a, b in pairs]
        return [BARRED if gap == 0 else 0.1 * (gap > 30) for gap in gaps]

    plain = pastune.generate(40, 8, 8, seed=2, varied=True)
    for seed, instance in enumerate(
        [plain, with_situation(plain, 1, pinned=0, closures=0), with_cost_terms(plain, [ages])]
    ):
        task = task_for(instance)
        model, schedule = task.model, start_with_transfers(task._costs, seed, 30)
        cost, guests = model.night_cost[np.arange(len(schedule)), schedule].sum(), {}
        pairs = dict(zip(map(tuple, model.pairs.tolist()), model.pair_cost, strict=True))
        for item, (room, patient) in enumerate(zip(schedule, model.patient_of, strict=True)):
            mates = guests.setdefault((room, model.night_of[item]), [])
            cost += sum(pairs.get((mate, patient), 0) for mate in mates)
            mates.append(patient)
            cost += model.transfer_cost * (
                item > model.offsets[patient] and room != schedule[item - 1]
            )
        for (room, _), mates in guests.items():
            cost += model.mixed_room_cost * (
                model.one_gender[room] and len(set(model.gender[mates])) > 1
            )
        assert bool(pairs) == bool(instance.cost_terms)
        assert np.isfinite(cost) == task.is_feasible(schedule)
        assert np.isinf(cost) or cost == task.cost(schedule)
        if instance is plain:
            assert cost == reference.cost(instance, schedule.tolist())


def test_search_and_solve_spend_the_tasks_budget(small_file):
    task = task_for(pastune.load_instance(small_file))
    tight = task.search("fixed", {"x": 2}, limit=task.cost(task.start), share=0.25)
    assert task.progress == 2501 / 10_000
    assert max(map(task._costs.total, tight)) <= task._costs.total(task.start)
    wider = task.search("fixed", {"x": 2}, start=tight, proposals=2000)
    assert task.diversity(wider) > task.diversity(tight) > 0
    closed = np.where(np.arange(12) == task.start[0], np.inf, 0)
    schedule = task.solve(extra_cost=closed)
    assert task.is_feasible(schedule) and task.start[0] not in schedule
    assert task.progress == 1
    assert np.array_equal(task.search("fixed", start=wider), wider)
    with pytest.raises(pastune.InputError, match="above its limit of 5"):
        task.search("fixed", limit=5)
    with pytest.raises(pastune.InputError, match="the start is not feasible"):
        task.search("fixed", start=0 * task.start)
    other = task_for(task.instance, measure=hamming)
    assert other.diversity(wider) == reference.hamming(wider.tolist())


def test_the_bound_allows_for_transfers_only_if_it_made_some(small_file):
    @algorithm()
    def copies(task, params):
        return task.first_population.astype(float)

    @algorithm()
    def transfers(task, params):
        return [start_with_transfers(task._costs, seed, 3) for seed in range(task.population)]

    options = {"alpha": "900%", "population": 2, "debug": True}
    assert pastune.run(small_file, copies, **options)._transfers == "start"
    assert pastune.run(small_file, transfers, **options)._transfers == "any"
