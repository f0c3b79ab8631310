"""Compiles kernels, and keeps the machine code in the user's cache."""

import inspect
import pkgutil
import platform
import shutil
import sys
import threading
import types
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from llvmlite import binding
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from pastune.compiled.choice import Choice, ChoiceType
from pastune.compiled.kernel_cache import KernelCache, keeping_kernels_in
from pastune.compiled.linking import KernelCompiler, missing_names
from pastune.errors import InputError
from pastune.support.cache import cache_entry
from pastune.support.files import sha256
from pastune.support.notices import compiling, notice_once
from pastune.support.outputs import CACHE_ENTRY, write_file
from pastune.support.source_code import KERNEL_DIGEST, is_own_source, kernel_sources_have_changed

Function = TypeVar("Function", bound=Callable[..., Any])

INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
_ENTRY = {"nogil": True, "error_model": "numpy"}
_SEAL = "sealed.sha256"


def _dispatcher_class() -> type:
    """What numba.njit makes of a function. numba has no public name for the class."""
    users_choice, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
    try:
        return type(numba.njit(lambda: None))
    finally:
        numba.config.DISABLE_JIT = users_choice


Dispatcher: Any = _dispatcher_class()

# Tables hold small unsigned numbers, whose sums and differences numba would keep unsigned.
signed = cast(Callable[[Any], int], np.int64)

_lock = threading.Lock()
_entries: dict[str, Callable[..., Any]] = {}


class NotCompiledError(Exception):
    """Raised in place of compiling, while `only_cached` is set."""


only_cached = ContextVar("only_cached", default=False)


class _Kernel(Dispatcher):
    """Python can call it too, through an entry point that is compiled when it is first needed."""

    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        options = INTERNAL | {"nopython": True, "forceinline": inline}
        super().__init__(function, locals={}, targetoptions=options, pipeline_class=KernelCompiler)
        self._parameters = inspect.signature(function)
        self._entries: dict[tuple[Any, ...], Any] = {}
        if is_own_source(function.__code__.co_filename):
            self._cache = KernelCache(function)

    def add_overload(self, compiled: Any) -> None:
        """numba finds a function's code by its machine code, so one without gets a stand-in."""
        if compiled.entry_point is None:
            compiled = compiled._replace(entry_point=object())
            code = compiled.fndesc, [compiled.library]
            self.targetctx.insert_user_function(compiled.entry_point, *code)
        self.overloads[tuple(compiled.signature.args)] = compiled

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """As from Python, one compilation serves whole numbers of every width, and constants."""
        return super().get_call_template(
            tuple(map(_widened, args)), {n: _widened(k) for n, k in kws.items()}
        )

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        given = self._parameters.bind(*arguments, **named)
        given.apply_defaults()
        # One compilation serves whole numbers of every width.
        values = tuple(int(v) if isinstance(v, int | np.integer) else v for v in given.args)
        kinds = tuple(map(numba.typeof, values))
        if kinds not in self._entries:
            function = self.py_func
            self._entries[kinds] = entry_point(
                function, values, "primitives for plain Python", dict, function.__module__
            )
        entry = self._entries[kinds]
        result, kind = entry(*values), entry.nopython_signatures[0].return_type
        return Choice(kind.words[result], kind.words) if isinstance(kind, ChoiceType) else result

    def __reduce__(self) -> Any:
        return pkgutil.resolve_name, (f"{self.py_func.__module__}:{self.py_func.__name__}",)


def _widened(kind: Any) -> Any:
    plain = numba.types.unliteral(kind)
    return numba.int64 if type(plain) is numba.types.Integer else plain


class _OpenKernel(_Kernel):
    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.py_func(*arguments, **named)


def kernel(function: Function) -> Function:
    """A helper for other kernels, compiled into its callers."""
    return cast(Function, _Kernel(function, inline=True))


def rare_kernel(function: Function) -> Function:
    """Like `kernel`, but left as a call, to keep the hot loops small."""
    return cast(Function, _Kernel(function, inline=False))


def open_kernel(function: Function) -> Function:
    """A kernel that calls a plug-in's code. Called from Python, it stays Python, for debugging."""
    return cast(Function, _OpenKernel(function, inline=True))


