"""The commands that install R, irace and rpy2, to fit the R that is in use."""

import importlib.util
import os
import shutil
import sys
from pathlib import Path

from pastune.support.shell import POSIX, in_turn, shell_command, users_shell
from pastune.tuning.backends.irace.r_environment import (
    ask_r,
    irace_version,
    r_version,
    rscript,
    version_tuple,
)

# Into the first library that can be written, so that no root is needed and a project's is used.
# Its quotes are single, since the shells of Windows would lose double ones.
_FROM_CRAN = (
    "own <- strsplit(Sys.getenv('R_LIBS_USER'), .Platform$path.sep)[[1]][1]; "
    "lib <- c(Filter(function(path) file.access(path, 2) == 0, .libPaths()), own)[[1]]; "
    "dir.create(lib, FALSE, TRUE); repos <- getOption('repos'); "
    "repos[repos == '@CRAN@'] <- 'https://cloud.r-project.org'; "
    "install.packages('irace', lib, repos = repos)"
)
_SUDOERS = {"sudo", "wheel", "admin"}


def cran_command() -> str:
    code = _FROM_CRAN.replace("'", '"') if users_shell() == POSIX else _FROM_CRAN
    return shell_command([rscript() or "Rscript", "-e", code])


def rpy2_requirement(r: str) -> str:
    """rpy2 3.6.7 and later need R 4.5, and R 4.6 needs them."""
    return "rpy2>=3.6.7" if version_tuple(r) >= (4, 5) else "rpy2==3.5.17"


def rpy2_command() -> str:
    pip, wanted = [sys.executable, "-m", "pip"], rpy2_requirement(r_version())
    # The pieces of rpy2 3.6 would stay behind and shadow 3.5.
    clear = shell_command([*pip, "uninstall", "-qy", "rpy2", "rpy2-rinterface", "rpy2-robjects"])
    install = shell_command([*pip, "install", wanted])
    if users_shell() == POSIX:  # its build reads what R prints, so R must skip the user's profile
        install = f"R_PROFILE_USER={os.devnull} {install}"
    return in_turn(clear, install) if importlib.util.find_spec("rpy2") else install


def is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


def _may_administer() -> bool:
    """Without trying sudo, which would log the attempt or use a ticket."""
    if is_root() or not shutil.which("sudo"):
        return is_root()
    import grp

    own = os.getgroups()
    return any(group.gr_name in _SUDOERS and group.gr_gid in own for group in grp.getgrall())


def irace_command(sudo: str = "sudo ") -> str:
    """Installs R too, if it is missing."""
    sudo *= not is_root()
    packages = "r-base-dev r-cran-irace"
    if sys.base_prefix == "/usr":
        packages += " python3-dev"
    apt = f"{sudo}apt-get update && {sudo}apt-get install -y --no-install-recommends {packages}"
    has_apt = shutil.which("apt-get") and _may_administer()
    if rscript():
        home = Path(ask_r("R.home()"))
        if prefix := next((each for each in home.parents if (each / "conda-meta").is_dir()), None):
            return shell_command(
                ["conda", "install", "-y", "-p", str(prefix), "-c", "conda-forge", "r-irace"]
            )
        # A system package serves the system's R alone, and may be the one that is too old.
        return (
            apt
            if has_apt and home == Path("/usr/lib/R") and not irace_version()
            else cran_command()
        )
    if has_apt:
        return apt
    if sys.platform == "win32":
        return "winget install RProject.R"
    if shutil.which("dnf") and _may_administer():
        return f"{sudo}dnf install -y R-devel python3-devel && {cran_command()}"
    if os.environ.get("MODULEPATH"):
        return "module load R"
    if shutil.which("brew"):
        return f"brew install r && {cran_command()}"
    return "conda install -y -c conda-forge r-base r-irace"


def full_install_command() -> str:
    """For a machine without R."""
    return in_turn(irace_command(), shell_command([sys.executable, "-m", "pastune.tuning.r_setup"]))
