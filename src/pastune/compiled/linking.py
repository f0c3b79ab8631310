"""Spares numba the machine code of kernels, which only ever run as part of an entry point.

numba would optimise and assemble each kernel together with all that it calls, and then do the
same again for each of its callers. Here a kernel stays LLVM code until an entry point links it in.
That takes private names of numba. Where one of them is missing, kernels are compiled the ordinary
way, to the same effect.
"""

import importlib
from typing import Any

from llvmlite import binding, ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder

_PRIVATE_METHODS = ("_optimize_final_module", "_finalize_final_module", "_get_module_for_linking")

# The private names that this numba has been found to lack.
missing_names: list[str] = []


def _ordinary_library_class() -> Any:
    try:
        ordinary = importlib.import_module("numba.core.codegen").JITCodeLibrary
    except (ImportError, AttributeError):
        missing_names.append("JITCodeLibrary")
        return object
    missing_names.extend(name for name in _PRIVATE_METHODS if not hasattr(ordinary, name))
    return ordinary


_OrdinaryLibrary: Any = _ordinary_library_class()


class _UnoptimisedLibrary(_OrdinaryLibrary):
    """Attributes:
    plugged_in: The source files of the functions in it that are not pastune's kernels, such as
        a measure's.
    """

    _final_module: Any
    plugged_in: frozenset[str] = frozenset()

    def add_linking_library(self, library: Any) -> None:
        super().add_linking_library(library)
        self.plugged_in |= getattr(library, "plugged_in", frozenset())

    def _optimize_final_module(self) -> None:
        pass


class _PluginLibrary(_UnoptimisedLibrary):
    """A user's code may need Python objects, which numba keeps in its global variables."""

    def _finalize_final_module(self) -> None:
        whole = self._final_module
        self._final_module = whole.clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()
        self._assembled, self._final_module = self._final_module, whole


class KernelLibrary(_UnoptimisedLibrary):
    """The LLVM code of one of pastune's kernels, with all that it calls."""

    def add_ir_module(self, module: ir.Module) -> None:
        _forbid_unrolling(module)
        super().add_ir_module(module)

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def bitcode(self) -> bytes:
        """Its code in a form that another process can link."""
        module = self._get_module_for_linking().clone()
        for function in module.functions:
            # numba tells its own helpers apart by a counter, which differs between processes.
            if function.name.startswith("_ZN5numba") and not function.is_declaration:
                function.linkage = "internal"
        return module.as_bitcode()

    @classmethod
    def of_bitcode(cls, codegen: Any, bitcode: bytes) -> "KernelLibrary":
        library = cls(codegen, "kernel")
        library._final_module = library._shared_module = binding.parse_bitcode(bitcode)
        library._finalize_final_module()
        return library


def _forbid_unrolling(module: ir.Module) -> None:
    """Most loops of the kernels turn two or three times. Unrolled, they take longer to compile,
    and longer to run."""
    loop = module.add_metadata(["a loop"])
    loop.operands = loop, module.add_metadata(["llvm.loop.unroll.disable"])  # LLVM wants it so
    for function in module.functions:
        earlier = set()
        for block in function.blocks:
            earlier.add(block)
            if any(target in earlier for target in block.terminator.operands):
                block.terminator.set_metadata("llvm.loop", loop)


class _LinkingCompiler(CompilerBase):
    def use_library(self, library_class: type) -> Any:
        """Returns the library that the function's code will go into, or None for numba's own."""
        if missing_names:
            return None
        try:
            if self.state.flags.no_cpython_wrapper:
                library = library_class(self.state.targetctx.codegen(), "kernel")
                library._final_module  # noqa: B018 - if it is gone, now is the time to find out
                self.state.library = library
        except (AttributeError, TypeError) as error:
            missing_names.append(getattr(error, "name", None) or "JITCodeLibrary(codegen, name)")
        return self.state.library


class KernelCompiler(_LinkingCompiler):
    def define_pipelines(self) -> list[Any]:
        if self.use_library(KernelLibrary):
            self.state.flags.no_compile = True  # to machine code
        return [DefaultPassBuilder.define_nopython_pipeline(self.state)]


class PluginCompiler(_LinkingCompiler):
    def define_pipelines(self) -> list[Any]:
        if library := self.use_library(_PluginLibrary):
            library.plugged_in = frozenset([self.state.func_id.code.co_filename])
        return [DefaultPassBuilder.define_nopython_pipeline(self.state)]
