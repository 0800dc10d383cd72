"""Records of arrays that kernels pass to each other as one address.

numba passes a named tuple by value, seven words for each array. With fifty arrays, that copying is most of what a
search does, and most of what has to be compiled.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, models, register_model, unbox

from chromip.core.arrays import Ints

WORD = ir.IntType(64)


@dataclass_transform(frozen_default=True)
class Record:
    """A frozen dataclass of arrays, whole numbers, records, and tuples of these. Kernels may write to its arrays."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    def __getstate__(self) -> dict[str, Any]:
        """Its addresses mean nothing in another process."""
        return self._fields

    @property
    def _fields(self) -> dict[str, Any]:
        own: Any = self
        return {one.name: getattr(self, one.name) for one in fields(own)}

    @cached_property
    def _table(self) -> Ints:
        return np.array([word for value in self._fields.values() for word in _words(value)], np.int64)

    @cached_property
    def _address(self) -> int:
        return self._table.ctypes.data

    @cached_property
    def _numba_type_(self) -> RecordType:
        return RecordType(type(self).__name__, tuple((name, numba.typeof(one)) for name, one in self._fields.items()))


class RecordType(types.Type):
    def __init__(self, title: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = members
        super().__init__(title)

    @property
    def key(self) -> Any:
        return self.name, self.members

    @property
    def mangling_args(self) -> Any:
        return self.name, [kind for _, kind in self.members]


def _words(value: Any) -> Iterator[int]:
    """An array is its address, its shape and its strides."""
    if isinstance(value, np.ndarray):
        yield from (value.ctypes.data, *value.shape, *value.strides)
    elif isinstance(value, tuple):
        yield from (word for part in value for word in _words(part))
    else:
        yield value._address if isinstance(value, Record) else value.__index__()


def _count_of_words(kind: Any) -> int:
    if isinstance(kind, types.Array):
        return 1 + 2 * kind.ndim
    return sum(map(_count_of_words, kind)) if isinstance(kind, types.BaseTuple) else 1


def _loaded(context: Any, builder: Any, table: Any, at: int, kind: Any) -> Any:
    """The value whose words start at this place of a table."""
    if isinstance(kind, types.BaseTuple):
        places = np.cumsum([at, *map(_count_of_words, kind)]).tolist()
        return context.make_tuple(builder, kind, [_loaded(context, builder, table, *own) for own in zip(places, kind)])
    words = [builder.load(builder.gep(table, [WORD(at + i)], inbounds=True)) for i in range(_count_of_words(kind))]
    for word in words:  # a table never changes, so a loop need read it only once
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    if isinstance(kind, RecordType):
        return builder.inttoptr(words[0], WORD.as_pointer())
    if not isinstance(kind, types.Array):
        return context.cast(builder, words[0], types.int64, kind)
    array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    context.populate_array(
        array,
        data=builder.inttoptr(words[0], item.as_pointer()),
        shape=words[1 : 1 + kind.ndim],
        strides=words[1 + kind.ndim :],
        itemsize=WORD(context.get_abi_sizeof(item)),
        meminfo=None,
    )
    return array._getvalue()


@register_model(RecordType)
class _AsAddress(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: RecordType) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@unbox(RecordType)
def _unboxed(kind: RecordType, record: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(record, "_address")
    table = call.builder.bitcast(call.pyapi.long_as_voidptr(address), WORD.as_pointer())
    call.pyapi.decref(address)
    return NativeValue(table, is_error=cgutils.is_not_null(call.builder, call.pyapi.err_occurred()))


@infer_getattr
class _MemberTypes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, kind: RecordType, name: str) -> Any:
        return dict(kind.members).get(name)


@lower_getattr_generic(RecordType)
def _member(context: Any, builder: Any, kind: RecordType, table: Any, name: str) -> Any:
    place = [member for member, _ in kind.members].index(name)
    at = sum(_count_of_words(earlier) for _, earlier in kind.members[:place])
    return _loaded(context, builder, table, at, kind.members[place][1])
