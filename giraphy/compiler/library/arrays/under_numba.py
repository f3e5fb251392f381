"""Inside a function of `numba.njit`, NumPy means what Numba makes of it. Only what the two agree on runs here."""

from __future__ import annotations

from typing import Any

import numpy as np

from giraphy.compiler.language.values import Value
from giraphy.compiler.library.arrays.scalars import BOOLEAN, type_of

_DIFFERS = "Numba and NumPy may differ here, so the interpreter calls Numba's code: remove @njit from the function"
_FUNCTIONS = {"empty", "zeros", "ones", "full", "empty_like", "zeros_like", "ones_like", "array", "asarray", "copy"}
_FUNCTIONS |= {"astype", "fill", "ravel", "reshape", "shape", "concatenate", "append", "searchsorted", "any", "all"}
_DIVISIONS = {np.true_divide, np.floor_divide, np.remainder}
_ON_BOOLS = {np.bitwise_and, np.bitwise_or, np.bitwise_xor, np.logical_and, np.logical_or, np.logical_not}
_UFUNCS = {np.add, np.subtract, np.multiply, np.negative, np.absolute, np.sqrt, np.isnan, np.left_shift, np.right_shift}
_UFUNCS |= {np.equal, np.not_equal, np.less, np.less_equal, np.greater, np.greater_equal, *_DIVISIONS, *_ON_BOOLS}


def _is_inside(t: Any) -> bool:
    activation = t.activation if t.numba_functions else None
    while activation and activation.frame.function not in t.numba_functions:
        activation = activation.caller
    return activation is not None


def check_function(t: Any, name: str) -> None:
    if _is_inside(t) and name.replace(":", ".").rpartition(".")[2] not in _FUNCTIONS:
        t.give_up(_DIFFERS)


def check_ufunc(t: Any, ufunc: np.ufunc, operands: Any) -> None:
    """Numba widens narrow numbers, mixes signs in another way, and raises on division by zero."""
    if _is_inside(t):
        names = {np.dtype(type_of(each)).name for each in operands}
        is_wide = names <= {"int64", "float64"} or names == {"uint64"}
        if not (ufunc in _ON_BOOLS if names == {BOOLEAN.name} else ufunc in _UFUNCS and is_wide):
            t.give_up(_DIFFERS)


def check_divisor(t: Any, ufunc: np.ufunc, divisor: Value) -> None:
    if ufunc in _DIVISIONS and _is_inside(t):
        t.require(t.truth(divisor).ir, _DIFFERS)
