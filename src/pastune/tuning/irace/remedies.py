"""What is installed of R, irace and rpy2, and the commands that mend it."""

import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

CRAN_COMMAND = (
    'Rscript -e \'lib <- Sys.getenv("R_LIBS_USER"); dir.create(lib, FALSE, TRUE); '
    'install.packages("irace", lib, repos = if (identical(unname(getOption("repos")), "@CRAN@")) '
    '"https://cloud.r-project.org" else getOption("repos"))\''
)


def version_tuple(text: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall("[0-9]+", text)[:2]))


def _rscript() -> str | None:
    home = os.environ.get("R_HOME")
    return shutil.which("Rscript", path=str(Path(home, "bin")) if home else None)


def has_r() -> bool:
    return _rscript() is not None


def _ask_r(expression: str) -> str:
    with suppress(OSError, subprocess.SubprocessError):
        command = [_rscript() or "Rscript", "-e", f"cat(as.character({expression}))"]
        return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()
    return ""


def r_version() -> str:
    return _ask_r("getRversion()")


def irace_version() -> str:
    return _ask_r("packageVersion('irace')")


def rpy2_requirement(r: str) -> str:
    """rpy2 3.6.7 and later need R 4.5, and R 4.6 needs them."""
    return "rpy2>=3.6.7" if version_tuple(r) >= (4, 5) else "rpy2==3.5.17"


def rpy2_command() -> str:
    pip, wanted = [sys.executable, "-m", "pip"], rpy2_requirement(r_version())
    # The pieces of rpy2 3.6 would stay behind and shadow 3.5.
    clear = shlex.join([*pip, "uninstall", "-qy", "rpy2", "rpy2-rinterface", "rpy2-robjects"])
    install = shlex.join([*pip, "install", wanted])
    return f"{clear} && {install}" if importlib.util.find_spec("rpy2") else install


def irace_install_command(sudo: str = "sudo ") -> str:
    """Installs R too, if it is missing."""
    if shutil.which("apt-get"):
        sudo *= os.geteuid() != 0
        packages = "r-base-dev r-cran-irace" + " python3-dev" * (sys.base_prefix == "/usr")
        install = f"{sudo}apt-get install -y --no-install-recommends {packages}"
        return f"{sudo}apt-get update && {install}"
    if has_r():
        return CRAN_COMMAND
    if shutil.which("dnf"):
        return f"{sudo}dnf install -y R-devel python3-devel && {CRAN_COMMAND}"
    get_r = "brew install r" if shutil.which("brew") else "conda install -y r-base"
    return f"{get_r} && {CRAN_COMMAND}"


def full_install_command() -> str:
    if has_r() and irace_version():
        return rpy2_command()
    set_up = shlex.join([sys.executable, "-m", "pastune.tuning.r_setup"])
    return f"{irace_install_command()} && {set_up}"
