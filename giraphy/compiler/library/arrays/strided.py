"""An array as a view of memory: its layout, broadcasting, and the one loop that writes to all its items."""

from __future__ import annotations

from typing import Any

import numpy as np

from giraphy.compiler.language.kinds import INT
from giraphy.compiler.language.registry import builds, outlined, poses_as, primitive, unchecked, value_class
from giraphy.compiler.language.values import Value, number, record
from giraphy.compiler.library.arrays.scalars import converted, is_a, scalar_at
from giraphy.compiler.library.buffers import remember, remember_span
from giraphy.compiler.library.machine import address_of, allocate, peek, pointer, poke
from giraphy.compiler.library.translating import changing, give_up, has_mark, mistyped, unrolled, upto

STORED = "stored"  # marks memory that may be the graph's own, where a write must be remembered first


@poses_as(np.ndarray)
@value_class
class Array:
    """The other modules of this package give it the rest of its methods."""

    dtype: Any
    data: Any  # a Buffer, for peek and poke, at its first item
    shape: Any  # a fixed tuple
    steps: Any  # in items
    stored: bool  # the memory is the graph's

    __hash__: Any = None
    ndim = property(primitive(lambda t, self: number(len(self.ir[2].ir))))
    size = property(lambda self: product(self.shape))
    itemsize = property(lambda self: self.dtype.itemsize)
    nbytes = property(lambda self: self.size * self.dtype.itemsize)

    @primitive
    def __len__(t: Any, self: Value) -> Value:
        return self.ir[2].ir[0] if self.ir[2].ir else t.mistyped()

    @primitive
    def _at_(t: Any, self: Value, at: Value) -> Value:
        """A scalar, or with more axes a view."""
        return _item_or_view(t, _within(t, self, at.ir))


def _within(t: Any, array: Value, at: str) -> Value:
    """The view at a position on the first axis."""
    dtype, data, shape, steps, stored = array.ir
    offset = t.emit(f"mul i64 {at}, {steps.ir[0].ir}")
    place = t.emit(f"getelementptr i{8 * dtype.const.itemsize}, ptr {t.at(data.ir, '0')}, i64 {offset}")
    data = Value(data.kind, t.emit(f"ptrtoint ptr {place} to i64"))
    return record(Array, (dtype, data, record(tuple, shape.ir[1:]), record(tuple, steps.ir[1:]), stored))


def _item_or_view(t: Any, value: Value) -> Value:
    if not is_a(value, Array) or value.ir[2].ir:
        return value
    return scalar_at.emit(t, value.ir[1], None, value.ir[0])


unwrapped = primitive(_item_or_view)
"""An array without axes as a scalar, and anything else as it is."""


@primitive
def fill(t: Any, target: Value, function: Value, *operands: Value) -> None:
    """Store `function(*operands)` in each item. An operand that is an array is indexed along the target's axes."""
    dtype, data, shape = target.ir[:3]
    if not shape.ir:
        result = t.call(function, [_item_or_view(t, each) for each in operands])
        return poke.emit(t, data, None, converted(t, result, dtype.const).ir[1], dtype)
    counter, (test, body, done) = t.function.slot(next(t.module.numbers), "i64"), (t.new_block() for _ in range(3))
    t.do(f"store i64 0, ptr {counter}\nbr label %{test.label}")
    t.block = test
    at = t.emit(f"load i64, ptr {counter}")
    t.do(f"br i1 {t.emit(f'icmp slt i64 {at}, {shape.ir[0].ir}')}, label %{body.label}, label %{done.label}")
    with t.path(body):
        inner = [_within(t, each, at) if is_a(each, Array) else each for each in operands]
        fill.emit(t, _within(t, target, at), function, *inner)
        t.do(
            f"store i64 {t.emit(f'add nsw i64 {at}, 1')}, ptr {counter}\nbr label %{test.label}{t.module.plain_loop()}"
        )
    t.block = done


def itself(item: Any) -> Any:
    return item


@primitive
def product(t: Any, lengths: Value) -> Value:
    total = lengths.ir[0] if lengths.ir else number(1)
    for length in lengths.ir[1:]:
        total = Value(INT, t.emit(f"mul i64 {total.ir}, {length.ir}"))
    return total


@primitive
def view(t: Any, dtype: Value, data: Value, shape: Value, stored: Value | None = None) -> Value:
    """An array in C order over this memory."""
    steps = record(tuple, [product.emit(t, record(tuple, shape.ir[axis + 1 :])) for axis in range(len(shape.ir))])
    return record(Array, (dtype, data, shape, steps, stored or number(False)))


@unchecked
def moved(array: Any, offset: int, shape: Any, steps: Any) -> Any:
    """Another view of the same memory."""
    data = pointer(address_of(array.data) + offset * array.dtype.itemsize, array.data)
    return Array(array.dtype, data, shape, steps, array.stored)


def transposed(array: Any) -> Any:
    return Array(array.dtype, array.data, array.shape[::-1], array.steps[::-1], array.stored)


@unchecked
def empty(dtype: Any, shape: Any) -> Any:
    return view(dtype, pointer(allocate(product(shape) * dtype.itemsize)), shape)


