"""NumPy's scalars, and conversions between dtypes."""

from __future__ import annotations

from typing import Any

import numpy as np

from giraphy.compiler.datatypes import tags
from giraphy.compiler.language.kinds import BOOL, FLOAT, INT, Number, Record
from giraphy.compiler.language.registry import folded, hook, primitive, value_class
from giraphy.compiler.language.values import Value, number, record, static
from giraphy.compiler.library import flat, machine
from giraphy.compiler.library.machine import bits_of, float_of, peek, poke
from giraphy.compiler.library.protocols import check_order
from giraphy.compiler.library.translating import give_up

DTYPES = tuple(map(np.dtype, tags.DTYPES))  # compiled code has no other objects for them, so `is` compares them
BOOLEAN, INT64, UINT64, FLOAT32, FLOAT64 = map(np.dtype, ("bool", "int64", "uint64", "float32", "float64"))
OTHER_DTYPE = "compiled code has no float16, complex, text or object dtypes: use integers, float32 or float64"
_TOO_LARGE = "a number does not fit its NumPy dtype"


@value_class
class Scalar:
    dtype: Any
    raw: Any  # a bool, a float, or a word, which for uint64 is its bits

    python_class = staticmethod(lambda dtype: dtype.type)
    ndim, size, shape = 0, 1, ()

    @primitive
    def item(t: Any, self: Value) -> Value:
        return exact(t, self)

    _as_number_ = tolist = item
    itemsize = nbytes = property(lambda self: self.dtype.itemsize)
    real = T = property(lambda self: self)
    imag = property(lambda self: cast(0, self.dtype))

    def astype(self, dtype: Any) -> Any:
        return cast(self, dtype_for(dtype))

    def __getitem__(self, index: Any) -> Any:
        give_up("a NumPy scalar is indexed")  # as a sum along an axis of no arrays may be

    def __bool__(self) -> bool:
        return bool(self.raw)

    def __int__(self) -> int:
        return int(self.item())

    def __float__(self) -> float:
        return cast(self, FLOAT64).raw

    def __hash__(self) -> int:
        return self.item().__hash__()

    def __str__(self) -> str:
        return flat.in_python(str, str, self) if self.dtype.kind == "f" else str(self.item())

    def __repr__(self) -> str:
        return flat.in_python(repr, str, self)

    def __format__(self, spec: str) -> str:
        if not spec and self.dtype.kind == "f":  # which for a float32 is not what `str` gives
            return flat.in_python(format, str, self)
        return format(self.item(), spec)

    def _write_(self, shape: Any) -> None:
        flat.add(shape, tags.NUMPY_SCALAR, place_of(self.dtype))
        flat.put_header(tags.NUMPY_SCALAR, place_of(self.dtype), 0)
        word = flat.room(flat.DRAFT, 1)
        poke(word, 0, 0)
        poke(word, 0, self.raw, self.dtype)


class Truth(Scalar):
    def _is_(self, other: Any) -> bool:
        return self.raw == other.raw


class Whole(Scalar):
    __index__ = Scalar.item
    numerator, denominator = Scalar.real, 1

    def is_integer(self) -> bool:
        return True

    def bit_count(self) -> int:
        return self.item().bit_count()


class Long(Whole):
    def _as_word_(self) -> tuple[int, int, int]:
        return tags.NUMPY_INT, 0, self.raw


class Real(Scalar):
    def is_integer(self) -> bool:
        return self.raw.is_integer()

    def _check_order_(self) -> None:
        check_order(self.raw)

    def _is_(self, other: Any) -> bool:
        return False if bits_of(self.raw) != bits_of(other.raw) else give_up("`is` compares two equal floats: use ==")


class Double(Real):
    __trunc__ = Scalar.__int__

    def __floor__(self) -> int:
        return self.raw.__floor__()

    def __ceil__(self) -> int:
        return self.raw.__ceil__()

    def _as_word_(self) -> tuple[int, int, int]:
        return tags.NUMPY_FLOAT, 0, bits_of(self.raw)


def scalar(dtype: np.dtype, raw: Value) -> Value:
    cls = Long if dtype is INT64 else Double if dtype is FLOAT64 else {"b": Truth, "f": Real}.get(dtype.kind, Whole)
    return record(cls, (static(dtype), raw))


def is_a(value: Value, cls: type) -> bool:
    return isinstance(value.kind, Record) and isinstance(value.kind.cls, type) and issubclass(value.kind.cls, cls)


def type_of(value: Value) -> Any:
    """The dtype of a scalar or an array. Python's `int` and `float` stand for themselves: they yield to a dtype."""
    if isinstance(value.kind, Number):
        return BOOLEAN if value.kind is BOOL else value.kind.cls
    return value.ir[0].const


