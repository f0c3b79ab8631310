"""The files that pastune leaves in a scenario's folder, and how to know them from a user's own."""

from collections.abc import Mapping
from pathlib import Path

from pastune.support.notices import counted, notice
from pastune.support.outputs import (
    FileKind,
    holds,
    kind_that_mentions,
    require_replaceable,
    write_file,
)

SCENARIO_FILE = "scenario.txt"
TARGET_RUNNER, WINDOWS_TARGET_RUNNER = TARGET_RUNNERS = "target-runner", "target-runner.bat"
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
    stale = _stale_members(folder, files)
    for path in [*(folder / name for name in files), *stale]:
        require_replaceable(path, kind)
    # scenario.txt goes first, so that it vouches for the others if this is interrupted.
    for name in sorted(files, key=lambda name: name != SCENARIO_FILE):
        write_file(folder / name, files[name], kind, executable=name == TARGET_RUNNER)
    for path in stale:
        path.unlink(missing_ok=True)
    if stale:
        notice(f"{folder}: removed {counted(len(stale), 'schedule')} of an earlier export's start.")


def member_file(instance_word: str, number: int) -> str:
    """Where a scenario has this schedule of a start that is a population."""
    return f"starts/{instance_word}/{number:05}.txt"


def _stale_members(folder: Path, files: Mapping[str, str]) -> list[Path]:
    """A start is all the schedules in its folder, so none of an earlier, larger one may stay."""
    written = {folder / name for name in files}
    homes = {path.parent for path in written}
    members = folder.glob(f"starts/*/{'[0-9]' * 5}.txt")
    return sorted(path for path in members if path.parent in homes and path not in written)
