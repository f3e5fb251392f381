"""A peer's rows of a table, as checked NumPy arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from giraphy import InputError, PeerInput

if TYPE_CHECKING:
    import pyarrow as pa


class Columns:
    def __init__(self, source: PeerInput) -> None:
        self._source, self.table = source, source.table()
        self.titles: list[str] = self.table.column_names

    def __len__(self) -> int:
        return len(self.table)

    def find(self, name: str) -> str:
        """The title that the user means by name, in any case, or by position from 1."""
        spellings = [self.titles, [title.casefold() for title in self.titles], range(1, len(self.titles) + 1)]
        for spelling, wanted in zip(spellings, (name, name.casefold(), name.isdecimal() and int(name)), strict=True):
            if wanted in spelling:
                return self.titles[list(spelling).index(wanted)]
        raise InputError(f"there is no column {name!r}: the columns are {', '.join(map(repr, self.titles))}")

    def is_numeric(self, title: str) -> bool:
        return str(self.table[title].type).startswith(
            ("int", "uint", "float", "halffloat", "double", "decimal", "bool")
        )

    def matrix(self, titles: Sequence[str]) -> np.ndarray:
        matrix = np.empty((len(self), len(titles)))
        for index, title in enumerate(titles):
            if not self.is_numeric(title) and len(self):
                self.refuse(0, f"column {title!r} holds {self.table[title][0].as_py()!r}, where numbers are needed")
            if len(self):
                matrix[:, index] = _numbers(self._complete(title).cast("double", safe=False))
        if not np.isfinite(matrix).all():
            row, index = np.argwhere(~np.isfinite(matrix))[0]
            self.refuse(row, f"column {titles[index]!r} holds {matrix[row, index]}")
        return matrix

    def indexes(self, title: str) -> np.ndarray:
        numbers = self.matrix([title])[:, 0]
        if len(wrong := np.flatnonzero((numbers % 1 != 0) | (numbers < 0) | (numbers >= 2**53))):
            self.refuse(wrong[0], f"column {title!r} holds {numbers[wrong[0]]}, which is no index")
        return numbers.astype(np.int64)

    def labels(self, title: str) -> list[Any]:
        """Numbers, booleans or text. A whole number is an int, however its share was read."""
        column = self._complete(title)
        if not self.is_numeric(title):
            return list(map(str, column.to_pylist()))
        if str(column.type).startswith(("int", "uint", "bool")):
            return list(column.to_pylist())
        return [int(label) if label.is_integer() else label for label in self.matrix([title])[:, 0].tolist()]

    def refuse(self, row: int, cause: str) -> None:
        raise InputError(f"{self._source.place(int(row))}: {cause}")

    def _complete(self, title: str) -> pa.ChunkedArray:
        column = self.table[title]
        if column.null_count:
            self.refuse(column.to_pylist().index(None), f"column {title!r} has no value")
        return column


def _numbers(column: pa.ChunkedArray) -> np.ndarray:
    # `to_numpy` would import pandas.
    return np.concatenate([np.from_dlpack(chunk) for chunk in column.chunks if len(chunk)])
