"""Bit instructions that numba has no words for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WORD, _BIT = ir.IntType(64), ir.IntType(1)


@intrinsic
def count_bits(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), emit


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], _BIT(0))

    return types.int64(types.int64), emit


@intrinsic
def nth_bit(_: Any, mask: Any, n: Any) -> Any:
    """The position of the set bit that has `n` set bits below it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask, n = arguments
        if "+bmi2" in context.codegen().magic_tuple()[2]:
            # pdep spreads the bits of its first argument over the set bits of its second.
            kind = ir.FunctionType(_WORD, [_WORD, _WORD])
            pdep = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.bmi.pdep.64")
            return builder.cttz(builder.call(pdep, [builder.shl(_WORD(1), n), mask]), _BIT(0))
        left = cgutils.alloca_once_value(builder, mask)
        with cgutils.for_range(builder, n):
            bits = builder.load(left)
            builder.store(builder.and_(bits, builder.sub(bits, _WORD(1))), left)
        return builder.cttz(builder.load(left), _BIT(0))

    return types.int64(types.int64, types.int64), emit


@intrinsic
def wide_product(_: Any, left: Any, right: Any) -> Any:
    """The high and low words of the unsigned 128-bit product."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        halves = [builder.trunc(half, _WORD) for half in (builder.lshr(product, wide(64)), product)]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(types.int64, 2)(types.int64, types.int64), emit
