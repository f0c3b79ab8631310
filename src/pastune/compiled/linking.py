"""Spares numba the machine code of kernels, which only ever run as part of an entry point.

numba would optimise and assemble each kernel together with all that it calls, and then do the
same again for each of its callers. Preventing that takes private names of numba. Where one of
them is missing, kernels are compiled the ordinary way, to the same effect.
"""

import importlib
from typing import Any

from numba.core.compiler import CompilerBase, DefaultPassBuilder

_PRIVATE_METHODS = ("_optimize_final_module", "_finalize_final_module")

# The private names that this numba has been found to lack.
missing_names: list[str] = []


def _unassembled_library_class() -> Any:
    try:
        ordinary: Any = importlib.import_module("numba.core.codegen").JITCodeLibrary
    except (ImportError, AttributeError):
        missing_names.append("JITCodeLibrary")
        return None
    missing_names.extend(name for name in _PRIVATE_METHODS if not hasattr(ordinary, name))

    class UnassembledLibrary(ordinary):
        _final_module: Any

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            whole = self._final_module
            self._final_module = whole.clone()  # numba still looks up its global variables
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"
            super()._finalize_final_module()
            self._assembled, self._final_module = self._final_module, whole

    return UnassembledLibrary


_UnassembledLibrary = _unassembled_library_class()


class KernelCompiler(CompilerBase):
    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        if missing_names:
            return
        try:
            if self.state.flags.no_cpython_wrapper:
                library = _UnassembledLibrary(self.state.targetctx.codegen(), "kernel")
                library._final_module  # noqa: B018 - if it is gone, now is the time to find out
                self.state.library = library
        except (AttributeError, TypeError) as error:
            missing_names.append(getattr(error, "name", None) or "JITCodeLibrary(codegen, name)")

    def define_pipelines(self) -> list[Any]:
        return [DefaultPassBuilder.define_nopython_pipeline(self.state)]
