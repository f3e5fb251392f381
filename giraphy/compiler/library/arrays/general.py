"""Which of NumPy's functions have a form in machine code, and the call into Python that serves for all the rest."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from giraphy.compiler import numpy_calls
from giraphy.compiler.language.callables import Spread
from giraphy.compiler.language.objects import CONSTANT
from giraphy.compiler.language.registry import builds, by_kind, folded, hook, primitive, stands_for
from giraphy.compiler.language.values import Value, number, record, static
from giraphy.compiler.library import flat
from giraphy.compiler.library.arrays import under_numba
from giraphy.compiler.library.arrays.gathering import as_array, as_operand, is_sequence
from giraphy.compiler.library.arrays.rehearsing import Lent, Rehearsal
from giraphy.compiler.library.arrays.scalars import Scalar
from giraphy.compiler.library.arrays.strided import Array, moved, will_write
from giraphy.compiler.library.machine import address_of, pointer
from giraphy.compiler.library.numbers import is_number
from giraphy.compiler.library.translating import give_up, is_fixed, is_known, make, mark, unrolled

# Annotations that have an argument converted first: to an array, or to that or a number.
ArrayLike: TypeAlias = Any
Operand: TypeAlias = Any
_CONVERSIONS = {"ArrayLike": as_array, "Operand": as_operand}

_WRITERS = ("put", "place", "putmask", "copyto", "fill_diagonal", "put_along_axis", "at", "setitem")
_WRITING_METHODS = ("ndarray.sort", "ndarray.partition", "ndarray.fill")
_IMPURE = ("load", "save", "fromfile", "genfromtxt", "fromregex", "seterr", "setbufsize", "set_print", "show", "info")
_IMPURE_METHODS = ("tofile", "dump", "setflags", "setfield", "byteswap", "resize")
_RANDOM = "np.random keeps a state that compiled code cannot share: use np.random.default_rng(seed) in this call"
_SHARED_GENERATOR = (
    "all vertices share this Generator, so a draw depends on their order: make np.random.default_rng(seed) in this call"
)
_NOT_SAMPLED = "has a result or an argument that compiled code cannot hold: write it as a loop over the array"


@folded
def _code_of(dtype: Any) -> str:
    return np.dtype(dtype).str


@builds
@by_kind
def _lent(value: Any) -> Any:
    """In a form that can be written flat."""
    if isinstance(value, Array):
        strides: Any = ()
        for step in unrolled(value.steps):
            strides = (*strides, step * value.dtype.itemsize)
        return Lent(value, (numpy_calls.ARRAY, _code_of(value.dtype), address_of(value.data), value.shape, strides))
    if isinstance(value, slice):
        return Lent(value, (numpy_calls.SLICE, value.start, value.stop, value.step))
    if value is ...:
        return Lent(value, (numpy_calls.ELLIPSIS,))
    if is_fixed(value):
        items: Any = ()
        for item in unrolled(value):
            items = (*items, _lent(item))
        return items
    if is_sequence(value):
        items = [_lent(item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    if is_known(value) and isinstance(value, (type, np.dtype)):
        return _code_of(value)
    if value is None or is_number(value) or isinstance(value, Scalar) or (isinstance(value, str) and is_known(value)):
        return value
    give_up("NumPy is given a function, a set, text or an object: give it numbers, lists and arrays")


@builds
@by_kind
def _received(result: Any, rehearsal: Any, arguments: Any) -> Any:
    """The inverse of `numpy_calls.described`."""
    if isinstance(result, list):
        return [_received(item, rehearsal, arguments) for item in result]
    if not isinstance(result, tuple):
        return result
    if not is_fixed(result):
        return tuple([_received(item, rehearsal, arguments) for item in result])
    if isinstance(result[0], Array):
        array = _array(result[0], result[1], result[2], rehearsal, arguments)
        return _read_only(array) if rehearsal.is_read_only else array
    items: Any = ()
    for item in unrolled(result):
        items = (*items, _received(item, rehearsal, arguments))
    return items


@by_kind
def _array(memory: Any, shape: Any, steps: Any, rehearsal: Any, arguments: Any) -> Any:
    if not (is_fixed(shape) and is_fixed(steps)):
        give_up("the number of an array's axes depends on the data")
    for place in unrolled(rehearsal.viewed):
        if shape[0] == place:
            source = arguments[place]
            return Array(memory.dtype, pointer(steps[0], source.data), shape[1:], steps[1:], source.stored)
    return moved(memory, steps[0], shape[1:], steps[1:])


def _read_only(array: Any) -> Any:
    data = pointer(address_of(array.data))
    mark(data, CONSTANT)
    return Array(array.dtype, data, array.shape, array.steps, False)


def _call(name: str, keywords: Any, written: int, rehearsal: Any, arguments: Any, lent: Any) -> Any:
    if written >= 0:
        will_write(arguments[written]) if isinstance(arguments[written], Array) else give_up("NumPy writes to a tuple")
    answer = flat.in_python(numpy_calls.call, rehearsal.shape, name, keywords, written, rehearsal.viewed, *lent)
    result = _received(answer, rehearsal, arguments)
    return result if rehearsal.named_tuple is None else make(rehearsal.named_tuple, *result)


def in_python(t: Any, name: str, arguments: Any, keywords: dict[str, Value]) -> Value:
    """The name is as `pkgutil.resolve_name` takes it."""
    under_numba.check_function(t, name)
    path, names = name.partition(":")[2], tuple(keywords)
    last = path.rpartition(".")[2]
    if last.startswith(_IMPURE) or (last in _IMPURE_METHODS and path != last):
        t.refuse(f"np.{path} does not compile: move it to master_compute or a hook")
    written = 0 if last in _WRITERS or path in _WRITING_METHODS else -1
    if "out" in keywords and keywords["out"].const is not None:
        written = len(arguments) + names.index("out")

    def call(*values: Value) -> Value:
        lent = [t.call(static(_lent), [value]) for value in values]
        rehearsal = Rehearsal(name, names, lent)
        if not rehearsal.shape.forms:
            t.give_up(f"np.{path} {_NOT_SAMPLED}")
        rehearsal = t.notebook.setdefault("rehearsals", {}).setdefault(rehearsal.summary, rehearsal)
        constants = t.constant(name), t.constant(names), number(written), static(rehearsal)
        return t.call(static(_call), [*constants, record(tuple, values), record(tuple, lent)])

    if arguments and getattr(arguments[-1].kind, "cls", None) is Spread:
        t.give_up(f"np.{path} is given any number of arguments by a star: name each one")
    return t.split(call, *arguments, *keywords.values())


@primitive
def ask_python(t: Any, name: Value, *arguments: Value) -> Value:
    return in_python(t, name.const, arguments, {})


def or_in_python(t: Any, result: Value, name: str, arguments: Any, keywords: dict[str, Value]) -> Value:
    return t.split(
        lambda each: in_python(t, name, arguments, keywords) if each.const is NotImplemented else each, result
    )


def entry(name: str, function: Any = None) -> Any:
    """Calls the function if it takes the arguments and does not return NotImplemented, and Python otherwise."""

    def emit(t: Any, *arguments: Value, **keywords: Value) -> Value:
        under_numba.check_function(t, name)
        try:
            bound = inspect.signature(function).bind(*arguments, **keywords)
        except TypeError:
            return in_python(t, name, arguments, keywords)
        for parameter, value in bound.arguments.items():
            if convert := _CONVERSIONS.get(function.__annotations__.get(parameter)):
                bound.arguments[parameter] = t.call(static(convert), [value])
        return or_in_python(t, t.call(static(function), bound.args, bound.kwargs), name, arguments, keywords)

    made = primitive(emit)
    made.takes_tuples = function is not None
    return made


def natively(*paths: str) -> Callable[[Any], Any]:
    """The function serves for these of NumPy's, such as "sum", "linalg.norm" or the method "ndarray.sum"."""

    def register(function: Any) -> Any:
        for path in paths:
            made = entry(f"numpy:{path}", by_kind(function))
            if path.startswith("ndarray."):
                setattr(Array, path.removeprefix("ndarray."), made)
            else:
                stands_for(numpy_calls.resolved(f"numpy:{path}"))(made)
        return function

    return register


