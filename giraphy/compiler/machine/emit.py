"""Building one object file from the engine's kernels, with Numba, with entries that ctypes can call."""

from __future__ import annotations

import re
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, typing
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.np.arrayobj import populate_array

from giraphy.compiler.machine.assembling import finish, optimise
from giraphy.compiler.machine.cache import Code
from giraphy.compiler.machine.functions import Callee, Function, opaque
from giraphy.compiler.machine.linking import (
    ARRAY_DATA,
    ARRAY_DESCRIPTOR,
    ARRAY_FLAGS,
    ARRAY_RANK,
    ARRAY_SHAPE,
    FAILED,
    WRONG_ARRAY,
)
from giraphy.compiler.machine.signatures import ARRAY_KINDS, kinds_of, prefetch

I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_ITEM_SIZE = object.__basicsize__ + 24  # in PyArray_Descr


_PLAIN_COUNT = """
define internal void @plain_{}(ptr %memory) alwaysinline {{
  %unowned = icmp eq ptr %memory, null
  br i1 %unowned, label %done, label %count
count:
  %old = load i64, ptr %memory
  %new = add i64 %old, {}
  store i64 %new, ptr %memory
  %last = icmp eq i64 %new, 0
  br i1 %last, label %{}, label %done
free:
  call void @NRT_MemInfo_call_dtor(ptr %memory)
  br label %done
done:
  ret void
}}"""


@opaque
class _Prefetch(Callee):
    """`signatures.prefetch` as machine code."""

    def typed(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return typing.signature(types.none, arguments[0], types.int64)

    def emit(self, context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        item = builder.gep(context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]])
        kind = ir.FunctionType(ir.VoidType(), [I8.as_pointer(), I32, I32, I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(item, I8.as_pointer()), I32(0), I32(3), I32(1)])
        return context.get_dummy_value()


class Array(NamedTuple):
    data: Any
    shape: list[Any]


class Emitter:
    def __init__(self) -> None:
        self.context = cpu_target.target_context
        self._entries: dict[str, list[str]] = {}
        self._libraries: list[Any] = []
        self._helpers: dict[Any, Callee] = {prefetch: _Prefetch("prefetch")}

    def __enter__(self) -> Emitter:
        global_compiler_lock.acquire()
        cpu_target.typing_context.refresh()
        self.context.refresh()
        self._module = self.context.create_module("entries")
        return self

    def __exit__(self, *exception: object) -> None:
        global_compiler_lock.release()

    def add_entry(self, name: str, kinds: list[str], body: Callable[[Any, list[Any]], Any]) -> None:
        """`body(builder, arguments)` emits the code, given an `Array` or an integer for each kind."""
        self._entries[name] = kinds
        signature = ir.FunctionType(I64, [I64 if kind == "int" else I8.as_pointer() for kind in kinds])
        function = ir.Function(self._module, signature, name)
        builder = ir.IRBuilder(function.append_basic_block())
        arguments = [
            value if kind == "int" else _open_array(builder, value, *ARRAY_KINDS[kind])
            for kind, value in zip(kinds, function.args, strict=True)
        ]
        builder.ret(body(builder, arguments))

    def call(self, builder: Any, version: Any, arguments: list[Any]) -> Any:
        """Call a compiled function from an entry, which returns FAILED if that raises."""
        self._libraries.append(version.library)
        callee = self.context.declare_function(self._module, version.fndesc)
        signature = version.signature
        status, result = self.context.call_conv.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )
        with builder.if_then(status.is_error, likely=False):
            builder.ret(I64(FAILED))
        return result

    def add_kernel(self, name: str, function: Any) -> None:
        """Add a function whose annotations give its kinds."""
        kinds = kinds_of(function)
        numba_types = tuple(types.int64 if kind == "int" else _array_type(*ARRAY_KINDS[kind]) for kind in kinds)
        version = self._with_helpers(function).compile(numba_types)

        def body(builder: Any, arguments: list[Any]) -> Any:
            values = [
                make_array(self.context, builder, kind, *value) if isinstance(value, Array) else value
                for kind, value in zip(numba_types, arguments, strict=True)
            ]
            result = self.call(builder, version, values)
            return self.context.cast(builder, result, version.signature.return_type, types.int64)

        self.add_entry(name, kinds, body)

    def _with_helpers(self, function: Any) -> Function:
        scope = dict(function.__globals__)
        for name in function.__code__.co_names:
            if isinstance(helper := scope.get(name), FunctionType):
                if helper not in self._helpers:
                    self._helpers[helper] = self._with_helpers(helper)
                scope[name] = self._helpers[helper]
        return Function(FunctionType(function.__code__, scope))

    def finish(self) -> Code:
        module = llvm.parse_assembly(str(self._module))
        for library in dict.fromkeys(self._libraries):
            module.link_in(library._get_module_for_linking(), preserve=True)
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and symbol.name not in self._entries:
                symbol.linkage = "internal"
        module.verify()
        if any(function.name == "NRT_decref" for function in module.functions):
            module = _with_plain_counts(module)
        optimise(module)
        return finish(module, self._entries, {})


def _with_plain_counts(module: Any) -> Any:
    """Numba counts references atomically and out of line. What a kernel allocates never leaves its thread."""
    text = re.sub(r"call (?:fastcc )?void @NRT_(incref|decref)\(", r"call void @plain_\1(", str(module))
    counts = _PLAIN_COUNT.format("incref", 1, "done"), _PLAIN_COUNT.format("decref", -1, "free")
    return llvm.parse_assembly("\n".join([text, *counts]))


def make_array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """A Numba array over memory that it does not own."""
    array = context.make_array(kind)(context, builder)
    size = I64(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    strides = [size]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, builder.bitcast(data, array.data.type), shape, strides, size, meminfo=None)
    return array._getvalue()


def _array_type(dtype: str, rank: int) -> Any:
    return types.Array(getattr(types, dtype), rank, "C")


def _open_array(builder: Any, array: Any, dtype: str, rank: int) -> Array:
    def field(struct: Any, offset: int, kind: Any) -> Any:
        return builder.load(builder.bitcast(builder.gep(struct, [I64(offset)]), kind.as_pointer()))

    size = np.dtype(dtype).itemsize
    checks = [
        builder.icmp_signed("==", field(array, ARRAY_RANK, I32), I32(rank)),
        builder.icmp_signed("==", field(field(array, ARRAY_DESCRIPTOR, I8.as_pointer()), _ITEM_SIZE, I64), I64(size)),
        builder.trunc(field(array, ARRAY_FLAGS, I32), ir.IntType(1)),  # C-contiguous
    ]
    with builder.if_then(builder.not_(builder.and_(builder.and_(*checks[:2]), checks[2])), likely=False):
        builder.ret(I64(WRONG_ARRAY))
    shape = field(array, ARRAY_SHAPE, I64.as_pointer())
    lengths = [builder.load(builder.gep(shape, [I64(axis)])) for axis in range(rank)]
    return Array(field(array, ARRAY_DATA, ir.IntType(8 * size).as_pointer()), lengths)
