"""Helpers that several test files share."""

import csv
import dataclasses
import io
import json
import logging
import os
import random
import sqlite3
import subprocess
import sys
import textwrap
import time
from contextlib import closing, redirect_stderr, redirect_stdout, suppress
from importlib.metadata import version
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from pastune.cli.main import run_command
from pastune.experiment.budgets import BudgetResolver
from pastune.experiment.scenarios import scenarios_of
from pastune.experiment.study_operators import StudyOperators
from pastune.problem.instance import Closure
from pastune.problem.schedule import overfull_rooms
from pastune.results.folder import Results
from pastune.results.folder_settings import FolderDefaults
from pastune.solver.greedy import greedy_schedule
from pastune.study.source import StudySource
from pastune.support import notices

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
COMMAND = [sys.executable, "-m", "pastune"]
IS_WINDOWS = sys.platform == "win32"
TARGET_RUNNER = "target-runner.bat" if IS_WINDOWS else "target-runner"


def posix_only(what):
    """Skips a test on Windows."""
    return pytest.mark.skipif(IS_WINDOWS, reason=f"Windows has no {what}")


def plugin_text(body, above="", parameters="", options=""):
    """A plug-in `mine`, which runs `body` and then moves `moved` patients."""
    return (
        f"from pastune.plugin import *\n{textwrap.dedent(above)}\n"
        f"@operator([{parameters}], {options})\n"
        "def mine(search, params, memory):\n"
        "    moved = 1\n"
        f"{textwrap.indent(textwrap.dedent(body), '    ')}\n"
        "    for patient in draw_patients(search, moved):\n"
        "        remove(search, patient)\n"
        "        room = draw_room(search, patient, 30)\n"
        "        if room < 0:\n"
        "            return False\n"
        "        place(search, patient, room)\n"
        "    return True\n"
    )


def start_with_transfers(costs, seed, tries):
    instance, start, random = costs.instance, greedy_schedule(costs), np.random.default_rng(seed)
    for night in random.integers(0, instance.patient_nights, tries):
        moved = start.copy()
        end = instance.offsets[instance.patient_of[night] + 1]
        moved[night:end] = random.integers(len(instance.rooms))
        start = start if overfull_rooms(instance, moved) else moved
    return start


def with_situation(instance, seed, rules=(), in_beds=0.6, pinned=0.3, closures=2):
    """Puts some of the first night's patients in beds, pins some, and closes some beds."""
    draw, rooms = random.Random(seed), instance.rooms
    beds = [room.id for room in rooms for _ in room.beds]
    draw.shuffle(beds)
    current = {
        p.id: beds.pop() for p in instance.patients if not p.admission and draw.random() < in_beds
    }
    closed = []
    for room in draw.choices(rooms, k=closures):
        first, end = sorted(draw.sample(range(instance.horizon + 1), 2))
        closed.append(Closure(room.id, first, end, draw.randint(1, len(room.beds))))
    return dataclasses.replace(
        instance,
        current_rooms=current,
        pinned=frozenset(patient for patient in current if draw.random() < pinned),
        closures=tuple(closed),
        hard=frozenset(rules),
    )


def runs_that_optuna_replays():
    """Of the 96 in a fixture that Optuna 5 tuned. Optuna 4 shares only its first, random trials."""
    return 90 if int(version("optuna").split(".")[0]) >= 5 else 30


def scenarios_in(study):
    """As `pastune irace` would race them, but without reading an instance."""
    source = StudySource.load(study)
    budgets = BudgetResolver(None, FolderDefaults())
    return scenarios_of(source, StudyOperators(source), budgets, plain=False)


def record_in(folder="pastune-out"):
    with Results(Path(folder)) as results:
        return results.tunings.own()[0]


def write_files(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(textwrap.dedent(text), encoding="utf-8", newline="")


def need(present, why):
    """Skips a test whose outside needs are missing, except in CI, where that is a failure."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(why)


def cli(*arguments, status=0, env=None, command=None, traceback=False, **options):
    """Runs a command in this process, or in its own if it has a `command`, `env` or other option.

    `command=COMMAND` is for a test whose subject is the process: its streams, imports or signals.
    """
    words = list(map(str, arguments))
    if command or env or options:
        program, *first = map(str, command or COMMAND)
        if IS_WINDOWS and program.endswith("target-runner"):
            program = str(Path(program).with_name(TARGET_RUNNER).absolute())
        done = subprocess.run(
            [program, *first, *words],
            capture_output=True,
            text=True,
            env=os.environ | (env or {}),
            timeout=400,
            **options,
        )
    else:
        done = _in_this_process(words)
    assert done.returncode == status, done.stdout + done.stderr
    assert ("Traceback" in done.stderr) == traceback
    return done


class _Stream(io.StringIO):
    """It also writes to the terminal, on which both streams appear in their order."""

    def __init__(self, terminal):
        super().__init__()
        self._terminal = terminal

    def write(self, text):
        self._terminal.write(text)
        return super().write(text)


def _in_this_process(words):
    terminal = io.StringIO()
    out, errors = _Stream(terminal), _Stream(terminal)
    notices.forget_notices()
    with (
        redirect_stdout(out),
        redirect_stderr(errors),
        mock.patch.object(notices.logger, "propagate", False),
        mock.patch.object(notices.logger, "handlers", [logging.StreamHandler(errors)]),
    ):
        try:
            status = run_command(words)
        finally:
            notices.logger.setLevel(logging.NOTSET)  # the target-runner sets it
    done = subprocess.CompletedProcess(words, status, out.getvalue(), errors.getvalue())
    done.terminal = terminal.getvalue()
    return done


def cli_json(*arguments, **options):
    return json.loads(cli(*arguments, "--json", **options).stdout)


def start_cli(*arguments):
    return subprocess.Popen(
        [sys.executable, "-u", *COMMAND[1:], *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def stored_runs(folder):
    path = Path(folder, "store.sqlite")
    if path.exists():
        with suppress(sqlite3.OperationalError), closing(sqlite3.connect(path)) as store:
            return store.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


def wait_for_runs(folder, count, process):
    deadline = time.monotonic() + 300
    while stored_runs(folder) < count:
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def runs_table(folder):
    """runs.csv without the one column that may differ between two computations."""
    with Path(folder, "runs.csv").open(encoding="utf-8") as file:
        return [{k: v for k, v in row.items() if k != "seconds"} for row in csv.DictReader(file)]
