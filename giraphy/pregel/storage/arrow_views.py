"""Arrow arrays over NumPy's memory. `pyarrow.array` would import pandas, which takes longer than a small job."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa


def from_numpy(array: np.ndarray, valid: np.ndarray | None = None) -> Any:
    data = np.packbits(array, bitorder="little") if array.dtype == bool else np.ascontiguousarray(array)
    validity = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    return pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), [validity, pa.py_buffer(data)])


def to_numpy(array: Any, dtype: Any) -> np.ndarray:
    """Of an array of numbers that has no nulls."""
    if not len(array):
        return np.zeros(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * np.dtype(dtype).itemsize)
