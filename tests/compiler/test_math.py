"""The `math` module, compiled, against Python's own."""

import enum
import math
import random

from tests.compiler.probing import agrees

INF, NAN = math.inf, math.nan
EDGES = [0.0, -0.0, 1.0, -1.0, 0.5, -2.5, 3.0, 23.0, 24.0, 171.5, -171.5, 710.0, -201.5, 1e-30, 1e-300, 1.7e308]
EDGES += [-1.7e308, 2.0**53, INF, -INF, NAN]
_draws = random.Random(1)
SPREAD = [_draws.uniform(-1, 1) * 10 ** _draws.uniform(-3, 2.3) for _ in range(600)]
WHOLES = [0, 1, 2, 5, 12, 20, -3, 60]
ONE = [(1, 1, 1.0)]


class Level(enum.IntEnum):
    HIGH = 9


def tried(function, *arguments):
    try:
        return function(*arguments)
    except ValueError:
        return -101
    except OverflowError:
        return -102
    except ZeroDivisionError:
        return -103


def test_functions_of_one_float():
    def results(self, vertex, messages):
        found = []
        for x in [*EDGES, 5e-324, *SPREAD]:
            found.append((tried(math.sin, x), tried(math.acos, x), tried(math.atanh, x), tried(math.log1p, x)))
            found.append((tried(math.exp, x), tried(math.cosh, x), tried(math.log, x), tried(math.log2, x)))
            found.append((tried(math.gamma, x), tried(math.lgamma, x), tried(math.sqrt, x), tried(math.erfc, x)))
            found.append((math.degrees(x), math.radians(x), math.ulp(x), math.cbrt(x)))
            found.append((*math.modf(x), *math.frexp(x)))
            found.append((tried(math.ldexp, x, 1000), math.isnan(x), math.isinf(x), math.isfinite(x)))
            if not 1e18 < abs(x) < INF:
                found.append((tried(math.floor, x), tried(math.ceil, x), tried(math.trunc, x), math.fabs(x)))
        return found

    agrees(results, ONE)


def test_functions_of_several_floats():
    def results(self, vertex, messages):
        found = []
        for x in EDGES:
            for y in EDGES:
                found.append((tried(math.pow, x, y), tried(math.fmod, x, y), tried(math.remainder, x, y)))
                found.append((tried(math.log, x, y), math.atan2(x, y), math.hypot(x, y)))
                found.append((math.nextafter(x, y), math.isclose(x, y, abs_tol=0.6), tried(math.fsum, [x, y, x])))
        for at in range(len(SPREAD) - 9):
            some = SPREAD[at : at + at % 9]
            found.append((math.fsum(some), math.hypot(*some), math.prod(some)))
            found.append((math.dist(some, some[::-1]), math.dist((at, 1), (SPREAD[at], 2.5)), math.hypot()))
            if hasattr(math, "sumprod"):
                found.append((math.sumprod(some, some[::-1]), math.sumprod([1, 2.5, at], [at, at, 3]), 0))
        return found, math.fsum([1e16, 1.0, 1e-16]), math.fsum(x for x in (1e100, 1, -1e100, 1e-100))

    agrees(results, ONE)


def test_functions_of_integers():
    def results(self, vertex, messages):
        found = [math.isqrt(2**63 - vertex.id), math.isqrt(94906267**2 - vertex.id), math.comb(66, 32 + vertex.id)]
        for n in WHOLES:
            found += [tried(math.isqrt, n), tried(math.factorial, n % 21), math.floor(n), tried(math.log10, n)]
            for k in WHOLES:
                found += [tried(math.comb, n, k), tried(math.perm, n, min(k, 5)), math.gcd(n, k), math.lcm(n, k, 4)]
        return found, math.gcd(*WHOLES), math.sqrt(Level.HIGH), math.ceil(Level.HIGH), math.log(2**200), math.exp(True)

    agrees(results, ONE)


def test_a_result_of_over_64_bits_is_left_to_python():
    agrees(lambda self, vertex, messages: math.factorial(20 + vertex.id) % 1009, ONE, hands_over=True)
