"""Names for NumPy's inner loops, so that machine code calls those that NumPy chose for the processor it runs on.

Each symbol is the address of two pointers: a function, and the last argument that it wants. The structures that are
read here are part of NumPy 2's binary interface.
"""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy._core import _multiarray_umath as core  # type: ignore[attr-defined]
from numpy.linalg import _umath_linalg

PREFIX = "numpy."
DTYPE_FUNCTIONS = {"fill": 31, "sort": 33, "stable_sort": 35, "argsort": 36, "stable_argsort": 38}  # in ArrFuncs
LEAST_SQUARES: Any = getattr(_umath_linalg, "lstsq", None)  # NumPy 2.0 has two others in its place
_DISTRIBUTION = "random_"
_GET_FUNCTIONS = 365  # PyDataType_GetArrFuncs, in the table of the C API
_LOOPS, _LOOP_DATA = object.__basicsize__ + 16, object.__basicsize__ + 24  # in PyUFuncObject


def loop_symbol(ufunc: np.ufunc, dtypes: Sequence[np.dtype]) -> str:
    return f"{PREFIX}{ufunc.__name__}.{'.'.join(dtype.name for dtype in dtypes)}"


def dtype_symbol(name: str, dtype: np.dtype) -> str:
    return f"{PREFIX}{name}.{dtype.name}"


def distribution_symbol(name: str) -> str:
    return f"{PREFIX}{_DISTRIBUTION}{name}"


def has_loop(ufunc: np.ufunc, dtypes: Sequence[np.dtype]) -> bool:
    return getattr(core, ufunc.__name__, None) is ufunc and bool(_loop(ufunc, dtypes)[0])


def _pointer(address: int, place: int = 0) -> int:
    return ctypes.c_size_t.from_address(address + 8 * place).value


def _loop(ufunc: np.ufunc, dtypes: Sequence[np.dtype]) -> tuple[int, int]:
    """The first with these types, as NumPy chooses."""
    codes = "".join(dtype.char for dtype in dtypes)
    types, functions, data = ufunc.types, _pointer(id(ufunc) + _LOOPS), _pointer(id(ufunc) + _LOOP_DATA)
    if not functions or (wanted := f"{codes[: ufunc.nin]}->{codes[ufunc.nin :]}") not in types:
        return 0, 0
    return _pointer(functions, types.index(wanted)), data and _pointer(data, types.index(wanted))


def _dtype_function(name: str, dtype: np.dtype) -> int:
    open_capsule = ctypes.PYFUNCTYPE(ctypes.c_size_t, ctypes.py_object, ctypes.c_char_p)
    table = open_capsule(("PyCapsule_GetPointer", ctypes.pythonapi))(core._ARRAY_API, None)
    functions = ctypes.PYFUNCTYPE(ctypes.c_size_t, ctypes.py_object)(_pointer(table, _GET_FUNCTIONS))(dtype)
    return _pointer(functions, DTYPE_FUNCTIONS[name])


def _distribution(name: str) -> int:
    from numpy.random import _generator

    function: Any = getattr(ctypes.CDLL(_generator.__file__), name, None)
    return ctypes.cast(function, ctypes.c_void_p).value or 0


@functools.cache
def pointers(symbol: str) -> Any:
    """What the symbol is the address of. The cache keeps it alive."""
    name, *names = symbol.removeprefix(PREFIX).split(".")
    dtypes = list(map(np.dtype, names))
    if name.startswith(_DISTRIBUTION):
        found = _distribution(name), 0
    elif name in DTYPE_FUNCTIONS:
        found = _dtype_function(name, *dtypes), 0
    else:
        found = _loop(LEAST_SQUARES if name == "lstsq" else getattr(core, name), dtypes)
    if not found[0]:
        raise OSError(f"compiled code needs {symbol}, which this NumPy does not have")
    return (ctypes.c_size_t * 2)(*found)
