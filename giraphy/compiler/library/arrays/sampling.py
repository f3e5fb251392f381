"""`np.random.default_rng`. Common draws call NumPy's C functions. For the others the state goes to Python and back."""

from __future__ import annotations

import inspect
import math
from typing import Any

import numpy as np

from giraphy.compiler.language.kinds import FLOAT, INT
from giraphy.compiler.language.registry import builds, by_kind, poses_as, primitive, stands_for, value_class
from giraphy.compiler.language.values import Value, static
from giraphy.compiler.library.arrays import pcg
from giraphy.compiler.library.arrays.creating import lengths_of
from giraphy.compiler.library.arrays.general import in_python
from giraphy.compiler.library.arrays.loops import cell, function_and_data
from giraphy.compiler.library.arrays.scalars import FLOAT64, INT64, Scalar, scalar_at
from giraphy.compiler.library.arrays.strided import Array, view
from giraphy.compiler.library.machine import address_of, bits_of, copy_bytes, low_word, pointer, poke
from giraphy.compiler.library.numbers import is_number
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.translating import give_up, refuse, unrolled
from giraphy.compiler.machine import numpy_symbols

_OUT_OF_RANGE = "a parameter of a random draw is out of range"


@poses_as(np.random.Generator)
@value_class
class Generator:
    source: int  # the address of a `bitgen_t`


@stands_for(np.random.default_rng)
@by_kind
def _default_rng(seed: Any = None) -> Any:
    if seed is None:
        refuse("default_rng with no seed does not compile: give it one, such as (self.seed, vertex.superstep, id)")
    return seed if isinstance(seed, Generator) else Generator(pcg.seeded(seed))


@primitive
def _draw(t: Any, rng: Value, name: Value, result: Value, *arguments: Value) -> Value | None:
    """Call one of the functions in NumPy's `distributions.h`. The result is `int`, `float` or None."""
    function, _ = function_and_data(t, numpy_symbols.distribution_symbol(t.known(name)))
    given = ", ".join(f"{each.kind.llvm} {each.ir}" for each in (rng.ir[0], *arguments))
    if kind := {int: INT, float: FLOAT, None: None}[t.known(result)]:
        return Value(kind, t.emit(f"call {kind.llvm} {function}({given}) nounwind"))
    return t.do(f"call void {function}({given}) nounwind")


@primitive
def _ask(t: Any, *arguments: Value, **keywords: Value) -> Value:
    return in_python(t, "giraphy.compiler.numpy_calls:drawn", arguments, keywords)


def _by_python(rng: Any, name: str, /, *arguments: Any, **keywords: Any) -> Any:
    state = view(INT64, pointer(rng.source + pcg.STATE), (pcg.STATE_WORDS,))
    result, after = _ask(state, name, *arguments, **keywords)
    copy_bytes(address_of(state.data), address_of(after.data), state.nbytes)
    return result


@builds
def _drawn(rng: Any, name: str, result: Any, size: Any, *parameters: Any) -> Any:
    if size is None:
        return _draw(rng, name, result, *parameters)
    array: Any = np.empty(lengths_of(size), FLOAT64 if result is float else INT64)
    for at in range(array.size):
        poke(array.data, at, _draw(rng, name, result, *parameters), array.dtype)
    return array


def _are_numbers(*parameters: Any) -> bool:
    for each in unrolled(parameters):  # noqa: SIM110
        if not (is_number(each) or isinstance(each, Scalar)):
            return False
    return True


def _within(number: Any, least: float = 0.0, most: float = math.inf) -> float:
    """NumPy takes -0.0 to be negative."""
    real = float(number)
    return real if least <= real <= most and bits_of(real) >= 0 else give_up(_OUT_OF_RANGE)


def _random(rng: Any, size: Any = None) -> Any:
    return _drawn(rng, "standard_uniform", float, size)


def _standard_normal(rng: Any, size: Any = None) -> Any:
    return _drawn(rng, "standard_normal", float, size)


