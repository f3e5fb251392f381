"""The `math` module's functions of one or two floats, and those of integers."""

from __future__ import annotations

import math
from typing import Any

from giraphy.compiler.language.registry import by_kind, stands_for
from giraphy.compiler.library.machine import bits_of, exactly, float_of, narrow, native, to_float, truncated
from giraphy.compiler.library.numbers import as_float, floor
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.translating import give_up, is_fixed, mistyped, responds, unrolled

_FAR = 10_000  # an exponent beyond which every float overflows or vanishes


@stands_for(math.isfinite)
def is_finite(x: Any, /) -> bool:
    return abs(as_float(x)) < math.inf


@stands_for(math.isinf)
def _isinf(x: Any, /) -> bool:
    return abs(as_float(x)) == math.inf


@stands_for(math.isnan)
def _isnan(x: Any, /) -> bool:
    value = as_float(x)
    return value != value


def _from_c(name: str, overflows: bool) -> Any:
    """CPython calls C's function, and tells an error from the result."""

    def function(x: Any, /) -> float:
        value = as_float(x)
        result = native(name, float, value)
        if not is_finite(result):
            if result != result and value == value:
                raise ValueError
            if is_finite(value):
                if overflows:
                    raise OverflowError
                raise ValueError
        return result

    return function


for _name in ("sin", "cos", "tan", "asin", "acos", "atan", "tanh", "asinh", "acosh", "atanh"):
    stands_for(getattr(math, _name))(_from_c(_name, False))
for _name in ("cbrt", "erf", "erfc", "log1p", "log2", "log10"):
    stands_for(getattr(math, _name))(_from_c(_name, False))
for _name in ("exp", "exp2", "expm1", "sinh", "cosh"):
    stands_for(getattr(math, _name))(_from_c(_name, True))
_natural_log = _from_c("log", False)


@stands_for(math.log)
def _log(x: Any, /, *base: Any) -> float:
    if len(base) > 1:
        mistyped()
    return _natural_log(x) / _natural_log(base[0]) if len(base) else _natural_log(x)


@stands_for(math.sqrt)
def _sqrt(x: Any, /) -> float:
    value = as_float(x)
    if value < 0:
        raise ValueError
    return native("llvm.sqrt.f64", float, value)


@stands_for(math.fabs)
def _fabs(x: Any, /) -> float:
    return abs(as_float(x))


@stands_for(math.degrees)
def _degrees(x: Any, /) -> float:
    return as_float(x) * (180.0 / math.pi)


@stands_for(math.radians)
def _radians(x: Any, /) -> float:
    return as_float(x) * (math.pi / 180.0)


@stands_for(math.copysign)
def _copysign(x: Any, y: Any, /) -> float:
    return native("llvm.copysign.f64", float, as_float(x), as_float(y))


@stands_for(math.atan2)
def _atan2(y: Any, x: Any, /) -> float:
    return native("atan2", float, as_float(y), as_float(x))


def _remainder_from_c(name: str) -> Any:
    def function(x: Any, y: Any, /) -> float:
        top, bottom = as_float(x), as_float(y)
        rest = native(name, float, top, bottom)
        if rest != rest and top == top and bottom == bottom:
            raise ValueError
        return math.copysign(0.0, top) if rest == 0 else rest

    return function


stands_for(math.fmod)(_remainder_from_c("fmod"))
stands_for(math.remainder)(_remainder_from_c("remainder"))


@stands_for(math.pow)
def _pow(x: Any, y: Any, /) -> float:
    base, exponent = as_float(x), as_float(y)
    result = native("pow", float, base, exponent)
    if not is_finite(result) and is_finite(base) and is_finite(exponent):
        if result != result or base == 0:
            raise ValueError
        raise OverflowError
    return result


def _fma(x: Any, y: Any, z: Any, /) -> float:
    one, other, addend = as_float(x), as_float(y), as_float(z)
    result = native("fma", float, one, other, addend)
    if result != result and one == one and other == other and addend == addend:
        raise ValueError
    if not is_finite(result) and is_finite(one) and is_finite(other) and is_finite(addend):
        raise OverflowError
    return result


if hasattr(math, "fma"):
    stands_for(math.fma)(_fma)


