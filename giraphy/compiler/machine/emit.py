"""Building one object file from Numba-compiled functions, with entries that ctypes can call."""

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

from giraphy.compiler.machine.cache import Code
from giraphy.compiler.machine.functions import Callee, Function, opaque
from giraphy.compiler.machine.linking import CALLBACK, FAILED, WRONG_ARRAY, start_llvm, target_machine
from giraphy.compiler.machine.signatures import ARRAY_KINDS, kinds_of, prefetch

I8, I32, I64, F64 = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
RAISED = 0  # the callback's request that carries Numba's pickle of an exception

# Entries take NumPy's array objects as they are, which saves a microsecond an argument. These offsets into
# PyArrayObject and PyArray_Descr are part of NumPy 2's binary interface.
_DATA, _RANK, _SHAPE, _DESCRIPTOR, _FLAGS, _ITEM_SIZE = (object.__basicsize__ + at for at in (0, 8, 16, 40, 48, 24))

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


def call_back(builder: Any, request: int, first: Any = 0, second: Any = 0) -> Any:
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(I64, [I64] * 3), CALLBACK)
    function.attributes.add("cold")
    return builder.call(function, [I64(x) if isinstance(x, int) else x for x in (request, first, second)])


class Emitter:
    def __init__(self) -> None:
        if start_llvm().get_process_triple().startswith("x86"):
            # LLVM would turn a combiner's min or max back into a branch, which no processor can predict.
            llvm.set_option("", "-x86-cmov-converter=false")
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

    def call(self, builder: Any, version: Any, arguments: list[Any], before_failing: Any = None) -> Any:
        """Call a compiled function from an entry, which reports an exception and returns FAILED."""
        self._libraries.append(version.library)
        callee = self.context.declare_function(self._module, version.fndesc)
        signature = version.signature
        status, result = self.context.call_conv.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )
        with builder.if_then(status.is_error, likely=False):
            if before_failing:
                before_failing()
            with builder.if_then(status.is_user_exc):
                pickled, size = (builder.extract_value(builder.load(status.excinfoptr), field) for field in (0, 1))
                call_back(builder, RAISED, builder.ptrtoint(pickled, I64), builder.sext(size, I64))
            builder.ret(I64(FAILED))
        return result

    def add_kernel(self, name: str, function: Any, **constants: Any) -> None:
        """Add a function whose annotations give its kinds. `constants` replace globals that it names."""
        kinds = kinds_of(function)
        numba_types = tuple(types.int64 if kind == "int" else _array_type(*ARRAY_KINDS[kind]) for kind in kinds)
        version = self._with_helpers(function, constants).compile(numba_types)

        def body(builder: Any, arguments: list[Any]) -> Any:
            values = [
                make_array(self.context, builder, kind, *value) if isinstance(value, Array) else value
                for kind, value in zip(numba_types, arguments, strict=True)
            ]
            result = self.call(builder, version, values)
            return self.context.cast(builder, result, version.signature.return_type, types.int64)

        self.add_entry(name, kinds, body)

    def _with_helpers(self, function: Any, constants: dict[str, Any]) -> Function:
        scope = {**function.__globals__, **constants}
        for name in function.__code__.co_names:
            if isinstance(helper := scope.get(name), FunctionType):
                if helper not in self._helpers:
                    self._helpers[helper] = self._with_helpers(helper, {})
                scope[name] = self._helpers[helper]
        return Function(FunctionType(function.__code__, scope))

    def finish(self, **facts: Any) -> Code:
        module = llvm.parse_assembly(str(self._module))
        for library in dict.fromkeys(self._libraries):
            module.link_in(library._get_module_for_linking(), preserve=True)
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and symbol.name not in self._entries:
                symbol.linkage = "internal"
        module.verify()
        machine = target_machine()
        _optimise(module, machine, 2)
        if any(function.name == "NRT_decref" for function in module.functions):
            module = _with_plain_counts(module)
            _optimise(module, machine, 1)
        symbols = [*module.functions, *module.global_variables]
        needed = [symbol.name for symbol in symbols if symbol.is_declaration and not symbol.name.startswith("llvm.")]
        portable = not any(symbol.name.startswith("numba.dynamic.globals") for symbol in symbols)
        return Code(machine.emit_object(module), {**facts, "entries": self._entries, "symbols": needed}, portable)


def _optimise(module: Any, machine: Any, level: int) -> None:
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=level))
    passes = builder.getModulePassManager()
    passes.add_refprune_pass()
    passes.run(module, builder)


def _with_plain_counts(module: Any) -> Any:
    """Numba counts references atomically and out of line. What a sweep allocates never leaves its thread."""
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
        builder.icmp_signed("==", field(array, _RANK, I32), I32(rank)),
        builder.icmp_signed("==", field(field(array, _DESCRIPTOR, I8.as_pointer()), _ITEM_SIZE, I64), I64(size)),
        builder.trunc(field(array, _FLAGS, I32), ir.IntType(1)),  # C-contiguous
    ]
    with builder.if_then(builder.not_(builder.and_(builder.and_(*checks[:2]), checks[2])), likely=False):
        builder.ret(I64(WRONG_ARRAY))
    shape = field(array, _SHAPE, I64.as_pointer())
    lengths = [builder.load(builder.gep(shape, [I64(axis)])) for axis in range(rank)]
    return Array(field(array, _DATA, ir.IntType(8 * size).as_pointer()), lengths)
