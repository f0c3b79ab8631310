"""Tables and JSON on the terminal."""

import json
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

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


@contextmanager
def output_to_log(log: Path) -> Iterator[None]:
    """Adds to `log` all that the block prints, also in compiled code and in child processes."""
    streams = {1: sys.stdout, 2: sys.stderr}
    with tempfile.TemporaryFile() as printed:
        originals = {}
        for number, stream in streams.items():
            stream.flush()
            originals[number] = os.dup(number)
            os.dup2(printed.fileno(), number)
        try:
            yield
        finally:
            for number, stream in streams.items():
                stream.flush()
                os.dup2(originals[number], number)
                os.close(originals[number])
            printed.seek(0)
            if content := printed.read():
                with log.open("ab") as file:
                    file.write(content)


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
