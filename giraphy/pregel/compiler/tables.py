"""Sets and dicts that compiled code only reads, from `self` or from a module: sorted keys, searched by halving."""

from __future__ import annotations

import operator
from typing import Any

from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.extending import overload, typeof_impl

from giraphy.pregel.attributes import Attribute
from giraphy.pregel.compiler.handles import Member, Span, Triple, bind, triple
from giraphy.pregel.heap import Arena
from giraphy.pregel.native.emit import I64
from giraphy.pregel.native.functions import Function


@triple
class Table(Triple):
    """Its value is the keys, the address of the values, and their count."""

    def __init__(self, attribute: Attribute) -> None:
        super().__init__(attribute.form)
        self.attribute = attribute

    def find(self, name: str) -> Member:
        if name == "get" and self.attribute.form == "dict":
            return bind(self, _get).member
        if name not in ("_keys", "_values"):
            return super().find(name)
        span = Span(name, self.attribute.keys if name == "_keys" else self.attribute.layout, copy=False)

        def emit(context: Any, builder: Any, value: Any) -> Any:
            keys, values, count = cgutils.unpack_tuple(builder, value)
            return span.make(builder, keys if name == "_keys" else builder.inttoptr(values, keys.type), I64(0), count)

        return Member(span, emit)


class ConstantTable:
    def __init__(self, attribute: Attribute, value: Any) -> None:
        self.kind, self.columns = Table(attribute), attribute.table(value, Arena())


typeof_impl.register(ConstantTable)(lambda table, context: table.kind)


@lower_constant(Table)
def _constant(context: Any, builder: Any, kind: Table, table: ConstantTable) -> Any:
    words = [cgutils.create_constant_array(I64, [0, *column.reshape(-1).tolist()]) for column in table.columns]
    keys, values = (builder.gep(cgutils.global_constant(builder, "table", each), [I64(0), I64(1)]) for each in words)
    return kind.make(builder, keys, builder.ptrtoint(values, I64), I64(len(table.columns[0])))


@Function
def _place(table: Any, key: Any) -> int:
    keys = table._keys
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) // 2
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low if low < len(keys) and keys[low] == key else -1


@Function
def _get(table: Any, key: Any, default: Any = None) -> Any:
    place = _place(table, key)
    return default if place < 0 else table._values[place]


@overload(operator.contains)
def _contains(table: Any, key: Any) -> Any:
    def contains(table: Any, key: Any) -> Any:
        return _place(table, key) >= 0

    return contains if isinstance(table, Table) else None


@overload(operator.getitem)
def _get_item(table: Any, key: Any) -> Any:
    def get_item(table: Any, key: Any) -> Any:
        place = _place(table, key)
        if place < 0:
            raise KeyError("the dict has no such key")
        return table._values[place]

    return get_item if isinstance(table, Table) and table.attribute.form == "dict" else None


@overload(len)
def _length(table: Any) -> Any:
    def length(table: Any) -> Any:
        return len(table._keys)

    return length if isinstance(table, Table) else None


@overload(bool)
def _truth(value: Any) -> Any:
    def filled(value: Any) -> Any:
        return len(value) > 0

    return filled if isinstance(value, Table) else None