def optional_kernel(field: str) -> Callable[[Function], Function]:
    """Declares a kernel that is compiled only for a Struct that has the field.

    The Struct is its first argument. For any other, a call is the constant 0, which costs neither
    time to compile nor time to run. Only kernels can call it.
    """

    def declare(function: Function) -> Function:
        own_kernel = kernel(function)

        def call(typing: Any, *kinds: Any) -> Any:
            packed = numba.types.StarArgTuple.from_types(kinds)
            if field not in kinds[0].layout:
                return numba.int64(packed), lambda context, *_: context.get_constant(numba.int64, 0)
            compiled = numba.types.Dispatcher(own_kernel)
            own = typing.resolve_function_type(compiled, kinds, {})

            def emit(context: Any, builder: Any, _: Any, packed_values: Any) -> Any:
                values = [
                    context.cast(builder, builder.extract_value(packed_values[0], place), *both)
                    for place, both in enumerate(zip(kinds, own.args, strict=True))
                ]
                return context.get_function(compiled, own)(builder, values)

            return own.return_type(packed), emit

        call.__name__ = function.__name__
        return cast(Function, intrinsic(call))

    return declare


def entry_point(
    function: Callable[..., Any],
    examples: tuple[Any, ...],
    what: str,
    bindings: Callable[[], Mapping[str, Any]] = dict,
    fingerprint: str = "",
    cacheable: bool = True,
) -> Callable[..., Any]:
    """Compiles `function` for calls from Python, without the GIL, or loads it from the cache.

    `bindings` gives what replaces global names of the function; `fingerprint` must identify that.
    numba's own cache notices changes to one file only, so each version gets its own folder.
    """
    if numba.config.DISABLE_JIT:
        raise InputError(
            "pastune's kernels cannot run with NUMBA_DISABLE_JIT; unset it, and step through your "
            "plug-in with `pastune run --debug`"
        )
    signature = tuple(numba.typeof(example) for example in examples)
    key = sha256(f"{_toolchain()} {function.__name__} {signature} {fingerprint}")[:24]
    with _lock:
        if key not in _entries:
            namespace = {**function.__globals__, **bindings()}
            copy = types.FunctionType(function.__code__, namespace)
            copy.__qualname__ = f"{function.__name__}_{key}"
            kernels = None
            if _can_use_cache():
                kernels = cache_entry("compiled", f"kernels-{sha256(_toolchain())[:16]}")
            with compiling(), keeping_kernels_in(kernels):
                if cacheable and kernels:
                    _entries[key] = _compile(copy, signature, cache_entry("compiled", key), what)
                else:
                    _entries[key] = numba.njit(signature, **_ENTRY)(copy)
            if missing_names:
                notice_once(
                    f"numba {numba.__version__} has no {missing_names[0]}, so pastune compiles the "
                    "ordinary way, which is slower and gives the same results."
                )
        return _entries[key]


def _can_use_cache() -> bool:
    if not kernel_sources_have_changed():
        return True
    notice_once(
        "pastune's files have changed since it was imported, so it compiles without its cache; "
        "restart Python to use the new code."
    )
    return False


def _compile(function: Callable[..., Any], signature: Any, folder: Path, what: str) -> Any:
    seal = folder / _SEAL
    intact = seal.exists() and seal.read_bytes() == _checksum(folder).encode()
    if not intact:
        if only_cached.get():
            raise NotCompiledError
        notice_once(
            f"Compiling {what}; this takes a few seconds, and only the first time.", is_urgent=True
        )
        shutil.rmtree(folder, ignore_errors=True)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(cache=True, **_ENTRY)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    try:
        compiled.compile(signature)
        if not intact or compiled.stats.cache_misses:
            write_file(seal, _checksum(folder), CACHE_ENTRY)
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
    config = numba.config
    # Processors of one name may differ in their features, as when a virtual machine hides some.
    processor = config.CPU_NAME or binding.get_host_cpu_name(), _processor_features()
    versions = sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__
    return f"{KERNEL_DIGEST} {platform.machine()} {processor} {versions} {config.BOUNDSCHECK}"


def _processor_features() -> str:
    """Those that numba compiles for."""
    features = numba.config.CPU_FEATURES
    return get_host_cpu_features() if features is None else features
