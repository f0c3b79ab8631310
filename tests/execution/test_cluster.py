"""A real Dask cluster on loopback, whose workers have none of the client's files."""

import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import Client, Scheduler, SpecCluster
from support import DATA, ROOT, plugin_text, stored_runs, write_files

import pastune
from pastune.execution import cluster as cluster_module
from pastune.plugin import Integer, draw_room, operator, place, remove

PACKAGE = Path(pastune.__file__).parent
QUICK = {"alphas": [0.1], "runs": 1, "proposals": 200, "configs": "paper", "report": False}


@pytest.fixture
def start(tmp_path_factory):
    """Starts a Dask program on loopback, with more modules on its path."""
    with ExitStack() as stack:

        def start(program, *arguments, path=""):
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments]
            command += ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
            command += ["--no-nanny", "--nthreads=1"] * (program == "worker")
            environment = os.environ | ({"PYTHONPATH": str(Path(path).absolute())} if path else {})
            folder = tmp_path_factory.mktemp(program)
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, env=environment))
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "port": 0, "dashboard": False, "allowed_failures": 0}
    options["dashboard_address"] = "127.0.0.1:0"
    with (
        SpecCluster(scheduler={"cls": Scheduler, "options": options}) as scheduler,
        Client(scheduler.scheduler_address) as client,
    ):
        yield client


@pytest.fixture
def cluster(client, start):
    workers = [start("worker", client.scheduler.address) for _ in "ab"]
    client.wait_for_workers(2, timeout=120)
    return client.scheduler.address, workers


@pytest.mark.slow
def test_losing_a_worker_changes_no_result(cluster, small_file):
    address, workers = cluster
    options = {"operators": ["planted", "fixed"], "runs": 8, "proposals": 30_000, "report": False}
    local = pastune.final(
        instances=[small_file],
        plugins=[DATA / "planted.py"],
        configs="paper",
        out="local",
        **options,
    )
    instance, plugin = (Path(shutil.copy(file, ".")) for file in (small_file, DATA / "planted.py"))
    lost_at = []

    def sabotage(done, total):
        # By now the client has read its files, and a worker must never need them.
        instance.unlink(missing_ok=True)
        plugin.unlink(missing_ok=True)
        if done >= total // 3 and not lost_at:
            lost_at.append(done)
            workers[0].kill()

    remote = pastune.final(
        instances=[instance],
        plugins=[plugin],
        configs="paper",
        scheduler=address,
        progress=sabotage,
        **options,
    )
    assert lost_at == [16]
    assert workers[0].wait() == -9
    assert (remote.runs_computed, remote.failures) == (48, [])
    assert remote.runs.drop(columns="seconds").equals(local.runs.drop(columns="seconds"))

    @operator([Integer("gamma", 0, 9)])
    def in_a_notebook(search, params, memory):
        remove(search, 0)
        place(search, 0, draw_room(search, 0, params.gamma))
        return True

    options = {"operators": [in_a_notebook], "instances": [small_file], "backend": "optuna"}
    options |= {"study": {"final": {"proposals": 2000}}, "budget": 140, "validation_runs": 0}
    there = pastune.tune(scheduler=address, out="there", **options)
    assert there.experiments.equals(pastune.tune(out="here", **options).experiments)
    assert set(there.experiments["share_of_budget"]) == {0.1, 1}


@pytest.mark.slow
def test_cost_terms_and_a_start_population_reach_the_workers(client, start, small_file):
    start("worker", client.scheduler.address)
    names = ["age_gap", "walking_distance"]
    terms = {"plugins": [ROOT / f"tuning/examples/{name}.py" for name in names], "costs": names}
    pastune.run(small_file, "fixed", alpha=0.1, population=4, proposals=300, out="first", **terms)
    options = QUICK | {"instances": [small_file], "operators": ["fixed"], "start": "first"}
    there = pastune.final(scheduler=client.scheduler.address, out="there", **options)
    assert (there.runs_computed, there.failures) == (1, [])
    here = pastune.final(out="here", **options, **terms)
    assert there.runs.drop(columns="seconds").equals(here.runs.drop(columns="seconds"))


