"""Cost terms as users write and name them."""

import math
from pathlib import Path

import numpy as np
import pytest
import reference
from support import ROOT, cli, cli_json, runs_table, write_files

import pastune
from pastune.plugin import BARRED, pair_cost, room_cost
from pastune.ward.tables.ward_files import write_instance

EXAMPLES = ROOT / "tuning/examples"
WARD = {
    "ward/departments.csv": "department,specialisms\nD,care\n",
    "ward/rooms.csv": """\
        room;department;capacity;gender_policy;Distance
        B;D;2;N;40,0
        A;D;2;N;20
        C;D;1;N;200
    """,
    "ward/patients.csv": """\
        patient,age,gender,admission,discharge,specialism,Main diagnosis
        P3,40,F,0,2,care,flu
        P1,40,F,0,3,care,leukaemia
        P2,80,F,1,3,care,
        P4,40,F,0,1,care,flu
    """,
    "infection.py": """
        from pastune.plugin import BARRED, pair_cost

        @pair_cost
        def infection(instance, pairs):
            diagnosis = instance.column("patients", "main diagnosis")
            clash = {"flu", "leukaemia"}
            return [BARRED if {diagnosis[a], diagnosis[b]} == clash else 0 for a, b in pairs]
    """,
}
TERMS = [
    *("--plugin", "infection.py", "--cost", "infection"),
    *("--plugin", EXAMPLES / "walking_distance.py", "--cost", "walking_distance"),
]
TOGETHER = "patient,room,from,to\nP1,A,0,3\nP2,B,1,3\nP3,A,0,2\nP4,B,0,1\n"


def test_check_has_a_line_for_each_term_and_names_what_is_barred():
    write_files(WARD | {"plan.csv": TOGETHER})
    done = cli("check", "ward", "plan.csv", *TERMS, status=1)
    # Five nights at 20 m and three at 40 m.
    assert "Cost term walking_distance: 1.1 (" in done.stdout
    assert "Cost term infection: 0.0 (what it bars is a fault" in done.stdout
    assert (
        "patients P1 and P3 share room A in night 0, which the cost term infection" in done.stdout
    )
    assert "'Main diagnosis', unless a cost term reads it" in done.stderr
    unused = cli("check", "ward", "plan.csv", "--plugin", "infection.py")
    assert "--cost infection would use it" in unused.stderr


@pytest.mark.slow
def test_a_term_holds_in_solve_run_pick_and_repair_without_its_code():
    write_files(WARD)
    # P1 and P2 have A for five nights, and P3 and P4 B for three.
    assert cli_json("solve", "ward", *TERMS, "--proposals", 5000)["cost"] == 1.1
    cli("run", "ward", *TERMS, "--alpha", "400%", "--proposals", 9000, "--out", "out", "--csv")
    assert cli_json("check", "ward", "out", *TERMS)["feasible_count"] == 50
    Path("infection.py").unlink()
    picked = pastune.pick("out")
    assert len(picked.schedules) > 1
    assert min(cost for _, cost in picked.schedules) >= 1.1
    assert pastune.pick("out", put=["P1:A", "P3:A"], repair=True).repair is None
    assert b"leukaemia" not in Path("out/store.sqlite").read_bytes()


@pytest.mark.slow
def test_terms_make_a_cell_of_their_own_and_go_into_an_export():
    write_files(WARD)
    options = {"configs": "paper", "runs": 1, "proposals": 200, "out": "out", "report": False}
    study = {"instances": ["ward"], "operators": ["fixed"], "alphas": [0.5], "populations": [3]}
    walking = {"plugins": ["walking.py"], "costs": ["walking_distance"]}
    text = (EXAMPLES / "walking_distance.py").read_text()
    pastune.final(study, **options)
    for edited, computed in ((text, 1), (text + "# A remark.\n", 0), (text.replace("0.5", "1"), 1)):
        Path("walking.py").write_text(edited)
        assert pastune.final(study | walking, **options).runs_computed == computed
    columns = [(row["costs"], row["costs_version"]) for row in runs_table("out")]
    assert columns == [("none", "1"), ("walking_distance", "1"), ("walking_distance", "2")]
    assert "walking_distance" in pastune.write_report("out").read_text()

    small = "--alpha", 0.9, "--population", 3, "--proposals", 300, "--operator", "fixed"
    cli("export", "--instance", "ward", *small, *TERMS, "--out", "scenario")
    direct = cli_json("run", "ward", *small, *TERMS, "--seed", 2**40 + 7)["entropy"]
    Path("infection.py").unlink()
    told = cli(1, 1, 7, "ward@0.9", "--x", 14, "--gamma", 50, command=["scenario/target-runner"])
    assert -float(told.stdout) == direct


