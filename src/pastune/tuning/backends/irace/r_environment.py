"""The R that is in use, with the libraries that the user's profile adds and nothing else of it.

A profile may print, prompt, fail or set options, any of which would upset rpy2 or irace.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from pastune.support.notices import notice

_SECONDS = 30
_HOMES_ON_MACOS = ("/Library/Frameworks/R.framework/Resources", "/opt/homebrew", "/usr/local")
_NO_START_UP_FILES = dict.fromkeys(
    ("R_PROFILE", "R_PROFILE_USER", "R_ENVIRON", "R_ENVIRON_USER"), os.devnull
)


def rscript() -> str | None:
    """That of R_HOME, or on the PATH, or else where R's installers put it."""
    if home := os.environ.get("R_HOME"):
        return shutil.which("Rscript", path=str(Path(home, "bin")))
    found = (shutil.which("Rscript", path=str(home / "bin")) for home in _usual_homes())
    return shutil.which("Rscript") or next(filter(None, found), None)


def _usual_homes() -> list[Path]:
    """The installers for Windows and macOS may leave R off the PATH. The newest comes first."""
    homes = list(map(Path, _HOMES_ON_MACOS)) if sys.platform == "darwin" else []
    if sys.platform == "win32":
        import winreg

        for root in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with suppress(OSError), winreg.OpenKey(root, r"Software\R-core\R") as key:
                homes.append(Path(winreg.QueryValueEx(key, "InstallPath")[0]))
    for variable, pattern in (("ProgramFiles", "R/R-*"), ("LOCALAPPDATA", "Programs/R/R-*")):
        found = Path(os.environ[variable]).glob(pattern) if variable in os.environ else ()
        homes += sorted(found, key=lambda home: version_tuple(home.name), reverse=True)
    return homes


def clean_environment() -> dict[str, str]:
    """For a process that starts R."""
    home, libraries = _installation(Path.cwd(), tuple(os.environ.items()))
    environment = os.environ | _NO_START_UP_FILES
    environment.pop("R_DEFAULT_PACKAGES", None)
    if home:
        # rpy2 must find R's own shared libraries, also where they lie off the system's paths.
        shared = [environment.get("LD_LIBRARY_PATH"), str(Path(home, "lib"))]
        environment |= {
            "R_HOME": home,
            "R_LIBS": os.pathsep.join(libraries),
            "LD_LIBRARY_PATH": os.pathsep.join(filter(None, shared)),
        }
    return environment


def look_again() -> None:
    """For the start of a command: the profile may have changed since the last."""
    _installation.cache_clear()


@lru_cache(maxsize=4)
def _installation(_folder: Path, _environment: object) -> tuple[str, list[str]]:
    """R's home and libraries as a session here would have them. The arguments key the cache."""
    lines = []
    if program := rscript():
        with tempfile.TemporaryDirectory(prefix="pastune-r-") as folder:
            answer, script = Path(folder, "answer"), Path(__file__).with_name("libraries.R")
            command = [program, "--no-site-file", "--no-init-file", str(script)]
            # Those two options clear these variables, which the script needs.
            kept = {f"PASTUNE_{n}": os.environ.get(n, "") for n in ("R_PROFILE", "R_PROFILE_USER")}
            try:
                _quietly(command, os.environ | kept | {"PASTUNE_ANSWER": str(answer)})
            except subprocess.TimeoutExpired:
                notice(
                    f"R's profile did not end in {_SECONDS} s; libraries that it adds are unknown."
                )
            with suppress(OSError):
                lines = os.fsdecode(answer.read_bytes()).splitlines()
    return (lines[0], lines[1:]) if lines else ("", [])


def _quietly(command: list[str], environment: dict[str, str]) -> None:
    silent = subprocess.DEVNULL
    with suppress(OSError):
        subprocess.run(
            command, stdin=silent, stdout=silent, stderr=silent, env=environment, timeout=_SECONDS
        )


def ask_r(expression: str) -> str:
    """Its value as text, or nothing if R cannot say."""
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.run(
            [rscript() or "Rscript", "-e", f"cat(as.character({expression}))"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            env=clean_environment(),
            timeout=_SECONDS,
        ).stdout.strip()
    return ""


def r_version() -> str:
    return ask_r("getRversion()") if rscript() else ""


def irace_version() -> str:
    return ask_r("packageVersion('irace')") if rscript() else ""


def version_tuple(text: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall("[0-9]+", text)[:2]))
