"""A real Dask cluster on loopback, whose workers have none of the client's files."""

import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client, Scheduler, SpecCluster
from support import DATA, stored_runs

import pastune
from pastune.plugin import Integer, draw_room, operator, place, remove
from pastune.runs import cluster as cluster_module


@pytest.fixture
def cluster(tmp_path_factory):
    options = {
        "host": "127.0.0.1",
        "port": 0,
        "dashboard": False,
        "dashboard_address": "127.0.0.1:0",
    }
    with SpecCluster(scheduler={"cls": Scheduler, "options": options}) as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads=1", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
        workers = [subprocess.Popen(command, cwd=tmp_path_factory.mktemp("worker")) for _ in "ab"]
        try:
            with Client(address) as client:
                client.wait_for_workers(2, timeout=120)
            yield address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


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
    options |= {"budget": 42, "proposals": 200, "validation_runs": 0}
    there = pastune.tune(scheduler=address, out="there", **options)
    assert there.experiments.equals(pastune.tune(out="here", **options).experiments)


def test_a_scheduler_that_is_not_there(small_file, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 1)
    with socket.socket() as unused, pytest.raises(pastune.InputError, match="cannot connect"):
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        pastune.final(operators=["swap"], instances=[small_file], scheduler=address)
    assert stored_runs("pastune-out") == 0
