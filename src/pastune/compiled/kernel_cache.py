"""Keeps the LLVM code of pastune's kernels in the user's cache.

Turning the primitives from Python into LLVM code is most of the work of compiling an operator.
With this cache it is done once, for all operators and for every edit of a plug-in.
"""

import base64
import copy
import pickle
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from numba.core.compiler import compile_result

from pastune.compiled.linking import KernelLibrary, missing_names
from pastune.compiled.struct import StructType
from pastune.support.cache import read_cached, write_cached
from pastune.support.files import sha256
from pastune.support.source_code import is_own_source

_folder: ContextVar[Path | None] = ContextVar("kernel_folder", default=None)


@contextmanager
def keeping_kernels_in(folder: Path | None) -> Iterator[None]:
    """The folder must belong to one version of pastune and of the compiler. None keeps nothing."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


class KernelCache:
    """The cache of one kernel. numba calls its methods by these names.

    Most kernels never call the functions that are attached to a Struct, such as the measure. Their
    code is the same whatever is attached, so it is kept once.
    """

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"

    def load_overload(self, kinds: Sequence[Any], context: Any) -> Any:
        """The compiled kernel for arguments of these types, or None."""
        if not (folder := _folder.get()) or missing_names:
            return None
        for uses_attached in (False, True):
            if text := read_cached(folder / self._file_name(kinds, uses_attached)):
                bitcode, description, signature, plugged_in = _decode(text)
                library = KernelLibrary.of_bitcode(context.codegen(), bitcode)
                library.plugged_in = plugged_in
                description.argtypes = tuple(kinds)  # it may have been kept for other attachments
                return compile_result(
                    typing_context=context.typing_context,
                    target_context=context,
                    library=library,
                    fndesc=description,
                    signature=signature.replace(args=tuple(kinds)),
                    objectmode=False,
                )
        return None

    def save_overload(self, kinds: Sequence[Any], compiled: Any) -> None:
        folder, library = _folder.get(), compiled.library
        if not folder or not isinstance(library, KernelLibrary):
            return
        if not all(map(is_own_source, library.plugged_in)):
            return
        description = copy.copy(compiled.fndesc)
        description.typemap = description.calltypes = None  # a caller needs neither
        text = _encode(library.bitcode(), description, compiled.signature, library.plugged_in)
        write_cached(folder / self._file_name(kinds, bool(library.plugged_in)), text)

    def _file_name(self, kinds: Sequence[Any], uses_attached: bool) -> str:
        names = [
            kind.own_fields if isinstance(kind, StructType) and not uses_attached else kind
            for kind in kinds
        ]
        described = str([getattr(name, "mangling_args", name) for name in names])
        return f"{self._name}-{sha256(described)[:16]}.json"


def _encode(*parts: Any) -> str:
    return base64.b64encode(zlib.compress(pickle.dumps(parts), 1)).decode()


def _decode(text: str) -> tuple[Any, ...]:
    return pickle.loads(zlib.decompress(base64.b64decode(text)))
