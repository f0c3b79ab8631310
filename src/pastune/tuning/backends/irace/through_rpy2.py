"""Runs serve.R under rpy2, in a child process. `r_process.py` has the format of its messages."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn


def main() -> None:
    channel, requests = os.fdopen(os.dup(1), "w", encoding="utf-8"), os.fdopen(os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # all that irace prints goes to the log
    folder, scripts = Path.cwd(), Path(__file__).parent

    def leave() -> NoReturn:  # pastune is done, or gone
        os.chdir(folder.parent)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    def ask(kind: str, lines: Sequence[str]) -> list[str]:
        try:
            print(f"pastune: {kind} {len(lines)}", *lines, sep="\n", file=channel, flush=True)
        except OSError:
            leave()
        answer = requests.readline()
        return answer.rstrip("\n").split(",") if answer else leave()

    try:
        from rpy2 import rinterface

        rinterface.initr()

        @rinterface.rternalize
        def ask_from_r(kind: Any, lines: Any) -> Any:
            return rinterface.StrSexpVector(ask(kind[0], list(lines)))

        serve = rinterface.evalr((scripts / "serve.R").read_text())
        serve(ask_from_r, rinterface.StrSexpVector([str(scripts)]))
    except Exception as error:  # an rpy2 that does not fit R fails with an ffi.error
        ask("error", [" ".join(f"{type(error).__name__}: {error}".split())])


if __name__ == "__main__":
    main()
