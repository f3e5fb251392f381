"""Sets and dicts that compiled code only reads, from `self` or from a module: sorted keys, searched by halving."""

from __future__ import annotations

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.extending import lower_builtin, overload, typeof_impl

from giraphy.compiler.attributes import Attribute
from giraphy.compiler.datatypes.heap import Arena
from giraphy.compiler.language.handles import Member, Run, Span, Triple, bind, triple
from giraphy.compiler.machine.emit import I64
from giraphy.compiler.machine.functions import Function


@triple
class Table(Triple, types.IterableType):
    """Its value is the keys, the address of the values, and their count. `Attribute.table` lays them out."""

    def __init__(self, attribute: Attribute) -> None:
        super().__init__(attribute.form)
        self.attribute = attribute

    @property
    def iterator_type(self) -> Any:
        return self.member("_keys").kind.iterator_type

    def find(self, name: str) -> Member:
        if name in _DICT_METHODS and self.attribute.form == "dict":
            return bind(self, _DICT_METHODS[name]).member
        if name not in ("_keys", "_values", "_sorted_keys", "_sorted_values"):
            return super().find(name)
        of_keys = name.endswith("keys")
        span = Span(name, self.attribute.keys if of_keys else self.attribute.layout, copy=False)

        def emit(context: Any, builder: Any, value: Any) -> Any:
            keys, values, count = cgutils.unpack_tuple(builder, value)
            start = I64(0) if "sorted" in name else count
            base = keys if of_keys else builder.inttoptr(values, keys.type)
            return span.make(builder, base, start, builder.add(start, count))

        return Member(span, emit)


@lower_builtin("getiter", Table)
def _start(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    keys = signature.args[0].member("_keys")
    start = context.get_function("getiter", signature.return_type(keys.kind))
    return start(builder, [keys.emit(context, builder, arguments[0])])


class ConstantTable:
    def __init__(self, attribute: Attribute, value: Any) -> None:
        self.kind, self.columns = Table(attribute), attribute.table(value, Arena())


typeof_impl.register(ConstantTable)(lambda table, context: table.kind)


@lower_constant(Table)
def _constant(context: Any, builder: Any, kind: Table, table: ConstantTable) -> Any:
    words = [cgutils.create_constant_array(I64, [0, *column.reshape(-1).tolist()]) for column in table.columns]
    keys, values = (builder.gep(cgutils.global_constant(builder, "table", each), [I64(0), I64(1)]) for each in words)
    return kind.make(builder, keys, builder.ptrtoint(values, I64), I64(len(table.columns[0]) // 2))


@Function
def _place(table: Any, key: Any) -> int:
    keys = table._sorted_keys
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
    return default if place < 0 else table._sorted_values[place]


_DICT_METHODS = {
    "get": _get,
    "keys": Function(lambda table: table._keys),
    "values": Function(lambda table: table._values),
    "items": Function(lambda table: list(zip(table._keys, table._values))),  # noqa: B905
}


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
        return table._sorted_values[place]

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


@overload(operator.not_)
def _lack(value: Any) -> Any:
    def empty(value: Any) -> Any:
        return len(value) == 0

    return empty if isinstance(value, (Table, Run)) else None
