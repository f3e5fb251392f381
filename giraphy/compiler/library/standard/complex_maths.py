"""The `cmath` module. Python is asked where it rescales, which is at the very ends of the floats' range."""

from __future__ import annotations

import cmath
import math
import sys
from typing import Any

from giraphy.compiler.language.registry import outlined, stands_for
from giraphy.compiler.library import flat
from giraphy.compiler.library.complexes import Complex, as_complex, cos_and_sin, finite, from_polar, of_parts
from giraphy.compiler.library.machine import native
from giraphy.compiler.library.numbers import as_float
from giraphy.compiler.library.translating import give_up, mistyped

_TINY, _HUGE = sys.float_info.min, sys.float_info.max / 4
_LARGEST_EXPONENT = 708.0
_LN_10 = math.log(10)


@outlined
def _by_python(name: str, z: Any) -> Any:
    return flat.in_python("giraphy.compiler.escapes:complex_function", complex, name, z)


@stands_for(cmath.rect)
def _rect(r: Any, phi: Any, /) -> Any:
    return from_polar(as_float(r), finite(as_float(phi)))


@stands_for(cmath.phase)
def _phase(z: Any, /) -> float:
    z = as_complex(z)
    angle = native("atan2", float, z.imag, z.real)
    if abs(angle) < _TINY and z.imag != 0:
        give_up("the phase of a complex number underflows")  # which some versions of Python call an error
    return angle


@stands_for(cmath.polar)
def _polar(z: Any, /) -> tuple[float, float]:
    z = as_complex(z)
    return abs(z), _phase(z)


@stands_for(cmath.exp)
def _exp(z: Any, /) -> Any:
    z = as_complex(z)
    return _by_python("exp", z) if z.real > _LARGEST_EXPONENT else from_polar(native("exp", float, z.real), z.imag)


@stands_for(cmath.sqrt)
def _sqrt(z: Any, /) -> Any:
    z = as_complex(z)
    across, up = abs(z.real), abs(z.imag)
    if across < _TINY and up < _TINY:
        return _by_python("sqrt", z) if z else Complex(0.0, z.imag)
    larger = 2.0 * math.sqrt(across / 8.0 + native("hypot", float, across / 8.0, up / 8.0))
    smaller = up / (2.0 * larger)
    real, imag = (larger, smaller) if z.real >= 0 else (smaller, larger)
    return of_parts(real, math.copysign(imag, z.imag))


def _natural_log(z: Any) -> Any:
    larger, smaller = max(abs(z.real), abs(z.imag)), min(abs(z.real), abs(z.imag))
    if not _TINY <= larger <= _HUGE:
        return _by_python("log", z)
    size, angle = abs(z), native("atan2", float, z.imag, z.real)
    if 0.71 <= size <= 1.73:  # where the logarithm of the rounded size would lose digits
        return of_parts(native("log1p", float, (larger - 1.0) * (larger + 1.0) + smaller * smaller) / 2.0, angle)
    return of_parts(native("log", float, size), angle)


@stands_for(cmath.log)
def _log(z: Any, /, *base: Any) -> Any:
    if len(base) > 1:
        mistyped()
    result = _natural_log(as_complex(z))
    if len(base) == 0:
        return result
    divisor = _natural_log(as_complex(base[0]))
    return result / divisor if divisor else give_up("a logarithm has the base 1")


@stands_for(cmath.log10)
def _log10(z: Any, /) -> Any:
    result = _natural_log(as_complex(z))
    return Complex(result.real / _LN_10, result.imag / _LN_10)


def _hyperbolic(name: str, partner: str) -> Any:
    def function(z: Any, /) -> Any:
        z = as_complex(z)
        if abs(z.real) > _LARGEST_EXPONENT:
            return _by_python(name, z)
        cos, sin = cos_and_sin(z.imag)
        return of_parts(cos * native(name, float, z.real), sin * native(partner, float, z.real))

    return function


_cosh = stands_for(cmath.cosh)(_hyperbolic("cosh", "sinh"))
_sinh = stands_for(cmath.sinh)(_hyperbolic("sinh", "cosh"))


@stands_for(cmath.cos)
def _cos(z: Any, /) -> Any:
    z = as_complex(z)
    return _cosh(Complex(-z.imag, z.real))


@stands_for(cmath.sin)
def _sin(z: Any, /) -> Any:
    z = as_complex(z)
    turned = _sinh(Complex(-z.imag, z.real))
    return Complex(turned.imag, -turned.real)


def _left_to_python(name: str) -> Any:
    def function(z: Any, /) -> Any:
        return _by_python(name, as_complex(z))

    return function


for _name in ("tan", "tanh", "asin", "acos", "atan", "asinh", "acosh", "atanh"):
    stands_for(getattr(cmath, _name))(_left_to_python(_name))


@stands_for(cmath.isinf, cmath.isnan)
def _is_not_finite(z: Any, /) -> bool:
    as_complex(z)  # which gives up on one that is not
    return False


@stands_for(cmath.isfinite)
def _isfinite(z: Any, /) -> bool:
    return not _is_not_finite(z)


@stands_for(cmath.isclose)
def _isclose(a: Any, b: Any, *, rel_tol: Any = 1e-09, abs_tol: Any = 0.0) -> bool:
    one, other, share, margin = as_complex(a), as_complex(b), as_float(rel_tol), as_float(abs_tol)
    if share < 0 or margin < 0:
        raise ValueError
    gap = abs(one - other)
    return one == other or gap <= share * abs(other) or gap <= share * abs(one) or gap <= margin
