"""The compiled `vertex` and its edges. They point at one cursor, which is on the sweep's stack.

Once everything is inlined the cursor's fields become registers, and a `send` to `edge.target` is an update of a slot.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, typing
from numba.core.errors import TypingError
from numba.np import arrayobj

from giraphy.compiler import abi
from giraphy.compiler.abi import HALTED
from giraphy.compiler.blueprint import Blueprint
from giraphy.compiler.datatypes.codec import weight_records
from giraphy.compiler.datatypes.ids import GOLDEN, wrapped
from giraphy.compiler.datatypes.reducers import Reducer
from giraphy.compiler.datatypes.words import ID, INT, Layout
from giraphy.compiler.language.handles import Handle, Member, Method, Run, Triple, triple
from giraphy.compiler.language.word_access import Records, numba_type
from giraphy.compiler.machine.emit import F64, I8, I32, I64
from giraphy.compiler.machine.functions import opaque

# The sweep's first arguments, which the cursor holds pointers to.
ARRAYS = {"registers": "Longs", "constants": "Longs", "tallies": "Longs", "keys": "Longs", "values": "Words"}
ARRAYS |= {"status": "Bytes", "given": "Bytes", "starts": "Longs", "degrees": "Longs", "slots": "Ints"}
ARRAYS |= {"slot_keys": "Longs", "out_words": "Words", "out_counts": "Ints", "out_touched": "Ints"}
NUMBERS = ("number", "last_key", "last_slot", "draws", "sent", "touched")
_FIELDS = (*ARRAYS, *NUMBERS)
_POINTERS = [{"Bytes": I8, "Ints": I32}.get(kind, I64).as_pointer() for kind in ARRAYS.values()]
CURSOR = ir.LiteralStructType([*_POINTERS, *[I64] * len(NUMBERS)])
_IDS = types.Array(types.int64, 1, "C")


class Cursor(Records):
    def __init__(self, context: Any, builder: Any, pointer: Any) -> None:
        self.builder, self.struct = builder, builder.bitcast(pointer, CURSOR.as_pointer())
        super().__init__(context, builder, self["registers"])

    def _field(self, name: str) -> Any:
        return self.builder.gep(self.struct, [I32(0), I32(_FIELDS.index(name))], inbounds=True)

    def __getitem__(self, name: str) -> Any:
        return self.builder.load(self._field(name))

    def __setitem__(self, name: str, value: Any) -> None:
        self.builder.store(value, self._field(name))

    def bump(self, name: str, amount: Any = None) -> Any:
        self[name] = self.builder.add(self[name], amount or I64(1))
        return self[name]

    def own(self, array: str) -> Any:
        return self.get(self[array], self["number"])

    def slot(self, edge: Any) -> Any:
        return self.builder.zext(self.get(self["slots"], edge), I64)

    def log(self, name: str, heads: list[Any], layout: Layout | None = None, record: Any = None) -> None:
        place = self.reserve(name, len(heads) + (layout.width if layout else 0))
        for at, head in enumerate(heads):
            self.put(head, place, at)
        if layout:
            self.keep(layout, record, self.at(place, len(heads)))


def reading(kind: Any, read: Callable[[Cursor], Any]) -> Member:
    return Member(kind, lambda context, builder, pointer: read(Cursor(context, builder, pointer)))


@triple
class Edge(Triple):
    def __init__(self, layout: Layout) -> None:
        super().__init__("edge")
        self.layout = layout

    def find(self, name: str) -> Member:
        if name == "target":
            return Member(types.int64, self._target)
        return Member(numba_type(self.layout, "edge_type"), self._value) if name == "value" else super().find(name)

    def _target(self, context: Any, builder: Any, edge: Any) -> Any:
        pointer, index, _ = cgutils.unpack_tuple(builder, edge)
        cursor = Cursor(context, builder, pointer)
        cursor["last_slot"] = slot = cursor.slot(index)
        cursor["last_key"] = key = cursor.get(cursor["slot_keys"], slot)
        return key

    def _record(self, cursor: Cursor, edge: Any) -> Any:
        offset = cursor.builder.mul(
            cursor.builder.extract_value(edge, 1), cursor.get(cursor.registers, abi.EDGE_STRIDE)
        )
        return cursor.at(cursor.pointer(cursor.get(cursor.registers, abi.EDGE_VALUES)), offset)

    def _value(self, context: Any, builder: Any, edge: Any) -> Any:
        cursor = Cursor(context, builder, builder.extract_value(edge, 0))
        return cursor.load(self.layout, self._record(cursor, edge))

    def assign(self, context: Any, builder: Any, owner: Any, name: str, kind: Any, value: Any) -> None:
        if name != "value":
            super().assign(context, builder, owner, name, kind, value)
        cursor = Cursor(context, builder, builder.extract_value(owner, 0))
        record = cursor.encode(self.layout, "edge_type", kind, value)
        with builder.if_then(cgutils.is_null(builder, cursor.get(cursor.registers, abi.EDGES_WRITABLE)), likely=False):
            cursor.ask(abi.WRITE_EDGES)
        cursor.keep(self.layout, record, self._record(cursor, owner), "kept", replacing=True)


@triple
class Edges(Run):
    def item(self, context: Any, builder: Any, base: Any, index: Any) -> Any:
        return self.dtype.make(builder, base, index, index)

    def find(self, name: str) -> Member:
        if name != "targets":
            return super().find(name)
        return Method(self, name, lambda arguments, keywords: typing.signature(_IDS), self._targets).member

    def _targets(self, context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        pointer, start, stop = cgutils.unpack_tuple(builder, arguments[0])
        cursor, length = Cursor(context, builder, pointer), builder.sub(stop, start)
        array = arrayobj._empty_nd_impl(context, builder, _IDS, [length])
        with cgutils.for_range(builder, length) as loop:
            cursor.put(
                cursor.get(cursor["slot_keys"], cursor.slot(builder.add(start, loop.index))), array.data, loop.index
            )
        return array._getvalue()


@opaque
class Vertex(Handle):
    """Each method `_do_NAME` emits `vertex.NAME(...)`, given the cursor and a (type, value) pair for each argument."""

    def __init__(self, blueprint: Blueprint, operation_of: Callable[[Reducer], Any]) -> None:
        super().__init__("vertex")
        self._blueprint, self._schema, self._operation_of = blueprint, blueprint.schema, operation_of
        self.layout, self.sends = blueprint.schema.value, blueprint.phase.sends
        self._edges = Edges("edges", Edge(blueprint.schema.edge))
        self.counters: list[str] = []

    def find(self, name: str) -> Member:
        registers = {"superstep": abi.SUPERSTEP, "num_vertices": abi.NUM_VERTICES, "num_edges": abi.NUM_EDGES}
        if name in registers:
            return reading(types.int64, lambda cursor: cursor.get(cursor.registers, registers[name]))
        if name == "id":
            return reading(types.int64, lambda cursor: cursor.own("keys"))
        if name == "has_input_value":
            return reading(types.boolean, lambda cursor: cgutils.is_not_null(cursor.builder, cursor.own("given")))
        if name == "value":
            return reading(
                numba_type(self.layout, "value_type"), lambda cursor: cursor.load(self.layout, self._record(cursor))
            )
        if name in ("edges", "in_edges"):
            return reading(self._edges, lambda cursor: self._edges_in(cursor, self._row(cursor, name == "in_edges")))
        return self._method(name).member if hasattr(self, f"_do_{name}") else super().find(name)

    def assign(self, context: Any, builder: Any, owner: Any, name: str, kind: Any, value: Any) -> None:
        if name != "value":
            super().assign(context, builder, owner, name, kind, value)
        cursor = Cursor(context, builder, owner)
        record = cursor.encode(self.layout, "value_type", kind, value)
        cursor.keep(self.layout, record, self._record(cursor), "kept", replacing=True)

    def _record(self, cursor: Cursor) -> Any:
        return cursor.at(cursor["values"], cursor["number"], self.layout.width)

    def _row(self, cursor: Cursor, incoming: bool) -> Any:
        if incoming and self._schema.lanes == 1:
            message = 'a vertex knows the edges that reach it only with direction = "both"'
            cursor.raise_unless(cgutils.false_bit, ValueError, message)
        return cursor.builder.add(cursor.builder.mul(cursor["number"], I64(self._schema.lanes)), I64(int(incoming)))

    def _edges_in(self, cursor: Cursor, row: Any) -> Any:
        start = cursor.get(cursor["starts"], row)
        return self._edges.make(
            cursor.builder, cursor.struct, start, cursor.builder.add(start, cursor.get(cursor["degrees"], row))
        )

    def _method(self, name: str) -> Method:
        body = getattr(self, f"_do_{name}")

        def typed(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            try:
                inspect.signature(body).bind(None, *arguments)
                if keywords:
                    raise TypeError("it takes no keywords")
            except TypeError as error:
                raise TypingError(f"vertex.{name}: {error}") from None
            if name == "aggregated":
                layout = self._aggregator(arguments[0])[1].layout
                return typing.signature(numba_type(layout, readonly=True), *arguments)
            return typing.signature(types.float64 if name == "random" else types.none, *arguments)

        def emit(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
            result = body(Cursor(context, builder, values[0]), *zip(signature.args, values[1:], strict=True))
            return context.get_dummy_value() if result is None else result

        return Method(self, name, typed, emit)

    def _aggregator(self, name: Any) -> tuple[int, Any]:
        """Its place and its reducer."""
        try:
            reducer = self._schema.aggregator(_text(name)).reducer
        except LookupError as error:
            raise TypingError(str(error)) from None
        numba_type(reducer.layout, f"aggregator {_text(name)!r}")
        return self._blueprint.aggregate_at[_text(name)], reducer

    def _key(self, cursor: Cursor, id: Any) -> Any:
        return cursor.get(cursor.encode(ID, "the id of a vertex", *id))

    def _do_vote_to_halt(self, cursor: Cursor) -> None:
        cursor.put(I8(HALTED), cursor["status"], cursor["number"])

    def _do_random(self, cursor: Cursor) -> Any:
        builder = cursor.builder
        seed = _mix(builder, builder.xor(cursor.get(cursor.registers, abi.STREAM), cursor.own("keys")))
        bits = _mix(builder, builder.add(seed, builder.mul(cursor.bump("draws"), I64(wrapped(GOLDEN)))))
        return builder.fmul(builder.sitofp(builder.lshr(bits, I64(11)), F64), F64(2.0**-53))

    def _do_send(self, cursor: Cursor, target: Any, message: Any) -> None:
        builder, combiner = cursor.builder, self._blueprint.phase.combiner
        key, record = self._key(cursor, target), cursor.encode(self.sends, "message_type", *message)
        slot = cursor["last_slot"]
        along_edge = builder.and_(
            builder.icmp_signed("==", key, cursor["last_key"]), builder.icmp_signed(">=", slot, I64(0))
        )

        def note_slot() -> None:
            cursor.put(builder.trunc(slot, I32), cursor["out_touched"], cursor["touched"])
            cursor.bump("touched")

        with builder.if_else(along_edge) as (by_slot, by_key):
            with by_slot:
                if combiner is None:
                    cursor.log("direct", [slot], self.sends, record)
                else:
                    place, flag = (
                        cursor.at(cursor["out_words"], slot, self.sends.width),
                        cursor.at(cursor["out_counts"], slot),
                    )
                    cursor.deposit(combiner, self._operation_of(combiner), record, place, flag, note_slot)
            with by_key:
                cursor.log("keyed", [key], self.sends, record)
        cursor.bump("sent")

    def _do_send_to_neighbors(self, cursor: Cursor, message: Any) -> None:
        self._broadcast(cursor, self._row(cursor, False), message)

    def _do_send_to_in_neighbors(self, cursor: Cursor, message: Any) -> None:
        self._broadcast(cursor, self._row(cursor, True), message)

    def _broadcast(self, cursor: Cursor, row: Any, message: Any) -> None:
        degree = cursor.get(cursor["degrees"], row)
        with cursor.builder.if_then(cgutils.is_not_null(cursor.builder, degree)):
            cursor.log("broadcast", [row], self.sends, cursor.encode(self.sends, "message_type", *message))
            cursor.bump("sent", degree)

    def _do_aggregate(self, cursor: Cursor, name: Any, value: Any) -> None:
        at, reducer = self._aggregator(name[0])
        record = cursor.encode(reducer.layout, f"aggregator {_text(name[0])!r}", *value)
        flag = cursor.at(cursor["tallies"], at)
        cursor.deposit(reducer, self._operation_of(reducer), record, cursor.at(flag, 1), flag)

    def _do_aggregated(self, cursor: Cursor, name: Any) -> Any:
        at, reducer = self._aggregator(name[0])
        return cursor.load(reducer.layout, cursor.at(cursor["constants"], at + 1), readonly=True)

    def _do_count(self, cursor: Cursor, name: Any, amount: Any = None) -> None:
        if (counter := _text(name[0])) not in self.counters:
            self.counters.append(counter)
        tally = cursor.at(cursor["tallies"], self._blueprint.tally_words + self.counters.index(counter))
        more = cursor.get(cursor.encode(INT, "a counter", *amount)) if amount else I64(1)
        cursor.put(cursor.builder.add(cursor.get(tally), more), tally)

    def _do_add_vertex(self, cursor: Cursor, id: Any, value: Any = None) -> None:
        if value is None:
            return cursor.log("add_vertex", [self._key(cursor, id), *[I64(0)] * self.layout.width])
        cursor.log("add_vertex", [self._key(cursor, id)], self.layout, cursor.encode(self.layout, "value_type", *value))

    def _do_remove_vertex(self, cursor: Cursor, id: Any) -> None:
        cursor.log("remove_vertex", [self._key(cursor, id)])

    def _do_add_edge(self, cursor: Cursor, source: Any, target: Any, value: Any = None) -> None:
        ends, layout = [self._key(cursor, source), self._key(cursor, target)], self._schema.edge
        if value is None:
            return cursor.log("add_edge", [*ends, *map(I64, weight_records(layout, np.ones(1))[0].tolist())])
        cursor.log("add_edge", ends, layout, cursor.encode(layout, "edge_type", *value))

    def _do_remove_edge(self, cursor: Cursor, source: Any, target: Any) -> None:
        cursor.log("remove_edge", [self._key(cursor, source), self._key(cursor, target)])


def _text(kind: Any) -> str:
    if not isinstance(kind, types.StringLiteral):
        raise TypingError("the name of an aggregator or a counter must be a constant")
    return kind.literal_value


def _mix(builder: Any, x: Any) -> Any:
    """As `ids.mix` does."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        x = builder.mul(builder.xor(x, builder.lshr(x, I64(shift))), I64(wrapped(factor)))
    return x
