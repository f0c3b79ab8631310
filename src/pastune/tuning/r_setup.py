"""Sets up R, irace and the rpy2 that fits, or says which command would.

`make install` runs this module. It never asks for a password.
"""

import os
import subprocess

from pastune.tuning.irace.backend import irace_status
from pastune.tuning.irace.remedies import (
    CRAN_COMMAND,
    has_r,
    irace_install_command,
    irace_version,
    rpy2_command,
    version_tuple,
)


def _try(command: str) -> None:
    print(f"+ {command}", flush=True)
    environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    subprocess.run(command, shell=True, stdin=subprocess.DEVNULL, env=environment)


def main() -> None:
    system_install = irace_install_command(sudo="sudo -n ")
    if not irace_version() and "conda" not in system_install:
        _try(system_install)
    if has_r() and version_tuple(irace_version()) < (3, 5):
        _try(CRAN_COMMAND)
    if irace_version() and "rpy2" in (irace_status().problem or ""):
        _try(rpy2_command())
    status = irace_status()
    if status.problem:
        print(f"{status.problem}, so pastune will tune with Optuna. To get irace, run:")
        print(f"  {status.remedy}")
    else:
        print("irace {irace} is ready, on R {R} through rpy2 {rpy2}.".format(**status.versions))


if __name__ == "__main__":
    main()
