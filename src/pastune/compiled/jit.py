"""Compiles kernels, and keeps the machine code in the user's cache."""

import platform
import shutil
import sys
import threading
import types
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding

from pastune.compiled.struct import Struct
from pastune.errors import InputError
from pastune.files import cache_folder, sha256, write_file
from pastune.notices import notice

Function = TypeVar("Function", bound=Callable[..., Any])

INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
_ENTRY = {"nogil": True, "error_model": "numpy"}
_SEAL = "sealed.sha256"
_WITH_KERNELS = ("compiled", "search", "operators", "optimum")

# Tables hold small unsigned numbers, whose sums and differences numba would keep unsigned.
signed = cast(Callable[[Any], int], np.int64)

_lock = threading.Lock()
_entries: dict[str, Callable[..., Any]] = {}


def kernel(function: Function) -> Function:
    """A helper for other kernels, compiled into its callers."""
    return cast(Function, numba.njit(forceinline=True, **INTERNAL)(function))


def rare_kernel(function: Function) -> Function:
    """Like `kernel`, but left as a call, to keep the hot loops small."""
    return cast(Function, numba.njit(**INTERNAL)(function))


def entry_point(
    function: Callable[..., Any],
    examples: tuple[Struct | int | float, ...],
    what: str,
    bindings: Callable[[], Mapping[str, Any]] = dict,
    fingerprint: str = "",
    keep: bool = True,
) -> Callable[..., Any]:
    """Compiles `function` for calls from Python, without the GIL, or loads it from the cache.

    `bindings` gives what replaces global names of the function; `fingerprint` must identify that.
    numba's own cache notices changes to one file only, so each version gets its own folder.
    """
    signature = tuple(numba.typeof(example) for example in examples)
    key = sha256(f"{_toolchain()} {function.__name__} {signature} {fingerprint}")[:24]
    with _lock:
        if key not in _entries:
            namespace = {**function.__globals__, **bindings()}
            copy = types.FunctionType(function.__code__, namespace)
            copy.__qualname__ = f"{function.__name__}_{key}"
            if keep:
                _entries[key] = _compile(copy, signature, cache_folder("compiled") / key, what)
            else:
                _entries[key] = numba.njit(signature, **_ENTRY)(copy)
        return _entries[key]


def _compile(function: Callable[..., Any], signature: Any, folder: Path, what: str) -> Any:
    seal = folder / _SEAL
    intact = seal.exists() and seal.read_bytes() == _checksum(folder).encode()
    if not intact:
        notice(f"Compiling {what}; this takes a few seconds, and only the first time.")
        shutil.rmtree(folder, ignore_errors=True)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(cache=True, **_ENTRY)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    try:
        compiled.compile(signature)
        if not intact or compiled.stats.cache_misses:
            write_file(seal, _checksum(folder))
    except (OSError, InputError):  # a full disk, or another process cleared the folder
        if not compiled.signatures:
            compiled = numba.njit(signature, **_ENTRY)(function)
    compiled.disable_compile()
    return compiled


def _checksum(folder: Path) -> str:
    """Damaged machine code would crash the process, so it is checked before it is loaded."""
    try:
        return sha256(b"".join(path.read_bytes() for path in sorted(folder.glob("*/*.nb[ic]"))))
    except OSError:
        return ""


@cache
def _toolchain() -> str:
    """Everything besides an operator's own code that its machine code depends on."""
    package, config = Path(__file__).parents[1], numba.config
    sources = sorted(path for name in _WITH_KERNELS for path in (package / name).rglob("*.py"))
    processor = config.CPU_NAME or binding.get_host_cpu_name(), platform.machine()
    versions = sys.version_info[:2], numba.__version__, config.BOUNDSCHECK
    return f"{sha256(b''.join(path.read_bytes() for path in sources))} {processor} {versions}"