@hook("NumPy function")
def _other_function(t: Any, callee: Any, arguments: Any, keywords: dict[str, Value]) -> Value | None:
    """None if it is not one of NumPy's."""
    owner, title = getattr(callee, "__self__", None), getattr(callee, "__name__", "")
    module = getattr(callee, "__module__", None) or ("numpy" if isinstance(callee, np.ufunc) else "")
    if any(isinstance(each, np.random.Generator) for each in (owner, *(value.const for value in arguments))):
        t.refuse(_SHARED_GENERATOR)
    if module.startswith("numpy.random") and title in np.random.mtrand.__all__ and title.islower():
        t.give_up(_RANDOM)
    if type(callee).__module__.startswith("numba.np.ufunc"):
        t.give_up("only the interpreter calls a ufunc of Numba's: write a plain function, and a loop")
    name = f"numpy:{owner.__name__}.{title}" if isinstance(owner, np.ufunc) else f"{module}:{title}"
    if name.startswith("numpy") and not name.startswith(("numpy.random", "numpy.testing", "numpy.ma")):
        try:
            is_found = numpy_calls.resolved(name) == callee
        except (AttributeError, ImportError, ValueError):
            return None
        return in_python(t, name, arguments, keywords) if is_found else None
    return None


for _cls, _original in ((Array, "ndarray"), (Scalar, "generic")):
    for _name, _member in vars(getattr(np, _original)).items():
        if callable(_member) and _name[0] != "_" and not hasattr(_cls, _name):
            setattr(_cls, _name, entry(f"numpy:{_original}.{_name}"))
