"""Spares numba the machine code of kernels, which only ever run as part of an entry point.

numba would optimise and assemble each kernel together with all that it calls, and then do the
same again for each of its callers.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Unassembled(JITCodeLibrary):
    """Should numba rename these methods, it merely compiles as slowly as usual."""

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


class KernelCompiler(Compiler):
    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        if self.state.flags.no_cpython_wrapper:
            self.state.library = _Unassembled(self.state.targetctx.codegen(), "kernel")
