"""`complex`, with CPython's order of operations. Both parts are always finite: any other is left to the interpreter."""

from __future__ import annotations

import cmath
import math
import sys
from typing import Any

from giraphy.compiler.datatypes import tags
from giraphy.compiler.language.registry import by_kind, hook, outlined, stands_for, unchecked, value_class
from giraphy.compiler.language.values import Value, number, record
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import allocate, bits_of, float_of, native, peek
from giraphy.compiler.library.numbers import as_float, floor, is_number
from giraphy.compiler.library.translating import give_up, mistyped, refuse, responds

_NOT_FINITE = "a complex number is infinite or NaN"
_LONGEST_PRODUCT = 100  # a whole exponent up to this is worked out by multiplying
_HAS_SINCOS = sys.platform == "linux"
_IMAGINARY_HASH = sys.hash_info.imag


def _rounds_as_we_do() -> bool:
    """Python 3.14 has other rules for a real operand, and some builds fuse a product with the sum after it."""
    above, below = 1 + 2.0**-30, 1 - 2.0**-30
    products = complex(above, 1) * complex(below, 1), complex(1, above) * complex(1, below)
    return sys.version_info < (3, 14) and not any(product.real for product in products)


_IS_EXACT = _rounds_as_we_do()


def finite(value: float) -> float:
    return value if abs(value) < math.inf else give_up(_NOT_FINITE)


def of_parts(real: float, imag: float) -> Any:
    if not _IS_EXACT:
        refuse("complex does not compile for this Python, which rounds it in another way: use a pair of floats")
    return Complex(finite(real), finite(imag))


@by_kind
def as_complex(value: Any) -> Any:
    """A number as `cmath` takes it."""
    if responds(value, "__complex__"):
        result = value.__complex__()
        return result if isinstance(result, complex) else mistyped()
    return of_parts(as_float(value), 0.0) if _is_real(value) else mistyped()


def _is_real(value: Any) -> bool:
    return is_number(value) or (responds(value, "_as_number_") and not isinstance(value, str))


def cos_and_sin(angle: float) -> tuple[float, float]:
    """C's compiler makes one call of CPython's two, and before glibc 2.36 that one may round in another way."""
    if not _HAS_SINCOS:
        return native("cos", float, angle), native("sin", float, angle)
    results = allocate(16)
    native("sincos", None, angle, results, results + 8)
    return peek(results, 1, "float64"), peek(results, 0, "float64")


def from_polar(size: float, angle: float) -> Any:
    cos, sin = cos_and_sin(angle)
    return of_parts(size * cos, size * sin)


def _sum(one: Any, other: Any) -> Any:
    return of_parts(one.real + other.real, one.imag + other.imag)


def _difference(one: Any, other: Any) -> Any:
    return of_parts(one.real - other.real, one.imag - other.imag)


def _product(one: Any, other: Any) -> Any:
    return of_parts(one.real * other.real - one.imag * other.imag, one.real * other.imag + one.imag * other.real)


def _quotient(top: Any, bottom: Any) -> Any:
    """Smith's method. A divisor of zero raises in the first division."""
    if abs(bottom.real) >= abs(bottom.imag):
        slope = bottom.imag / bottom.real
        scale = bottom.real + bottom.imag * slope
        return of_parts((top.real + top.imag * slope) / scale, (top.imag - top.real * slope) / scale)
    slope = bottom.real / bottom.imag
    scale = bottom.real * slope + bottom.imag
    return of_parts((top.real * slope + top.imag) / scale, (top.imag * slope - top.real) / scale)


@outlined
def _power(base: Any, exponent: Any) -> Any:
    if exponent.imag == 0 and abs(exponent.real) <= _LONGEST_PRODUCT and floor(exponent.real) == exponent.real:
        result, rest = Complex(1.0, 0.0), int(abs(exponent.real))
        while rest:
            result, rest = _product(result, base) if rest & 1 else result, rest >> 1
            base = _product(base, base) if rest else base
        return result if exponent.real > 0 else _quotient(Complex(1.0, 0.0), result)
    if not base:
        if exponent.imag != 0 or exponent.real < 0:
            raise ZeroDivisionError
        return Complex(0.0, 0.0)
    size, angle = abs(base), native("atan2", float, base.imag, base.real)
    if exponent.imag == 0:
        return from_polar(native("pow", float, size, exponent.real), angle * exponent.real)
    if angle != 0:  # versions of Python scale this in different ways
        return flat.in_python(pow, complex, base, exponent)
    turn = angle * exponent.real + exponent.imag * native("log", float, size)
    return from_polar(native("pow", float, size, exponent.real), turn)


def _is_operand(value: Any) -> bool:
    return isinstance(value, (int, float))


def _operators(operate: Any) -> tuple[Any, Any]:
    def forward(self: Any, other: Any) -> Any:
        return operate(self, as_complex(other)) if isinstance(other, (int, float, complex)) else NotImplemented

    def reflected(self: Any, other: Any) -> Any:
        return operate(as_complex(other), self) if _is_operand(other) else NotImplemented

    return forward, reflected


@stands_for(complex)
@value_class
class Complex:
    real: float
    imag: float

    @by_kind
    def __new__(cls, real: Any = 0.0, imag: Any = ...) -> Any:
        if imag is ...:
            return flat.in_python(complex, complex, real) if isinstance(real, str) else as_complex(real)
        if _is_real(real) and _is_real(imag):
            return of_parts(as_float(real), as_float(imag))
        return flat.in_python(complex, complex, real, imag)

    __add__, __radd__ = _operators(_sum)
    __sub__, __rsub__ = _operators(_difference)
    __mul__, __rmul__ = _operators(_product)
    __truediv__, __rtruediv__ = _operators(_quotient)
    __pow__, __rpow__ = _operators(_power)

    def __pos__(self) -> Any:
        return self

    __complex__ = __pos__

    def __neg__(self) -> Any:
        return Complex(-self.real, -self.imag)

    def conjugate(self) -> Any:
        return Complex(self.real, -self.imag)

    def __abs__(self) -> float:
        return finite(native("hypot", float, self.real, self.imag))

    def __bool__(self) -> bool:
        return self.real != 0 or self.imag != 0

    def __eq__(self, other: Any) -> Any:
        if isinstance(other, complex):
            return self.real == other.real and self.imag == other.imag
        if not _is_operand(other):
            return NotImplemented
        return self.imag == 0 and self.real == (other if is_number(other) else other._as_number_())

    def __lt__(self, other: Any) -> Any:
        return NotImplemented

    __le__ = __gt__ = __ge__ = __lt__

    @unchecked
    def __hash__(self) -> int:
        hashed = self.real.__hash__() + _IMAGINARY_HASH * self.imag.__hash__()
        return -2 if hashed == -1 else hashed

    def _write_(self, shape: Any) -> None:
        flat.add(shape, tags.COMPLEX)
        flat.put(tags.COMPLEX, bits_of(self.real), bits_of(self.imag))


@hook(complex)
def _constant(t: Any, value: complex) -> Value:
    if type(value) is not complex or not cmath.isfinite(value):
        t.give_up(_NOT_FINITE)
    return record(Complex, (number(value.real), number(value.imag)))


@flat.reads(tags.COMPLEX)
def _read(form: Any, header: int) -> Any:
    return of_parts(float_of(flat.next_word()), float_of(flat.next_word()))
