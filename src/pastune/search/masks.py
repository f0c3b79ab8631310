"""Vector instructions on the occupancy of rooms.

They are written in LLVM's portable vector types, so every processor uses the widest it has.
A vector is named by its array and the indices of its first item.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pastune.compiled.indexing import item_address, mark_access

TILE = 16  # nights, whose occupancy lies together so that one vector covers it
WORD = 64

_WORD, _INT, _BYTE, _BIT = ir.IntType(64), ir.IntType(32), ir.IntType(8), ir.IntType(1)
_COUNTS = ir.VectorType(_BYTE, 2 * TILE)
_MASKS = ir.VectorType(ir.IntType(TILE), WORD)


def _address(context: Any, builder: Any, kinds: Any, arguments: Any, vector: Any) -> Any:
    """Where the vector named by the first two arguments lies."""
    return builder.bitcast(item_address(context, builder, kinds, arguments), vector.as_pointer())


def _repeat(builder: Any, value: Any, vector: Any) -> Any:
    first = builder.insert_element(vector(None), builder.trunc(value, vector.element), _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, vector.count)(None))


def _mask(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(truths.type.count)), _WORD)


@intrinsic
def count_in(_: Any, counts: Any, at: Any, beds: Any, beds_at: Any, which: Any, step: Any) -> Any:
    """Adds `step` to those of 32 counts, 16 of women and 16 of men, that the bits `which` name.

    Returns three night masks: where there are women, where there are men, and where they fill
    the 16 nights' `beds`.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        which, step = arguments[4:]
        address = _address(context, builder, signature.args, arguments, _COUNTS)
        chosen = builder.bitcast(builder.trunc(which, _INT), ir.VectorType(_BIT, 2 * TILE))
        steps = builder.select(chosen, _repeat(builder, step, _COUNTS), _COUNTS(None))
        counts = builder.add(builder.load(address, align=1), steps)
        mark_access(builder, builder.store(counts, address, align=1), types.uint8)
        women, men = (
            builder.shuffle_vector(counts, counts, ir.VectorType(_INT, TILE)(list(half)))
            for half in (range(TILE), range(TILE, 2 * TILE))
        )
        row = _address(context, builder, signature.args[2:], arguments[2:], women.type)
        beds, nobody = builder.load(row, align=1), women.type(None)
        truths = [
            builder.icmp_unsigned("!=", women, nobody),
            builder.icmp_unsigned("!=", men, nobody),
            builder.icmp_unsigned(">=", builder.add(women, men), beds),
        ]
        masks = [_mask(builder, truth) for truth in truths]
        return context.make_tuple(builder, signature.return_type, masks)

    result = types.UniTuple(types.int64, 3)
    return result(counts, at, beds, beds_at, types.int64, types.int64), emit


@intrinsic
def rooms_meeting(_: Any, night_masks: Any, at: Any, nights: Any) -> Any:
    """The room mask of those of 64 night masks that share a night with `nights`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        masks = builder.load(_address(context, builder, signature.args, arguments, _MASKS), align=1)
        shared = builder.and_(masks, _repeat(builder, arguments[2], _MASKS))
        return _mask(builder, builder.icmp_unsigned("!=", shared, _MASKS(None)))

    return types.int64(night_masks, at, types.int64), emit