def supported(t: Any, dtype: np.dtype) -> np.dtype:
    return DTYPES[DTYPES.index(dtype)] if dtype in DTYPES else t.give_up(OTHER_DTYPE)


@primitive
def dtype_for(t: Any, given: Value, otherwise: Value | None = None) -> Value:
    """What an argument `dtype` means."""
    if given.const is None and otherwise:
        return otherwise
    if not given.known:
        t.give_up("a dtype is not a constant: write np.float64, np.int64 or their like")
    try:
        return static(supported(t, np.dtype(given.const)))
    except TypeError:
        return t.mistyped()


@folded
def place_of(dtype: np.dtype) -> int:
    return DTYPES.index(dtype)


def exact(t: Any, value: Value) -> Value:
    """As one of Python's numbers."""
    if isinstance(value.kind, Number):
        return value
    return machine.unsigned.emit(t, value.ir[1]) if type_of(value) is UINT64 else value.ir[1]


def fitted(t: Any, raw: Value, dtype: np.dtype) -> Value:
    """A scalar from a float that is rounded to the dtype's width, or from an integer that is cut to it."""
    if dtype.kind == "b":
        return scalar(dtype, t.truth(raw))
    if dtype.kind == "f":
        return scalar(dtype, raw if dtype is FLOAT64 else machine.to_single.emit(t, raw))
    if dtype.itemsize == 8:
        return scalar(dtype, raw if raw.kind is INT else Value(INT, t.resized(raw, "i64")))
    llvm = f"i{8 * dtype.itemsize}"
    widen = "zext" if dtype.kind == "u" else "sext"
    return scalar(dtype, Value(INT, t.emit(f"{widen} {llvm} {t.resized(raw, llvm)} to i64")))


def converted(t: Any, value: Value, dtype: np.dtype, wraps: bool = True) -> Value:
    """It gives up where NumPy raises, or leaves the result to the processor."""
    if not isinstance(value.kind, Number) and not is_a(value, Scalar):
        if dtype is not INT64 or not t.has_method(value, "_text_"):
            t.give_up("NumPy is given something other than numbers: convert it with int() or float()")
        value = t.call_method(value, "__int__")  # a name's key
    source, is_pythons = type_of(value), isinstance(value.kind, Number)
    if source is dtype and not is_pythons:
        return value
    given = exact(t, value)
    if dtype.kind == "f" and not is_pythons and source.kind in "iu":  # rounded once, and not by way of a double
        llvm = "double" if dtype is FLOAT64 else "float"
        rounded = t.emit(f"{'ui' if source is UINT64 else 'si'}tofp i64 {value.ir[1].ir} to {llvm}")
        return scalar(dtype, Value(FLOAT, rounded if dtype is FLOAT64 else t.emit(f"fpext float {rounded} to double")))
    if dtype.kind in "bf":
        return fitted(t, t.as_float(given) if dtype.kind == "f" else given, dtype)
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    if given.kind is FLOAT:
        t.require(t.compared("gt", given, number(float(low - 1))).ir, _TOO_LARGE)
        t.require(t.compared("lt", given, number(float(high + 1))).ir, _TOO_LARGE)
        return scalar(dtype, Value(INT, t.emit(f"fpto{'u' if dtype is UINT64 else 's'}i double {given.ir} to i64")))
    if (is_pythons or not wraps) and given.kind is not BOOL and not (given.kind is INT and dtype is INT64):
        t.require(t.compared("ge", given, number(low)).ir, _TOO_LARGE)
        t.require(t.compared("le", given, number(high)).ir, _TOO_LARGE)
    return fitted(t, given, dtype)


@primitive
def cast(t: Any, value: Value, dtype: Value) -> Value:
    """As `astype`: NumPy's integers wrap, and Python's must fit."""
    return converted(t, value, dtype.const)


@primitive
def checked(t: Any, value: Value, dtype: Value) -> Value:
    """As an item is assigned: any integer must fit."""
    return converted(t, value, dtype.const, wraps=False)


@primitive
def scalar_at(t: Any, address: Value, index: Value, dtype: Value) -> Value:
    return scalar(dtype.const, peek.emit(t, address, index, static(INT64) if dtype.const is UINT64 else dtype))


@hook(np.generic)
def _constant(t: Any, value: Any) -> Value:
    dtype = supported(t, value.dtype)
    return scalar(dtype, number(value.view(INT64).item() if dtype is UINT64 else value.item()))


@flat.reads(tags.NUMPY_INT)
def _read_long(form: Any, word: int) -> Any:
    return Long(INT64, word)


@flat.reads(tags.NUMPY_FLOAT)
def _read_double(form: Any, word: int) -> Any:
    return Double(FLOAT64, float_of(word))


@flat.reads(tags.NUMPY_SCALAR)
def _read(form: Any, header: int) -> Any:
    return scalar_at(flat.next_bytes(8), 0, DTYPES[form.detail])
