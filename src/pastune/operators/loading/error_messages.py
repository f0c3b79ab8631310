"""Words an error in a plug-in with the user's own file and line."""

import dis
import re
import traceback
from collections.abc import Collection, Sequence
from pathlib import Path
from types import CodeType

from pastune.compiled.checks import REFUSAL
from pastune.errors import InputError, PluginError


def own_line_error(file: str, error: BaseException, others: Collection[str] = ()) -> PluginError:
    """For an exception from Python code: at the last line of the user's files that it passed."""
    files = {file, *others}
    frames = traceback.extract_tb(error.__traceback__)
    places = [(frame.filename, frame.lineno) for frame in frames if frame.filename in files]
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError) and error.filename in files:
        places, cause = [(error.filename, error.lineno)], error.msg
    return PluginError(("{}, line {}: ".format(*places[-1]) if places else f"{file}: ") + cause)


def compile_error(name: str, error: Exception, codes: Sequence[CodeType]) -> PluginError:
    """Boils numba's pages down to the cause, and the line among the user's `codes`."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    if refusal := re.search(rf"{REFUSAL} (.*)", text):
        return PluginError(refusal[1])
    causes = [line.strip() for line in text.splitlines() if line.strip()]
    causes = [line for line in causes if not line.startswith("Failed in ")] or [repr(error)]
    cause = " ".join(causes[:2]) if causes[0].endswith(":") else causes[0]
    cause = re.sub(r"Function\(<(?:built-in )?function (\w+)[^)]*\)", r"\1", cause)
    cause = re.sub(r"Struct_[0-9a-f]+", "search, params or memory", cause)
    advice = ""
    if re.search("breakpoint|pdb", cause):
        advice = "; `pastune run --debug` runs it as plain Python"
    return PluginError(f"{_place(text, codes)}numba cannot compile {name}: {cause[:300]}{advice}")


def _place(text: str, codes: Sequence[CodeType]) -> str:
    places = []
    if undefined := re.search(r"name '(\w+)' is not defined", text):  # numba gives no line for it
        places += [
            (code.co_filename, step.positions.lineno)
            for code in codes
            for step in dis.get_instructions(code)
            if step.argval == undefined[1] and step.positions
        ]
    files = {Path(code.co_filename).resolve(): code.co_filename for code in codes}
    # The innermost comes first. numba shortens some paths, and a user's file may be named as ours.
    for found in re.findall(r'File "(.*)", line ([0-9]+)| at (.*) \(([0-9]+)\)', text):
        file, line = filter(None, found)
        if Path(file).resolve() in files:
            places.append((files[Path(file).resolve()], int(line)))
    places += [(code.co_filename, code.co_firstlineno) for code in codes]
    return "{}, line {}: ".format(*places[0]) if places else ""
