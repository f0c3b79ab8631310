"""The child process in which R runs, through rpy2. It speaks JSON lines with its parent.

R takes one thread, changes directory, loses Ctrl-C and may end the process. In a process of its
own it can do no harm, and several races can share the workers.
"""

import json
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pastune.support.outputs import write_file
from pastune.tuning.backends.irace.own_files import part_of_scenario


def main(folder: str) -> None:
    channel, requests = os.fdopen(os.dup(1), "w"), os.fdopen(os.dup(0))

    def leave() -> None:  # the parent is done, or gone
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    def ask(**message: Any) -> Any:
        try:
            print(json.dumps(message), file=channel, flush=True)
        except OSError:
            leave()
        answer = requests.readline()
        return json.loads(answer) if answer else leave()

    os.chdir(folder)
    os.environ["TMPDIR"] = folder
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    job = ask(**_start_r())
    try:
        ask(result=_race(job["files"], Path(job["home"]), job["goes_on"], ask))
    except Exception as error:
        ask(result=["error", str(error)])


def _start_r() -> dict[str, Any]:
    versions: dict[str, str] = {}
    try:
        from importlib.metadata import version

        from rpy2 import rinterface

        versions["rpy2"] = version("rpy2")
        rinterface.initr()
        versions["R"] = rinterface.evalr("as.character(getRversion())")[0]
        if not rinterface.evalr('requireNamespace("irace", quietly = TRUE)')[0]:
            return {"versions": versions, "problem": "no irace"}
        versions["irace"] = rinterface.evalr('as.character(utils::packageVersion("irace"))')[0]
    except Exception as error:  # an rpy2 that does not fit R fails with an ffi.error
        return {"versions": versions, "problem": f"{type(error).__name__}: {error}"}
    return {"versions": versions, "problem": None}


def _race(files: dict[str, str], home: Path, goes_on: bool, ask: Callable[..., Any]) -> list[str]:
    from rpy2 import rinterface

    for name, text in (files | {"target-runner": "#!/bin/sh\nexit 1\n"}).items():
        Path(name).write_text(text)
    Path("target-runner").chmod(0o755)  # irace insists on one, though it is never called

    @rinterface.rternalize
    def evaluate(lines: Any) -> Any:
        return rinterface.FloatSexpVector(ask(experiments=list(lines)))

    def function_in(file: str) -> Any:
        return rinterface.evalr(Path(__file__).with_name(file).read_text())

    folder, flag = rinterface.StrSexpVector([str(home)]), rinterface.BoolSexpVector([goes_on])
    result = list(function_in("race.R")(evaluate, folder, flag, function_in("join_logs.R")))
    if result[0] == "ok":
        write_file(home / "irace.Rdata", Path("irace.Rdata").read_bytes(), part_of_scenario(home))
    return result


if __name__ == "__main__":
    main(sys.argv[1])