@unchecked
def is_packed(array: Any) -> bool:
    """Whether it is in C order with no gaps."""
    expected = 1
    for axis in upto(array.ndim - 1, -1, -1):
        if array.steps[axis] != expected and array.shape[axis] != 1:
            return array.size == 0
        expected *= array.shape[axis]
    return True


def packed(array: Any) -> Any:
    return array if is_packed(array) else _set_apart(array)


def _set_apart(array: Any) -> Any:
    """A copy in C order that is of the original's kind."""
    address = _gathered(array.dtype, address_of(array.data), array.shape, array.steps)
    return view(array.dtype, pointer(address, array.data), array.shape)


@outlined
def _gathered(dtype: Any, address: int, shape: Any, steps: Any) -> int:
    result = empty(dtype, shape)
    fill(result, itself, Array(dtype, pointer(address), shape, steps, False))
    return address_of(result.data)


def raveled(array: Any) -> Any:
    array = packed(array)
    return view(array.dtype, array.data, (array.size,), array.stored)


@unchecked
def common_shape(operands: Any) -> Any:
    shape: Any = ()
    for operand in unrolled(operands):
        if isinstance(operand, Array):
            longer, shorter = (shape, operand.shape) if len(shape) > operand.ndim else (operand.shape, shape)
            shape = longer[: len(longer) - len(shorter)]
            for axis in upto(-len(shorter), 0):
                shape = (*shape, shorter[axis] if longer[axis] == 1 else longer[axis])
    return shape


def stretched(operand: Any, shape: Any) -> Any:
    """An array as it is broadcast to the shape. Without axes it is a scalar."""
    if not isinstance(operand, Array) or operand.ndim == 0:
        return unwrapped(operand)
    if operand.ndim > len(shape):
        give_up("an array is assigned to one with fewer axes")
    steps: Any = ()
    for axis in upto(-len(shape), 0):
        if axis < -operand.ndim:
            steps = (*steps, 0)
        elif operand.shape[axis] == shape[axis] or operand.shape[axis] == 1:
            steps = (*steps, operand.steps[axis] if operand.shape[axis] == shape[axis] else 0)
        else:
            raise ValueError
    return Array(operand.dtype, operand.data, shape, steps, False)


def all_stretched(operands: Any, shape: Any) -> Any:
    found: Any = ()
    for operand in unrolled(operands):
        found = (*found, stretched(operand, shape))
    return found


@unchecked
def runs_across(array: Any, outer: int, inner: int) -> bool:
    """Whether both axes are walked, and the first by the longer steps."""
    walked = array.shape[outer] > 1 and array.shape[inner] > 1 and array.steps[inner] != 0
    return walked and abs(array.steps[outer]) > abs(array.steps[inner])


def is_turned(operands: Any) -> bool:
    """Whether NumPy would lay a result out by columns. The order in which floats are later added depends on it."""
    turned = kept = False
    for operand in unrolled(operands):
        if isinstance(operand, Array):
            for inner in upto(1, operand.ndim):
                for outer in upto(inner):
                    turned |= runs_across(operand, inner, outer)
                    kept |= operand.ndim == 2 and runs_across(operand, outer, inner)
    return turned and not kept


def empty_like(dtype: Any, shape: Any, operands: Any) -> Any:
    result = empty(dtype, shape)
    if len(shape) > 1 and is_turned(operands):
        if len(shape) > 2:
            give_up("an array of three axes or more is transposed: copy it with .copy() first")
        return Array(dtype, result.data, shape, (1, shape[0]), False)
    return result


@builds
def copied(array: Any, dtype: Any) -> Any:
    result = empty_like(dtype, array.shape, (array,))
    fill(result, itself, array)
    return result


def as_type(array: Any, dtype: Any) -> Any:
    return array if array.dtype is dtype else copied(array, dtype)


@unchecked
def _span(array: Any) -> tuple[int, int]:
    """The address of its lowest byte, and that after its highest."""
    low = high = 0
    for axis in upto(array.ndim):
        reach = (array.shape[axis] - 1) * array.steps[axis]
        low, high = (low + reach, high) if reach < 0 else (low, high + reach)
    return address_of(array.data) + low * array.itemsize, address_of(array.data) + (high + 1) * array.itemsize


def apart_from(target: Any, operand: Any) -> Any:
    """NumPy reads all of an operand before it writes over any of it."""
    if not isinstance(operand, Array) or operand.ndim == 0:
        return unwrapped(operand)
    (low, high), (other_low, other_high) = _span(target), _span(operand)
    return _set_apart(operand) if low < other_high and other_low < high else operand


def will_write(array: Any) -> None:
    changing(array.data)
    if has_mark(array.data, STORED) and array.stored and array.size:
        remember_span(*_span(array))


@unchecked
def put(array: Any, offset: int, item: Any) -> None:
    """The item is a scalar of the array's dtype."""
    if has_mark(array.data, STORED) and array.stored:
        word = (address_of(array.data) + offset * array.itemsize) & -8
        remember(word, (peek(word),))
    poke(array.data, offset, item.raw, array.dtype)


def only_item(array: Any) -> Any:
    return unwrapped(array) if array.ndim == 0 else mistyped()