def _rounding(method: str) -> Any:
    @by_kind
    def function(x: Any, /) -> Any:
        if responds(x, method):
            return getattr(x, method)()
        if isinstance(x, int):
            return index_of(x)
        return getattr(as_float(x), method)() if isinstance(x, float) or method != "__trunc__" else x.__trunc__()

    return function


for _name in ("floor", "ceil", "trunc"):
    stands_for(getattr(math, _name))(_rounding(f"__{_name}__"))


@stands_for(math.modf)
def _modf(x: Any, /) -> tuple[float, float]:
    value = as_float(x)
    whole = floor(abs(value))
    return math.copysign(0.0 if whole == math.inf else abs(value) - whole, value), math.copysign(whole, value)


@stands_for(math.frexp)
def _frexp(x: Any, /) -> tuple[float, int]:
    value = as_float(x)
    if value == 0 or not is_finite(value):
        return value, 0
    is_tiny = abs(value) < 2.0**-1022
    bits = bits_of(value * 2.0**64 if is_tiny else value)
    return float_of(bits & ~(0x7FF << 52) | 1022 << 52), (bits >> 52 & 0x7FF) - 1022 - 64 * is_tiny


@stands_for(math.ldexp)
@by_kind
def _ldexp(x: Any, i: Any, /) -> float:
    value = as_float(x)
    result = native("ldexp", float, value, max(-_FAR, min(index_of(i), _FAR))) if isinstance(i, int) else mistyped()
    if is_finite(value) and not is_finite(result):
        raise OverflowError
    return result


@stands_for(math.nextafter)
def _nextafter(x: Any, y: Any, /, *, steps: Any = None) -> float:
    value, target = as_float(x), as_float(y)
    if steps is None:
        return native("nextafter", float, value, target)
    return give_up("math.nextafter is given a number of steps")


@stands_for(math.ulp)
def _ulp(x: Any, /) -> float:
    size = abs(as_float(x))
    if not is_finite(size):
        return size
    above = float_of(bits_of(size) + 1)
    return above - size if above < math.inf else size - float_of(bits_of(size) - 1)


@stands_for(math.isclose)
def _isclose(a: Any, b: Any, *, rel_tol: Any = 1e-09, abs_tol: Any = 0.0) -> bool:
    one, other, share, margin = as_float(a), as_float(b), as_float(rel_tol), as_float(abs_tol)
    if share < 0 or margin < 0:
        raise ValueError
    if one == other or math.isinf(one) or math.isinf(other):
        return one == other
    gap = abs(other - one)
    return gap <= abs(share * other) or gap <= abs(share * one) or gap <= margin


def _natural(number: Any) -> int:
    value = index_of(number)
    if value < 0:
        raise ValueError
    return value


@stands_for(math.isqrt)
def _isqrt(n: Any, /) -> int:
    value = _natural(n)
    root = truncated(math.sqrt(to_float(value)))  # at most one off
    return root - 1 if root * root > value else root + (value - root * root > 2 * root)


@stands_for(math.factorial)
def _factorial(n: Any, /) -> int:
    return math.perm(n)


@stands_for(math.perm)
@by_kind
def _perm(n: Any, k: Any = None, /) -> int:
    total, taken = _natural(n), _natural(n if k is None else k)
    if taken > total:
        return 0
    ways = 1
    for at in range(taken):
        ways *= total - at
    return ways


@stands_for(math.comb)
def _comb(n: Any, k: Any, /) -> int:
    total, taken = _natural(n), _natural(k)
    if taken > total:
        return 0
    ways = 1
    for at in range(min(taken, total - taken)):
        ways = narrow(exactly("mul", ways, total - at) // (at + 1))
    return ways


def _euclid(one: int, other: int) -> int:
    while other:
        one, other = other, one % other
    return one


@stands_for(math.gcd)
def _gcd(*integers: Any) -> int:
    divisor = 0
    for each in unrolled(integers) if is_fixed(integers) else integers:
        divisor = _euclid(abs(index_of(each)), divisor)
    return divisor


@stands_for(math.lcm)
def _lcm(*integers: Any) -> int:
    multiple = 1
    for each in unrolled(integers) if is_fixed(integers) else integers:
        size = abs(index_of(each))
        multiple = multiple // _euclid(size, multiple) * size if size else 0
    return multiple
