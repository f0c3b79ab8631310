"""Sets up R, irace and the rpy2 that fits, or says which command would. `make install` runs it."""

import argparse
import os
import subprocess
import sys

from pastune.support.shell import POSIX, POWERSHELL, users_shell
from pastune.tuning.backends.irace import remedies
from pastune.tuning.backends.irace.r_environment import irace_version, rscript, version_tuple
from pastune.tuning.backends.irace.status import irace_status


def _try(command: str) -> None:
    print(f"+ {command}", flush=True)
    environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    shell = {POSIX: ["sh", "-c"], POWERSHELL: ["powershell", "-Command"]}.get(users_shell())
    words = [*shell, command] if shell and sys.platform == "win32" else command
    subprocess.run(words, shell=words is command, stdin=subprocess.DEVNULL, env=environment)


def _agreed(command: str, answer: str, on_terminal: bool) -> bool:
    """To a command that installs outside this Python environment."""
    if answer == "ask" and on_terminal:
        print(f"irace needs packages outside this project, on Debian about 170:\n  {command}")
        try:
            return input("Install them? [Y/n] ").strip().lower() in ("", "y", "yes")
        except EOFError:
            return False
    if answer == "ask" and not remedies.is_root():
        print("With no terminal to ask on, R and irace are left alone; IRACE=yes installs them.")
        return False
    return True


def _install(answer: str) -> None:
    on_terminal = bool(sys.stdin) and sys.stdin.isatty()
    tried: list[str] = []
    while version_tuple(irace_version()) < (3, 5):  # the system's may be too old; CRAN's is not
        command = remedies.irace_command("sudo " if on_terminal else "sudo -n ")
        # Only the user's shell can load a module or choose a conda environment.
        is_users = not rscript() and command.startswith(("module", "conda"))
        if command in tried or is_users or not _agreed(command, answer, on_terminal):
            return
        tried.append(command)
        _try(command)
    if irace_status().rpy2_problem:
        _try(remedies.rpy2_command())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m pastune.tuning.r_setup", description=__doc__)
    parser.add_argument(
        "--irace",
        choices=("ask", "yes", "no"),
        default=os.environ.get("IRACE") or "ask",
        help="may it install R and irace? By default $IRACE, or ask",
    )
    if (answer := parser.parse_args().irace) not in ("ask", "yes", "no"):
        parser.error(f"IRACE={answer}: give yes, no or ask")
    if answer != "no":
        _install(answer)
    status = irace_status()
    if status.problem:
        print(f"{status.problem}, so pastune will tune with Optuna. To get irace, run:")
        print(f"  {status.remedy}")
    elif status.rpy2_problem:
        print("irace {irace} is ready, on R {R} through Rscript.".format(**status.versions))
    else:
        print("irace {irace} is ready, on R {R} through rpy2 {rpy2}.".format(**status.versions))


if __name__ == "__main__":
    main()