@pytest.mark.slow
@pytest.mark.parametrize("name", ["walking_distance", "age_gap"])
def test_the_examples_cost_something_on_a_generated_instance(name):
    term = {"plugins": [EXAMPLES / f"{name}.py"], "costs": [name]}
    result = pastune.run("generated05", "fixed", population=3, proposals=3000, **term)
    checked = pastune.check("generated05", result.population, **term)
    assert checked.costs == result.costs
    for schedule, cost, parts in zip(
        result.population, result.costs, checked.breakdowns, strict=True
    ):
        assert parts[name] > 0
        assert cost - parts[name] == pytest.approx(reference.cost(result.instance, schedule) / 10)
    assert 0 < result.entropy <= result.upper_bound
    assert "no fault" in cli("operators", "--check", EXAMPLES / f"{name}.py").stdout


def test_a_bound_says_what_it_leaves_out(small_file):
    done = cli("bound", small_file, "--plugin", EXAMPLES / "age_gap.py", "--cost", "age_gap")
    assert "ignores who shares a room under age_gap; it holds" in done.stderr


def test_the_three_shapes_of_a_table_by_room():
    instance = pastune.generate(5, 3, 4)
    table = np.arange(15).reshape(5, 3) / 10
    shapes = table.tolist(), table[instance.patient_of], np.repeat(table[:, :, None], 4, axis=2)
    schedule = instance.patient_of % 3

    def term_that_gives(given):
        return room_cost(name="mine")(lambda instance: given)

    for term in map(term_that_gives, shapes):
        found = pastune.check(instance, schedule, costs=[term]).breakdowns[0]["mine"]
        assert found == pytest.approx(table[instance.patient_of, schedule].sum())


@pytest.mark.parametrize(
    ("declare", "function", "message"),
    [
        (room_cost, lambda i: np.ones((3, 5)), r"shape \(3, 5\); give \(5, 3\)"),
        (room_cost, lambda i: [[1], [1, 2]], "rows of different lengths"),
        (room_cost, lambda i: None, "gave NoneType"),
        (room_cost, lambda i: [["near"] * 3] * 5, "no numbers"),
        (room_cost, lambda i: -np.eye(5, 3), "gave -1 for patient 1 in room 1"),
        (room_cost, lambda i: np.full((5, 3), -BARRED), "gave -inf"),
        (room_cost, lambda i: np.full((5, 3), 1e9), "from 0 to 100,000"),
        (room_cost, lambda i: 1 / 0, r"line \d+: ZeroDivisionError"),
        (room_cost, lambda i: i.column("rooms", "floor"), "unknown extra column 'floor'"),
        (pair_cost, lambda i, pairs: np.ones((5, 5)), r"shape \(5, 5\); give \d+ costs"),
        (pair_cost, lambda i, pairs: [math.nan] * len(pairs), "gave NaN for patients"),
    ],
)
def test_a_wrong_table_is_refused_by_the_terms_name(declare, function, message):
    instance, term = pastune.generate(5, 3, 4), declare(function, name="mine")
    with pytest.raises(pastune.InputError, match=f"cost term mine .*{message}"):
        pastune.check(instance, instance.patient_of % 3, costs=[term])


def test_what_is_assumed_of_a_table_is_said(caplog):
    instance = pastune.generate(5, 3, 4)
    terms = [
        room_cost(lambda i: np.full((5, 3), 0.26), name="fine"),
        pair_cost(lambda i, pairs: np.zeros(len(pairs)), name="idle"),
    ]
    parts = pastune.check(instance, instance.patient_of % 3, costs=terms).breakdowns[0]
    assert parts["fine"] == pytest.approx(0.3 * instance.patient_nights)
    assert "term fine are rounded" in caplog.text
    assert "idle charges nothing" in caplog.text
    with pytest.raises(pastune.InputError, match="give its file with --plugin"):
        pastune.check(instance, instance.patient_of % 3, costs=["age_gap"])


@pytest.mark.parametrize("copy", ["copy", "copy.xlsx"])
def test_extra_columns_go_by_id_and_survive_conversion(copy):
    write_files(WARD)
    ward = pastune.load_instance("ward")
    for _ in range(2):
        write_instance(ward, Path(copy))
    for instance in (ward, pastune.load_instance(copy)):
        assert instance.columns("patients") == ["main_diagnosis"]
        assert instance.column("patients", "Main diagnosis") == ["leukaemia", "", "flu", "flu"]
        assert instance.column("rooms", "distance", float) == [20, 40, 200]
    with pytest.raises(pastune.InputError, match=r"patients.csv, line 3: main_diagnosis is 'leuk"):
        ward.column("patients", "main_diagnosis", float, default=0)


def test_check_says_what_the_run_of_a_folder_had_besides():
    write_files(WARD)
    term = TERMS[4:]
    cli("run", "ward", *term, "--weight", "age=3", "--proposals", 100, "--out", "out")
    said = cli("check", "ward", "out/schedules").stderr
    assert "had --cost walking_distance --weight age=3, which this check has not" in said
    assert "has not" not in cli("check", "ward", "out", *term, "--weight", "age=3").stderr
