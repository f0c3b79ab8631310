"""The files that pastune leaves in a scenario's folder, and how to know them from a user's own."""

from collections.abc import Mapping
from pathlib import Path

from pastune.outputs import (
    FileKind,
    holds,
    kind_that_mentions,
    require_replaceable,
    write_file,
)

SCENARIO_FILE = "scenario.txt"
TARGET_RUNNER = "target-runner"
SIGNATURE = "Written by pastune."

_SIGNED_SCENARIO = kind_that_mentions("a scenario that pastune wrote", SIGNATURE.encode())


def part_of_scenario(folder: Path) -> FileKind:
    """Files such as instances.txt cannot carry a signature, so scenario.txt vouches for them."""
    return FileKind(
        "part of a scenario that pastune wrote",
        lambda _: holds(folder / SCENARIO_FILE, _SIGNED_SCENARIO),
    )


def write_scenario_files(folder: Path, files: Mapping[str, str]) -> None:
    """Writes all of the files, which go by their paths from `folder`, or none of them.

    Raises:
        InputError: If one would replace an input, or a file that pastune did not write.
    """
    kind = part_of_scenario(folder)
    for name in files:
        require_replaceable(folder / name, kind)
    # scenario.txt goes first, so that it vouches for the others if this is interrupted.
    for name in sorted(files, key=lambda name: name != SCENARIO_FILE):
        write_file(folder / name, files[name], kind, executable=name == TARGET_RUNNER)
