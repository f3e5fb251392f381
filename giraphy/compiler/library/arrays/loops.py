"""Calling NumPy's own inner loops, which are found by name when a unit is loaded."""

from __future__ import annotations

from typing import Any

import numpy as np

from giraphy.compiler.language.kinds import INT
from giraphy.compiler.language.registry import primitive
from giraphy.compiler.language.values import Value, number, record, static
from giraphy.compiler.library.arrays.scalars import scalar_at
from giraphy.compiler.library.machine import poke
from giraphy.compiler.machine import numpy_symbols

GAP = 128  # bytes. A loop takes operands that are closer than a vector to overlap, and may then round differently


def function_and_data(t: Any, symbol: str) -> tuple[str, str]:
    t.module.declarations[symbol] = f"@{symbol} = external constant [2 x ptr]"
    return t.emit(f"load ptr, ptr @{symbol}"), t.emit(f"load ptr, ptr getelementptr (ptr, ptr @{symbol}, i64 1)")


def _on_the_stack(t: Any, role: str, words: Value) -> str:
    place = t.function.slot((role, len(words.ir)), f"[{len(words.ir)} x i64]")
    t.store(words, place, "data")
    return place


@primitive
def run_loop(t: Any, ufunc: Value, dtypes: Value, addresses: Value, lengths: Value, strides: Value) -> None:
    """There is a dtype and an address for each input and for the output. Strides are in bytes."""
    function, data = function_and_data(t, numpy_symbols.loop_symbol(ufunc.const, [each.const for each in dtypes.ir]))
    parts = {"addresses": addresses, "lengths": lengths, "strides": strides}
    places = "".join(f"ptr {_on_the_stack(t, role, words)}, " for role, words in parts.items())
    t.do(f"call void {function}({places}ptr {data}) nounwind")


@primitive
def run_dtype_function(t: Any, name: Value, dtype: Value, *arguments: Value) -> None:
    """One of `numpy_symbols.DTYPE_FUNCTIONS`, all of whose arguments but the last are given."""
    function, _ = function_and_data(t, numpy_symbols.dtype_symbol(name.const, dtype.const))
    status = t.emit(f"call i32 {function}({''.join(f'i64 {each.ir}, ' for each in arguments)}ptr null) nounwind")
    t.require(t.emit(f"icmp sge i32 {status}, 0"), "NumPy ran short of memory")


@primitive
def cell(t: Any, place: Value, item: Value | None = None) -> Value:
    """The address of one of a few words on the stack, in which a loop is given a scalar or leaves one."""
    slot = t.function.slot(("cell", place.const), f"[{GAP // 8} x i64]")
    address = Value(INT, t.emit(f"ptrtoint ptr {slot} to i64"))
    if item:
        poke.emit(t, address, None, item.ir[1], item.ir[0])
    return address


def by_loop(t: Any, ufunc: np.ufunc, dtypes: tuple[np.dtype, ...], items: list[Value]) -> Value:
    """The ufunc of scalars that have the loop's dtypes."""
    cells = [cell.emit(t, number(place), item) for place, item in enumerate([*items, None])]
    strides = [0] * len(items) + [dtypes[-1].itemsize]
    run_loop.emit(t, static(ufunc), t.constant(dtypes), record(tuple, cells), t.constant((1,)), t.constant(strides))
    return scalar_at.emit(t, cells[-1], None, static(dtypes[-1]))
