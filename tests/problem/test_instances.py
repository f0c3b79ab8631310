"""Finding, fetching and generating instances."""

import functools
import http.server
import socket
import threading
from pathlib import Path

import pytest
from support import ROOT, cli, cli_json

import pastune
from pastune.formats import download
from pastune.formats.benchmark_text import format_benchmark_format
from pastune.formats.catalogue import GENERATED
from pastune.problem.costs import Weights, costs_of
from pastune.solver.starts import SHIPPED, load_start
from pastune.support.files import sha256


@pytest.fixture
def mirror(ward_file, tmp_path, monkeypatch):
    """A server on loopback on which the test ward stands in for testdata01."""
    Path("mirror").mkdir()
    Path("mirror/testdata01.txt").write_bytes(ward_file.read_bytes())
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "mirror")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("PASTUNE_BENCHMARK_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("PASTUNE_CACHE", str(tmp_path / "cache"))
        monkeypatch.setitem(download.CHECKSUMS, "testdata01", sha256(ward_file.read_bytes()))
        yield Path("mirror")
        server.shutdown()


def fetch(source=None):
    return download.fetch(["testdata01"], source, None, 5)["testdata01"]


def test_download_once_and_replace_when_damaged(mirror):
    with pytest.raises(pastune.InputError, match="pastune instances fetch"):
        pastune.load_instance("testdata01")
    assert [fetch(), fetch()] == ["downloaded", "already cached"]
    download.cached_path("testdata01").write_text("damaged")
    assert len(pastune.load_instance("testdata01").rooms) == 3
    assert download.is_intact("testdata01")


@pytest.mark.parametrize("imported", [False, True])
def test_a_wrong_file_is_never_cached(mirror, imported):
    (mirror / "testdata01.txt").write_text("something else")
    with pytest.raises(pastune.InputError, match="checksum"):
        fetch(mirror if imported else None)
    assert not download.cached_path("testdata01").exists()


@pytest.mark.parametrize("listening", [False, True])
def test_a_dead_or_silent_server_gives_the_offline_advice(listening):
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listening:
            server.listen()
        url = f"http://127.0.0.1:{server.getsockname()[1]}"
        arguments = "instances", "fetch", "--url", url, "--timeout", 0.2
        done = cli(*arguments, status=2, env={"PASTUNE_CACHE": "cache"})
    assert "offline" in done.stderr
    assert "--from DIR" in done.stderr


def test_importing_the_real_benchmark(benchmark_folder):
    env = {"PASTUNE_CACHE": "cache"}
    fetched = cli_json("instances", "fetch", "--from", benchmark_folder, env=env)["instances"]
    assert fetched["testdata13"] == "imported"
    assert cli_json("instances", "list", env=env)["instances"][0]["patients"] == 652


def test_names_are_looked_up_in_the_users_folder(ward_file, monkeypatch):
    monkeypatch.setenv("PASTUNE_INSTANCES", str(ward_file.parent))
    assert pastune.load_instance("ward").patient_nights == 7
    with pytest.raises(pastune.InputError, match="did you mean 'testdata01'"):
        pastune.load_instance("testdta01")


def test_a_results_folder_does_not_hide_the_instance_it_is_named_after():
    Path("generated01").mkdir()
    assert len(pastune.load_instance("generated01").patients) == 652


@pytest.mark.parametrize("name", GENERATED)
def test_built_in_instances_have_table_1s_sizes_and_a_start(name):
    instance = pastune.load_instance(name)
    sizes = len(instance.patients), len(instance.rooms), instance.capacity.sum()
    assert (*sizes, instance.patient_nights) == GENERATED[name][:4]
    assert pastune.check(instance, load_start(costs_of(instance, Weights()), SHIPPED)).feasible


def test_the_generator_goes_by_its_seed():
    one, same, other = (pastune.generate(50, seed=seed).digest for seed in (1, 1, 2))
    assert one == same != other
    with pytest.raises(pastune.InputError, match="do not fit"):
        pastune.generate(500, rooms=2)


def test_the_example_is_what_its_readme_says():
    expected = format_benchmark_format(pastune.generate(60, nights=7, varied=True))
    assert (ROOT / "instances/generated-small.txt").read_text() == expected
