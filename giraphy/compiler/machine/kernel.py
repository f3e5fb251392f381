"""Kernels: plain functions over flat arrays, compiled a module at a time on first use."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

from giraphy.compiler.machine.cache import Code, source_digest
from giraphy.compiler.machine.linking import BRIEF, WRONG_ARRAY, Unit, load
from giraphy.compiler.machine.signatures import kinds_of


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
