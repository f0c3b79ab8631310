"""Operators share the kernels' code through the cache, and get the same results from it."""

from pathlib import Path

import pytest
from support import cli_json

import pastune


def kernel_files():
    return {path: path.stat().st_mtime_ns for path in Path("own").glob("compiled/kernels-*/*")}


@pytest.mark.slow
def test_another_process_reuses_the_kernels_and_replaces_damaged_ones(small_file):
    def run(operator, measure):
        options = "--operator", operator, "--measure", measure, "--proposals", 2000
        found = cli_json("run", small_file, *options, env={"PASTUNE_CACHE": "own"})
        usual = pastune.run(small_file, operator, measure=measure, proposals=2000)
        assert found["entropy"] == usual.entropy

    run("fixed", "entropy")
    first = kernel_files()
    (damaged,) = (path for path in first if ".reassign.reassign-" in path.name)
    damaged.write_bytes(damaged.read_bytes().replace(b"A", b"B"))

    run("adaptive", "hamming")
    changed = [path for path, time in kernel_files().items() if time != first.get(path)]
    written = {path.name.split("-")[0].split(".")[-1] for path in changed}
    # The damaged one, the operator's own, and those that meet the other measure or its array.
    assert written == {"reassign", "adapted_x", "diversity_gain", "count_gain"}
