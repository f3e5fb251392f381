"""What a kernel is written with: the kinds of its arguments, and `prefetch`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

# A kernel's annotations are its signature.
Longs: TypeAlias = np.ndarray
Ints: TypeAlias = np.ndarray
Bytes: TypeAlias = np.ndarray
Words: TypeAlias = np.ndarray  # int64, a row for each record
ARRAY_KINDS = {"Longs": ("int64", 1), "Ints": ("int32", 1), "Bytes": ("uint8", 1), "Words": ("int64", 2)}


def prefetch(array: np.ndarray, index: Any) -> None:
    """In a kernel, start fetching an item that will be needed soon. Any index is harmless."""


def kinds_of(function: Callable[..., Any]) -> list[str]:
    return [kind for name, kind in function.__annotations__.items() if name != "return"]
