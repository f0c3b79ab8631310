"""Commands that pastune suggests, written for the shell in which the user will paste them."""

import os
import re
import shlex
import sys
from collections.abc import Sequence

POSIX, CMD, POWERSHELL = "sh", "cmd", "PowerShell"

_PLAIN_ON_WINDOWS = re.compile(r"[\w\\/:.+=-]+")


def users_shell() -> str:
    """On Windows, Git's bash sets MSYSTEM and cmd sets PROMPT. PowerShell has no such sign."""
    if sys.platform != "win32" or "MSYSTEM" in os.environ:
        return POSIX
    return CMD if "PROMPT" in os.environ else POWERSHELL


def shell_command(words: Sequence[str]) -> str:
    """The command line that gives a program just these words."""
    shell = users_shell()
    if shell == POSIX:
        return shlex.join(words)
    quote = _quoted_for_cmd if shell == CMD else _quoted_for_powershell
    quoted = [word if _PLAIN_ON_WINDOWS.fullmatch(word) else quote(word) for word in words]
    if shell == POWERSHELL and quoted[0] != words[0]:  # or it would take the program for a text
        quoted.insert(0, "&")
    return " ".join(quoted)


def in_turn(*commands: str) -> str:
    """One line that runs the commands after each other. The PowerShell of Windows has no &&."""
    return ("; " if users_shell() == POWERSHELL else " && ").join(commands)


def _quoted_for_powershell(word: str) -> str:
    return "'" + re.sub("['\u2018\u2019]", r"\g<0>\g<0>", word) + "'"


def _quoted_for_cmd(word: str) -> str:
    """cmd expands %NAME% even in quotes. With each % outside them, no name lies between two."""
    parts = [re.sub(r'(\\*)"', r'\1\1""', part) for part in word.split("%")]
    # Backslashes before a quote are halved.
    parts = [re.sub(r"\\+$", r"\g<0>\g<0>", part) for part in parts]
    return "%".join(f'"{part}"' for part in parts)
