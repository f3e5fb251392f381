"""The ufuncs and the operators, on scalars, arrays and what converts to them."""

from __future__ import annotations

import collections
from typing import Any

import numpy as np

from giraphy.compiler.language.classes import python_class
from giraphy.compiler.language.kinds import Number
from giraphy.compiler.language.registry import builds, by_kind, folded, primitive, stands_for, unchecked
from giraphy.compiler.language.values import Value, static
from giraphy.compiler.library.arrays.gathering import as_operand
from giraphy.compiler.library.arrays.general import in_python, or_in_python
from giraphy.compiler.library.arrays.kernels import computed, has_kernel, loop_types, prepared
from giraphy.compiler.library.arrays.loops import GAP, cell, run_loop
from giraphy.compiler.library.arrays.scalars import BOOLEAN, FLOAT64, Real, Scalar, cast, is_a, type_of
from giraphy.compiler.library.arrays.strided import (
    Array,
    all_stretched,
    apart_from,
    as_type,
    common_shape,
    empty_like,
    fill,
    itself,
    stretched,
    unwrapped,
    will_write,
)
from giraphy.compiler.library.machine import address_of, allocate, native, pointer
from giraphy.compiler.library.numbers import is_number
from giraphy.compiler.library.translating import mistyped, unrolled, upto
from giraphy.compiler.machine.numpy_symbols import has_loop

CLIP = np._core.umath.clip  # type: ignore[attr-defined]


@builds
def mapped(dtype: Any, function: Any, *operands: Any) -> Any:
    """A new array of `function(*operands)`, for each item of those that are arrays."""
    shape = common_shape(operands)
    operands = all_stretched(operands, shape)
    result = empty_like(dtype, shape, operands)
    fill(result, function, *operands)
    return result


@builds
@unchecked
def _by_loop(ufunc: Any, dtypes: Any, *operands: Any) -> Any:
    shape = common_shape(operands)
    if len(shape) > 1 and (ufunc is np.power or ufunc is CLIP):
        for operand in unrolled(operands):  # their loops have short cuts for an operand that is broadcast
            if isinstance(operand, Array) and operand.shape != shape:
                return NotImplemented
    allocate(GAP)
    result = empty_like(dtypes[-1], shape, all_stretched(operands, shape))
    allocate(GAP)
    addresses: Any = ()
    strides: Any = ()
    for at in upto(len(operands)):
        operand, dtype = operands[at], dtypes[at]
        if not isinstance(operand, Array):
            address, step = cell(at, cast(operand, dtype)), 0
        elif len(shape) == 1:
            operand = stretched(as_type(operand, dtype), shape)
            address, step = address_of(operand.data), operand.steps[0]
        else:
            address, step = allocate(result.size * dtype.itemsize), 1
            fill(Array(dtype, pointer(address), shape, result.steps, False), itself, stretched(operand, shape))
        addresses, strides = (*addresses, address), (*strides, step * dtype.itemsize)
    if result.size:
        run_loop(ufunc, dtypes, (*addresses, address_of(result.data)), (result.size,), (*strides, result.itemsize))
    return result


def _is_operand(value: Value) -> bool:
    return isinstance(value.kind, Number) or is_a(value, Scalar) or is_a(value, Array)


def _applied(t: Any, ufunc: np.ufunc, given: Any) -> Value:
    def on(*values: Value) -> Value:
        operands = [unwrapped.emit(t, each) for each in values]
        if not any(is_a(each, Array) for each in operands):
            return computed.emit(t, static(ufunc), *operands)
        dtypes = loop_types(t, ufunc, operands)
        operands = prepared(t, ufunc, operands, dtypes)
        if has_kernel(ufunc, dtypes):
            return t.call(static(mapped), [static(dtypes[-1]), static(computed), static(ufunc), *operands])
        if has_loop(ufunc, dtypes):
            return t.call(static(_by_loop), [static(ufunc), t.constant(dtypes), *operands])
        return static(NotImplemented)

    result = t.split(on, *(each if _is_operand(each) else t.call(static(as_operand), [each]) for each in given))
    return or_in_python(t, result, f"numpy._core.umath:{ufunc.__name__}", given, {})


@folded
def _may_store(dtype: Any, target: Any) -> bool:
    return bool(np.can_cast(dtype, target, "same_kind"))


@by_kind
def _stored_in(target: Any, result: Any) -> Any:
    if not isinstance(target, Array) or not _may_store(result.dtype, target.dtype):
        mistyped()
    source = stretched(result, target.shape)
    will_write(target)
    fill(target, itself, source)
    return target


def _ufunc(ufunc: np.ufunc) -> Any:
    def emit(t: Any, *arguments: Value, **keywords: Value) -> Value:
        outputs = [*arguments[ufunc.nin :], *([keywords["out"]] if "out" in keywords else [])]
        if keywords.keys() - {"out"} or len(arguments) < ufunc.nin or len(outputs) > 1:
            return in_python(t, f"numpy._core.umath:{ufunc.__name__}", arguments, keywords)
        result = _applied(t, ufunc, arguments[: ufunc.nin])
        return t.call(static(_stored_in), [*outputs, result]) if outputs and outputs[0].const is not None else result

    made = primitive(emit)
    made.takes_tuples = True
    return made


