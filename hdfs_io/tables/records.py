"""A batch's rows on their way through the stage, which remember where they came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from hdfs_io.buffers import take


@dataclass
class Records:
    length: int
    columns: dict[Any, pa.Array]  # the table's by position, and what has been made of them by name
    origins: np.ndarray | None = None  # None while no row has moved

    def picked(self, places: np.ndarray, replaced: Mapping[Any, pa.Array] | None = None) -> Records:
        """Those at these positions, or where this mask is true."""
        if places.dtype == bool:
            if places.all():
                return self
            places = np.flatnonzero(places)
        replaced = replaced or {}
        columns = {key: take(column, places) for key, column in self.columns.items() if key not in replaced}
        return Records(len(places), {**columns, **replaced}, places if self.origins is None else self.origins[places])

    def first(self, where: np.ndarray) -> int:
        """The row of the batch behind the first of these."""
        row = int(where.argmax())
        return row if self.origins is None else int(self.origins[row])

    def rows_behind(self, where: np.ndarray) -> int:
        return int(where.sum()) if self.origins is None else len(np.unique(self.origins[where]))