def _uniform(rng: Any, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    if not _are_numbers(low, high):
        return NotImplemented
    return _drawn(rng, "uniform", float, size, float(low), _within(float(high) - float(low), 0.0, 1e308))


def _normal(rng: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
    if not _are_numbers(loc, scale):
        return NotImplemented
    return _drawn(rng, "normal", float, size, float(loc), _within(scale))


def _lognormal(rng: Any, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
    if not _are_numbers(mean, sigma):
        return NotImplemented
    return _drawn(rng, "lognormal", float, size, float(mean), _within(sigma))


def _exponential(rng: Any, scale: Any = 1.0, size: Any = None) -> Any:
    return _drawn(rng, "exponential", float, size, _within(scale)) if _are_numbers(scale) else NotImplemented


def _gamma(rng: Any, shape: Any, scale: Any = 1.0, size: Any = None) -> Any:
    if not _are_numbers(shape, scale):
        return NotImplemented
    return _drawn(rng, "gamma", float, size, _within(shape), _within(scale))


def _beta(rng: Any, a: Any, b: Any, size: Any = None) -> Any:
    if not _are_numbers(a, b):
        return NotImplemented
    return _drawn(rng, "beta", float, size, _within(a, 5e-324), _within(b, 5e-324))


def _poisson(rng: Any, lam: Any = 1.0, size: Any = None) -> Any:
    return _drawn(rng, "poisson", int, size, _within(lam, 0.0, 1e18)) if _are_numbers(lam) else NotImplemented


@builds
def _integers(rng: Any, low: Any, high: Any = None, size: Any = None, *, endpoint: Any = False) -> Any:
    first, limit = (0, low) if high is None else (low, high)
    if not (isinstance(first, (int, np.integer)) and isinstance(limit, (int, np.integer))):
        return NotImplemented
    least, most = index_of(first), index_of((limit if type(limit) is int else index_of(limit)) - (not endpoint))
    if most < least:
        give_up(_OUT_OF_RANGE)
    if size is None:
        _draw(rng, "bounded_uint64_fill", None, least, low_word(most - least), 1, 0, cell(0))
        return scalar_at(cell(0), 0, INT64)
    array: Any = np.empty(lengths_of(size), INT64)
    _draw(rng, "bounded_uint64_fill", None, least, low_word(most - least), array.size, 0, address_of(array.data))
    return array


def _choice(rng: Any, a: Any) -> Any:
    items: Any = np.asarray(a)
    return items[_integers(rng, len(items))] if items.ndim == 1 else NotImplemented


def _shuffle(rng: Any, x: Any, axis: Any = 0) -> None:
    if not (isinstance(x, list) or (isinstance(x, Array) and x.ndim == 1)) or axis != 0:
        give_up("only a list or an array of one axis is shuffled in place: use rng.permutation")
    items: Any = x
    for at in range(len(items) - 1, 0, -1):
        other = _draw(rng, "interval", int, at)
        items[at], items[other] = items[other], items[at]


def _method(name: str, function: Any) -> Any:
    """Calls the function if it takes the arguments and does not return NotImplemented, and Python otherwise."""

    def emit(t: Any, rng: Value, *arguments: Value, **keywords: Value) -> Value:
        def or_by_python(result: Value) -> Value:
            if result.const is not NotImplemented:
                return result
            return t.call(static(_by_python), [rng, t.constant(name), *arguments], keywords)

        try:
            inspect.signature(function).bind(rng, *arguments, **keywords)
        except TypeError:
            return or_by_python(static(NotImplemented))
        return t.split(or_by_python, t.call(static(by_kind(function)), [rng, *arguments], keywords))

    return primitive(emit)


for _name in vars(np.random.Generator):
    if _name[0] != "_" and _name not in ("bit_generator", "spawn"):
        setattr(Generator, _name, _method(_name, globals().get(f"_{_name}")))