@pytest.mark.slow
def test_an_algorithm_runs_on_a_worker_and_is_checked_there(client, start, small_file):
    start("worker", client.scheduler.address)
    options = QUICK | {"instances": [small_file], "plugins": [DATA / "algorithms.py"]}
    options |= {"operators": ["shuffle", "faulty"], "population": 4}
    local = pastune.final(out="local", **options)
    remote = pastune.final(scheduler=client.scheduler.address, **options)
    assert list(remote.runs["entropy"]) == list(local.runs["entropy"]) != []
    assert "is not feasible" in remote.failures[0].cause


@pytest.mark.slow
def test_a_worker_that_is_lost_in_a_run_does_not_fail_it(client, start, small_file):
    address = client.scheduler.address
    worker = start("worker", address)
    options = QUICK | {"proposals": None, "seconds": 2, "operators": ["fixed"]}
    with ThreadPoolExecutor() as pool:
        final = pool.submit(pastune.final, instances=[small_file], scheduler=address, **options)
        while not any(client.processing().values()):
            assert not final.done()
            time.sleep(0.05)
        worker.kill()  # this scheduler gives a task up at its first loss
        start("worker", address)
        assert (final.result(120).runs_computed, final.result().failures) == (1, [])


def test_a_worker_with_other_code_stores_nothing(client, start, small_file):
    shutil.copytree(PACKAGE, "site/pastune")
    edited = Path("site/pastune/operators/built_in/fixed.py")
    edited.write_text(edited.read_text().replace("params.x)", "params.x + 1)"))
    address = client.scheduler.address

    def join(done, total):  # after the check at the start
        start("worker", address, path="site")

    options = QUICK | {"operators": ["fixed"], "instances": [small_file], "scheduler": address}
    with pytest.raises(pastune.PastuneError, match="worker cannot be used: its pastune has other"):
        pastune.final(progress=join, **options)
    with pytest.raises(pastune.InputError, match=r"the pastune of the worker .* has other code"):
        pastune.final(**options)
    assert stored_runs("pastune-out") == 0


@pytest.mark.slow
def test_neighbours_travel_and_installed_modules_must_agree(client, start, small_file, monkeypatch):
    write_files({"here/installed.py": "SIZE = 2", "there/installed.py": "SIZE = 3"})
    write_files({"project/near.py": "SIZE = 2"})
    for module in ("near", "installed"):
        plugin = plugin_text(f"moved = {module}.SIZE", f"import {module}")
        write_files({f"project/with_{module}.py": plugin})
    monkeypatch.syspath_prepend("here")
    start("worker", client.scheduler.address, path="there")
    options = QUICK | {"instances": [small_file]}
    local = pastune.final(plugins=["project/with_near.py"], out="local", **options)
    options["scheduler"] = client.scheduler.address
    with pytest.raises(pastune.PastuneError, match="operator of mine comes out differently"):
        pastune.final(plugins=["project/with_installed.py"], **options)
    assert stored_runs("pastune-out") == 0
    remote = pastune.final(plugins=["project/with_near.py"], **options)
    assert remote.runs["entropy"][0] == local.runs["entropy"][0]
    study = {"parameters": {"deadly": {"x": 11, "how": "crash"}}}
    crashed = pastune.final(study, plugins=[DATA / "deadly.py"], **options)
    assert "crashed its process" in crashed.failures[0].cause
    assert client.nthreads()  # the worker lives


def test_a_scheduler_without_pastune_is_caught_at_the_start(start, small_file):
    write_files({"site/pastune.py": "raise ModuleNotFoundError('pastune')"})
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    start("scheduler", f"--port={port}", path="site")
    options = QUICK | {"operators": ["swap"], "instances": [small_file]}
    with pytest.raises(pastune.InputError, match="the scheduler lacks pastune"):
        pastune.final(scheduler=f"tcp://127.0.0.1:{port}", **options)


def test_a_scheduler_that_is_not_there(small_file, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 1)
    with socket.socket() as unused, pytest.raises(pastune.InputError, match="cannot connect"):
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        pastune.final(operators=["swap"], instances=[small_file], scheduler=address)
    assert stored_runs("pastune-out") == 0
