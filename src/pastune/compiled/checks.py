"""Compiles users' functions, refusing what numba would accept and get silently wrong."""

import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numba
from numba import types
from numba.core import ir, ir_utils
from numba.core.compiler_machinery import AnalysisPass, register_pass
from numba.core.typed_passes import NopythonTypeInference

from pastune.compiled.choice import ChoiceType
from pastune.compiled.jit import INTERNAL
from pastune.compiled.linking import PluginCompiler
from pastune.errors import PluginError, unknown

REFUSAL = "pastune refuses"  # marks our words among numba's

_RETURNS = {
    bool: (types.Boolean, "True or False"),
    int: (types.Integer, "a whole number"),
    float: (types.Number, "a number"),
}
_WORD = types.StringLiteral | types.UnicodeType


def users_kernel(
    function: Callable[..., Any],
    returns: type | None = None,
    options: Mapping[str, Any] | None = None,
) -> Any:
    """Unless it has `options` of its own, it is inlined, and dividing by zero raises."""
    vars(function)["returns"] = returns
    usual = INTERNAL | {"error_model": "python", "forceinline": True, "nopython": True}
    return numba.jit(pipeline_class=_Compiler, **options or usual)(function)


def checked_call(function: Callable[..., Any], returns: type | None) -> Callable[..., Any]:
    """Holds plain Python to the kind of result that compiled code must have."""

    def call(*arguments: Any) -> Any:
        result = function(*arguments)
        if returns and not isinstance(numba.typeof(result), _RETURNS[returns][0]):
            code = function.__code__
            raise PluginError(
                f"{code.co_filename}, line {code.co_firstlineno}: it must return "
                f"{_RETURNS[returns][1]}, not {result!r}"
            )
        return returns(result) if returns else None

    return call


class _Compiler(PluginCompiler):
    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        passes.add_pass_after(_Refusals, NopythonTypeInference)
        passes.finalize()
        return [passes]


@register_pass(mutates_CFG=False, analysis_only=True)
class _Refusals(AnalysisPass):
    _name = "pastune_refusals"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function = state.func_id.func
        if returns := vars(function).get("returns"):
            kind, wanted = _RETURNS[returns]
            if not isinstance(state.return_type, kind):  # a forgotten `return` would pass for False
                code = function.__code__
                _refuse(
                    code.co_filename, code.co_firstlineno, f"it must return {wanted}, on every path"
                )
        for block in state.func_ir.blocks.values():
            for comparison in block.find_exprs("binop"):
                if comparison.fn in (operator.eq, operator.ne, operator.contains):
                    for fault in _faults(state, comparison.lhs, comparison.rhs):
                        _refuse(comparison.loc.filename, comparison.loc.line, fault)
        return False


def _refuse(file: str, line: int, cause: str) -> None:
    raise numba.TypingError(f"{REFUSAL} {file}, line {line}: {cause}\n")


def _faults(state: Any, one: ir.Var, other: ir.Var) -> Iterator[str]:
    """numba takes a number and a word to be unequal, whatever they are."""
    for number, words in ((one, other), (other, one)):
        kind, others = state.typemap[number.name], state.typemap[words.name]
        items = (
            others if isinstance(others, types.BaseTuple) else [getattr(others, "dtype", others)]
        )
        if not isinstance(kind, types.Number) or not any(isinstance(i, _WORD) for i in items):
            continue
        if not isinstance(kind, ChoiceType):
            yield "this number never equals a word; compare the Categorical or Ordinal itself"
            continue
        for word in _constants(state.func_ir, words):
            if isinstance(word, str) and word not in kind.words:
                yield unknown("choice", word, kind.words)


def _constants(function: Any, variable: ir.Var) -> list[Any]:
    found = ir_utils.guard(ir_utils.get_definition, function, variable)
    if isinstance(found, ir.Const | ir.Global | ir.FreeVar):
        return list(found.value) if isinstance(found.value, tuple | frozenset) else [found.value]
    items = found.items if getattr(found, "op", "") in ("build_tuple", "build_list") else []
    return [word for item in items for word in _constants(function, item)]
