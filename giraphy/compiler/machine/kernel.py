"""Kernels: plain functions over flat arrays, compiled a module at a time on first use."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from giraphy.compiler.machine.cache import Code, source_digest
from giraphy.compiler.machine.linking import BRIEF, WRONG_ARRAY, Unit, load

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


class Kernels:
    """A decorator that gathers the kernels of one source file."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._functions: list[Any] = []
        self._unit: Unit | None = None

    def over_rows(self, function: Callable[..., int]) -> Callable[..., int]:
        """For a kernel whose work is not in proportion to its first argument."""
        return self(function, 0)

    def __call__(self, function: Callable[..., int], brief: int = BRIEF) -> Callable[..., int]:
        self._functions.append(function)
        name = function.__name__

        def call(*arguments: Any) -> int:
            unit = self._unit or self.load()
            result = (unit.brief if len(arguments[0]) < brief else unit.entries)[name](*arguments)
            if result == WRONG_ARRAY:
                raise TypeError(f"{name} takes contiguous {kinds_of(function)}")
            return result

        call.__code__ = call.__code__.replace(co_name=name)  # for profiles
        return call

    def load(self) -> Unit:
        self._unit = load(f"{os.path.basename(self._file)} {source_digest(self._file)}", self._build)
        return self._unit

    def _build(self) -> Code:
        from giraphy.compiler.machine.emit import Emitter

        with Emitter() as emitter:
            for function in self._functions:
                emitter.add_kernel(function.__name__, function)
            return emitter.finish()
