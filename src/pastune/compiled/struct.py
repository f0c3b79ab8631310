"""Named state that kernels reach through one pointer.

A NamedTuple of arrays is copied into every call and has each array's references counted, and
its numbers cannot change. A `Struct` keeps its numbers, and its arrays' addresses and shapes,
in one block of memory that Python and numba both read and write by name.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from pastune.compiled.choice import Choice, ChoiceType
from pastune.compiled.indexing import ForwardArray, mark_access
from pastune.support.files import sha256

_WORD = ir.IntType(64)
_LINE_PAIR = 128  # bytes; processors fetch cache lines in pairs

# By the name of a StructType. They are kept apart from it, since numba's cache pickles types.
_FUNCTIONS: dict[str, Mapping[str, Any]] = {}


class Struct:
    """Named numbers and arrays that compiled code can use, such as `params` and `memory`.

    Read a field as `memory.name`. A number can be assigned, and keeps its type. An array can be
    changed in place.

    Args:
        **fields: The ints, floats and numpy arrays, by name. Each array is copied once.
    """

    _numba_type_: "StructType"
    _address: int
    # These begin with an underscore so that they hide no user's field.
    _shared: tuple[str, ...] = ()  # arrays that nobody writes to, and that need no copy
    _negative_indices = True  # does `array[-1]` mean the last item? That costs time in a loop

    def __init__(self, /, **fields: int | float | np.ndarray) -> None:
        array_type = types.Array if self._negative_indices else ForwardArray
        words: list[int] = []
        layout: dict[str, tuple[int, Any]] = {}
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                own = np.ascontiguousarray(value) if name in self._shared else _private(value)
                array = self.__dict__[name] = own
                layout[name] = len(words), array_type(from_dtype(array.dtype), array.ndim, "C")
                words += [array.ctypes.data, *array.shape]
            elif isinstance(value, float | np.floating):
                layout[name] = len(words), types.float64
                words.append(int(np.float64(value).view(np.int64)))
            else:
                layout[name] = len(words), getattr(value, "_numba_type_", types.int64)
                words.append(int(value))
        block = _private(np.array(words, dtype=np.int64))
        self.__dict__.update(
            _block=block, _address=block.ctypes.data, _numba_type_=StructType(layout)
        )

    def _attach(
        self, tag: str, compiled: Mapping[str, Any], plain: Mapping[str, Any], **structs: "Struct"
    ) -> None:
        """Adds functions, and puts Structs in the place of whole numbers that kept it for them.

        Kernels call the `compiled` functions directly, and `tag` must identify those. Python
        gets the `plain` ones.
        """
        layout = dict(self._numba_type_.layout)
        for name, struct in structs.items():
            self._slot(name)[0] = struct._address
            layout[name] = layout[name][0], struct._numba_type_
        kind = StructType(layout, tag)
        _FUNCTIONS.setdefault(kind.name, compiled)
        self.__dict__.update(structs, **plain, _numba_type_=kind)

    def _view(self, names: Mapping[str, str]) -> "Struct":
        """The same memory under other names, as `StructType.view` describes."""
        view = object.__new__(Struct)
        arrays = {new: vars(self)[old] for new, old in names.items() if old in vars(self)}
        kind = self._numba_type_.view(names)
        vars(view).update(arrays, _block=self._block, _address=self._address, _numba_type_=kind)
        return view

    def _slot(self, name: str) -> np.ndarray:
        if name.startswith("_") or name not in self._numba_type_.layout:
            raise AttributeError(name)
        offset, kind = self._numba_type_.layout[name]
        return self._block[offset : offset + 1].view(
            np.float64 if kind == types.float64 else np.int64
        )

    def __getattr__(self, name: str) -> Any:
        value, kind = self._slot(name).item(), self._numba_type_.layout[name][1]
        return Choice(kind.words[value], kind.words) if isinstance(kind, ChoiceType) else value

    def __setattr__(self, name: str, value: float) -> None:
        slot, kind = self._slot(name), self._numba_type_.layout[name][1]
        _check_assignment(name, kind, isinstance(value, float | np.floating))
        slot[0] = value


def _check_assignment(name: str, kind: Any, is_float: bool) -> None:
    if not isinstance(kind, types.Number):
        raise TypeError(f"{name} is an array: assign to its items, as in {name}[:] = ...")
    if isinstance(kind, types.Integer) and is_float:
        raise TypeError(f"{name} holds whole numbers: start it as a float, such as 0.0")


def _private(array: np.ndarray) -> np.ndarray:
    """A copy with cache lines of its own: threads that write to one line slow each other down."""
    raw = np.zeros(array.nbytes + 3 * _LINE_PAIR, dtype=np.uint8)
    copy = raw[-raw.ctypes.data % _LINE_PAIR :][: array.nbytes].view(array.dtype)
    copy[:] = array.ravel()
    return copy.reshape(array.shape)


class StructType(types.Type):
    def __init__(self, layout: dict[str, tuple[int, Any]], tag: str = "") -> None:
        self.layout = layout
        fields = [(name, kind.mangling_args) for name, (_, kind) in layout.items()]
        super().__init__(f"Struct_{sha256(str(fields) + tag)[:12]}")

    @property
    def own_fields(self) -> list[Any]:
        """Tells it from other types, as far as a kernel sees that uses nothing attached to it."""
        return [
            (name, offset, kind.mangling_args)
            for name, (offset, kind) in self.layout.items()
            if not isinstance(kind, StructType)
        ]

    def view(self, names: Mapping[str, str]) -> "StructType":
        """The type that has only some of the fields. `names` gives the old name for each new."""
        layout = {new: self.layout[old] for new, old in names.items()}
        return StructType(layout, tag=str([offset for offset, _ in layout.values()]))


def as_view(names: Mapping[str, str]) -> Any:
    """What does in a kernel as `Struct._view` does in Python. It takes no time."""

    @intrinsic
    def convert(_: Any, kind: Any) -> Any:
        return kind.view(names)(kind), lambda context, builder, signature, values: values[0]

    return convert


@intrinsic
def word_at(_: Any, address: Any) -> Any:
    """The 64 bits at the address of a Struct's number, for a kernel that knows not its name."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], _WORD.as_pointer()))

    return types.int64(types.int64), emit