for _each in {CLIP, *(each for each in vars(np).values() if isinstance(each, np.ufunc))}:
    if _each.nout == 1 and _each.signature is None:
        stands_for(_each)(_ufunc(_each))


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Any:
    def emit(t: Any, self: Value, *others: Value) -> Value:
        if others and not _is_operand(others[0]):
            cls, is_scalar = python_class(others[0].kind), is_a(self, Scalar)
            repeats = is_scalar and ufunc is np.multiply and issubclass(cls, (list, tuple, str, collections.deque))
            if repeats or getattr(cls, "__array_ufunc__", True) is None:
                return static(NotImplemented)
            if is_scalar and ufunc in (np.equal, np.not_equal) and issubclass(cls, (str, type(None))):
                differs = ufunc is np.not_equal
                return t.constant(np.bool_(differs) if issubclass(cls, str) else differs)
        operands = (*others, self) if reflected else (self, *others)
        if ufunc is np.power and all(map(_is_operand, operands)):
            return t.call(static(_power), [*operands, static(loop_types(t, ufunc, operands)[-1])])
        return _applied(t, ufunc, operands)

    return primitive(emit)


def _power(base: Any, exponent: Any, dtype: Any) -> Any:
    """Unlike `np.power`, the operator calls C's `pow` for scalars, and has short cuts for arrays."""
    if isinstance(base, np.ndarray) and is_number(exponent):
        if base.dtype is BOOLEAN:
            return np.square(base) if type(exponent) is int and exponent == 2 else np.power(base, exponent)
        if base.dtype.kind == "f" and (exponent == 2 or exponent == -1 or exponent == 0.5):
            return np.square(base) if exponent == 2 else np.sqrt(base) if exponent == 0.5 else np.reciprocal(base)
    if isinstance(base, (Array, np.bool_)) or isinstance(exponent, Array):
        return np.power(base, exponent)
    if (isinstance(base, Real) and base.dtype is dtype) or (isinstance(exponent, Real) and exponent.dtype is dtype):
        left, right = cast(base, dtype).raw, cast(exponent, dtype).raw
        return cast(native("pow", float, left, right) if dtype is FLOAT64 else _single_power(left, right), dtype)
    return np.power(base, exponent)


@primitive
def _single_power(t: Any, *operands: Value) -> Value:
    singles = [("float", t.emit(f"fptrunc double {each.ir} to float")) for each in operands]
    result = t.invoke("float", "powf", *singles, traits="nobuiltin nounwind willreturn memory(none)")
    return Value(operands[0].kind, t.emit(f"fpext float {result} to double"))


def _in_place(ufunc: np.ufunc, name: str) -> Any:
    def emit(t: Any, self: Value, other: Value) -> Value:
        if _is_operand(other) and ufunc is not np.power:
            dtypes = loop_types(t, ufunc, (self, other))
            if has_kernel(ufunc, dtypes) and np.can_cast(dtypes[-1], type_of(self), "same_kind"):
                return t.call(static(_updated), [static(ufunc), *prepared(t, ufunc, (self, other), dtypes)])
        return t.call(static(_stored_in), [self, t.binary(name, self, other)])

    return primitive(emit)


def _updated(ufunc: Any, target: Any, operand: Any) -> Any:
    operand = stretched(apart_from(target, operand), target.shape)
    will_write(target)
    fill(target, computed, ufunc, target, operand)
    return target


_ARITHMETIC = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "truediv": np.true_divide, "pow": np.power}
_OTHERS = {"floordiv": np.floor_divide, "mod": np.remainder, "lshift": np.left_shift, "rshift": np.right_shift}
_BITWISE = {"and": np.bitwise_and, "or": np.bitwise_or, "xor": np.bitwise_xor}
_ORDERS = {"lt": np.less, "le": np.less_equal, "gt": np.greater, "ge": np.greater_equal, "eq": np.equal}
_SIMPLE = {"ne": np.not_equal, "neg": np.negative, "pos": np.positive, "abs": np.absolute, "invert": np.invert}
_name: str
_function: Any
for _name, _function in {**_ARITHMETIC, **_OTHERS, **_BITWISE}.items():
    setattr(Array, f"__i{_name}__", _in_place(_function, _name))
    for _cls in (Scalar, Array):
        setattr(_cls, f"__{_name}__", _operator(_function))
        setattr(_cls, f"__r{_name}__", _operator(_function, reflected=True))
for _name, _function in {**_ORDERS, **_SIMPLE}.items():
    for _cls in (Scalar, Array):
        setattr(_cls, f"__{_name}__", _operator(_function))
