"""Partial matches, a column at a time."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from giraphy.patterns.loops import LARGEST
from giraphy.patterns.tools import as_value, cells
from giraphy.patterns.view import View
from giraphy.rounds import Block

if TYPE_CHECKING:
    from giraphy.patterns.cells import Cells


@dataclass
class Batch:
    view: View
    length: int
    slots: dict[str, np.ndarray] = field(default_factory=dict)  # by vertex; or by edge, its entry until it is picked
    columns: Cells = field(default_factory=dict)  # by leaf
    # A row stands for as many matches as their product. There are several only if that may pass 64 bits.
    factors: list[np.ndarray] = field(default_factory=list)

    def taken(self, rows: np.ndarray | None, keeps: Collection[str]) -> Batch:
        """None stands for all the rows."""
        slots = {name: each for name, each in self.slots.items() if name in keeps}
        columns = {leaf: each for leaf, each in self.columns.items() if leaf in keeps}
        if rows is None:
            return Batch(self.view, self.length, slots, columns, self.factors[:])
        slots, factors = {n: each.take(rows) for n, each in slots.items()}, [each.take(rows) for each in self.factors]
        return Batch(self.view, len(rows), slots, cells().taken(columns, rows) if columns else {}, factors)

    def multiply(self, factor: np.ndarray) -> None:
        if self.factors and int(self.factors[-1].max(initial=0)) * int(factor.max(initial=0)) < LARGEST:
            factor = factor * self.factors.pop()
        self.factors.append(factor)

    def _exact(self) -> np.ndarray:
        return np.multiply.reduce([factor.astype(object) for factor in self.factors])

    def count(self) -> int:
        if not self.factors:
            return self.length
        if len(self.factors) == 1 and int(self.factors[0].max(initial=0)) * self.length < LARGEST:
            return int(self.factors[0].sum())
        return int(self._exact().sum())

    def repeats(self) -> np.ndarray:
        """Of each row, as far as they could ever be written."""
        return self.factors[0] if len(self.factors) == 1 else np.minimum(self._exact(), LARGEST).astype(np.int64)

    def values(self, leaves: Collection[str]) -> Cells:
        return {leaf: self.columns.get(leaf) or as_value(self.view.keys.take(self.slots[leaf])) for leaf in leaves}

    def block(self) -> Block:
        block = {"length": np.array([self.length])} | {f"slots/{name}": each for name, each in self.slots.items()}
        block |= {f"factors/{number}": each for number, each in enumerate(self.factors)}
        return block | ({"cells": cells().packed(self.columns)} if self.columns else {})

    @classmethod
    def of(cls, block: Block, view: View) -> Batch:
        columns = cells().unpacked(block["cells"]) if "cells" in block else {}
        return cls(view, int(block["length"][0]), under(block, "slots"), columns, [*under(block, "factors").values()])


def under(block: Block, folder: str) -> Block:
    return {name[len(folder) + 1 :]: array for name, array in block.items() if name.startswith(f"{folder}/")}


def within(folder: str, block: Block) -> Block:
    return {f"{folder}/{name}": array for name, array in block.items()}
