"""Shows the progress of long work: on a terminal, in a log file or in a notebook."""

import html
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from pastune.support.notices import working_time

Update = Callable[..., None]  # is told (done, total), or the share done

_LINE_SECONDS = 10  # between lines of progress, where the output is not a terminal
_REDRAW_SECONDS = 0.5  # in a notebook, where shorter work shows nothing
_SECONDS_BETWEEN_MARKS = 2
_MARKS_KEPT = 30

# The command line sets this. A program that imports pastune sees progress only in a notebook.
is_always_shown = False


def progress_of(
    title: str, unit: str = "", wanted: Update | bool | None = None
) -> AbstractContextManager[Update | None]:
    """Makes a block for a piece of work, which yields what to tell its progress, or None.

    Args:
        title: What the work is called.
        unit: What it counts, such as runs. Without one, it shows the share done.
        wanted: The caller's own function, or whether to show progress. By default it is shown by
            the command line and in a notebook.
    """
    if callable(wanted):
        return nullcontext(wanted)
    if wanted is False or not (wanted or is_always_shown or _is_in_notebook()):
        return nullcontext()
    if _is_in_notebook():
        return _NotebookBar(title, unit)
    return _terminal_bar(title, unit) if sys.stderr.isatty() else nullcontext(_Lines(title, unit))


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _counted(done: float, total: float, unit: str) -> str:
    return f"{done:,} of {total:,} {unit}" if unit else f"{done / total:.0%}"


@contextmanager
def _terminal_bar(title: str, unit: str) -> Iterator[Update]:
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
            count = _counted(done, total, self._unit)
            print(f"{self._title}: {count}, about {as_minutes(seconds)} left", file=sys.stderr)


class _NotebookBar:
    """A plain HTML bar, which needs no widgets. Any thread may update it."""

    def __init__(self, title: str, unit: str) -> None:
        self._title, self._unit, self._time_left = title, unit, TimeLeft()
        self._done, self._total = 0.0, 0.0
        self._drawn_at, self._lock = time.monotonic(), threading.Lock()
        self._is_shown = self._has_ended = False

    def __enter__(self) -> Update:
        from IPython.display import display

        # Its place is made now, since another thread's output could land in another cell.
        self._place: Any = display({"text/plain": ""}, raw=True, display_id=True)
        return self._update

    def __exit__(self, error_kind: type[BaseException] | None, *_: object) -> None:
        with self._lock:
            self._has_ended = True
            if self._is_shown:
                self._draw("stopped" if error_kind else "done")

    def _update(self, done: float, total: float = 1) -> None:
        with self._lock:
            self._done, self._total = done, total
            seconds = self._time_left.seconds(done, total)
            is_due = time.monotonic() - self._drawn_at >= _REDRAW_SECONDS
            if is_due and total and not self._has_ended:
                self._draw("" if seconds is None else f"about {as_minutes(seconds)} left")

    def _draw(self, remark: str) -> None:
        self._drawn_at, self._is_shown = time.monotonic(), True
        count = _counted(self._done, self._total, self._unit)
        text = f"{self._title}: {count}, {remark}" if remark else f"{self._title}: {count}"
        bar = f'<progress value="{self._done}" max="{self._total}"></progress>'
        self._place.update(
            {"text/plain": text, "text/html": f"{bar} {html.escape(text)}"}, raw=True
        )


class TimeLeft:
    """It goes by the pace of the last minute, and leaves out the time spent on compiling.

    Whatever passes before the first progress is left out too, since a child process may have been
    compiling. So is the first stretch, as soon as there is another: stored runs come back at once.
    """

    def __init__(self) -> None:
        self._marks: list[tuple[float, float]] = []  # the time, and how much was done by then
        self.now = 0.0

    def seconds(self, done: float, total: float) -> float | None:
        """Takes note of the progress. Returns the estimate, or None if there is no pace yet."""
        self.now = working_time()
        if done and (not self._marks or self.now - self._marks[-1][0] >= _SECONDS_BETWEEN_MARKS):
            self._marks = [*self._marks[-_MARKS_KEPT:], (self.now, done)]
        if len(self._marks) < 2:
            return None
        then, done_then = self._marks[1] if len(self._marks) > 2 else self._marks[0]
        if done <= done_then or self.now <= then:
            return None
        return (total - done) * (self.now - then) / (done - done_then)


def as_minutes(seconds: float) -> str:
    """As in 1:05."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02}"
