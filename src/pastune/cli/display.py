"""Tables, JSON and progress on the terminal."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

_LINE_SECONDS = 10  # between lines of progress, where the output is not a terminal


def print_json(**content: Any) -> None:
    print(json.dumps(content))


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
    columns = title, bars.BarColumn(), count, unit, bars.TimeRemainingColumn(), "left"
    console = Console(stderr=True)
    bar = bars.Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task(title, total=None)

    def update(done: float, total: float = 1) -> None:
        bar.start()  # not sooner, since a step before it may have a bar of its own
        bar.update(task, completed=done, total=total)

    try:
        yield update
    finally:
        bar.stop()


class _Lines:
    """Progress for a log file. The estimate goes by the latest stretch, as stored runs come back
    at once and would make it far too hopeful."""

    def __init__(self, title: str, unit: str) -> None:
        self._title, self._unit = title, unit
        self._marks: list[tuple[float, float]] = []

    def __call__(self, done: float, total: float = 1) -> None:
        now = time.monotonic()
        if not self._marks:
            self._marks.append((now, done))
        elif now - self._marks[-1][0] >= _LINE_SECONDS and done > self._marks[-1][1]:
            self._marks = [*self._marks[-5:], (now, done)]
            then, done_then = self._marks[len(self._marks) > 2]
            minutes, seconds = divmod(round((total - done) * (now - then) / (done - done_then)), 60)
            count = f"{done:,} of {total:,} {self._unit}" if self._unit else f"{done / total:.0%}"
            print(f"{self._title}: {count}, about {minutes}:{seconds:02} left", file=sys.stderr)