@register_model(StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, struct_type: StructType) -> None:
        super().__init__(manager, struct_type, _WORD.as_pointer())


@unbox(StructType)
def _unbox(struct_type: StructType, struct: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(struct, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(c.builder.bitcast(pointer, _WORD.as_pointer()))


@infer_getattr
class _StructAttributes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct_type: StructType, name: str) -> Any:
        if function := _FUNCTIONS.get(struct_type.name, {}).get(name):
            return types.Dispatcher(function)
        return struct_type.layout[name][1] if name in struct_type.layout else None


def _word(builder: Any, struct: Any, offset: int, kind: Any = _WORD) -> Any:
    return builder.bitcast(builder.gep(struct, [_WORD(offset)]), kind.as_pointer())


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, struct_type: StructType, struct: Any, name: str) -> Any:
    if name not in struct_type.layout:  # a function, which its type alone identifies
        return context.get_dummy_value()
    offset, kind = struct_type.layout[name]
    if not isinstance(kind, types.Array):
        load = builder.load(_word(builder, struct, offset, context.get_value_type(kind)))
        return mark_access(builder, load, offset)
    item = context.get_data_type(kind.dtype)
    words = [builder.load(_word(builder, struct, offset, item.as_pointer()))]
    words += [builder.load(_word(builder, struct, offset + 1 + k)) for k in range(kind.ndim)]
    for word in words:  # an array never moves, so the compiler may keep these in registers
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    data, *shape = words
    strides = [_WORD(context.get_abi_sizeof(item))]
    for extent in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], extent))
    array = context.make_array(kind)(context, builder)
    # Python owns the memory: with no meminfo there are no references to count.
    context.populate_array(
        array,
        data=data,
        shape=cgutils.pack_array(builder, shape),
        strides=cgutils.pack_array(builder, strides),
        itemsize=strides[-1],
        meminfo=None,
    )
    return array._getvalue()


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (struct_type, given), (struct, value) = signature.args, arguments
    offset, kind = struct_type.layout[name]
    _check_assignment(name, kind, isinstance(given, types.Float))
    slot = _word(builder, struct, offset, context.get_value_type(kind))
    mark_access(builder, builder.store(context.cast(builder, value, given, kind), slot), offset)
