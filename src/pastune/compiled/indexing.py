"""Quick reading and writing of the arrays of a Struct."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model


class ForwardArray(types.Array):
    """An array whose indices are taken as unsigned, so that none is tested for its sign."""

    def __init__(self, dtype: Any, ndim: int, layout: str) -> None:
        super().__init__(dtype, ndim, layout, name=f"forward_array({dtype}, {ndim}d, {layout})")


register_model(ForwardArray)(models.ArrayModel)


def mark_access(builder: Any, access: Any, place: object) -> Any:
    """Tells LLVM that a load or a store is apart from those of any other `place`.

    A place is the type of an array's items, or the offset of a Struct's number. Without this,
    each store to an array would make the code load all numbers again.
    """
    node, zero = builder.module.add_metadata, ir.IntType(64)(0)
    kind = node([str(place), node(["pastune"]), zero])
    access.set_metadata("tbaa", node([kind, kind, zero]))
    return access


def item_address(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
    """Where the item lies that the first two arguments name: an array, and its indices."""
    (array_type, index_type), (array, index) = kinds[:2], arguments[:2]
    is_tuple = isinstance(index_type, types.BaseTuple)
    values = cgutils.unpack_tuple(builder, index) if is_tuple else [index]
    given = zip(values, _index_types(index_type), strict=True)
    indices = [context.cast(builder, value, kind, types.uintp) for value, kind in given]
    array = context.make_array(array_type)(context, builder, array)
    return cgutils.get_item_pointer(
        context, builder, array_type, array, indices, boundscheck=context.enable_boundscheck
    )


def _index_types(index_type: Any) -> list[Any]:
    return list(index_type) if isinstance(index_type, types.BaseTuple) else [index_type]


def _indexing(operation: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (array_type, index_type, *value_type), (array, index, *value) = signature.args, arguments
        kinds = _index_types(index_type)
        if len(kinds) == array_type.ndim and all(isinstance(k, types.Integer) for k in kinds):
            address = item_address(context, builder, signature.args, arguments)
            if operation is operator.getitem:
                return mark_access(builder, builder.load(address), array_type.dtype)
            item = context.cast(builder, value[0], value_type[0], array_type.dtype)
            mark_access(builder, builder.store(item, address), array_type.dtype)
            return context.get_dummy_value()
        # A row or a slice is left to numba.
        unsigned = types.uintp
        if isinstance(index_type, types.BaseTuple):
            unsigned = types.Tuple([unsigned if isinstance(k, types.Integer) else k for k in kinds])
        index = context.cast(builder, index, index_type, unsigned)
        plain = signature.return_type(array_type.copy(), unsigned, *value_type)
        return context.get_function(operation, plain)(builder, [array, index, *value])

    return emit


for _index in (types.Integer, types.BaseTuple):
    lower_builtin(operator.getitem, ForwardArray, _index)(_indexing(operator.getitem))
    lower_builtin(operator.setitem, ForwardArray, _index, types.Any)(_indexing(operator.setitem))
