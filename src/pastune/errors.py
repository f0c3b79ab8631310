"""The errors that pastune explains to its user."""

import difflib
from collections.abc import Iterable


class PastuneError(Exception):
    """The base of all errors that pastune explains in its message, such as a run that failed.

    Attributes:
        exit_status: The status with which a command ends on this error, which is 1.
    """

    exit_status = 1


class InputError(PastuneError):
    """A file, option or argument is wrong. The message says where, and how to mend it.

    Attributes:
        exit_status: The status with which a command ends on this error, which is 2.
    """

    exit_status = 2


class PluginError(InputError):
    """A plug-in's code raised an exception, or does not compile."""


class ConflictError(InputError):
    """No schedule was found that keeps the pins, closures and hard rules."""

    def __init__(self, where: str, cause: str, remedy: str) -> None:
        super().__init__(f"{where}: {cause}; {remedy}")
        self.cause = cause


def respelt(name: str, known: Iterable[str]) -> str:
    """The known name that differs from this one in letter case alone, or else this one."""
    matches = [choice for choice in known if choice.casefold() == name.casefold()]
    return matches[0] if len(matches) == 1 else name


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Words a misspelling: the nearest name if there is one, else the choices."""
    choices = {choice.casefold(): choice for choice in known}
    nearest = difflib.get_close_matches(name.casefold(), choices, n=1)
    if nearest:
        return f"unknown {kind} {name!r}; did you mean {choices[nearest[0]]!r}?"
    listed = ", ".join(list(choices.values())[:20]) + (", ..." if len(choices) > 20 else "")
    return f"unknown {kind} {name!r}; " + (f"choose from {listed}" if choices else "there are none")
