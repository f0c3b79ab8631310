"""Tables, JSON and progress on the terminal."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

from pastune.cli.time_left import TimeLeft, as_minutes

_LINE_SECONDS = 10  # between lines of progress, where the output is not a terminal

_json_output: TextIO | None = None


def reserve_output_for_json() -> None:
    """From now on only `print_json` reaches standard output, and all else goes to standard error.

    That holds for a plug-in's prints too, also in compiled code and in child processes.
    """
    global _json_output
    is_real = sys.stdout is sys.__stdout__  # and not a test's or a notebook's
    if is_real and _json_output is None:
        sys.stdout.flush()
        _json_output = os.fdopen(os.dup(1), "w")
        os.dup2(2, 1)


def print_json(**content: Any) -> None:
    print(json.dumps(content), file=_json_output or sys.stdout, flush=True)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """The first `left` columns are text; the others are numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, column in enumerate(columns):
        table.add_column(column, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(str, row))
    width = None if sys.stdout.isatty() else 250
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


def share(part: float, whole: float) -> str:
    return f"{part / whole:.1%}" if whole else "-"


@contextmanager
def progress(title: str, unit: str = "") -> Iterator[Callable[..., None]]:
    """Yields what to call with (done, total), or with the share done. It shows the time left."""
    if not sys.stderr.isatty():
        yield _Lines(title, unit)
        return
    from rich import progress as bars
    from rich.console import Console

    count = bars.MofNCompleteColumn() if unit else bars.TaskProgressColumn()
    columns = title, bars.BarColumn(), count, unit, "{task.fields[left]}"
    console = Console(stderr=True)
    bar = bars.Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task, time_left = bar.add_task(title, total=None, left=""), TimeLeft()

    def update(done: float, total: float = 1) -> None:
        bar.start()  # not sooner, since a step before it may have a bar of its own
        seconds = time_left.seconds(done, total)
        left = "" if seconds is None else f"{as_minutes(seconds)} left"
        bar.update(task, completed=done, total=total, left=left)

    try:
        yield update
    finally:
        bar.stop()


class _Lines:
    """Progress for a log file."""

    def __init__(self, title: str, unit: str) -> None:
        self._title, self._unit, self._time_left = title, unit, TimeLeft()
        self._last_line: float | None = None

    def __call__(self, done: float, total: float = 1) -> None:
        seconds, now = self._time_left.seconds(done, total), self._time_left.now
        if self._last_line is None:
            self._last_line = now
        if seconds is not None and now - self._last_line >= _LINE_SECONDS:
            self._last_line = now
            count = f"{done:,} of {total:,} {self._unit}" if self._unit else f"{done / total:.0%}"
            print(f"{self._title}: {count}, about {as_minutes(seconds)} left", file=sys.stderr)
