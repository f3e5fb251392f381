"""NumPy's arrays and scalars."""

from __future__ import annotations

from typing import Any

import numpy as np

from giraphy.compiler.language.registry import poses_as, value_class
from giraphy.compiler.library.machine import mistyped

STORED = "stored"  # marks memory that may be the graph's own, where a write must be remembered first


@poses_as(np.ndarray)
@value_class
class Array:
    dtype: Any
    data: Any  # a Buffer, for peek and poke
    shape: Any  # a fixed tuple
    steps: Any  # in items

    def __len__(self) -> int:
        return self.shape[0]


def view(dtype: Any, data: Any, shape: Any) -> Any:
    """An array in C order over this memory."""
    return Array(dtype, data, shape, (1,))


def as_declared(value: Any, dtype: Any, of_ids: bool) -> Any:
    """As `Layout.fit` makes it: one dimension, no gaps, and this dtype. It is the very array if that will do."""
    return value if isinstance(value, Array) and value.dtype == dtype else mistyped()
