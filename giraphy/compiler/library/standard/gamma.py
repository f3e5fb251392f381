"""`math.gamma` and `math.lgamma`. CPython does not call C's: it uses Lanczos's approximation, with 13 terms.

The last bit depends on the order of the operations, so none of these expressions may be rearranged.
"""

from __future__ import annotations

import math
import platform
from typing import Any

from giraphy.compiler.language.registry import outlined, stands_for
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import native
from giraphy.compiler.library.numbers import as_float, floor
from giraphy.compiler.library.translating import unrolled

# Elsewhere, C compilers fuse a product with a sum as they see fit, and only Python knows how its own was built.
ROUNDS_EACH_STEP = platform.machine() == "x86_64"

_G = 6.024680040776729583740234375
_SHIFT = _G - 0.5
_LOG_PI = 1.1447298858494002
_TERMS = (  # of the numerator and the denominator, from the constant up
    (23531376880.410759688572, 0.0),
    (42919803642.649098768958, 39916800.0),
    (35711959237.355668049440, 120543840.0),
    (17921034426.037209699920, 150917976.0),
    (6039542586.3520280050643, 105258076.0),
    (1439720407.3117216736632, 45995730.0),
    (248874557.86205415651146, 13339535.0),
    (31426415.585400194380614, 2637558.0),
    (2876370.6289353724412254, 357423.0),
    (186056.26539522349504029, 32670.0),
    (8071.6720023658162106380, 1925.0),
    (210.82427775157934587251, 66.0),
    (2.5066282746310002701649, 1.0),
)


def _series(x: float) -> float:
    top = bottom = 0.0
    if x < 5.0:
        for above, below in unrolled(_TERMS[::-1]):
            top, bottom = top * x + above, bottom * x + below
    else:
        for above, below in unrolled(_TERMS):
            top, bottom = top / x + above, bottom / x + below
    return top / bottom


def _sine_of_half_turns(size: float) -> float:
    turns = native("fmod", float, size, 2.0)
    quarter = native("round", float, 2.0 * turns)
    if quarter == 1 or quarter == 3:
        return (2.0 - quarter) * native("cos", float, math.pi * (turns - quarter / 2))
    return native("sin", float, math.pi * (1.0 - turns if quarter == 2 else turns - quarter / 2))


def _finite(result: float) -> float:
    if math.isinf(result):
        raise OverflowError
    return result


@stands_for(math.gamma)
def _gamma(x: Any, /) -> float:
    return _gamma_of(as_float(x)) if ROUNDS_EACH_STEP else flat.in_python(math.gamma, float, as_float(x))


@stands_for(math.lgamma)
def _lgamma(x: Any, /) -> float:
    return _log_gamma_of(as_float(x)) if ROUNDS_EACH_STEP else flat.in_python(math.lgamma, float, as_float(x))


@outlined
def _gamma_of(x: float) -> float:
    if x != x or x == math.inf:
        return x
    size = abs(x)
    if x == floor(x) and x <= 23:
        if x <= 0:
            raise ValueError
        factorial = 1.0
        for factor in range(2, int(x)):
            factorial *= factor
        return factorial
    if size < 1e-20:
        return _finite(1.0 / x)
    if size > 200:
        return _finite(math.inf) if x > 0 else math.copysign(0.0, -_sine_of_half_turns(size))
    base = size + _SHIFT
    rounding = (base - size) - _SHIFT if size > _SHIFT else (base - _SHIFT) - size
    correction, series, growth = rounding * _G / base, _series(size), native("exp", float, base)
    halved = size >= 140  # the whole power would overflow
    power = native("pow", float, base, size / 2.0 - 0.25 if halved else size - 0.5)
    if x > 0:
        result = series / growth
        result = (result + correction * result) * power
        return _finite(result * power if halved else result)
    result = -math.pi / _sine_of_half_turns(size) / size * growth / series
    result = (result - correction * result) / power
    return _finite(result / power if halved else result)


@outlined
def _log_gamma_of(x: float) -> float:
    size = abs(x)
    if not size < math.inf:
        return size
    if x == floor(x) and x <= 2:
        if x <= 0:
            raise ValueError
        return 0.0
    if size < 1e-20:
        return -math.log(size)
    result = (math.log(_series(size)) - _G) + (size - 0.5) * (math.log(size + _G - 0.5) - 1.0)
    if x < 0:
        result = _LOG_PI - math.log(abs(_sine_of_half_turns(size))) - math.log(size) - result
    return _finite(result)
