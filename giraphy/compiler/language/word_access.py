"""The code that moves values between Numba's types and records of words, and combines records."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.cpython.listobj import ListInstance
from numba.np import arrayobj, numpy_support

from giraphy.compiler import abi
from giraphy.compiler.datatypes.reducers import UNEQUAL_LENGTHS, Reducer
from giraphy.compiler.datatypes.words import Layout
from giraphy.compiler.machine.emit import F64, I8, I64, call_back, make_array

_NUMBERS = (types.Integer, types.Float, types.Boolean)
_SCALARS = {"int": types.int64, "id": types.int64, "float": types.float64, "bool": types.boolean}


def numba_type(layout: Layout, role: str = "a type", readonly: bool = False) -> Any:
    if layout.kind == "object":
        raise TypingError(f"{role} is not declared as a number, an array or a tuple of those")
    if layout.kind == "tuple":
        return types.BaseTuple.from_types([numba_type(field, role, readonly) for field in layout.fields], layout.cls)
    if layout.kind == "array":
        return types.Array(numpy_support.from_dtype(layout.item), 1, "C", readonly=readonly)
    return _SCALARS[layout.kind]


def call(context: Any, builder: Any, callee: Any, kinds: list[Any], values: list[Any]) -> tuple[Any, Any]:
    """Call anything that has a Numba type, and return the type of the result and the result."""
    signature = context.typing_context.resolve_function_type(callee, tuple(kinds), {})
    if signature is None or len(signature.args) != len(values):
        raise TypingError(f"{callee} cannot be called with {', '.join(map(str, kinds))}")
    values = [context.cast(builder, *each) for each in zip(values, kinds, signature.args, strict=True)]
    receiver = [context.get_dummy_value()] if signature.recvr else []
    return signature.return_type, context.get_function(callee, signature)(builder, receiver + values)


class Records:
    """Emits into the body of a Numba function, where it can raise. Pointers are to 64-bit words."""

    def __init__(self, context: Any, builder: Any, registers: Any = None) -> None:
        self.context, self.builder, self.registers = context, builder, registers

    def at(self, pointer: Any, offset: Any, stride: int = 1) -> Any:
        offset = I64(offset) if isinstance(offset, int) else offset
        return self.builder.gep(pointer, [self.builder.mul(offset, I64(stride))], inbounds=True)

    def get(self, pointer: Any, offset: Any = 0) -> Any:
        return self.builder.load(self.at(pointer, offset))

    def put(self, value: Any, pointer: Any, offset: Any = 0) -> None:
        self.builder.store(value, self.at(pointer, offset))

    def pointer(self, address: Any, item: Any = I64) -> Any:
        return self.builder.inttoptr(address, item.as_pointer())

    def raise_unless(self, condition: Any, exception: type, *message: str) -> None:
        with self.builder.if_then(self.builder.not_(condition), likely=False):
            self.context.call_conv.return_user_exc(self.builder, exception, message)

    def ask(self, request: int, first: Any = 0, second: Any = 0) -> None:
        answer = call_back(self.builder, request, first, second)
        self.raise_unless(self.builder.icmp_signed("!=", answer, I64(0)), abi.Escaped)

    def reserve(self, buffer: str, words: Any) -> Any:
        """The next words of a log or an arena."""
        builder, number = self.builder, abi.BUFFERS.index(buffer)
        words = I64(words) if isinstance(words, int) else words
        free, size = self.at(self.registers, abi.FIRST_BUFFER + 2 * number), builder.mul(words, I64(8))
        with builder.if_then(
            builder.icmp_signed(">", builder.add(self.get(free), size), self.get(free, 1)), likely=False
        ):
            self.ask(abi.GROW, number, words)
        address = self.get(free)
        self.put(builder.add(address, size), free)
        return self.pointer(address)

    def load(self, layout: Layout, record: Any, copy: bool = False, readonly: bool = False) -> Any:
        context, builder, kind = self.context, self.builder, numba_type(layout, readonly=readonly)
        if layout.kind == "tuple":
            fields = [self.load(field, self.at(record, at), copy, readonly) for at, field in layout.placed]
            return context.make_tuple(builder, kind, fields)
        word = self.get(record)
        if layout.kind == "array":
            size = self.get(record, 1)
            length = builder.udiv(size, I64(layout.item.itemsize))
            if not copy:
                return make_array(context, builder, kind, self.pointer(word), [length])
            array = arrayobj._empty_nd_impl(context, builder, kind, [length])
            cgutils.raw_memcpy(builder, array.data, self.pointer(word), size, 1)
            return array._getvalue()
        if layout.kind == "bool":
            return builder.icmp_signed("!=", word, I64(0))
        return builder.bitcast(word, F64) if layout.kind == "float" else word

    def encode(self, layout: Layout, role: str, kind: Any, value: Any) -> Any:
        """A record on the stack, whose arrays may still be the caller's: `keep` it before they change."""
        numba_type(layout, role)
        record = cgutils.alloca_once(self.builder, I64, layout.width)
        self._encode(layout, f"{role}, which is {layout}", kind, value, record)
        return record

    def _encode(self, layout: Layout, role: str, kind: Any, value: Any, record: Any) -> None:
        context, builder = self.context, self.builder
        if isinstance(kind, types.Optional):
            kind, value = kind.type, context.cast(builder, value, kind, kind.type)
        if layout.kind == "tuple" and isinstance(kind, types.BaseTuple) and len(kind) == len(layout.fields):
            for (at, field), item_kind, item in zip(
                layout.placed, kind, cgutils.unpack_tuple(builder, value), strict=True
            ):
                self._encode(field, role, item_kind, item, self.at(record, at))
        elif layout.kind == "array" and (isinstance(kind, types.List) or getattr(kind, "ndim", 0) == 1):
            self._encode_array(layout, role, kind, value, record)
        elif layout.kind in _SCALARS and isinstance(kind, (*_NUMBERS, types.IntEnumMember)):
            if layout.kind == "id" and isinstance(kind, types.Float):
                raise TypingError(f"an id has been mixed with floats, which lose its digits, on its way to {role}")
            value = self._convert(role, kind, value, _SCALARS[layout.kind])
            self.put(builder.bitcast(value, I64) if layout.kind == "float" else builder.zext(value, I64), record)
        else:
            raise TypingError(f"a value of type {kind} does not fit {role}")

    def _convert(self, role: str, kind: Any, value: Any, wanted: Any) -> Any:
        context, builder = self.context, self.builder
        plain = types.int64 if isinstance(kind, types.IntEnumMember) else types.unliteral(kind)
        value, message = context.cast(builder, value, kind, plain), f"a value does not fit {role}"
        if plain == wanted or isinstance(wanted, types.Float) or isinstance(plain, types.Boolean):
            return context.cast(builder, value, plain, wanted)
        if isinstance(plain, types.Float):
            value, plain = context.cast(builder, value, plain, types.float64), types.float64
            # It may be an int that shared a variable with floats, as in `min(messages, default=math.inf)`.
            inside = builder.fcmp_ordered(">", value, F64(-(2.0**53))), builder.fcmp_ordered("<", value, F64(2.0**53))
            self.raise_unless(builder.and_(*inside), TypeError, f"{message}: it is a float, and not below 2**53")
        converted = context.cast(builder, value, plain, wanted)
        compare = builder.fcmp_ordered if plain == types.float64 else builder.icmp_signed
        self.raise_unless(compare("==", context.cast(builder, converted, wanted, plain), value), TypeError, message)
        return converted

    def _encode_array(self, layout: Layout, role: str, kind: Any, value: Any, record: Any) -> None:
        context, builder, item = self.context, self.builder, numba_type(layout).dtype
        if not isinstance(kind.dtype, _NUMBERS) or (layout.dtype == "id" and isinstance(kind.dtype, types.Float)):
            raise TypingError(f"a value of type {kind} does not fit {role}")
        read: Callable[[Any], Any]
        if isinstance(kind, types.List):
            items = ListInstance(context, builder, kind, value)
            length, read = items.size, items.getitem
        else:
            array = context.make_array(kind)(context, builder, value)
            length = array.nitems

            def read(index: Any) -> Any:
                place = cgutils.get_item_pointer(context, builder, kind, array, [index])
                return arrayobj.load_item(context, builder, kind, place)

        size = builder.mul(length, I64(layout.item.itemsize))
        if isinstance(kind, types.Array) and kind.layout == "C" and kind.dtype == item:
            data = array.data
        else:
            data = builder.bitcast(self._allocate("scratch", size), context.get_data_type(item).as_pointer())
            with cgutils.for_range(builder, length) as loop:
                converted = self._convert(role, kind.dtype, read(loop.index), item)
                context.pack_value(builder, item, converted, self.at(data, loop.index))
        self.put(builder.ptrtoint(data, I64), record)
        self.put(size, record, 1)

    def _allocate(self, arena: str, size: Any) -> Any:
        return self.reserve(arena, self.builder.lshr(self.builder.add(size, I64(7)), I64(3)))

    def keep(self, layout: Layout, record: Any, target: Any, arena: str = "scratch", replacing: bool = False) -> None:
        """Copy a record, and its arrays into the arena, but for one that is the very array that it is `replacing`."""
        builder = self.builder
        for at, leaf in layout.leaves:
            word = self.get(record, at)
            if leaf.width == 1:
                self.put(word, target, at)
                continue
            size, moved = self.get(record, at + 1), cgutils.true_bit
            if replacing:
                same = (builder.icmp_signed("==", new, self.get(target, at + i)) for i, new in enumerate((word, size)))
                moved = builder.not_(builder.and_(*same))
            with builder.if_then(moved):
                data = self._allocate(arena, size)
                cgutils.raw_memcpy(builder, data, self.pointer(word), size, 1)
                filled = builder.icmp_signed(">", size, I64(0))
                self.put(builder.select(filled, builder.ptrtoint(data, I64), I64(0)), target, at)
                self.put(size, target, at + 1)

    def deposit(
        self, reducer: Reducer, function: Any, record: Any, target: Any, flag: Any, on_first: Any = None
    ) -> None:
        """Combine a record into a place whose flag says that it holds one; otherwise copy it there and set the flag."""
        builder = self.builder
        with builder.if_else(cgutils.is_not_null(builder, builder.load(flag))) as (held, empty):
            with held:
                self.combine(reducer, function, record, target)
            with empty:
                self.keep(reducer.layout, record, target)
                builder.store(flag.type.pointee(1), flag)
                if on_first:
                    on_first()

    def combine(self, reducer: Reducer, function: Any, record: Any, target: Any) -> None:
        """`function` is the Numba type of the reducer's operation, where that is the user's."""
        layout, operation, builder = reducer.layout, reducer.operation, self.builder
        if callable(operation):
            kind, values = numba_type(layout), [self.load(layout, target), self.load(layout, record, copy=True)]
            result = call(self.context, builder, function, [kind, kind], values)
            self.keep(layout, self.encode(layout, "what is combined", *result), target, replacing=True)
            self.context.nrt.decref(builder, *result)
            self.context.nrt.decref(builder, kind, values[1])
        elif operation == "overwrite":
            self.keep(layout, record, target)
        elif operation in ("min", "max") and layout.kind == "tuple":
            better = cgutils.false_bit
            for at, leaf in reversed(layout.leaves):
                new, old = (self.load(leaf, self.at(words, at)) for words in (record, target))
                equal = self._compare("==", numba_type(leaf), new, old)
                better = builder.select(equal, better, self._compare(_SIGNS[operation], numba_type(leaf), new, old))
            with builder.if_then(better):
                self.keep(layout, record, target)
        else:
            for at, leaf in layout.leaves:
                self._combine_leaf(operation, leaf, self.at(record, at), self.at(target, at))

    def _combine_leaf(self, operation: str, leaf: Layout, record: Any, target: Any) -> None:
        builder = self.builder
        if leaf.kind != "array":
            return self._operate(operation, types.float64 if leaf.kind == "float" else types.int64, record, target)
        item, size, held = numba_type(leaf).dtype, self.get(record, 1), self.get(target, 1)
        with builder.if_else(cgutils.is_null(builder, held)) as (empty, filled):
            with empty:
                self.keep(leaf, record, target)
            with filled, builder.if_then(cgutils.is_not_null(builder, size)):
                self.raise_unless(builder.icmp_signed("==", size, held), ValueError, UNEQUAL_LENGTHS)
                new, old = (self.pointer(self.get(words), I8) for words in (record, target))
                with cgutils.for_range_slice(builder, I64(0), size, I64(leaf.item.itemsize)) as (offset, _):
                    self._operate(operation, item, self.at(new, offset), self.at(old, offset))

    def _operate(self, operation: str, kind: Any, source: Any, target: Any) -> None:
        builder, stored = self.builder, self.context.get_data_type(kind).as_pointer()
        target = builder.bitcast(target, stored)
        old, new = builder.load(target), builder.load(builder.bitcast(source, stored))
        if operation in _SIGNS:
            result = builder.select(self._compare(_SIGNS[operation], kind, new, old), new, old)
        elif isinstance(kind, types.Float):
            result = {"sum": builder.fadd, "product": builder.fmul}[operation](old, new)
        else:
            add = builder.or_ if kind == types.boolean else builder.add
            result = {"sum": add, "product": builder.mul, "and": builder.and_, "or": builder.or_}[operation](old, new)
        builder.store(result, target)

    def _compare(self, sign: str, kind: Any, left: Any, right: Any) -> Any:
        if isinstance(kind, types.Float):
            return self.builder.fcmp_ordered(sign, left, right)
        return (self.builder.icmp_signed if getattr(kind, "signed", False) else self.builder.icmp_unsigned)(
            sign, left, right
        )


_SIGNS = {"min": "<", "max": ">"}
