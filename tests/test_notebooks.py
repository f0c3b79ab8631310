"""Results in a notebook: their summaries and plots, and the tutorial in a real kernel."""

import dataclasses
import threading

import nbformat
import pytest
from matplotlib.figure import Figure
from nbclient import NotebookClient
from support import ROOT, stored_runs

import pastune

HOSTILE = "<script>$x_{$&"


def shown(notebook, kind):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return [output["data"][kind] for output in outputs if kind in output.get("data", ())]


def client_for(notebook):
    return NotebookClient(notebook, kernel_name="python3", timeout=900, allow_errors=True)


def errors_in(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return [(each["ename"], each["evalue"]) for each in outputs if each["output_type"] == "error"]


@pytest.mark.slow
def test_the_tutorial():
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    client_for(notebook).execute()
    assert errors_in(notebook) == []
    assert len(shown(notebook, "image/png")) == 5
    pages = "".join(shown(notebook, "text/html"))
    for part in ("adaptive on generated05", "<progress", "runs, done", "Elites by", "Finals of 8"):
        assert part in pages


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "final(configs='paper', runs=60, report=False, **study)",
        "tune(backend='optuna', budget=96, validation_runs=0, **study)",
    ],
    ids=["final", "tune"],
)
def test_an_interrupt_keeps_the_finished_runs(call):
    study = (
        "dict(operators='fixed', instances='generated05', alphas=0.02, proposals=40_000, out='out')"
    )
    cells = [f"import pastune; study = {study}", f"pastune.{call}", f"pastune.{call}.runs_reused"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    client, finished = client_for(notebook), threading.Event()

    def interrupt():
        while not finished.wait(0.02):
            if stored_runs("out") >= 3:
                return client.km.provisioner.process.send_signal(2)

    threading.Thread(target=interrupt, daemon=True).start()
    try:
        client.execute()
    finally:
        finished.set()
    assert errors_in(notebook) == [("KeyboardInterrupt", "")]
    assert "Interrupted. The folder keeps" in str(notebook.cells[1].outputs)
    assert int(shown(notebook, "text/plain")[-1]) >= 3


@pytest.mark.slow
def test_every_result_has_a_short_repr_and_safe_html():
    plain = pastune.generate(30, 8, 6)
    patients = [each._replace(id=HOSTILE + each.id) for each in plain.listed_patients]
    instance = dataclasses.replace(plain, name="<script>", listed_patients=tuple(patients))
    solved = pastune.solve(instance, proposals=2000)
    run = pastune.run(instance, "fixed", start=solved, proposals=500, alpha=0.2, out="run")
    study = {"operators": "fixed", "instances": [instance], "alphas": 0.2, "out": "<script>"}
    tuned = pastune.tune(backend="optuna", budget=96, proposals=100, validation_runs=2, **study)
    finals = pastune.final(alphas=0.2, runs=2, proposals=200, report=False, out="<script>")
    picked = pastune.pick("run", avoid=[(patients[0].id, 1)])
    results = [
        instance,
        solved,
        run,
        tuned,
        finals,
        picked,
        pastune.check(instance, 0 * run.population),
    ]
    results.append(pastune.ablate("<script>", runs=2, report=False))
    results.append(pastune.verify("<script>", runs=1))
    classes = {name for name in pastune.__all__ if name.endswith("Result") or name == "Instance"}
    assert {type(each).__name__ for each in results} == classes
    for result in results:
        assert len(repr(result)) < 120
        assert "<table" in result._repr_html_()
        assert "<script>" not in result._repr_html_()
    figures = [
        solved.plot_schedule(),
        picked.plot_schedule(),
        run.plot_schedule(3),
        tuned.plot_race(),
    ]
    figures += [
        finals.plot_trajectory(over="seconds"),
        finals.plot_schedule("<script>", 0.2, "fixed", 2),
    ]
    for figure in figures:
        assert isinstance(figure, Figure)
        assert figure._repr_png_().startswith(b"\x89PNG")
    (line,) = run.plot_trajectory("entropy").axes[0].lines
    assert line.get_xydata().tolist() == run.trajectory[["proposals", "entropy"]].values.tolist()
    with pytest.raises(pastune.InputError, match="unknown column of the trajectory 'x'"):
        run.plot_trajectory("x")
